"""Synthetic instances of the `passive_defense` model."""

from typing import Literal

import numpy as np
import xarray as xr
from scipy import stats

from scmo_lib.errors import require_known, require_range
from scmo_lib.mcdm.grey import TERMS, from_terms, interval_fuzzy_grades
from scmo_lib.models.passive_defense.schema import LANES, SCHEMA
from scmo_lib.uncertainty.extreme_value import value_at_risk

_SIDE = 50 / 2**0.5  # sites lie in a square whose diagonal is the longest printed distance

# Section 5.4 of Ayoughi et al., doi:10.30473/coam.2022.60472.1173.
_PRINTED = {
    "distributor_capacity": (4000, 4000),
    "distributor_warehouse_capacity": (4000, 4000),  # assumed equal to the site's capacity
    "plant_warehouse_distance": (1, 50),
    "distributor_warehouse_distance": (1, 50),
    "return_rate": (0.05, 0.09),
    "delay_cost": (0, 1),
    "minimum_flexibility": (200, 500),
    "flexibility": (0, 1),
    "waste": (0.1, 0.1),
    "hazardous_material": (0.15, 0.15),
    "lost_days": (5, 10),
}

# The paper gives no values for these.
_ASSUMED = {
    **{f"{site}_location": (0, _SIDE) for site in ("supplier", "plant", "distributor", "retailer")},
    **{f"{flow}_cost": (1, 3) for flow in LANES},
    "order_cost": (5, 15),
    "distributor_jobs": (20, 50),
    "retailer_jobs": (5, 15),
    "maximum_return_rate": (0.1, 0.1),
    "distributor_spacing": (5, 5),
    "retailer_spacing": (2, 2),
}

# Ranges of the mode m of a fuzzy number m (1 - r), m, m (1 + r), with r from 0 to 1. Only 6,000 is
# printed for its parameter: 30 is given for returns, in the sentence on demand, and 5,000 is the
# cheapest of three kinds of centre that the model does not have.
_FUZZY = {
    "demand": (30, 30),
    "distributor_opening_cost": (6000, 6000),
    "retailer_opening_cost": (5000, 5000),
    "plant_holding_cost": (1, 3),
    "distributor_holding_cost": (1, 3),
}

# Each grade, its sites, and the number of criteria that section 5.4 lists for it.
_GRADES = {
    "supplier_weight": ("supplier", 9),
    "distributor_weight": ("distributor", 3),
    "retailer_weight": ("retailer", 3),
    "attraction": ("retailer", 5),
}

_RATERS = 3
_PAST_LOSSES = 36
_FLEET = 0.75  # all vehicles' capacity over that of an average supplier


def generate(
    *,
    suppliers: int,
    plants: int,
    distributors: int,
    retailers: int,
    products: int,
    periods: int,
    vehicles: int,
    seed: int = 0,
    ranges: Literal["calibrated", "printed"] = "calibrated",
    cover: float = 2.0,
) -> xr.Dataset:
    """Draw an instance as section 5.4 of Ayoughi et al. describes.

    Grades come from grey relational analysis of synthetic interval fuzzy ratings, and risks are
    the 95% value at risk of synthetic losses. The ranges are at the top of this module.

    Parameters
    ----------
    suppliers, plants, distributors, retailers, products, periods, vehicles, seed
        The size of each index, and the seed of the random numbers.
    ranges
        As ``"printed"``, the minimum flexibility is 200 to 500 units, which is out of scale with
        the demand assumed here. ``"calibrated"`` rescales it and nothing else: buying 20% to 50%
        of demand, evenly from all suppliers, then meets it in the corrected model. The printed
        model asks as much of every supplier, however inflexible, so it often has no plan even then.
    cover
        The capacity of the suppliers, and of the plants, over the demand of one period.

    Examples
    --------
    >>> sites = dict(suppliers=2, plants=2, distributors=3, retailers=4)
    >>> generate(**sites, products=1, periods=2, vehicles=2).demand.dims
    ('retailer', 'product', 'period', 'corner')
    """
    require_known("ranges", ranges, ("calibrated", "printed"))
    require_range("seed", seed, whole=True)
    require_range("cover", cover, 0, 1000)
    sites = {"supplier": suppliers, "plant": plants, "distributor": distributors}
    others = {"retailer": retailers, "product": products, "period": periods, "vehicle": vehicles}
    labels = SCHEMA.labels(sites | others)
    rng = np.random.default_rng(int(seed))
    data = SCHEMA.draw(labels, _PRINTED | _ASSUMED, rng)

    for name, drawn in SCHEMA.draw(labels, _FUZZY, rng).data_vars.items():
        mode = drawn.sel(corner="mode", drop=True)
        spread = mode.copy(data=rng.random(mode.shape))
        data[name] = mode * (1 + spread * xr.DataArray([-1, 0, 1], {"corner": data.corner}))

    for name, (site, criteria) in _GRADES.items():
        terms = rng.choice(list(TERMS), (_RATERS, data.sizes[site], criteria))
        data[name] = site, interval_fuzzy_grades(from_terms(terms)).score

    for parameter in SCHEMA.parameters:
        if parameter.name.endswith("_risk"):
            data[parameter.name] = _draw_risk(data, parameter.dims, rng)

    means = {"waste": data.waste, "hazard": data.hazardous_material, "injury": data.lost_days}
    total = sum(values.mean() for values in means.values())
    data = data.assign({f"{name}_weight": values.mean() / total for name, values in means.items()})

    demand = data.demand.sel(corner="mode", drop=True).sum("retailer")
    needed = cover * float(demand.sum("product").max())
    for name, site, together in (
        ("supplier_capacity", "supplier", needed),
        ("plant_capacity", "plant", needed),
        ("plant_warehouse_capacity", "plant", needed),
        ("vehicle_capacity", "vehicle", _FLEET * needed / suppliers),
    ):
        shares = rng.uniform(0.8, 1.2, data.sizes[site])
        data[name] = site, together * shares / shares.sum()

    if ranges == "calibrated":
        flexible = (data.flexibility.mean("supplier") * demand).min()
        data["minimum_flexibility"] = data.minimum_flexibility / 1000 * flexible
    return SCHEMA.validate(data)


def example(seed: int = 0) -> xr.Dataset:
    """A small network, rounded to numbers that are easy to edit.

    Suppliers are flexible enough, and the minimum low enough, for both variants to have plans.
    """
    sites = {"suppliers": 2, "plants": 2, "distributors": 3, "retailers": 4}
    data = generate(**sites, products=1, periods=2, vehicles=2, seed=seed, ranges="calibrated")
    data["flexibility"] = (1 + data.flexibility) / 2
    data["minimum_flexibility"] = xr.DataArray(10.0)
    whole = [name for name in map(str, data) if name.endswith(("capacity", "opening_cost", "jobs"))]
    return data.round(2).assign(data[[*whole, "demand"]].round())


def _draw_risk(data: xr.Dataset, dims: tuple[str, ...], rng: np.random.Generator) -> xr.Variable:
    """Fit each entry's own past losses. The site sets their size."""
    shape = (*(data.sizes[dim] for dim in dims), _PAST_LOSSES)
    typical = rng.uniform(0.5, 1.5, (shape[0],) + (1,) * len(dims))
    losses = typical * stats.genextreme.rvs(-0.1, loc=1, scale=0.3, size=shape, random_state=rng)
    # The last bits differ between processors, and would change the path of a seeded search.
    return xr.Variable(dims, value_at_risk(losses, 0.95).round(6))
