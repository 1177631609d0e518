"""What every algorithm must do, whatever its equations."""

import inspect
import math

import numpy as np
import pytest
import search_by_hand as by_hand

from scmo_lib import InputError
from scmo_lib.errors import describe_range
from scmo_lib.search import ALGORITHMS, Budget, Problem
from scmo_lib.search.hybrid_pso import site_nsga2

EVERY = ALGORITHMS | {"site_nsga2": site_nsga2}
every_algorithm = pytest.mark.parametrize("name", EVERY)


def toy(evaluated=None, limit=0.8, segments=(2, 2, 1)):
    """Gain x against a cost that grows with x; x above `limit` is infeasible."""

    def evaluate(keys):
        assert keys.min() >= 0 and keys.max() <= 1
        if evaluated is not None:
            evaluated.extend(keys.tolist())
        x = keys[:, 0]
        return np.column_stack([x, x**2 + keys.mean(axis=1)]), np.maximum(x - limit, 0)

    return Problem(sum(segments), {"gain": "max", "cost": "min"}, evaluate, segments=segments)


def small(name):
    """Options with which 30 evaluations reach every step of an algorithm."""
    special = {
        "hybrid_pso": {"population": 2, "vns_steps": 2},
        "aco_tlbo": {"ants": 3},
        "ga_pso": {"mutation_rate": 0.5, "swaps": 2},
        "ga_sa": {"mutation_rate": 0.5, "swaps": 2},
    }
    return {"population": 4} | special.get(name, {})


@every_algorithm
def test_any_budget_is_spent_exactly_on_true_feasible_points(name):
    for budget in range(1, 24):
        evaluated = []
        result = EVERY[name](toy(evaluated), budget, seed=3, **small(name))
        assert len(evaluated) == result.evaluations == result.history[-1][0] == budget
        assert all(keys in evaluated for keys in result.keys.tolist())
        objectives, violation = toy().evaluate(result.keys)
        assert (objectives == result.objectives.to_numpy()).all() and not violation.any()
        assert (np.diff(objectives, axis=0) < 0).all()  # each has less gain and less cost


@every_algorithm
@pytest.mark.parametrize(("objectives", "keys"), [(1, 1), (3, 2), (6, 3)])
def test_any_number_of_objectives_and_keys_gives_a_front(name, objectives, keys):
    def evaluate(rows):
        return [by_hand.distances(x, objectives)[0] for x in rows], np.zeros(len(rows))

    problem = Problem(keys, {f"f{k}": "min" for k in range(objectives)}, evaluate)
    result = EVERY[name](problem, 30, **small(name))
    points = [by_hand.Point(x, by_hand.distances(x, objectives)[0], 0) for x in result.keys]
    assert result.objectives.to_numpy().tolist() == [p.costs for p in by_hand.first_front(points)]
    assert points


@every_algorithm
def test_a_run_without_a_seed_repeats_that_of_seed_0(name):
    runs = [EVERY[name](toy(), 9, **small(name), **seed) for seed in ({}, {"seed": 0}, {"seed": 1})]
    assert runs[0].keys.tolist() == runs[1].keys.tolist() != runs[2].keys.tolist()


@every_algorithm
def test_no_feasible_point_gives_no_front_and_constant_objectives_give_one_point(name):
    assert EVERY[name](toy(limit=-1), 30, **small(name)).objectives.empty
    flat = Problem(3, {"a": "min", "b": "max"}, lambda x: (np.ones((len(x), 2)), np.zeros(len(x))))
    assert EVERY[name](flat, 30, **small(name)).objectives.to_numpy().tolist() == [[1, 1]]


@every_algorithm
@pytest.mark.parametrize("rows", [1, 2, 7])
def test_a_run_begins_with_the_given_keys_and_keeps_their_best(name, rows):
    start = np.random.default_rng(0).random((rows, 5))
    start[-1] = [0.8, 0, 0, 0, 0]  # the greatest gain, at the least cost that it allows
    given = start.tolist()
    evaluated = []
    result = EVERY[name](toy(evaluated), 60, start=start, **small(name))
    assert evaluated[:rows] == start.tolist() == given
    assert len(evaluated) == 60 and evaluated[rows : 2 * rows] != given
    assert result.keys[0].tolist() == given[-1]


@every_algorithm
@pytest.mark.parametrize("seed", range(3))
def test_a_run_goes_on_from_an_earlier_result_and_loses_neither_end(name, seed):
    earlier = ALGORITHMS["nsga2"](toy(), 400, population=4, seed=seed)
    later = EVERY[name](toy(), 60, start=earlier, **small(name)).objectives
    assert later.gain.max() >= earlier.objectives.gain.max()
    assert later.cost.min() <= earlier.objectives.cost.min()


def test_a_start_is_judged_by_the_new_problem_and_may_be_empty():
    nsga2 = ALGORITHMS["nsga2"]
    capped = nsga2(toy(limit=0.5), 40, population=4, start=nsga2(toy(), 200, population=4))
    assert 0 < capped.objectives.gain.max() <= 0.5
    nothing = nsga2(toy(limit=-1), 10)
    assert nsga2(toy(), 10, start=nothing).keys.tolist() == nsga2(toy(), 10).keys.tolist()


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (np.zeros((2, 4)), r"shape \(2, 4\)"),
        (np.zeros((2, 5, 1)), r"shape \(2, 5, 1\)"),
        ([0, 0, 0, 0, 1.5], "holds 1.5"),
        ([0, 0, -1, 0, 1], "holds -1"),
        ([0, 0, 0, 0, np.nan], "holds nan"),
        ({"plan": 1}, "not a dict"),
    ],
)
def test_a_start_that_is_not_rows_of_keys_is_refused(start, cause):
    with pytest.raises(InputError, match=f"^start must be .* rows of 5 keys .*{cause}"):
        ALGORITHMS["nsga2"](toy(), 10, start=start)


@every_algorithm
def test_a_run_can_be_stopped(name):
    stopped = EVERY[name](toy(), Budget(200, stop=lambda used: used > 20), **small(name))
    assert 20 < stopped.evaluations < 40
    out_of_time = EVERY[name](toy(), Budget(200, seconds=0), **small(name))
    assert out_of_time.evaluations == small(name)["population"]


@pytest.mark.parametrize(("name", "each"), [("aco_tlbo", 3 + 8), ("ga_pso", 12), ("ga_sa", 10)])
@pytest.mark.parametrize("iterations", [0, 3])
def test_a_number_of_iterations_ends_a_run(name, each, iterations):
    result = EVERY[name](toy(), 100, iterations=iterations, **small(name))
    assert result.evaluations == 4 + iterations * each


@pytest.mark.parametrize(
    ("name", "printed"),
    [  # the middle levels of Vali-Siar et al.'s Table 4, and section 5.3.1 of Ayoughi et al.
        ("aco_tlbo", {"population": 100, "ants": 15, "locality": 1, "spread": 1}),
        ("ga_pso", {"population": 100, "crossover_rate": 0.8, "mutation_rate": 0.1}),
        ("ga_pso", {"cognitive": 1.75, "social": 1.75, "damping": 0.95}),
        ("ga_sa", {"population": 100, "crossover_rate": 0.7, "mutation_rate": 0.1}),
        ("ga_sa", {"temperature": 40, "cooling": 0.9}),
        ("hybrid_pso", {"population": 150, "vns_steps": 15}),
        ("site_nsga2", {"population": 200, "crossover_rate": 0.85, "mutation_rate": 0.01}),
    ],
)
def test_the_defaults_are_the_papers(name, printed):
    parameters = inspect.signature(EVERY[name]).parameters
    assert {option: parameters[option].default for option in printed} == printed


RATES = {"crossover_rate": (0, 1), "mutation_rate": (0, 1)}
ARCHIVE = {"archive": (1, math.inf, "whole"), "improvement": (0, 100)}
ITERATIONS = {"iterations": (0, math.inf, "whole")}
GENETIC = RATES | ITERATIONS | {"swaps": (1, math.inf, "whole")}
RANGES = {
    "nsga2": RATES,
    "nsga3": RATES,
    "mopso": {
        "repository": (1, math.inf, "whole"),
        "grid": (1, 1e6, "whole"),
        "mutation_rate": (0, 1),
        "inertia": (0, 1),
        "personal_learning": (0, 100),
        "global_learning": (0, 100),
        "selection_pressure": (0, 100),
    },
    "bat": ARCHIVE
    | {"min_frequency": (0, 100), "max_frequency": (0, 100), "pulse_growth": (0, math.inf)}
    | dict.fromkeys(["loudness", "pulse_rate", "quietening", "walk"], (0, 1)),
    "whale": ARCHIVE | {"spiral_rate": (0, 1), "spiral_shape": (0, 100)},
    "aco_tlbo": ITERATIONS
    | {"ants": (1, math.inf, "whole"), "locality": (1e-9, math.inf), "spread": (0, 1e9)},
    "ga_pso": GENETIC | {"cognitive": (0, 1e9), "social": (0, 1e9), "damping": (0, 1)},
    "ga_sa": GENETIC | {"temperature": (0, 1e300), "cooling": (0, 1)},
    "hybrid_pso": dict.fromkeys(["vns_steps", "archive_size"], (1, math.inf, "whole"))
    | {"repair": (0, 1)},
    "site_nsga2": RATES | {"repair": (0, 1)},
    "random_search": {},
}


@every_algorithm
def test_an_option_outside_its_range_is_named(name):
    shared = {"population": (2, math.inf, "whole"), "seed": (0, math.inf, "whole")}
    for option, (low, high, *whole) in (shared | RANGES[name]).items():
        refused = {low - 1: describe_range(low, high)}
        if high < math.inf:
            refused[max(high + 1, high * (1 + 1e-15))] = describe_range(low, high)
        if whole:
            refused[low + 0.5] = "a whole number"
        for value, wanted in refused.items():
            with pytest.raises(InputError) as error:
                EVERY[name](toy(), 1, **{option: value})
            assert str(error.value) == f"{option} must be {wanted}, not {value:g}."


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nsga2", {"operators": "x"}, "^Unknown operators 'x'. Choose from: sbx, two_point.$"),
        ("mopso", {"velocities": "x"}, "^Unknown velocities 'x'. .*: continuous, integer.$"),
        ("bat", {"min_frequency": 3}, "^max_frequency must be from 3 to 100"),
        ("whale", {"spiral_rate": "half"}, "^spiral_rate must be a number"),
        ("hybrid_pso", {"repair": 0.1}, "^repair needs .* two segments of sites, and a third.$"),
    ],
)
def test_other_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        EVERY[name](toy(segments=(2, 3)), 10, **options)
