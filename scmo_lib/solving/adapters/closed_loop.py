"""The network of `closed_loop`. A unit counts the same in each of its three markets.

A stress test keeps the prices too, since a higher price would hide a loss by lowering the demand.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from scmo_lib.models.closed_loop.schema import DESIGN, FLOWS, LANES, MARKETS, SALES, SITES
from scmo_lib.models.outline import Market, Outline
from scmo_lib.models.schema import allowed, first_place

_TO_ZONES = ("dc_to_zone", "factory_to_zone")
_OPENED = {"supplier": "supplier_selected"} | {
    s: f"{s}_open" for s in SITES if f"{s}_open" in DESIGN
}
_GOODS = {
    "": "new products",
    "remanufactured_": "remanufactured products",
    "recycled_": "recycled material",
}
_MARKETS = {_GOODS[m]: Market(m, (*SALES[m], f"{m}shortage")) for m in MARKETS}

OUTLINE = Outline(
    tiers=SITES,
    flows={flow: LANES[lane] for flow, lane in FLOWS.items()},
    opened=_OPENED,
    failing=tuple(_OPENED),
    served={flow: 1 for flows in SALES.values() for flow in flows},
    demand={name: 1 for market in _MARKETS.values() for name in market.variables},
    markets=_MARKETS,
    money="profit",
    prices=("price", "shortage_cost"),
    design=(*DESIGN, *(f"{market}price_chosen" for market in MARKETS)),
    choices={f"{market}price_chosen": "price_level" for market in MARKETS},
    waived=tuple(f"{market}responsiveness" for market in MARKETS),
    words={
        "dc": "distribution centre",
        "zone": "customer zone",
        "collector": "collection centre",
        "chain": "buyer of recycled material",
        "impact": "environmental impact",
        "fixed": "fixed costs",
        "shortage": "penalty for unmet demand",
    },
)


def shortfalls(data: xr.Dataset, settings: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each tier that cannot carry the required demand with all its sites open."""

    def most(name: str, site: str, added: Any = 0.0) -> xr.DataArray:
        left = (data[f"{name}_capacity"] + added) * data[f"{name}_surviving"]
        if "fortification_level" in left.dims:
            left = left.isel(fortification_level=slice(None if settings["fortification"] else 1))
            left = left.max("fortification_level")
        return left.sum(site)

    def needed(market: str) -> xr.DataArray:
        least = data[f"{market}demand"].min("price_level") * data[f"{market}responsiveness"]
        return least.sum([dim for dim in least.dims if dim not in ("period", "scenario")])

    required = (data.demand.min("price_level") * data.responsiveness > 0).any(
        ["product", "period", "scenario"]
    )
    lanes = (xr.ones_like(data[f"{n}_cost"]) * allowed(data, f"{n}_exists") for n in _TO_ZONES)
    reached = sum(lane.sum([lane.dims[0], "vehicle"]) for lane in lanes)
    if (cut_off := required & (reached == 0)).any():
        yield f"The demand{first_place(cut_off)} must be met, but no lane leads there."

    expanding, recycled = settings["capacity_expansion"], most("recycler", "recycler")
    through_dcs = most("dc", "dc", expanding * data.dc_expansion.max("capacity_level"))
    tiers = {
        "suppliers and recyclers": ("", most("supplier", "supplier") + recycled),
        "factories": ("", most("factory", "factory") + expanding * data.extra_capacity.sum()),
        "DCs and direct shipments": (
            "", through_dcs + settings["dual_channel"] * most("direct", "factory")
        ),
        "remanufacturers": ("remanufactured_", most("remanufacturer", "remanufacturer")),
        "recyclers": ("recycled_", recycled),
    }  # fmt: skip
    for sites, (market, capacity) in tiers.items():
        need, has = xr.broadcast(needed(market), capacity)
        if (over := need > has * (1 + 1e-9)).any():
            yield (
                f"{market}responsiveness asks for {need.values[over.values][0]:,.7g} units"
                f"{first_place(over)}, but all {sites} together can supply "
                f"{has.values[over.values][0]:,.7g}."
            )
