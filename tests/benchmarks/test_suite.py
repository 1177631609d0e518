"""The stored problems: their files agree with each other, with search, and with a second solve."""

import pickle
import subprocess
import sys
from functools import cache

import highspy
import moocore
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from scmo_lib import InputError, benchmarks, models, search
from scmo_lib._senses import cost_signs
from scmo_lib.analysis import indicators
from tools.suite import manual, selection, store, volume
from tools.suite.candidates import CANDIDATES, UNPROVEN

NAMES = benchmarks.names()
QUICK = (
    "sourcing-capped-v1",
    "decentralized-small-v1",
    "closed_loop-small-v1",
    "passive_defense-three-small-v1",
)
load = cache(benchmarks.load)


def problems(quick):
    """Every problem as the argument `name`. Those not in `quick` are slow tests."""
    cases = [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in NAMES]
    return pytest.mark.parametrize("name", cases)


def best(case, weights, limits):
    """The least weighted cost within the limits, from linopy's own matrices and SciPy."""
    flat = case.model.model.matrices
    rows = []
    constants = []
    for name, sign in zip(case.objectives, cost_signs(case.senses), strict=True):
        expression = case.model.objectives[name]
        terms = expression.flat.groupby("vars").coeffs.sum()
        rows.append(sign * terms.reindex(flat.vlabels, fill_value=0).to_numpy())
        constants.append(sign * float(expression.const))
    unit = np.ptp(case.front.to_numpy(), axis=0) / 1e4
    lower = np.where(flat.sense == "<", -np.inf, flat.b)
    upper = np.where(flat.sense == ">", np.inf, flat.b)
    within = LinearConstraint(rows / unit[:, None], ub=(limits - constants) / unit)
    found = milp(
        weights @ rows / (weights @ unit),
        constraints=[LinearConstraint(flat.A, lower, upper), within],
        bounds=Bounds(flat.lb, flat.ub),
        integrality=flat.vtypes != "C",
    )
    assert found.status in (0, 2), found.message
    return weights @ (rows @ found.x + constants) if found.success else np.inf


def test_the_suite_covers_every_model_and_two_to_six_objectives():
    assert len(NAMES) >= 20
    assert {load(name).model_name for name in NAMES} == set(models.NAMES)
    assert {len(load(name).senses) for name in NAMES} == {2, 3, 4, 5, 6}
    assert {path.name for path in store.FOLDER.glob("*-v*")} == set(NAMES)
    assert sum(path.stat().st_size for path in store.FOLDER.rglob("*")) < 8e6


def test_the_suite_is_the_candidates_that_passed_the_rule():
    trials = pd.read_csv(store.SELECTION, index_col="candidate")
    assert list(trials.index) == [candidate.name for candidate in CANDIDATES]
    passed = [name for name, row in trials.iterrows() if selection.passes(row)]
    assert [name for name in passed if name not in UNPROVEN] == NAMES


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'sourcing-small-v1'"):
        benchmarks.load("sourcing-small")


def test_loading_imports_no_solver():
    code = (
        "import sys; from scmo_lib import benchmarks; benchmarks.load('sourcing-small-v1').front;"
        "assert not {'linopy', 'highspy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_used_problem_can_be_sent_to_another_process_and_edits_do_not_last():
    case = benchmarks.load(QUICK[0])
    values = store.decoded(case)
    assert store.decoded(pickle.loads(pickle.dumps(case))).equals(values)
    case.front.iloc[:] = 0.0
    case.settings.clear()
    again = benchmarks.load(QUICK[0])
    assert again.front.to_numpy().all()
    assert again.settings == {"closing_stock_cap": 200.0}


def test_the_exported_milp_has_the_settings_and_the_best_value_of_the_front(tmp_path):
    case = load("sourcing-capped-v1")
    case.export(tmp_path / "case.mps", "resilience")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "case.mps"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(case.front.resilience.max(), rel=2e-4)
    with pytest.raises(InputError, match="Unknown objective 'social'"):
        load("passive_defense-three-small-v1").export(tmp_path / "other.lp", "social")


@pytest.mark.parametrize("name", NAMES)
def test_a_front_is_non_dominated_and_with_two_objectives_reaches_98_percent(name):
    case = load(name)
    assert list(case.front) == case.objectives
    assert moocore.is_nondominated(case.front.to_numpy() * cost_signs(case.senses)).all()
    if len(case.senses) == 2:
        reached = indicators.hypervolume(case.front, case.front, case.senses)
        assert 0.98 <= reached / case.hypervolume_bound < 1


@problems([name for name in NAMES if len(load(name).senses) == 2])
def test_the_stored_bound_follows_from_the_solvers_bounds(name):
    case = load(name)
    bound = volume.hypervolume_bound(store.read_bounds(case), case.front, case.senses)
    assert case.hypervolume_bound == pytest.approx(bound, abs=1.5e-6)


@problems(QUICK)
def test_the_decoder_still_gives_the_values_of_this_version(name):
    stored = pd.read_csv(load(name).folder / "decoded.csv", dtype=float)
    pd.testing.assert_frame_equal(store.decoded(load(name)), stored, rtol=1e-7)


@problems(QUICK)
def test_searched_plans_meet_the_milp_and_contradict_no_bound(name):
    case = load(name)
    found = search.nsga2(case.problem, 3000, seed=0)
    plan = case.problem.plan(found.keys[0])
    assert case.model.violations(plan).empty
    assert case.model.evaluate(plan).to_dict() == pytest.approx(found.objectives.iloc[0].to_dict())
    bounds = volume.normalized(store.read_bounds(case), case.front, case.senses)
    scaled = indicators.normalize(found.objectives, case.front, case.senses)
    assert not bounds.excludes(scaled).any()
    pooled = pd.concat([found.objectives, case.front])
    assert indicators.hypervolume(pooled, case.front, case.senses) < case.hypervolume_bound


@problems(QUICK[1:2])
def test_a_second_statement_of_the_milp_confirms_some_bounds_and_points(name):
    case = load(name)
    costs = case.front.to_numpy() * cost_signs(case.senses)
    margin = volume.MARGIN * np.ptp(costs, axis=0)
    table = store.read_bounds(case).sample(3, random_state=0)
    for weights, limits, value in zip(*volume.Bounds.from_table(table, case.senses), strict=True):
        assert best(case, weights, limits - margin / 10) >= value - weights @ margin / 10
    point = np.random.default_rng(0).choice(costs)
    assert best(case, 1 / margin, point + margin / 10) < np.inf


@pytest.mark.slow
def test_the_table_of_the_manual_is_current():
    assert manual.PAGE.read_text("utf-8") == manual.page(), "Run python -m tools.suite table"
