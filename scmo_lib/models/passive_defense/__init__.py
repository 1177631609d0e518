"""Location, inventory and routing with dispersed sites, fuzzy data and six objectives."""

from scmo_lib.models.passive_defense.decoder import problem
from scmo_lib.models.passive_defense.decoder.vehicles import dispatch
from scmo_lib.models.passive_defense.generator import example, generate
from scmo_lib.models.passive_defense.milp import build
from scmo_lib.models.passive_defense.schema import SCHEMA

__all__ = ["SCHEMA", "build", "dispatch", "example", "generate", "problem"]

DERIVED_BOUNDS = dict.fromkeys(
    ("arrivals_if_open", "sales_if_open", "deliveries_if_open"), ("demand",)
)
