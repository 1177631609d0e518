"""A network spread over regions: cost against the risk of the regions chosen."""

from scmo_lib.models.decentralized.decoder import problem
from scmo_lib.models.decentralized.fronts import (
    cost_fronts,
    reported_point,
    site_front,
    split_front,
)
from scmo_lib.models.decentralized.generator import example, generate
from scmo_lib.models.decentralized.milp import build
from scmo_lib.models.decentralized.schema import SCHEMA
from scmo_lib.models.decentralized.sensitivity import cost_sensitivity

__all__ = [
    "SCHEMA",
    "build",
    "cost_fronts",
    "cost_sensitivity",
    "example",
    "generate",
    "problem",
    "reported_point",
    "site_front",
    "split_front",
]

DERIVED_BOUNDS = {
    "supply_flow_on_lane": ("supplier_capacity", "demand"),
    "market_flow_on_lane": ("demand",),
}
