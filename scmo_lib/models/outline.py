"""A model's network in outline: enough to draw a plan, and to take a site out of it.

It stands here, and not in `scmo_lib.solving`, so that a model's own package can declare one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import xarray as xr


@dataclass(frozen=True)
class Market:
    """One of several kinds of demand: the prefix of its parameters, and its variables."""

    prefix: str
    variables: tuple[str, ...]

    def part_of(self, terms: Mapping[str, float]) -> dict[str, float]:
        """Those of an outline's `served` or `demand` that belong to this market."""
        return {name: weight for name, weight in terms.items() if name in self.variables}


@dataclass(frozen=True)
class Outline:
    """What a model's adapter, or its own module ``outline``, declares as ``OUTLINE``.

    Attributes
    ----------
    tiers
        The kinds of site, upstream first. One that is no index of the model is a single site.
    flows
        For each flow variable, the indices of its ends. ``to_dc`` is the far end in tier ``dc``.
    opened
        For a tier, the variable that is not zero where a site is in use. It may name a ``region``.
    failing
        The tiers whose sites a stress test removes.
    design
        The variables that a stress test keeps.
    served, demand
        Units in all markets, as a coefficient for each variable. They are expected values over any
        scenarios.
    money
        The objective that is a profit or a cost.
    stocks
        Variables over periods, whose last values are left over.
    waived, optional
        Constraints that a stress test drops, and those whose requirement it turns into a limit.
    choices
        Variables that only pick a label of an index. They are not shown if no table names it.
    prices
        The parameters by which `money` charges for unmet demand.
    markets
        The kinds of demand by name, if there are several. Each has its own `prices`.
    words
        What a planner calls a tier, an objective or a kind of cost, where its name does not say.
    """

    tiers: tuple[str, ...]
    flows: Mapping[str, tuple[str, str]]
    opened: Mapping[str, str]
    failing: tuple[str, ...]
    served: Mapping[str, float]
    demand: Mapping[str, float]
    money: str
    design: tuple[str, ...] = ()
    stocks: Mapping[str, str] = field(default_factory=dict)
    waived: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)
    prices: tuple[str, ...] = ()
    markets: Mapping[str, Market] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)

    def shortage_is_priced(self, data: xr.Dataset) -> bool:
        """Whether every demand has a price. If not, a stress test first serves all that it can."""
        for prefix in [market.prefix for market in self.markets.values()] or [""]:
            worth = sum(data[prefix + name] for name in self.prices)
            if not self.prices or ((data[f"{prefix}demand"] > 0) & (worth == 0)).any():
                return False
        return True

    def in_use(self, tier: str, plan: xr.Dataset) -> xr.DataArray:
        """Whether each site of a tier is open; or, where none is opened, whether it has a flow."""
        names = [name for name, ends in self.flows.items() if tier in ends]
        arrays = [plan[name] for name in ([self.opened[tier]] if tier in self.opened else names)]
        used = sum(array.sum([d for d in array.dims if d != tier]) for array in arrays)
        return xr.DataArray(used > (0.5 if tier in self.opened else 1e-9))
