"""Synthetic instances of the `sourcing` model."""

from typing import Literal

import numpy as np
import xarray as xr

from scmo_lib.errors import unknown
from scmo_lib.models.sourcing.schema import SCHEMA

# Table 5 of Rezaei and Liu, doi:10.5267/j.ijiec.2024.3.003. Its SE is read as the price, with the
# bounds put in order, and its SP as the processing time. It has no range for resilience, so that
# spans the four scores of the paper's Table 2.
_PRINTED = {
    "resilience": (0.5908, 0.6816),
    "price": (100e3, 500e3),
    "demand": (10, 60),
    "supplier_capacity": (100e3, 170e3),
    "bill_of_materials": (1, 10),
    "available_time": (6, 16),
    "processing_time": (5, 10),
    "production_cost": (10e3, 20e3),
    "shortage_cost": (1e3, 5e3),
    "order_cost": (1e3, 5e3),
    "inbound_cost": (1e3, 7e3),
    "outbound_cost": (1e3, 10e3),
    "material_holding_cost": (1, 2),
    "product_holding_cost": (2, 3),
    "purchase_cost": (1, 6),
}

# Round figures that put purchases near 9,000 units a period and profit near 1.7 million, the
# orders of magnitude of the food case in the authors' earlier paper.
_FOOD = {
    "price": (380, 520),
    "demand": (150, 300),
    "supplier_capacity": (0.8, 1.2),  # relative; scaled below
    "bill_of_materials": (0.5, 2),
    "available_time": (0.8, 1.2),  # relative; scaled below
    "processing_time": (1, 3),
    "production_cost": (40, 60),
    "shortage_cost": (200, 300),
    "order_cost": (5e3, 10e3),
    "inbound_cost": (4, 10),
    "outbound_cost": (10, 20),
    "material_holding_cost": (0.5, 1.5),
    "product_holding_cost": (4, 8),
    "purchase_cost": (12, 24),
}

_TIME_COVER = 1.0  # the plant's time over the time that all demand needs
_SUPPLY_COVER = 1.5  # all suppliers' capacity over the material that all demand needs


def generate(
    *,
    suppliers: int,
    materials: int,
    products: int,
    periods: int,
    markets: int,
    seed: int = 0,
    ranges: Literal["calibrated", "printed"] = "calibrated",
) -> xr.Dataset:
    """Draw an instance from the ranges of Rezaei and Liu (2024), Table 5.

    As ``printed``, the plant has time for about 1% of demand or less, and one supplier could
    deliver everything many times over. ``calibrated`` rescales those two parameters and no other,
    keeping their relative spread: time averages what demand needs, and the suppliers together
    offer 1.5 times the material that it needs.
    """
    if ranges not in ("calibrated", "printed"):
        raise unknown("ranges", ranges, ("calibrated", "printed"))
    sizes = {"supplier": suppliers, "material": materials, "product": products}
    labels = SCHEMA.labels(sizes | {"period": periods, "market": markets})
    data = SCHEMA.draw(labels, _PRINTED, np.random.default_rng(seed))
    return SCHEMA.validate(data if ranges == "printed" else _fit_capacities(data, _TIME_COVER))


def food_case(seed: int = 0) -> xr.Dataset:
    """A synthetic stand-in for the unpublished food case.

    It has four suppliers, materials, products and periods, and two markets. The resilience scores
    are the printed ones. Capacities follow demand as in `generate`, but with 10% spare time, so
    that nominal demand can usually be met.
    """
    labels = SCHEMA.labels({"supplier": 4, "material": 4, "product": 4, "period": 4, "market": 2})
    data = SCHEMA.draw(labels, _FOOD, np.random.default_rng(seed))
    data["resilience"] = "supplier", [0.6815, 0.5908, 0.6462, 0.659]  # that paper's Table 10
    return SCHEMA.validate(_fit_capacities(data, 1.1))


def example(seed: int = 0) -> xr.Dataset:
    """The food case, rounded to numbers that are easy to edit."""
    data = food_case(seed).round(2)
    return data.assign(
        data[["demand", "supplier_capacity", "available_time", "order_cost"]].round()
    )


def _fit_capacities(data: xr.Dataset, time_cover: float) -> xr.Dataset:
    units = data.demand.sum(["market", "period"])
    time = (data.processing_time * units).sum()
    material = (data.bill_of_materials * units).sum("product")
    capacity = data.supplier_capacity
    return data.assign(
        available_time=data.available_time / data.available_time.sum() * time_cover * time,
        supplier_capacity=capacity / capacity.sum("supplier") * _SUPPLY_COVER * material,
    )
