"""Our problems under pymoo's algorithms, and pymoo's problems under ours."""

import random

import numpy as np
import pymoo.util
import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.callback import Callback
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.gauss import GM
from pymoo.optimize import minimize
from pymoo.problems.multi import ZDT1

from scmo_lib import InputError
from scmo_lib.search import Budget, Problem
from scmo_lib.search.pymoo_bridge import from_pymoo, run_pymoo, to_pymoo


def evaluate(keys):
    """A gain and a cost. A first key above ¾ is infeasible."""
    return keys.cumsum(axis=1)[:, [0, -1]], np.maximum(keys[:, 0] - 0.75, 0)


TOY = Problem(3, {"gain": "max", "cost": "min"}, evaluate)


def test_pymoo_sees_costs_to_minimise_and_one_constraint():
    theirs = to_pymoo(TOY)
    assert (theirs.xl.tolist(), theirs.xu.tolist()) == ([0, 0, 0], [1, 1, 1])
    costs, constraint = theirs.evaluate(np.array([[0.5, 0, 1], [1, 1, 0]]))
    assert (costs.tolist(), constraint.tolist()) == ([[-0.5, 1.5], [-1, 2]], [[0], [0.25]])


def test_the_constraint_can_be_left_out_where_all_points_are_feasible():
    theirs = to_pymoo(TOY, constrained=False)
    assert not theirs.has_constraints()
    assert theirs.evaluate(np.array([[0.5, 0, 1]])).tolist() == [[-0.5, 1.5]]
    with pytest.raises(InputError, match=r"^This problem has infeasible .* constrained=True.$"):
        theirs.evaluate(np.ones((1, 3)))


class Box(PymooProblem):
    """Minimise x and y, with x ≤ 2, y ≤ 11 and x = 2."""

    def __init__(self, xl, xu):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=2, n_eq_constr=1, xl=xl, xu=xu)

    def _evaluate(self, x, out):
        out.update(F=x, G=x - [2, 11], H=x[:, :1] - 2)


def test_a_pymoo_problem_keeps_its_bounds_and_constraints():
    ours = from_pymoo(Box(np.array([1, 10]), np.array([3, 14])))
    assert (ours.n_keys, ours.senses) == (2, {"f1": "min", "f2": "min"})
    objectives, violation = ours.evaluate(np.array([[0.5, 0], [0, 0.5], [1, 1]]))
    assert objectives.tolist() == [[2, 10], [1, 12], [3, 14]]
    assert violation == pytest.approx([0, 1 + 0.9999, 1 + 3 + 0.9999])
    for unbounded in Box(None, None), Box(0, np.inf):
        with pytest.raises(InputError, match=r"^The pymoo problem needs finite .* variable.$"):
            from_pymoo(unbounded)


def test_a_pymoo_problem_without_constraints_has_no_violation():
    objectives, violation = from_pymoo(ZDT1(n_var=2)).evaluate(np.array([[0.25, 0]]))
    assert (objectives.tolist(), violation.tolist()) == ([[0.25, 0.5]], [0])


def test_our_runner_gives_what_pymoos_own_does():
    theirs = minimize(to_pymoo(TOY), NSGA2(8), ("n_eval", 24), seed=0)
    ours = run_pymoo(TOY, 24, algorithm=NSGA2(8))
    assert ours.objectives.to_numpy() * [-1, 1] == pytest.approx(np.unique(theirs.F, axis=0))
    assert [used for used, _ in ours.history] == [8, 16, 24]


def test_a_run_can_end_inside_a_generation_or_be_stopped():
    whole, cut = (run_pymoo(TOY, budget, algorithm=NSGA2(8)) for budget in (8, 9))
    assert cut.evaluations == 9
    assert len(cut.keys) >= len(whole.keys) > 1
    assert run_pymoo(TOY, Budget(80, stop=lambda n: n > 8), algorithm=NSGA2(8)).evaluations == 16


def test_a_run_ends_when_pymoo_can_make_no_new_offspring():
    algorithm = NSGA2(2, crossover=SBX(prob=0), mutation=GM(prob=0))
    algorithm.mating.n_max_iterations = 1
    assert run_pymoo(TOY, 50, algorithm=algorithm).evaluations == 2


class GlobalNoise(Mutation):
    def _do(self, problem, keys, **_):
        return keys * np.random.random(keys.shape) ** random.random()  # noqa: NPY002


def global_state():
    return repr(np.random.get_state()), random.getstate(), pymoo.util.np  # noqa: NPY002


@pytest.mark.parametrize(
    "algorithm",
    [
        NSGA3(np.linspace([0, 1], [1, 0], 12)),
        NSGA2(12, mutation=GM(sigma=1.0)),
        NSGA2(12, mutation=GlobalNoise()),
    ],
    ids=["tied tournaments", "random repair", "global generators"],
)
def test_a_pymoo_run_depends_only_on_its_seed(algorithm):
    stepped = Problem(3, TOY.senses, lambda k: (evaluate(k)[0], np.floor(3 * k[:, 0])))
    found = []
    for seed in (4, 4, 5):
        GlobalNoise()._do(None, np.ones(1))  # each run meets another global state
        before = global_state()
        found.append(run_pymoo(stepped, 36, algorithm=algorithm, seed=seed).keys.tolist())
        assert global_state() == before
    assert found[0] == found[1] != found[2]


def test_a_pymoo_run_that_fails_restores_the_global_state():
    before, broken = global_state(), Problem(2, TOY.senses, lambda keys: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_pymoo(broken, 50, algorithm=NSGA2(10))
    assert global_state() == before


def test_a_pymoo_callback_keeps_its_data_and_a_finished_algorithm_is_refused():
    class Count(Callback):
        def notify(self, algorithm):
            self.data[algorithm.n_iter] = algorithm.evaluator.n_eval

    run_pymoo(TOY, 30, algorithm=NSGA2(10, callback=(count := Count())))
    assert count.data == {1: 10, 2: 20, 3: 30}
    finished = minimize(to_pymoo(TOY), NSGA2(10), ("n_gen", 2), seed=0).algorithm
    with pytest.raises(
        InputError, match=r"^This pymoo algorithm has already been run. Make a new one.$"
    ):
        run_pymoo(TOY, 30, algorithm=finished)


DIRECTIONS = np.linspace([0, 1], [1, 0], 20)


def test_moead_gives_what_pymoos_own_runner_does_on_objectives_that_need_no_scaling():
    def curve(keys):
        return np.column_stack([keys[:, 0], (1 - keys[:, 0] ** 0.5 + keys[:, 1]) / 2]), 0 * keys[
            :, 0
        ]

    problem = Problem(2, {"a": "min", "b": "min"}, curve)
    start = np.random.default_rng(0).random((20, 2))
    start[:2] = [[0, 1], [1, 0]]  # so each objective runs from 0 to 1
    algorithm = MOEAD(DIRECTIONS, sampling=start)
    theirs = minimize(to_pymoo(problem, constrained=False), algorithm, ("n_eval", 100), seed=1)
    ours = run_pymoo(problem, 100, algorithm=algorithm, seed=1, penalty=1)
    assert ours.objectives.to_numpy() == pytest.approx(np.unique(theirs.F, axis=0))


def test_a_penalty_leads_to_feasible_points_whatever_the_units():
    def hard(keys, unit):
        return evaluate(keys)[0] * [unit, 1], unit * np.maximum(0.95 - keys[:, 1], 0)

    def found(unit, penalty):
        problem = Problem(3, TOY.senses, lambda keys: hard(keys, unit))
        return run_pymoo(problem, 210, algorithm=MOEAD(DIRECTIONS), penalty=penalty)

    plain = found(1, 100)
    assert plain.evaluations == 210
    assert len(plain.keys) > 5
    assert len(found(1, 0).keys) == 0
    assert (plain.keys[:, 1] >= 0.95).all()
    assert plain.objectives.to_numpy() == pytest.approx(evaluate(plain.keys)[0])
    assert found(2**20, 100).keys.tolist() == plain.keys.tolist()


@pytest.mark.parametrize(
    ("algorithm", "penalty", "message"),
    [
        (MOEAD(DIRECTIONS), None, "MOEAD refuses constraints, so give a penalty"),
        (MOEAD(DIRECTIONS), -1, "penalty must be from 0"),
        (NSGA3(np.eye(3)), None, "directions for 3 objectives, and the problem has 2"),
    ],
)
def test_an_algorithm_that_does_not_fit_the_problem_is_refused(algorithm, penalty, message):
    with pytest.raises(InputError, match=message):
        run_pymoo(TOY, 30, algorithm=algorithm, penalty=penalty)


@pytest.mark.parametrize("algorithm", [MOPSO_CD(10), DNSGA2(pop_size=10, n_offsprings=10)])
def test_what_an_algorithm_evaluates_on_its_own_counts_too(algorithm):
    rows = []
    counted = Problem(3, TOY.senses, lambda keys: rows.append(len(keys)) or evaluate(keys))
    assert run_pymoo(counted, 45, algorithm=algorithm, penalty=1).evaluations == sum(rows) == 45
