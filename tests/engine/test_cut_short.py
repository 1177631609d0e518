"""A solve that ends before it has a plan returns the decoder's, with an honest gap."""

import math

import numpy as np
import pytest
from tiny import SIZES, tiny

from scmo_lib import models, solving
from scmo_lib._engine.benders.state import Benders
from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.hybrid import fallback
from scmo_lib._results import Solution
from scmo_lib.bench.networks import depots
from scmo_lib.models import closed_loop
from scmo_lib.solving import methods, solver
from scmo_lib.solving.watch import Watch


@pytest.fixture(autouse=True)
def no_clock(monkeypatch):
    monkeypatch.setattr(fallback, "_LEAST", math.inf)
    monkeypatch.setattr(fallback, "_EVALUATIONS", 100)


@pytest.fixture
def no_time(monkeypatch):
    monkeypatch.setattr(solver, "Watch", lambda _, show: Watch(0.0, show))


@pytest.fixture
def time_for_one_bound(monkeypatch):
    add_bound = Benders.add_bound

    def last(benders, weights, *rest):
        add_bound(benders, weights, *rest)
        benders.deadline.time_limit = 0.0

    monkeypatch.setattr(Benders, "add_bound", last)


@pytest.fixture(scope="module")
def milp():
    return closed_loop.build(tiny("closed_loop"))


def test_optima_without_time(milp):
    for name, best in closed_loop.exact_optima(tiny("closed_loop"), time_limit=0).items():
        assert best.status == "time_limit" and milp.violations(best.plan).empty
        assert milp.evaluate(best.plan)[name] == pytest.approx(best.value)
        assert math.isnan(best.gap) and best.bound == (math.inf if name == "profit" else -math.inf)


@pytest.mark.usefixtures("time_for_one_bound")
def test_optima_keep_the_bound_that_was_proven(milp):
    for name, best in closed_loop.exact_optima(tiny("closed_loop")).items():
        optimum = milp.optimize(name).value
        low, high = (best.value, best.bound) if name == "profit" else (best.bound, best.value)
        assert best.status == "time_limit" and low - 1e-6 <= optimum <= high + 1e-6
        assert best.gap == pytest.approx((high - low) / abs(best.value))


@pytest.mark.parametrize(
    ("options", "status"),
    [({"time_limit": 0}, "time_limit"), ({"stop": lambda: True}, "interrupted")],
)
def test_a_front_without_time(options, status, milp):
    front = closed_loop.exact_front(tiny("closed_loop"), 3, **options)
    assert front.status == status and 0 < len(front) <= 3
    assert (front.details.status == status).all() and front.details.gap.isna().all()
    for plan, values in zip(front.plans, front.objectives.to_numpy(), strict=True):
        assert milp.violations(plan).empty
        assert milp.evaluate(plan).to_numpy() == pytest.approx(values)


@pytest.mark.usefixtures("time_for_one_bound")
def test_a_front_keeps_the_bounds_that_were_proven(milp):
    front = closed_loop.exact_front(tiny("closed_loop"), 3)
    assert front.status == "time_limit" and len(front)
    optima = milp.front(front.objectives.impact.to_numpy() * (1 + 1e-9)).objectives
    for impact, bound in zip(front.objectives.impact, front.details.bound, strict=True):
        assert optima.profit[optima.impact <= impact * (1 + 1e-8)].max() <= bound < math.inf


def test_a_bound_that_the_decoder_beats_is_withdrawn():
    found = Solution("time_limit", math.nan, -1e12, math.nan, 0.0, None)
    problem = closed_loop.problem(tiny("closed_loop"))
    with pytest.warns(RuntimeWarning, match="withdrawn"):
        best = fallback.optimum_or_searched(found, "profit", lambda: problem, Deadline(0), 1.0)
    assert best.plan is not None and best.bound == math.inf and math.isnan(best.gap)


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("model", SIZES)
def test_the_exact_method_without_time(model, monkeypatch):
    monkeypatch.setattr(methods, "_SMALL", 0)
    answer = solving.solve(model, tiny(model), method="exact", points=3)
    assert answer.status == "time_limit" and answer.checked
    assert list(answer.front)[:-1] == list(models.load(model).SCHEMA.objectives)
    assert len(answer.front) and answer.front.gap.isna().all()


@pytest.mark.usefixtures("no_time")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("dropped", [[], ["dc_fixed_impact", "dc_to_zone_impact"]])
def test_a_tight_network_without_time(dropped):
    data = depots(12, 10, capacity=1.2).drop_vars(dropped)
    answer = solving.solve("closed_loop", data, partial=True)
    assert answer.status == ("time_limit" if dropped else "heuristic") and answer.checked
    assert np.isnan(answer.front.gap).all() and np.isnan(answer.bounds).all()


def test_without_a_feasible_plan_there_is_none():
    data = tiny("closed_loop")
    data["supplier_capacity"] *= 0
    assert closed_loop.exact_optima(data, "profit", time_limit=0)["profit"].plan is None
    assert not len(closed_loop.exact_front(data, time_limit=0))
