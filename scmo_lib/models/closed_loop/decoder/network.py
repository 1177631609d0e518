"""An instance of the `closed_loop` model as the flat arrays that the decoder's kernels read.

Axes: period t, scenario s, site w, option o, vehicle type v, product e, buyer b, price level l.
Sites are numbered in one sequence. Numbers are unsigned, which spares numba a test for negative
indices. A site's options are its fortification levels, or no expansion and each capacity level.

The lanes lie along one axis k, where that from a to b has the place ``row[a] + b``. A site's row
covers only the kinds of site that it can ship to, so there is no entry for a pair of zones.
"""

from collections import namedtuple
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from scmo_lib.models.closed_loop.schema import (
    BLOCK,
    EXPANDABLE,
    FORTIFIED,
    LANES,
    MARKETS,
    SHIPPERS,
    SITES,
    list_level,
)
from scmo_lib.models.schema import allowed

CHARGE = np.dtype([("money", "f8"), ("impact", "f8")])
# A buyer is a site in one market. Zones buy in two markets, and factories buy recycled material,
# which counts as one product. The share of its demand that a buyer requires is τ.
BUYER = np.dtype([("site", "u8"), ("products", "u8"), ("required", "f8")])
MARKET = np.dtype([(end, "u8") for end in ("first_buyer", "end_buyer", "first_plant", "end_plant")])
SiteSpans = namedtuple("SiteSpans", SITES)  # type: ignore[misc]


class LoopNetwork(NamedTuple):
    """An instance under given settings. What a setting forbids has no capacity, or no lane."""

    sites: Any  # SiteSpans: the first number of each kind of site, and the one after its last
    markets: np.ndarray  # MARKET for new, remanufactured and recycled goods
    buyers: np.ndarray  # b: BUYER
    capacity: np.ndarray  # t, s, w, o
    direct: np.ndarray  # t, s, w, o: a factory's capacity to ship to zones
    extra: np.ndarray  # w: a factory's added capacity
    fleet: np.ndarray  # t, s, v, owner: the units that the vehicles can carry
    owner: np.ndarray  # w, v: w itself, or for a hired type the number after the last site
    row: np.ndarray  # w: where its lanes are, as above
    lane: np.ndarray  # k, v: CHARGE, with handling at either end; infinite if there is no lane
    reach: np.ndarray  # w, 2: the span of the sites that w has lanes to
    material: np.ndarray  # s, w: a supplier's price
    process: np.ndarray  # s, (regular, added capacity), w, e: CHARGE of a unit; ∞ if not made
    collection_impact: np.ndarray  # e: of a unit collected
    disposal_impact: np.ndarray  # e: what a unit recovered avoids
    recovery: np.ndarray  # market, e: the share of collected units fit for it (0, β, γ)
    mean_collected: np.ndarray  # market: about how many units are collected for one that is fit
    return_share: np.ndarray  # w, e: α
    recycling_yield: float  # δ
    top_level: int  # the highest price level on offer
    price: np.ndarray  # l, b, e
    demand: np.ndarray  # t, s, l, b, e
    penalty: np.ndarray  # b, e
    probability: np.ndarray  # s


def numbering(data: xr.Dataset) -> dict[str, np.ndarray]:
    """The numbers of the sites of each kind."""
    ends = np.cumsum([data.sizes[site] for site in SITES])
    return dict(zip(SITES, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


def charges(money: np.ndarray, impact: np.ndarray) -> np.ndarray:
    """Money and impact as one array of CHARGE."""
    table = np.empty(money.shape, CHARGE)
    table["money"] = money
    table["impact"] = impact
    return table


def flatten(data: xr.Dataset, settings: Mapping[str, Any]) -> LoopNetwork:
    """The network of a validated instance."""
    corrected = settings["variant"] == "corrected"
    spans = [(np.uint64(w[0]), np.uint64(w[-1] + 1)) for w in numbering(data).values()]
    capacities = {site: _capacity(data, site) for site in ("supplier", *FORTIFIED, *EXPANDABLE)}
    extra = data.extra_capacity * settings["capacity_expansion"]
    shares = data.remanufacturable_share.values, data.recyclable_share.values
    recovery = np.array([np.zeros(data.sizes["product"]), *shares])
    markets, buyers = _markets(data)
    fleet, owner = _fleets(data)
    row, places = _rows(data)
    lane, reach = _lanes(data, settings, row, places)
    dearest = 1.0 if settings["dynamic_pricing"] else settings["list_price"]
    return LoopNetwork(
        sites=SiteSpans(*spans),
        markets=markets,
        buyers=buyers,
        capacity=_by_site(data, capacities, *BLOCK, "site", "option"),
        direct=_by_site(data, {"factory": _capacity(data, "direct")}, *BLOCK, "site", "option"),
        extra=_by_site(data, {"factory": extra}, "site"),
        fleet=fleet,
        owner=owner,
        row=row.astype(np.uint64),
        lane=lane,
        reach=reach,
        material=_by_site(data, {"supplier": data.material_cost}, "scenario", "site"),
        process=_processes(data, corrected),
        collection_impact=data.disposal_impact.values * (not corrected),
        disposal_impact=data.disposal_impact.values.copy(),
        recovery=recovery,
        mean_collected=1 / np.maximum(recovery.mean(axis=1), 1e-6),
        return_share=_by_site(data, {"zone": data.return_share}, "site", "product"),
        recycling_yield=float(data.recycling_yield),
        top_level=list_level(data.sizes["price_level"], dearest),
        price=_by_buyer(data, "price", "price_level", "site", "product"),
        demand=_by_buyer(data, "demand", *BLOCK, "price_level", "site", "product"),
        penalty=_by_buyer(data, "shortage_cost", "site", "product"),
        probability=data.probability.values.copy(),
    )


def fixed_charges(data: xr.Dataset) -> np.ndarray:
    """The CHARGE of each option of each site. One more, last option is to stay closed."""
    money: dict[str, Any] = {"supplier": data.supplier_fixed_cost}
    impact: dict[str, Any] = {}
    for site in FORTIFIED:
        money[site] = _by_option(data, f"{site}_fixed_cost")
        impact[site] = _by_option(data, f"{site}_fixed_impact")
    for site in EXPANDABLE:
        opening = data[f"{site}_fixed_cost"] * (1 - data.dc_exists if site == "dc" else 1)
        money[site] = opening + _by_option(data, f"{site}_expansion_cost")
        impact[site] = data[f"{site}_fixed_impact"]
    opened = charges(*(_by_site(data, tables, "site", "option") for tables in (money, impact)))
    closing = _by_site(data, {"dc": data.dc_closing_cost * data.dc_exists}, "site")
    return np.column_stack([opened, charges(closing, np.zeros_like(closing))])


def _capacity(data: xr.Dataset, name: str) -> Any:
    """What survives of a capacity, for each option of its sites."""
    if name in (*FORTIFIED, "direct"):
        return data[f"{name}_capacity"] * _by_option(data, f"{name}_surviving")
    share = data[f"{name}_surviving"]
    added = _by_option(data, f"{name}_expansion") if name in EXPANDABLE else 0.0
    return share * data[f"{name}_capacity"] + share * added


def _fleets(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    vehicles = {w: data[f"{w}_vehicles_surviving"] * data[f"{w}_vehicles"] for w in SHIPPERS}
    own = _by_site(data, vehicles, *BLOCK, "vehicle", "site")
    count = own.shape[-1]
    fleet = np.insert(own, count, data.third_party_vehicles.values.T[:, None], axis=-1)
    owner = np.where(data.third_party.values == 1, count, np.arange(count)[:, None])
    return fleet * data.vehicle_capacity.values[:, None], owner.astype(np.uint32)


def _rows(data: xr.Dataset) -> tuple[np.ndarray, int]:
    """`LoopNetwork.row`, and the length of the axis k. A plant's row covers every site."""
    sites = numbering(data)
    count = sum(map(len, sites.values()))
    row = np.zeros(count, np.int64)
    length = count  # the first places stay empty, so that no row is negative
    for kind in SHIPPERS:
        ends = [sites[lane.split("_to_")[1]] for lane in LANES if LANES[lane][0] == kind]
        covered = np.arange(count) if kind in FORTIFIED else np.concatenate(ends)
        width = int(np.ptp(covered)) + 1
        row[sites[kind]] = length + width * np.arange(len(sites[kind])) - covered.min()
        length += width * len(sites[kind])
    return row, length


def _lanes(
    data: xr.Dataset, settings: Mapping[str, Any], row: np.ndarray, places: int
) -> tuple[np.ndarray, np.ndarray]:
    sites = numbering(data)
    count = len(row)
    handling = {  # whatever is collected is disposed of, unless it is sent on
        "dc_to_zone": data.dc_handling_cost,
        "zone_to_collector": data.collector_handling_cost + data.disposal_cost,
        "collector_to_remanufacturer": -data.disposal_cost,
        "collector_to_recycler": -data.disposal_cost,
    }
    needs = {"factory_to_zone": "dual_channel", "dc_to_dc": "lateral_transshipment"}
    table = np.full((places, data.sizes["vehicle"]), np.inf, CHARGE)
    reach = np.tile([count, 0], (count, 1))  # an empty span, which each kind of lane widens
    for lane in (lane for lane in LANES if lane not in needs or settings[needs[lane]]):
        origins, ends = (sites[end] for end in lane.split("_to_"))
        cost = data[f"{lane}_cost"] + handling.get(lane, 0)
        money = np.where(allowed(data, f"{lane}_exists"), cost, np.inf)
        table[row[origins, None] + ends] = charges(money, data[f"{lane}_impact"].values)
        first, end = reach[origins[0]]
        reach[origins] = min(first, ends[0]), max(end, ends[-1] + 1)
    table[row[sites["dc"]] + sites["dc"]] = np.inf
    if not settings["backup_vehicles"]:
        table[:, data.third_party.values == 1] = np.inf
    # A zone's span starts at a lane that exists, whose cost tells whether the zone has a vehicle.
    to_collectors = table["money"][row[sites["zone"], None] + sites["collector"]]
    reach[sites["zone"], 0] += np.isfinite(to_collectors).any(axis=2).argmax(axis=1)
    return table, reach.astype(np.uint64)


def _processes(data: xr.Dataset, corrected: bool) -> np.ndarray:
    remaking = data.remanufacturing_cost.where(allowed(data, "can_remanufacture"), np.inf)
    money = []
    for cost in data.production_cost, data.extra_production_cost:
        making = cost.where(allowed(data, "can_produce"), np.inf)
        costs = {"factory": making, "remanufacturer": remaking, "recycler": data.recycling_cost}
        money.append(_by_site(data, costs, "scenario", "site", "product"))
    impacts = {
        "factory": data.production_impact + corrected * data.disposal_impact,
        "remanufacturer": data.remanufacturing_impact,
        "recycler": data.recycling_impact,
    }
    return charges(np.stack(money, axis=1), _by_site(data, impacts, "site", "product"))


def _markets(data: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The markets, each supplied by one of the three kinds of plant, and all their buyers."""
    sites = numbering(data)
    buying = [sites["zone"], sites["zone"], np.append(sites["chain"], sites["factory"])]
    ends = np.cumsum([0, *map(len, buying)])
    markets = [(*ends[m : m + 2], sites[p][0], sites[p][-1] + 1) for m, p in enumerate(FORTIFIED)]
    buyers = np.empty(ends[-1], BUYER)
    buyers["site"] = np.concatenate(buying)
    buyers["products"] = np.where(np.isin(buyers["site"], sites["zone"]), data.sizes["product"], 1)
    buyers["required"] = _by_buyer(data, "responsiveness", "site")
    return np.array(markets, MARKET), buyers


def _options(data: xr.Dataset) -> int:
    return max(data.sizes["fortification_level"], data.sizes["capacity_level"] + 1)


def _by_option(data: xr.Dataset, name: str) -> xr.Variable:
    """A parameter of sites and their levels, by option. It is 0 for an option that is no level."""
    table = data[name].variable
    site, level, *others = table.dims
    first = 1 if level == "capacity_level" else 0
    widths = first, _options(data) - first - table.sizes[level]
    return xr.Variable((site, "option", *others), table.pad({level: widths}, constant_values=0))


def _by_site(data: xr.Dataset, tables: Mapping[str, Any], *dims: str) -> np.ndarray:
    """One array for all sites, from a table for each kind of site. Other kinds get zeros."""
    return _joined(data, [(kind, tables.get(kind, 0.0)) for kind in SITES], dims)


def _by_buyer(data: xr.Dataset, name: str, *dims: str) -> np.ndarray:
    """One array for all buyers, from a parameter of each market. Factories get zeros."""
    tables = [(own[0], data[f"{market}{name}"]) for market, own in MARKETS.items()]
    return _joined(data, [*tables, ("factory", 0.0)], dims)


def _joined(data: xr.Dataset, tables: list[tuple[str, Any]], dims: tuple[str, ...]) -> np.ndarray:
    """Tables for some kinds of site, spread over `dims` and joined along the one called "site"."""
    sizes = {**data.sizes, "option": _options(data)}
    parts = []
    for kind, table in tables:
        own = [kind if dim == "site" else dim for dim in dims]
        parts.append(xr.as_variable(table).set_dims({dim: sizes[dim] for dim in own}).values)
    return np.ascontiguousarray(np.concatenate(parts, axis=dims.index("site")))
