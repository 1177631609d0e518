"""A plan in brief: its sites, the flows between them, the demand served and the stock left over."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from scmo_lib.models.outline import Outline
from scmo_lib.solving.adapters import stand_ins

Site = tuple[str, str]  # a tier and a label


class Design:
    """What a stress test keeps of a plan, and the demand that the plan was made for."""

    def __init__(self, outline: Outline, data: xr.Dataset, plan: xr.Dataset) -> None:
        self.variables = plan[list(outline.design)]
        self.in_use = {tier: outline.in_use(tier, plan).values for tier in outline.failing}
        self.demand = float(total(outline.demand, plan, data))
        self.markets = {
            name: float(total(market.part_of(outline.demand), plan, data))
            for name, market in outline.markets.items()
        }

    def equals(self, other: "Design") -> bool:
        """Whether a stress test gives the same result for both."""
        return (
            self.variables.round().equals(other.variables.round())
            and all((used == other.in_use[tier]).all() for tier, used in self.in_use.items())
            and math.isclose(self.demand, other.demand, rel_tol=1e-7)
        )


@dataclass(frozen=True)
class Overview:
    """Amounts are summed over products and periods, and are expected values over any scenarios.

    `sites` has every site in use, with its region or level if it has one. `served` is a share of
    all demand, and `served_by_market` has the share in each market that has any demand.
    """

    sites: dict[Site, str]
    flows: dict[tuple[Site, Site], float]
    served: float
    leftover: dict[Site, float]
    design: Design
    served_by_market: dict[str, float]

    @property
    def purchases(self) -> pd.Series:
        """The units from each supplier, the largest first."""
        bought = [(a[1], units) for (a, _), units in self.flows.items() if a[0] == "supplier"]
        table = pd.DataFrame(bought, columns=["supplier", "units"])
        return table.groupby("supplier")["units"].sum().sort_values(ascending=False, kind="stable")

    @property
    def warning(self) -> str:
        """A sentence if the plan buys or makes what it never uses."""
        left, bought = sum(self.leftover.values()), self.purchases.sum()
        if not bought or left <= 1e-3 * bought:
            return ""
        return (
            f"It buys what it never uses: {left:,.0f} units are left in stock after the last "
            f"period, against {bought:,.0f} bought."
        )


def overview(outline: Outline, data: xr.Dataset, plan: xr.Dataset) -> Overview:
    """Summarise one plan, whose labels are `in_order_of` the instance."""
    flows: dict[tuple[Site, Site], float] = {}
    for name, ends in outline.flows.items():
        if ends[0] != ends[1]:
            for labels, units in _by(_expected(plan[name], data), ends).items():
                a, b = ((e.removeprefix("to_"), k) for e, k in zip(ends, labels, strict=True))
                flows[a, b] = flows.get((a, b), 0.0) + units
    sites = {site: "" for lane in flows for site in lane if site[0] not in outline.opened}
    for tier, name in outline.opened.items():
        more = [str(dim) for dim in plan[name].dims if dim != tier]
        for (label, *rest), value in _by(plan[name], (tier, *more)).items():
            if value > 0.5:
                pairs = zip(more, rest, strict=True)
                sites[tier, label] = ", ".join(f"{d.replace('_', ' ')} {k}" for d, k in pairs)
    hidden = stand_ins(outline, data)
    sites = {site: detail for site, detail in sites.items() if site[0] not in hidden}
    flows = _past(flows, hidden)
    leftover = {
        (name.replace("_", " "), label): units
        for name, index in outline.stocks.items()
        for (label,), units in _by(plan[name].sel(period=data.period[-1]), (index,)).items()
    }
    design = Design(outline, data, plan)
    served = float(total(outline.served, plan, data)) / (design.demand or math.nan)
    by_market = {
        name: float(total(market.part_of(outline.served), plan, data)) / design.markets[name]
        for name, market in outline.markets.items()
        if design.markets[name] > 0
    }
    return Overview(sites, flows, served, leftover, design, by_market)


def in_order_of(data: xr.Dataset, plan: xr.Dataset) -> xr.Dataset:
    """The plan with its labels in the instance's order, so that positions mean the same in both."""
    return plan.reindex({dim: data[dim] for dim in plan.dims if dim in data.dims}, copy=False)


def total(terms: Mapping[str, float], variables: Any, data: xr.Dataset) -> Any:
    """The sum of `terms` over a plan, or over a linopy model's variables."""
    amounts = {name: variables[name].fillna(0) for name in terms}  # a missing lane is masked
    return sum(weight * _expected(amounts[name], data).sum() for name, weight in terms.items())


def _expected(array: Any, data: xr.Dataset) -> Any:
    return array * data.probability if "scenario" in array.dims else array


def _past(
    flows: dict[tuple[Site, Site], float], hidden: set[str]
) -> dict[tuple[Site, Site], float]:
    """The flows without the hidden tiers. What passed through one is shared out in proportion."""
    for tier in sorted(hidden):
        into = {a: units for (a, b), units in flows.items() if b[0] == tier}
        onward = {b: units for (a, b), units in flows.items() if a[0] == tier}
        flows = {(a, b): units for (a, b), units in flows.items() if tier not in (a[0], b[0])}
        for (a, came), (b, went) in itertools.product(into.items(), onward.items()):
            flows[a, b] = flows.get((a, b), 0.0) + came * went / sum(into.values())
    return flows


def _by(array: xr.DataArray, indices: tuple[str, ...]) -> dict[tuple[str, ...], float]:
    """The sums by these indices, less round-off. An index that `array` lacks has a blank label."""
    array = array.sum([dim for dim in array.dims if dim not in indices])
    array = array.expand_dims({dim: [""] for dim in indices if dim not in array.dims})
    sums = array.transpose(*indices).to_series()
    sums = sums[sums > max(1e-7 * sums.max(), 1e-9)]
    return {tuple(map(str, k if indices[1:] else [k])): float(v) for k, v in sums.items()}
