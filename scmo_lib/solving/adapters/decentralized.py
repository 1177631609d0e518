"""The network of `decentralized`. Its design is the region of each facility."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from scmo_lib.models.decentralized.schema import LANES, TIERS
from scmo_lib.models.outline import Outline
from scmo_lib.models.schema import first_place

_SITES = {tier: f"{tier}_site" for tier in TIERS}

OUTLINE = Outline(
    tiers=TIERS,
    flows={f"{lane}_flow": ends for lane, ends in LANES.items()},
    opened=_SITES,
    failing=TIERS[:-1],
    served={"market_flow": 1, "unmet": -1},
    demand={"market_flow": 1},
    money="cost",
    design=tuple(_SITES.values()),
    optional=("demand", "one_warehouse"),
    words={
        "risk": "regional risk",
        "deviation": "penalty for costs that vary between scenarios",
        "unmet_demand": "penalty for unmet demand",
    },
)


def shortfalls(data: xr.Dataset, settings: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each need that exceeds what the data offer."""
    facilities, room = sum(data.sizes[tier] for tier in TIERS), float(data.region_limit.sum())
    if facilities > room:
        yield f"There are {facilities} facilities, but room for {room:g} in region_limit."
    demand = float(data.demand.sum())
    for tier in TIERS[:-1]:
        capacity = data[f"{tier}_capacity"]
        if demand > (total := float(capacity.sum())):
            yield f"The demand is {demand:,.10g}, but {tier}_capacity is {total:,.10g} in all."
        elif settings["variant"] == "corrected" and (over := data.demand > capacity.max()).any():
            yield (
                f"The demand{first_place(over)} must come from one {tier}, but the largest "
                f"{tier}_capacity is {float(capacity.max()):,.10g}."
            )
    if (over := data.demand.sum("product") > data.wholesaler_capacity).any():
        need, has = (
            a[over].values[0] for a in (data.demand.sum("product"), data.wholesaler_capacity)
        )
        yield f"The demand{first_place(over)} is {need:,.10g}, but its capacity is {has:,.10g}."
    homeless = (data.demand.sum("wholesaler") > 0) & (data.can_store.sum("warehouse") == 0)
    if settings["variant"] == "corrected" and homeless.any():
        yield f"There is demand{first_place(homeless)}, but can_store is 0 for every warehouse."
