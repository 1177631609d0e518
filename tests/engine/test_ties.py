"""Ties between lanes and sites, against the plain MILP and against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import optimize
from tiny import SIZES

from scmo_lib import solving
from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp import ties
from scmo_lib._engine.milp.session import Session
from scmo_lib.bench.networks import depots, textbook
from scmo_lib.models import closed_loop
from scmo_lib.models.closed_loop.structure import lane_ties
from scmo_lib.solving import methods
from scmo_lib.solving.task import prepare
from scmo_lib.solving.watch import Watch

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the note on partial data
ALL_OFF = dict.fromkeys(closed_loop.STRATEGIES, False)


def network(seed=0, capacity=None):
    """Six depots and 40 customers, with fixed costs that make the ends open different depots."""
    data = depots(6, 40, capacity, seed)
    return data.assign(
        dc_fixed_cost=data.dc_fixed_cost / 50, dc_fixed_impact=data.dc_fixed_impact / 50
    )


def enumerated(data, rate):
    """The least cost or impact over all sets of open depots, which have no capacity."""
    lanes = (data[f"dc_to_zone_{rate}"] * data.demand).fillna(np.inf).transpose("zone", "dc").values
    fixed = data[f"dc_fixed_{rate}"].values
    designs = map(np.array, list(itertools.product([False, True], repeat=len(fixed)))[1:])
    return min(lanes[:, opened].min(axis=1).sum() + fixed[opened].sum() for opened in designs)


def best(linear, cost, relaxed=False):
    """SciPy's maximum."""
    found = optimize.milp(
        -cost,
        constraints=(linear.matrix, linear.row_lower, linear.row_upper),
        bounds=(linear.lower, linear.upper),
        integrality=linear.integer * (not relaxed),
        options={"mip_rel_gap": 0},
    )
    assert found.success
    return -found.fun


def strengthened(data):
    task = prepare("closed_loop", data, {}, "auto", partial=True)
    return task.structure.strengthen(task.milp.program, Deadline())


@pytest.mark.parametrize(("method", "points"), [("auto", 2), ("auto", 5), ("exact", 3)])
def test_the_ends_of_a_plain_network_are_those_of_enumeration(method, points):
    data = network()
    options = {"method": method, "points": points, "time_limit": 1e9}
    answer = solving.solve("closed_loop", data, partial=True, **options)
    assert answer.status == "optimal" and answer.checked and len(answer.front) == points
    assert answer.front.gap.max() <= 1e-6
    assert -answer.front.profit.max() == pytest.approx(enumerated(data, "cost"), rel=1e-7)
    assert answer.front.impact.min() == pytest.approx(enumerated(data, "impact"), rel=1e-7)
    plain = Session(closed_loop.build(answer.instance).program, Deadline(), gap=0)
    for profit, impact in answer.front[["profit", "impact"]].to_numpy()[1:-1]:
        found = plain.solve(np.array([1.0, 0.0]), np.array([-np.inf, -impact]))
        assert found.values[0] == pytest.approx(profit, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_ten_depots_and_a_thousand_customers(method):
    data = depots(10, 1000)
    options = {"method": method, "points": 3, "time_limit": 1e9}
    answer = solving.solve("closed_loop", data, partial=True, **options)
    assert answer.status == "optimal" and len(answer.front) == 3
    assert -answer.front.profit.max() == pytest.approx(enumerated(data, "cost"), rel=1e-9)
    assert answer.front.impact.min() == pytest.approx(enumerated(data, "impact"), rel=1e-9)


@pytest.mark.parametrize(("seed", "unit"), [(1, 1.0), (2, 1e-7), (3, 1e9)])
def test_missing_lanes_and_uneven_demands_in_any_unit(seed, unit):
    rng = np.random.default_rng(seed)
    data = network(seed).drop_vars(["dc_fixed_impact", "dc_to_zone_impact"])
    data["demand"] = data.demand * rng.integers(0, 4, 40) * unit
    listed = rng.random((40, 6)).argsort(axis=1) < 3
    data["dc_to_zone_cost"] = data.dc_to_zone_cost.where(listed) / unit
    answer = solving.solve("closed_loop", data, partial=True, time_limit=1e9)
    assert answer.status == "optimal"
    least = enumerated(data.sel(zone=data.demand > 0), "cost")
    assert -answer.front.profit.item() == pytest.approx(least, rel=1e-6)


def test_ties_close_the_gap_of_the_relaxation_and_replace_unlimited_capacities():
    data = network()
    program = strengthened(data)
    least = enumerated(data, "cost")
    assert -best(program.linear, program.gains[0], relaxed=True) < 0.8 * least
    assert -best(program.strengthened, program.gains[0], relaxed=True) == pytest.approx(least)
    lanes = program.layout.columns(["dc_to_zone"])
    limits = program.strengthened.matrix[np.isinf(program.strengthened.row_lower)]
    assert (limits[:, lanes] != 0).sum(axis=1).max() <= data.sizes["dc"]  # no row of a whole site


@pytest.mark.parametrize("many", [0, math.inf])
@pytest.mark.parametrize("capacity", [None, 1.5, 5.9])
def test_all_ties_or_those_needed_keep_the_optima(capacity, many, monkeypatch):
    monkeypatch.setattr(ties, "_MANY", many)
    data = network(4, capacity)
    program = strengthened(data)
    for gains, rate in zip(program.gains, ("cost", "impact"), strict=True):
        assert -best(program.strengthened, gains) == pytest.approx(textbook(data, rate)[0])
    closed = program.strengthened.upper.copy()
    closed[program.layout.columns(["dc_open"])[0]] = 0.0
    from_first = np.zeros(program.size)
    from_first[program.layout.places["dc_to_zone"].values[0]] = 1.0
    assert best(replace(program.strengthened, upper=closed), from_first) == pytest.approx(0)


def test_few_of_many_ties_give_the_same_relaxation(monkeypatch):
    data = network()
    every = strengthened(data)
    monkeypatch.setattr(ties, "_MANY", 0)
    few = strengthened(data)
    assert len(few.strengthened.row_lower) < len(every.strengthened.row_lower) - 30
    for gains in few.gains:
        expected = best(every.strengthened, gains, relaxed=True)
        assert best(few.strengthened, gains, relaxed=True) == pytest.approx(expected)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"variant": "printed"},
        ALL_OFF,
        *(pytest.param({name: False}, marks=pytest.mark.slow) for name in ALL_OFF),
        *(pytest.param(ALL_OFF | {name: True}, marks=pytest.mark.slow) for name in ALL_OFF),
    ],
)
def test_no_plan_breaks_a_tie(settings):
    sizes = SIZES["closed_loop"] | {"products": 2, "scenarios": 1, "periods": 2, "zones": 1}
    data = closed_loop.generate(**sizes, seed=1)
    data = data.assign({name: 0 * data[name] for name in data if name.endswith("responsiveness")})
    program = closed_loop.build(data, **settings).program
    declared = lane_ties(closed_loop.SCHEMA.validate(data), program.layout)
    excess = declared.flows - sp.diags_array(declared.most) @ declared.sites
    for row, most in zip(excess.toarray() * program.layout.units, declared.most, strict=True):
        assert best(program.linear, row) <= 1e-6 * most
    strong = ties.tied(program, declared, Deadline()).strengthened
    for gains in program.gains:
        assert best(strong, gains) == pytest.approx(best(program.linear, gains))


def test_the_progress_line_follows_the_exact_method(monkeypatch):
    watch = Watch(math.inf, show=False)
    said = []
    solve = Session.solve
    monkeypatch.setattr(
        Session, "solve", lambda *a, **k: said.append(watch.doing) or solve(*a, **k)
    )
    task = prepare("closed_loop", network(), {}, "exact", partial=True)
    methods.run(task, methods.Options("exact", 3, None, None, 0, 1), watch)
    assert said == [f"solving subproblem {n}" for n in range(1, 6)]
