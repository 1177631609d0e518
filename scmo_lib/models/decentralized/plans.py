"""Decoded individuals, written out in the variables of the `decentralized` MILP."""

from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib._problem import Variables
from scmo_lib.models.decentralized import kernels
from scmo_lib.models.decentralized.schema import LANES, TIERS, has_distances


class Plans:
    """Writes out the plans of one instance. `span` has the numbers of each tier's facilities."""

    def __init__(
        self, data: xr.Dataset, net: kernels.RegionalNetwork, span: dict[str, slice]
    ) -> None:
        self._net = net
        self._span = span
        self._data = {name: array.values for name, array in data.items()}
        self._distances = has_distances(data)
        self._fixed = _fixed_as_printed(data) if net.printed else {}

    def variables(self, keys: np.ndarray, costs: np.ndarray) -> Variables:
        """The variables of each row of keys, whose `costs` by type are known."""
        net, span, data = self._net, self._span, self._data
        region, source, load = kernels.decode_all(net, keys)

        def site(tier: str) -> np.ndarray:
            return np.eye(len(net.region_limit))[region[:, span[tier]]]

        @cache
        def chosen(lane: str) -> np.ndarray:
            start, end = LANES[lane]
            starts = np.arange(len(net.capacity))[span[start], None, None]
            return (starts == source[:, None, :, span[end]].swapaxes(2, 3)).astype(float)

        def flow(lane: str) -> np.ndarray:
            if net.printed:
                return for_all(f"{lane}_flow")
            return chosen(lane) * load[:, None, :, span[LANES[lane][1]]].swapaxes(2, 3)

        def for_all(name: str) -> np.ndarray:
            return np.repeat(self._fixed[name][None], len(keys), axis=0)

        def route() -> np.ndarray:
            return chosen("factory")[..., None] * chosen("market")[:, None].swapaxes(3, 4)

        def purchases() -> np.ndarray:
            by_product = chosen("factory").transpose(0, 3, 1, 2)
            return (by_product @ chosen("market").transpose(0, 3, 1, 2)).swapaxes(1, 2)

        def unmet() -> np.ndarray:
            return kernels.lost_shares(net, source) * data["demand"]

        def cost() -> np.ndarray:
            return np.array([data["cost_factor"] @ own for own in costs])

        def saving() -> np.ndarray:
            return np.array([np.maximum(0, own @ data["probability"] - own) for own in cost()])

        def origin(lane: str) -> np.ndarray:
            return chosen(lane)[..., None] * site(LANES[lane][0])[:, :, None, None]

        def haul(lane: str) -> np.ndarray:
            return origin(lane).sum(axis=1)[..., None] * site(LANES[lane][1])[:, :, None, None]

        x: dict[str, Any] = {}
        for tier in TIERS:
            x[f"{tier}_site"] = (tier, "region"), partial(site, tier)
        for lane, ends in LANES.items():
            x[f"{lane}_lane"] = (*ends, "product"), partial(chosen, lane)
            x[f"{lane}_flow"] = (*ends, "product"), partial(flow, lane)
        x["produces"] = ("producer", "product"), lambda: chosen("supply").sum(axis=1)
        if net.printed:
            x["stores"] = ("warehouse", "product"), partial(for_all, "stores")
            x["purchases"] = ("producer", "product", "wholesaler"), lambda: 0 * purchases()
        else:
            x["stores"] = ("warehouse", "product"), lambda: chosen("factory").sum(axis=1)
            x["route"] = ("producer", "warehouse", "product", "wholesaler"), route
            x["purchases"] = ("producer", "product", "wholesaler"), purchases
        x["stock"] = ("warehouse", "product"), lambda: flow("market").sum(axis=2)
        x["unmet"] = ("scenario", "wholesaler", "product"), unmet
        x["scenario_cost"] = ("scenario",), cost
        x["scenario_saving"] = ("scenario",), saving
        for lane, (start, end) in LANES.items() if self._distances else ():
            x[f"{lane}_origin"] = (start, end, "product", "region"), partial(origin, lane)
            x[f"{lane}_haul"] = (end, "product", "region", "to_region"), partial(haul, lane)
        return x


def _fixed_as_printed(data: xr.Dataset) -> dict[str, np.ndarray]:
    """The printed model accepts any feasible flow. Spread it in proportion to capacity."""
    fixed = {"stores": data.can_store.values}
    units = data.demand
    for lane, (start, end) in reversed(LANES.items()):
        capacity = data[f"{start}_capacity"]
        flow = capacity / (float(capacity.sum()) or 1.0) * units
        fixed[f"{lane}_flow"] = flow.values
        units = flow.sum(end)
    return fixed
