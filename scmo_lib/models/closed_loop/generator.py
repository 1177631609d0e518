"""Synthetic instances of the `closed_loop` model.

The ranges are Table 3 of Vali-Siar, Shekarabi and Roghanian, doi:10.5267/dsl.2024.7.005.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from scmo_lib.errors import InputError, require_known, require_range
from scmo_lib.models.closed_loop.schema import (
    BLOCK,
    EXPANDABLE,
    FORTIFIED,
    LANES,
    MARKETS,
    SCHEMA,
    SHIPPERS,
    SITES,
    list_level,
)

_PRICES = {"": (80, 120), "remanufactured_": (30, 60), "recycled_": (2, 5)}
_DEMANDS = {"": (300, 800), "remanufactured_": (100, 300), "recycled_": (50, 200)}
_RANGES: dict[str, tuple[float, float]] = {
    "supplier_fixed_cost": (6, 12),
    **{f"{site}_fixed_cost": (1000, 200_000) for site in FORTIFIED},
    **{f"{site}_fixed_cost": (150, 500) for site in EXPANDABLE},
    **{f"{site}_fixed_impact": (1, 10) for site in (*FORTIFIED, *EXPANDABLE)},
    **{f"{site}_capacity": (12_500, 25_000) for site in EXPANDABLE},
    **{f"{site}_handling_cost": (3, 6) for site in EXPANDABLE},
    **{f"{site}_expansion": (1000, 5000) for site in EXPANDABLE},
    **{f"{site}_expansion_cost": (0.5, 1) for site in EXPANDABLE},
    **{f"{lane}_cost": (0.004, 0.008) for lane in LANES},  # per kilometre
    **{f"{lane}_impact": (0.0001, 0.1) for lane in LANES},
    **{f"{site}_vehicles": (5, 20) for site in SHIPPERS},
    **{f"{market}price": span for market, span in _PRICES.items()},
    "dc_closing_cost": (100, 300),
    "supplier_capacity": (15_000, 25_000),
    "factory_capacity": (5000, 10_000),
    "extra_capacity": (200, 1000),
    "direct_capacity": (4000, 10_000),
    "recycler_capacity": (3000, 15_000),
    "remanufacturer_capacity": (2000, 10_000),
    "recycling_cost": (0.3, 0.6),
    "remanufacturing_cost": (5, 10),
    "disposal_cost": (0.0004, 0.0006),
    "shortage_cost": (15, 25),
    "remanufactured_shortage_cost": (8, 12),
    "recycled_shortage_cost": (1, 4),
    "production_impact": (0.01, 0.1),
    "recycling_impact": (0.01, 0.1),
    "remanufacturing_impact": (0.01, 0.1),
    "disposal_impact": (0.01, 0.1),
    "recycling_yield": (0.4, 0.6),
    "return_share": (0.25, 0.95),
    "remanufacturable_share": (0.1, 0.5),
    "recyclable_share": (0.1, 0.5),
    "responsiveness": (0.4, 0.9),
    "recycled_responsiveness": (0.4, 0.9),
    "vehicle_capacity": (5, 45),
    "third_party_vehicles": (20, 60),
}
_SCENARIO_COSTS: dict[str, tuple[float, float]] = {
    "material_cost": (10, 15),
    "production_cost": (30, 40),
    "extra_production_cost": (40, 50),
}
_SURVIVING = [p.name for p in SCHEMA.parameters if p.name.endswith("_surviving")]

_MARGIN = 1.1  # what the plain network can do in its worst period, over what it must do
_SIDE = 1400.0  # km; the square's diagonal is just under the longest printed distance


def generate(
    *,
    suppliers: int,
    factories: int,
    products: int,
    dcs: int,
    zones: int,
    collectors: int,
    recyclers: int,
    remanufacturers: int,
    chains: int,
    vehicles: int,
    periods: int,
    scenarios: int,
    fortification_levels: int = 3,
    capacity_levels: int = 4,
    price_levels: int = 5,
    seed: int = 0,
    ranges: Literal["calibrated", "printed"] = "calibrated",
    least_surviving: float = 0.3,
    responsiveness: float | None = None,
    factory_capacity: float | None = None,
    extra_capacity: float | None = None,
    price_span: float = 1.0,
    fleet_factor: float = 1.0,
) -> xr.Dataset:
    """Draw an instance from the paper's Table 3.

    As ``printed``, the ranges give infeasible instances. ``calibrated`` departs from them in four
    ways, so that the network can meet its responsiveness levels with no strategy but multiple
    sourcing, at the middle price, in its worst period and scenario:

    1. At least `least_surviving` of any capacity or fleet survives a disruption, not 0.
    2. Demand for remanufactured products and recycled material shrinks to what returns can supply.
    3. The capacities of an echelon grow, where they must. A factory's three grow together.
    4. Vehicle capacity grows.

    Steps 2 to 4 each use the factor nearest to 1 that leaves a margin of 10%. The instance's
    ``attrs`` hold the factors.

    Where the paper is silent: scenarios are equally likely; half of the factories and DCs exist,
    and half of those DCs may close (all rounded up); the last of several vehicle types is hired;
    levels are in rising order of cost and benefit; every site is disrupted independently in every
    period of every scenario; demand falls in a straight line from the top fifth of its range to
    the bottom fifth; and a lane's cost, but not its impact, is per kilometre between `locations`.

    Parameters
    ----------
    suppliers, ..., price_levels
        The size of each index. The first twelve are the columns of the paper's Table 2.
    responsiveness, factory_capacity, extra_capacity
        One value for every buyer or factory, in place of the draws. Step 3 still follows, so only a
        low responsiveness level leaves capacity scarce.
    price_span
        The share of Table 3's ranges of price and demand that the price levels cover, around the
        middle of each.
    fleet_factor
        Vehicle capacity, as a multiple of what step 4 gives.
    """
    require_known("ranges", ranges, ("calibrated", "printed"))
    require_range("seed", seed, whole=True)
    require_range("least_surviving", least_surviving, 0.01, 1)
    require_range("price_span", price_span, 0.01, 1)
    require_range("fleet_factor", fleet_factor, 1, 1e6)
    spans = dict(_RANGES)
    for name, value, low, high in (
        ("responsiveness", responsiveness, 0.01, 0.9),
        ("recycled_responsiveness", responsiveness, 0.01, 0.9),
        ("factory_capacity", factory_capacity, 1, 1e9),
        ("extra_capacity", extra_capacity, 0, 1e9),
    ):
        if value is not None:
            require_range(name, value, low, high)
            spans[name] = value, value
    counts = (suppliers, factories, dcs, zones, collectors, remanufacturers, recyclers, chains)
    sizes = dict(zip(SITES, counts, strict=True)) | {
        "product": products,
        "vehicle": vehicles,
        "fortification_level": fortification_levels,
        "capacity_level": capacity_levels,
        "price_level": price_levels,
        "period": periods,
        "scenario": scenarios,
    }
    rng = np.random.default_rng(int(seed))
    data = _network(SCHEMA.draw(SCHEMA.labels(sizes), spans, rng), locations(sizes, seed))
    if price_span != 1:
        span = float(price_span)
        data.attrs["price_span"] = span
        for market, (low, high) in _PRICES.items():
            data[f"{market}price"] = span * data[f"{market}price"] + (1 - span) * (low + high) / 2
    least = float(least_surviving) if ranges == "calibrated" else 0.0
    data = _with_scenarios(data, least, rng).assign_attrs(least_surviving=least)
    return SCHEMA.validate(_calibrate(data, fleet_factor) if ranges == "calibrated" else data)


def tyre_case(seed: int = 0, **options: Any) -> xr.Dataset:
    """A synthetic stand-in for the unpublished tyre case, of the size in the paper's Table 2.

    Examples
    --------
    >>> tyre_case(seed=1, scenarios=2).probability.values  # the options are those of `generate`
    array([0.5, 0.5])
    """
    sizes: dict[str, Any] = {
        "suppliers": 4, "factories": 2, "products": 4, "dcs": 4, "zones": 7, "collectors": 2,
        "recyclers": 2, "remanufacturers": 2, "chains": 6, "vehicles": 4, "periods": 4,
        "scenarios": 6,
    }  # fmt: skip
    return generate(**sizes | options, seed=seed)


def example(seed: int = 0) -> xr.Dataset:
    """A small instance, rounded to numbers that are easy to edit.

    Its plants cost a tenth of the usual to open, because they have one period to pay for it.
    """
    data = generate(
        suppliers=2, factories=2, products=2, dcs=2, zones=4, collectors=2, recyclers=1,
        remanufacturers=1, chains=1, vehicles=2, periods=1, scenarios=3, fortification_levels=2,
        capacity_levels=2, price_levels=3, seed=seed,
    )  # fmt: skip
    for site in FORTIFIED:
        data[f"{site}_fixed_cost"] /= 10
    for name, values in data.data_vars.items():
        top = float(values.max())
        data[name] = values.round(0 if top >= 50 else 2 if top > 0.1 else 4)
    return data.assign(probability=("scenario", [0.4, 0.3, 0.3])).drop_attrs()


def locations(sizes: Mapping[Any, int], seed: int = 0) -> pd.DataFrame:
    """The synthetic coordinates, in kilometres, behind the instance with these sizes and seed."""
    prefixes = {index.name: index.prefix for index in SCHEMA.indices}
    names = [(s, f"{prefixes[s]}{n + 1}") for s in SITES for n in range(int(sizes[s]))]
    points = np.random.default_rng([int(seed), 1]).uniform(0, _SIDE, (len(names), 2))
    return pd.DataFrame(points, pd.MultiIndex.from_tuples(names), ["east", "north"])


def new_scenarios(instance: xr.Dataset, count: int, seed: int = 0) -> xr.Dataset:
    """A generated instance with `count` fresh scenarios from the same distribution.

    Nothing is calibrated again, so a fresh scenario may be one that no design can serve.
    """
    if "least_surviving" not in instance.attrs:
        raise InputError("Fresh scenarios can be drawn only for an instance made by generate.")
    require_range("count", count, 1, whole=True)
    require_range("seed", seed, whole=True)
    labels = [f"S{n + 1}" for n in range(int(count))]
    network = instance.drop_dims("scenario").assign_coords(scenario=labels)
    rng = np.random.default_rng([int(seed), 2])
    data = _with_scenarios(network, instance.attrs["least_surviving"], rng)
    for market in MARKETS:
        data[f"{market}demand"] *= instance.attrs.get(f"{market}demand_factor", 1.0)
    return SCHEMA.validate(data)


def _sorted(data: xr.Dataset) -> xr.Dataset:
    """Make a higher level dearer and stronger."""
    for name, values in data.data_vars.items():
        for dim in {"fortification_level", "capacity_level"} & set(values.dims):
            data[name] = values.dims, np.sort(values.values, values.dims.index(dim))
    return data


def _network(drawn: xr.Dataset, places: pd.DataFrame) -> xr.Dataset:
    """Everything that does not depend on the scenario, from its uniform draws."""
    data = _sorted(drawn)
    for lane, dims in LANES.items():
        origins, ends = (places.loc[site].to_numpy() for site in lane.split("_to_"))
        distance = np.linalg.norm(origins[:, None] - ends, axis=-1).clip(100, 2000)
        data[f"{lane}_cost"] *= xr.Variable(dims, distance)
    level = xr.Variable("price_level", np.arange(data.sizes["price_level"]))
    for market, (low, high) in _PRICES.items():  # one price from each equal band of the range
        offset = data[f"{market}price"] - low + level * (high - low)
        data[f"{market}price"] = low + offset / len(level)
    for name in (*(f"{site}_vehicles" for site in SHIPPERS), "third_party_vehicles"):
        data[name] = data[name].round()
    for site in ("factory", "dc"):
        data[f"{site}_exists"] = site, 1.0 * (np.arange(data.sizes[site]) < data.sizes[site] / 2)
    vehicle = np.arange(data.sizes["vehicle"])
    return data.assign(
        closure_limit=np.ceil(data.dc_exists.sum() / 2),
        third_party=("vehicle", 1.0 * (vehicle == max(1, vehicle[-1]))),
        remanufactured_responsiveness=data.responsiveness,
    )


def _with_scenarios(network: xr.Dataset, least: float, rng: np.random.Generator) -> xr.Dataset:
    labels = {str(dim): network[dim].values.tolist() for dim in network.coords}
    ranges = _SCENARIO_COSTS | dict.fromkeys(_SURVIVING, (least, 1.0))
    drawn = _sorted(SCHEMA.draw(labels, ranges, rng))
    span = network.attrs.get("price_span", 1.0)
    for market, (low, high) in _DEMANDS.items():
        # A straight line in the price, from the top fifth of the range down to the bottom fifth.
        fifth = (high - low) / 5
        dims = (*MARKETS[market], *BLOCK)
        shape = [network.sizes[dim] for dim in dims]
        most = xr.Variable(dims, rng.uniform(high - fifth, high, shape))
        fewest = xr.Variable(dims, rng.uniform(low, low + fifth, shape))
        rise = network[f"{market}price"] - network[f"{market}price"].min("price_level")
        along = span * (rise / rise.max("price_level")).fillna(0.5) + (1 - span) / 2
        drawn[f"{market}demand"] = along * (fewest - most) + most
    count = network.sizes["scenario"]
    return network.assign(drawn).assign(probability=("scenario", np.full(count, 1 / count)))


def _calibrate(data: xr.Dataset, fleet_factor: float) -> xr.Dataset:
    """Rescale until one simple plan fits: sell the required share, and collect all its returns.

    Every site can ship to every site of the next echelon, so only each echelon's total matters.
    """
    middle = list_level(data.sizes["price_level"], 0.5)

    def required(market: str) -> xr.DataArray:
        demand = data[f"{market}demand"].isel(price_level=middle, drop=True)
        return demand * data[f"{market}responsiveness"]

    def total(array: xr.DataArray) -> xr.DataArray:
        return array.sum([dim for dim in array.dims if dim not in BLOCK])

    def rescale(name: str, factor: float) -> None:
        data[name] = data[name] * factor
        data.attrs[f"{name}_factor"] = factor

    sold = required("")
    returns = data.return_share * sold
    # Responsiveness counts all products together, so a zone takes any that the returns yield,
    # each up to its demand.
    offered = data.remanufactured_demand.isel(price_level=middle, drop=True)
    supply = (data.remanufacturable_share * returns).sum("zone")
    cover = (supply / required("remanufactured_").sum("zone")).values

    def spare_remanufactured(factor: float) -> float:
        share = data.responsiveness * (supply / (factor * required("remanufactured_").sum("zone")))
        served = (offered * share.clip(max=1)).sum("product") / offered.sum("product")
        return float((served - (_MARGIN * data.responsiveness).clip(max=0.999)).min())

    if spare_remanufactured(1.0) < 0:
        rescale("remanufactured_demand", brentq(spare_remanufactured, cover.min() / 2, 1.0))
    won = data.recycling_yield * total(data.recyclable_share * returns)
    factor = float((won / total(required("recycled_"))).min()) / _MARGIN
    if factor < 1:
        rescale("recycled_demand", factor)

    remade = total(required("remanufactured_"))
    recycled = total(required("recycled_"))
    loads = {
        "supplier": total(sold),
        "factory": total(sold),
        "dc": total(sold) + remade,
        "collector": total(returns),
        "remanufacturer": remade,
        "recycler": recycled,
    }
    plain = data.isel(fortification_level=0, drop=True)
    capacities = {}
    for site, load in loads.items():
        capacity = plain[f"{site}_capacity"] * plain[f"{site}_surviving"]
        # The margin twice over, because the fleets take a cut of it below.
        factor = _MARGIN**2 * float((load / total(capacity)).max())
        if factor > 1:
            for name in (site, "direct", "extra") if site == "factory" else (site,):
                rescale(f"{name}_capacity", factor)
        capacities[site] = capacity * max(factor, 1.0)
    own = data.vehicle_capacity * (1 - data.third_party)
    fleets = {
        site: (own * data[f"{site}_vehicles"] * data[f"{site}_vehicles_surviving"]).sum("vehicle")
        for site in SHIPPERS
    }
    # A collector ships on only what it does not dispose of.
    passed_on = (remade + recycled / data.recycling_yield) / total(returns)
    fleets["collector"] = fleets["collector"] / passed_on
    factors = [_MARGIN * float((returns.sum("product") / fleets["zone"]).max())]
    for site, load in loads.items():
        arrays = (a.transpose(site, *BLOCK).values for a in (capacities[site], fleets[site]))
        factors.append(_least_factor(*arrays, needed=_MARGIN * load.transpose(*BLOCK).values))
    rescale("vehicle_capacity", fleet_factor * max(1.0, *factors))
    return data


def _least_factor(capacity: np.ndarray, fleet: np.ndarray, *, needed: np.ndarray) -> float:
    """The least factor on the fleets under which an echelon's sites together ship `needed`."""

    def spare(factor: float) -> float:
        return float((np.minimum(capacity, factor * fleet).sum(axis=0) - needed).min())

    return float(brentq(spare, 0.0, (capacity / fleet).max()))
