"""The stress test: keep a plan's design, remove a site or region, and solve operations again."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.session import CheckedSolve, Session
from scmo_lib.errors import InputError
from scmo_lib.models.formulation import Formulation
from scmo_lib.models.outline import Outline
from scmo_lib.solving.adapters import outline_of, stand_ins
from scmo_lib.solving.overview import Design, in_order_of, total
from scmo_lib.solving.task import prepare
from scmo_lib.tables.partial import unnamed

_GAP = 1e-4

Sites = Mapping[str, np.ndarray]  # for some tiers, whether each site is meant


class Operations:
    """One instance, loaded once for the stress tests of any number of plans.

    `milp` is the instance's model, if the user has edited it.
    """

    def __init__(
        self,
        model: str,
        instance: xr.Dataset,
        settings: Mapping[str, Any],
        milp: Formulation | None = None,
    ) -> None:
        task = prepare(model, instance, settings, "a stress test")
        outline = outline_of(task.model)
        if outline is None:
            raise InputError(f"The model {model} declares no outline, so it has no stress test.")
        milp = milp or task.milp
        if outline.money not in milp.objectives:
            raise InputError(f"A stress test needs the objective {outline.money!r}.")
        self.outline = outline
        self.data = task.instance
        self.priced = outline.shortage_is_priced(self.data)
        objectives = {
            "money": milp.objectives[outline.money],
            "served": total(outline.served, milp.model.variables, self.data),
        }
        senses = {"money": task.model.SCHEMA.objectives[outline.money], "served": "max"}
        self.program = Program(milp.model, objectives, senses)  # type: ignore[arg-type]
        self.sales = {}  # for each market, the units that each column serves
        for name, market in outline.markets.items():
            sold = total(market.part_of(outline.served), milp.model.variables, self.data)
            self.sales[name] = self.program.coefficients(sold)[0]
        linear = self.program.linear
        for name in set(outline.waived + outline.optional) & set(milp.model.constraints):
            rows = self.program.rows(name)[self.program.rows(name) >= 0]
            linear.row_upper[rows] = linear.row_lower[rows] if name in outline.optional else np.inf
            linear.row_lower[rows] = -np.inf

    def test(self, design: Design, time_limit: float = math.inf) -> pd.DataFrame:
        """A row for no outage, and then one for each. `time_limit` is shared among them."""
        deadline = Deadline(time_limit)
        session = Session(self.program, deadline, gap=_GAP)
        cases: dict[tuple[str, str], Sites] = {("none", ""): {}}
        cases.update(_outages(self.outline, design, self.data))
        columns = self.program.layout.columns(self.outline.design)
        kept = self.program.layout.vector(design.variables)[columns].round()
        idle = self._flows({tier: ~design.in_use[tier] for tier in self.outline.failing})
        rows = []
        with session.bounded(columns, kept, kept):
            for done, sites in enumerate(cases.values()):
                shut = np.union1d(idle, self._flows(sites))
                with session.bounded(shut, 0.0 * shut, 0.0 * shut):
                    best = self._operate(session, deadline.left / (len(cases) - done))
                rows.append(self._row(best, design))
        found = pd.DataFrame(rows, pd.MultiIndex.from_tuples(cases, names=["kind", "removed"]))
        gain = found[self.outline.money] * self.program.signs[0]
        found.insert(2, "money lost", gain.iloc[0] - gain)
        return found

    def test_within(self, designs: Mapping[int, Design], seconds: float) -> dict[int, pd.DataFrame]:
        """The tests of as many plans as `seconds` allow, in the order given.

        The first plan may use all the time. Another is begun only if the slowest test so far would
        fit into the time that is left. Plans with the same design share one test.
        """
        deadline = Deadline(seconds)
        tests: dict[int, pd.DataFrame] = {}
        slowest = 0.0
        for plan, design in designs.items():
            twin = next((other for other in tests if design.equals(designs[other])), None)
            if twin is not None:
                tests[plan] = tests[twin]
            elif not tests or deadline.left > slowest:
                began = deadline.elapsed
                tests[plan] = self.test(design, deadline.left)
                slowest = max(slowest, deadline.elapsed - began)
        return tests

    def _row(self, best: CheckedSolve, design: Design) -> dict[str, Any]:
        gain, served = (math.nan, math.nan) if best.values is None else best.values
        row = {
            "demand served": served / (design.demand or math.nan),
            self.outline.money: gain * self.program.signs[0],
            "status": best.status,
        }
        for name, sales in self.sales.items():
            sold = math.nan if best.x is None else sales @ best.x
            row[f"{name} served"] = sold / (design.markets[name] or math.nan)
        return row

    def _flows(self, sites: Sites) -> np.ndarray:
        """The columns of all flows to and from these sites."""
        places = self.program.layout.places
        found = [np.empty(0, int)]
        for flow, ends in self.outline.flows.items():
            for end in ends:
                if (tier := end.removeprefix("to_")) in sites:
                    found.append(places[flow][{end: sites[tier]}].values.ravel())
        columns = np.unique(np.concatenate(found))
        return columns[columns >= 0]

    def _operate(self, session: Session, seconds: float) -> CheckedSolve:
        money = np.array([1.0, 0.0])
        if self.priced:
            return session.solve(money, seconds=seconds)
        most = session.solve(np.array([0.0, 1.0]), seconds=seconds / 2)
        if most.values is None:
            return most
        floors = np.array([-np.inf, most.values[1] * (1 - 1e-7)])
        best = session.solve(money, floors, seconds - most.seconds, most.x)
        return best if most.status == "optimal" else replace(best, status=most.status)


def _outages(
    outline: Outline, design: Design, data: xr.Dataset
) -> Iterator[tuple[tuple[str, str], Sites]]:
    for tier, used in design.in_use.items():
        for k in np.flatnonzero(used) if tier not in stand_ins(outline, data) else ():
            yield (tier, str(data[tier].values[k])), {tier: np.arange(len(used)) == k}
    for region in data["region"].values if "region" in design.variables.dims else ():
        there = design.variables.sel(region=region)
        sites = {tier: there[name].values > 0.5 for tier, name in outline.opened.items()}
        real = [sites[tier].any() for tier in sites.keys() - stand_ins(outline, data)]
        if any(real) and "region" not in unnamed(data):
            yield ("region", str(region)), sites


def stress_test(
    model: str,
    instance: xr.Dataset,
    plan: xr.Dataset | Sequence[xr.Dataset],
    *,
    time_limit: float = math.inf,
    **settings: Any,
) -> pd.DataFrame:
    """Remove each supplier, site or region of a plan in turn, and solve its operations again.

    The design stays, and a site that the plan does not use stays out. The outage lasts throughout,
    and is known in advance. Required service is waived. Where unmet demand has no price, as much as
    possible is served, at the least cost.

    Returns
    -------
    DataFrame
        A row for no outage, and then one for each. ``demand served`` is a share of the plan's
        demand in all markets, and ``money lost`` is against the first row. Unless ``status`` is
        ``optimal``, the row has the best operations that were found in its share of `time_limit`.
        A model with several kinds of demand has a further column for each, such as
        ``new products served``. For several plans, such as those of a front, the first level of
        the index is the plan's position.
    """
    operations = Operations(model, instance, settings)

    def test(one: xr.Dataset) -> pd.DataFrame:
        ordered = in_order_of(operations.data, one)
        return operations.test(Design(operations.outline, operations.data, ordered), time_limit)

    if isinstance(plan, xr.Dataset):
        return test(plan)
    tests = dict(enumerate(map(test, plan)))
    if not tests:
        raise InputError("There is no plan to test.")
    return pd.concat(tests, names=["plan"])
