"""An instance of the `closed_loop` model as the flat arrays that the routing kernels read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib.models.closed_loop.routing import Network
from scmo_lib.models.closed_loop.schema import (
    BLOCK,
    EXPANDABLE,
    FORTIFIED,
    LANES,
    MARKETS,
    SHIPPERS,
    SITES,
)


def numbering(data: xr.Dataset) -> dict[str, np.ndarray]:
    """The numbers of the sites of each kind, in one sequence."""
    ends = np.cumsum([data.sizes[site] for site in SITES])
    return dict(zip(SITES, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))


def flatten(data: xr.Dataset, settings: Mapping[str, Any]) -> tuple[Network, np.ndarray]:
    """The network, and the fixed cost and impact of each option of each site.

    A site's options are its fortification levels, or else no expansion and each capacity level.
    """
    n, sites = data.sizes, numbering(data)
    count, factories = sum(map(len, sites.values())), sites["factory"]
    capacity, direct, fixed = _options(data, sites, count)
    extra, material = np.zeros(count), np.zeros((n["scenario"], count))
    extra[factories] = data.extra_capacity.values * settings["capacity_expansion"]
    material[:, sites["supplier"]] = data.material_cost.values.T
    process = np.zeros((n["scenario"], count, n["product"], 3))
    for column, name in enumerate(("production_cost", "extra_production_cost")):
        process[:, factories, :, column] = data[name].values.transpose(0, 2, 1)
    process[:, factories, :, 2] = data.production_impact.values[:, None]
    process[:, sites["remanufacturer"], :, 0] = data.remanufacturing_cost.values[:, None]
    process[:, sites["remanufacturer"], :, 2] = data.remanufacturing_impact.values[:, None]
    returns = np.zeros((count, n["product"]))
    returns[sites["zone"]] = data.return_share.values
    corrected = settings["variant"] == "corrected"
    fleet, slot = _fleets(data, sites, count, settings["backup_vehicles"])
    network = Network(
        capacity=capacity,
        direct=direct * settings["dual_channel"],
        extra=extra,
        fleet=fleet,
        slot=slot,
        lane=_lanes(data, sites, count),
        material=material,
        process=process,
        waste=np.outer(data.disposal_impact.values, [corrected, not corrected, True]),
        returns=returns,
        shares=np.array([data.remanufacturable_share.values, data.recyclable_share.values]),
        recycling_yield=float(data.recycling_yield),
        price=_by_market(data, "price", "price_level"),
        demand=np.ascontiguousarray(
            np.moveaxis(_by_market(data, "demand", "price_level", *BLOCK), (-2, -1), (0, 1))
        ),
        penalty=_by_market(data, "shortage_cost"),
        required=np.ascontiguousarray(_by_market(data, "responsiveness")[:, :, 0]),
        first_buyer=np.array([sites[dims[0]][0] for dims in MARKETS.values()]),
        probability=data.probability.values,
    )
    return network, fixed


def _options(
    data: xr.Dataset, sites: Mapping[str, np.ndarray], count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n = data.sizes
    levels, expansions = n["fortification_level"], n["capacity_level"] + 1
    capacity, direct = np.zeros((2, n["period"], n["scenario"], count, max(levels, expansions)))
    fixed = np.zeros((*capacity.shape[2:], 2))

    def surviving(name: str) -> np.ndarray:
        return (data[f"{name}_surviving"] * data[f"{name}_capacity"]).transpose(*BLOCK, ...).values

    capacity[:, :, sites["supplier"], 0] = surviving("supplier")
    fixed[sites["supplier"], 0, 0] = data.supplier_fixed_cost.values
    direct[:, :, sites["factory"], :levels] = surviving("direct")
    for site in FORTIFIED:
        capacity[:, :, sites[site], :levels] = surviving(site)
        fixed[sites[site], :levels, 0] = data[f"{site}_fixed_cost"].values
        fixed[sites[site], :levels, 1] = data[f"{site}_fixed_impact"].values
    for site in EXPANDABLE:
        added, dearer = (
            np.pad(data[f"{site}_{name}"].values, ((0, 0), (1, 0)))
            for name in ("expansion", "expansion_cost")
        )
        share = data[f"{site}_surviving"].transpose(*BLOCK, site).values[..., None]
        capacity[:, :, sites[site], :expansions] = surviving(site)[..., None] + share * added
        opening = data[f"{site}_fixed_cost"] * (1 - data.dc_exists if site == "dc" else 1)
        fixed[sites[site], :expansions, 0] = opening.values[:, None] + dearer
        fixed[sites[site], :, 1] = data[f"{site}_fixed_impact"].values[:, None]
    return capacity, direct, fixed


def _fleets(
    data: xr.Dataset, sites: Mapping[str, np.ndarray], count: int, hiring: bool
) -> tuple[np.ndarray, np.ndarray]:
    n = data.sizes
    fleet = np.zeros((n["period"], n["scenario"], count + 1, n["vehicle"]))
    for site in SHIPPERS:
        vehicles = data[f"{site}_vehicles_surviving"] * data[f"{site}_vehicles"]
        fleet[:, :, sites[site]] = vehicles.transpose(*BLOCK, site, "vehicle").values
    fleet[:, :, count] = data.third_party_vehicles.values.T[:, None] * hiring
    slots = np.arange(fleet[0, 0].size).reshape(count + 1, -1)
    slot = np.where(data.third_party.values == 1, slots[count], slots[:count])
    return (fleet * data.vehicle_capacity.values).reshape(*fleet.shape[:2], -1), slot.astype(
        np.uint32
    )


def _lanes(data: xr.Dataset, sites: Mapping[str, np.ndarray], count: int) -> np.ndarray:
    recycling = (data.recycling_cost, data.recycling_impact)
    charges = {
        "dc_to_zone": (data.dc_handling_cost, 0),
        "zone_to_collector": (data.collector_handling_cost + data.disposal_cost, 0),
        "collector_to_remanufacturer": (-data.disposal_cost, 0),
        "collector_to_recycler": (-data.disposal_cost, 0),
        "recycler_to_factory": recycling,
        "recycler_to_chain": recycling,
    }
    table = np.zeros((count, count, data.sizes["vehicle"], 2))
    for lane in LANES:
        cost, impact = charges.get(lane, (0, 0))
        pair = (data[f"{lane}_cost"] + cost, data[f"{lane}_impact"] + impact)
        table[np.ix_(*(sites[end] for end in lane.split("_to_")))] = np.stack(pair, axis=-1)
    return table


def _by_market(data: xr.Dataset, name: str, *dims: str) -> np.ndarray:
    """One parameter of all markets, by market, buyer, product and `dims`, padded with zeros."""
    n = data.sizes
    table = np.zeros((3, max(n["zone"], n["chain"]), n["product"], *(n[dim] for dim in dims)))
    for m, market in enumerate(MARKETS):
        array = data[f"{market}{name}"]
        values = array.values if "product" in array.dims else array.values[:, None]
        table[m, : values.shape[0], : values.shape[1]] = values
    return table
