"""`auto` and its parts against enumeration, the exact methods and SciPy."""

import itertools
import math
import pickle

import linopy
import moocore
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from tiny import SIZES, tiny

from scmo_lib import InputError, _memory, models
from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.hybrid import strategies
from scmo_lib._engine.hybrid.pool import Pool
from scmo_lib._engine.hybrid.schedule import Schedule
from scmo_lib._engine.hybrid.selection import hypervolume_subset
from scmo_lib._engine.milp import sifting
from scmo_lib._engine.milp.linear import Linear
from scmo_lib._engine.milp.session import Session
from scmo_lib._engine.structure import Structure
from scmo_lib.auto import auto
from scmo_lib.models.closed_loop.schema import DESIGN
from scmo_lib.models.closed_loop.structure import lane_inequalities
from scmo_lib.models.formulation import Formulation


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(strategies, "_WARM_UP", 5000)


def after(polls):
    count = itertools.count()
    return lambda: next(count) >= polls


def audit(front, milp):
    """Check every plan against the MILP, and every bound against the optimum at its point."""
    session = Session(milp.program, Deadline(), gap=0.0)
    values, optima = front.objectives.to_numpy() * milp.program.signs, []
    assert len(front) and moocore.is_nondominated(-values).all()
    for row, plan, bound in zip(values, front.plans, front.details.bound, strict=True):
        assert milp.violations(plan).empty
        assert milp.evaluate(plan).to_numpy() * milp.program.signs == pytest.approx(row, abs=1e-6)
        floors = np.r_[-np.inf, (row - 1e-8 * np.abs(row))[1:]]
        optima.append(best := session.solve(np.eye(len(row))[0], floors).values[0])
        assert row[0] <= best + 1e-6 * abs(best) + 1e-6
        assert math.isnan(bound) or bound * milp.program.signs[0] >= best - 1e-6 * abs(best) - 1e-6
    gaps = (front.details.bound - front.objectives.iloc[:, 0]).abs() / abs(values[:, 0])
    assert front.details.gap.to_numpy() == pytest.approx(gaps.to_numpy(), nan_ok=True)
    return values[:, 0], np.array(optima)


@pytest.mark.parametrize(
    ("model", "options", "settings"),
    [
        ("sourcing", {}, {"gamma_time": 1, "time_deviation": 0.2, "closing_stock_cap": 50}),
        pytest.param("decentralized", {"scenarios": True}, {}, marks=pytest.mark.slow),
        pytest.param("decentralized", {"distances": True}, {}, marks=pytest.mark.slow),
        pytest.param("passive_defense", {}, {}, marks=pytest.mark.slow),
        pytest.param("closed_loop", {}, {"multiple_sourcing": False}, marks=pytest.mark.slow),
    ],
)
def test_with_time_enough_every_point_is_exact(model, options, settings):
    data, said = tiny(model, **options), []
    front = auto(model, data, time_limit=math.inf, points=4, progress=said.append, **settings)
    assert front.status == "optimal" and len(front) == 4 and said
    assert (front.details.status == "optimal").all()
    found, optima = audit(front, models.load(model).build(data, **settings))
    assert found == pytest.approx(optima, rel=2e-6)


def test_the_decomposition_by_weights_alone_gives_valid_bounds(monkeypatch):
    monkeypatch.setattr(strategies, "_SMALL", 0)
    monkeypatch.setattr(strategies, "levels_are_affordable", lambda _: False)
    monkeypatch.setattr(sifting, "_FEW", 0)
    data = tiny("closed_loop")
    said = []
    front = auto(
        "closed_loop", data, time_limit=math.inf, points=5, progress=said.append,
        stop=lambda: len(said) > 15,
    )  # fmt: skip
    assert front.status == "interrupted" and front.details.bound.notna().all()
    found, optima = audit(front, models.closed_loop.build(data))
    assert found[0] == pytest.approx(optima[0], rel=0.02)


def test_the_decomposition_by_levels_bounds_every_point_that_is_reported():
    data = tiny("closed_loop")
    said = []
    front = auto(
        "closed_loop", data, time_limit=math.inf, points=6, progress=said.append,
        stop=lambda: "branch and bound" in said,
    )  # fmt: skip
    profit = front.objectives.profit
    assert len(front) == 6 and (front.details.bound - profit).max() <= 0.01 * np.ptp(profit)
    audit(front, models.closed_loop.build(data))


def test_the_whole_front_of_a_knapsack_is_that_of_enumeration():
    rng = np.random.default_rng(0)
    gains, weight = rng.integers(1, 40, (2, 11)), rng.integers(1, 20, 11)
    gains[1] += 40 - gains[0]
    model = linopy.Model()
    x = model.add_variables(coords=[pd.RangeIndex(11, name="item")], name="x", binary=True)
    model.add_constraints((x * weight).sum() <= weight.sum() // 2)
    senses = {"a": "max", "b": "max"}
    milp = Formulation(model, {"a": (x * gains[0]).sum(), "b": (x * gains[1]).sum()}, senses, {})
    pool = Pool(senses, 50, 1e-6, Schedule(Deadline()))
    strategies.solve(lambda: milp.program, Structure(), pool, rng)
    subsets = np.array(list(itertools.product((0, 1), repeat=11)))
    values = subsets[subsets @ weight <= weight.sum() // 2] @ gains.T
    expected = sorted(values[moocore.is_nondominated(-values)].tolist(), reverse=True)
    front = pool.front()
    assert len(expected) > 3 and front.status == "optimal"
    assert front.objectives.to_numpy().tolist() == expected
    for weights, cap, floors in zip(
        pool.bounds.weights, pool.bounds.caps, pool.bounds.floors, strict=True
    ):
        assert (values[(values >= floors).all(axis=1)] @ weights <= cap + 1e-6).all()


def test_a_bound_that_hardly_weighs_the_first_objective_proves_nothing():
    pool = Pool({"a": "max", "b": "max"}, 5, 1e-6, Schedule(Deadline()))
    for values in ([1e5, 0.0], [0.0, 100.0]):
        pool.add(np.array(values), None)
    pool.add_bound(np.array([1e-8, 1.0]), 100.0, 0.0)
    assert pool.bound(np.array([0.0, 100.0])) == math.inf
    pool.add_bound(np.array([1.0, 1e3]), 1.5e5, 0.0)
    assert pool.bound(np.array([0.0, 100.0])) == 5e4


def test_a_stop_at_any_early_poll_gives_a_front():
    data = tiny("sourcing")
    for polls in range(8):
        front = auto("sourcing", data, time_limit=math.inf, points=2, stop=after(polls))
        assert front.status == "interrupted" and len(front)


def test_a_coefficient_too_large_for_the_solver_leaves_the_search():
    data = tiny("sourcing")
    data["supplier_capacity"] = 0 * data.supplier_capacity + 1e20
    front = auto("sourcing", data, time_limit=math.inf, points=2)
    assert front.status == "heuristic" and len(front) and front.details.bound.isna().all()


@pytest.mark.parametrize("model", SIZES)
def test_a_model_too_large_for_memory_is_only_searched(model, monkeypatch):
    monkeypatch.setattr(_memory, "MOST_VARIABLES", 10)
    monkeypatch.setattr(linopy, "Model", None)
    front = auto(model, tiny(model), time_limit=math.inf, points=3, stop=after(25))
    assert front.status == "interrupted" and 0 < len(front) <= 3
    assert front.details[["gap", "bound"]].isna().all(axis=None)
    assert (front.details.status == "heuristic").all()
    assert pickle.loads(pickle.dumps(front)).plans[0].identical(front.plans[0])
    with pytest.raises(InputError, match="finite time_limit"):
        auto(model, tiny(model), time_limit=math.inf)


@pytest.mark.parametrize(
    "model", [pytest.param("decentralized", marks=pytest.mark.slow), "closed_loop"]
)
def test_infeasibility_is_proven(model):
    data = tiny(model)
    data["supplier_capacity"] *= 0
    front = auto(model, data, time_limit=math.inf)
    assert front.status == "infeasible" and not len(front) and not len(front.plans)
    assert list(front.objectives) == list(models.load(model).SCHEMA.objectives)


def test_without_time_there_is_still_a_plan_and_no_claim():
    front = auto("sourcing", tiny("sourcing"), time_limit=0, points=1)
    assert front.status == "heuristic" and len(front) == 1 and front.details.gap.isna().all()


@pytest.mark.parametrize(
    "wrong", [{"time_limit": -1}, {"points": 0}, {"seed": -1}, {"gap": 2}, {"gamma": 1}]
)
def test_bad_input_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        auto("sourcing", tiny("sourcing"), **{"time_limit": 1} | wrong)


@pytest.mark.parametrize("seed", range(6))
def test_sifting_finds_the_optimum_of_the_whole_programme(seed, monkeypatch):
    monkeypatch.setattr(sifting, "_FEW", 0)
    rng = np.random.default_rng(seed)
    sources, sinks = np.kron(np.eye(8), np.ones(12)), np.kron(np.ones(8), np.eye(12))
    supply, demand = rng.uniform(5, 10, 8), rng.uniform(2, 3 + 2 * seed, 12)
    cost, zeros = rng.random(96) + np.repeat(rng.random(8), 12), np.zeros(96)
    programme = Linear(
        sp.csc_array(np.r_[sources, sinks]), np.r_[np.full(8, -np.inf), demand],
        np.r_[supply, demand], zeros, zeros + np.inf, zeros > 0,
    )  # fmt: skip
    expected = linprog(cost, sources, supply, sinks, demand)
    relaxation = sifting.Relaxation(programme, -cost, Deadline())
    assert relaxation.solve() == pytest.approx(-expected.fun if expected.success else -math.inf)
    assert not expected.success or len(relaxation.columns) < 96


@pytest.mark.parametrize("objectives", [2, 3, 6])
def test_the_chosen_points_hold_nearly_the_most_volume(objectives):
    costs = np.abs(np.random.default_rng(1).normal(size=(14, objectives)))
    costs = 1 - costs / np.linalg.norm(costs, axis=1, keepdims=True)
    costs = (costs - costs.min(axis=0)) / np.ptp(costs, axis=0)
    ends, size = set(costs.argmin(axis=0)), objectives + 3
    rows = hypervolume_subset(costs, size)
    assert len(set(rows)) == size and ends <= set(rows)
    others = itertools.combinations(set(range(14)) - ends, size - len(ends))
    best = max(moocore.hypervolume(costs[[*ends, *more]], ref=1.1) for more in others)
    assert moocore.hypervolume(costs[rows], ref=1.1) > 0.98 * best


def test_the_lane_inequalities_admit_every_plan_but_not_a_sliver_of_each_site():
    data = models.closed_loop.generate(**SIZES["closed_loop"] | {"products": 2, "periods": 2})
    layout, problem = (
        models.closed_loop.build(data).program.layout,
        models.closed_loop.problem(data),
    )
    keys = np.random.default_rng(0).uniform(0.2, 1, (40, problem.n_keys))
    plans = [layout.vector(problem.plan(k)) for k in keys[problem.evaluate(keys)[1] == 0][:5]]
    assert len(plans) == 5
    rows = lane_inequalities(data, {}, layout)
    for x, (share, admitted) in itertools.product(plans, [(1.0, True), (0.01, False)]):
        scaled = x * layout.units
        scaled[layout.columns(DESIGN)] *= share
        room = rows.upper - rows.on_model @ scaled + 1e-6
        found = linprog(np.zeros(rows.on_auxiliary.shape[1]), rows.on_auxiliary, room)
        assert found.success == admitted
