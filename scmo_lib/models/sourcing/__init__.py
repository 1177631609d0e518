"""Robust sourcing and production: profit against the resilience of the suppliers used."""

from scmo_lib.models.sourcing.decoder import problem
from scmo_lib.models.sourcing.generator import example, food_case, generate
from scmo_lib.models.sourcing.milp import build
from scmo_lib.models.sourcing.schema import SCHEMA
from scmo_lib.models.sourcing.sensitivity import robustness_sweep

__all__ = ["SCHEMA", "build", "example", "food_case", "generate", "problem", "robustness_sweep"]

DERIVED_BOUNDS = {
    "order_placed": (
        "supplier_capacity",
        "closing_material_stock",
        "closing_product_stock",
        "demand",
    ),
    "sales_within_demand": ("demand",),
}
