"""`compare` from a user's algorithm to its scores, with the cache and the baseline."""

import subprocess
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.util.ref_dirs import get_reference_directions

from scmo_lib import InputError, _reads, benchmarks, search
from scmo_lib.analysis import indicators
from scmo_lib.benchmarks.comparison import trials

TWO = benchmarks.names()[0]
THREE = next(name for name in benchmarks.names() if len(benchmarks.load(name).objectives) == 3)


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.setattr(_reads, "_seen", {})  # what earlier tests read is no input of these runs

    def small(algorithms, names=TWO, **options):
        defaults = {"evaluations": 250, "seeds": [0, 1], "jobs": 1, "cache": tmp_path}
        return benchmarks.compare(algorithms, names, **defaults | options)

    return small


@pytest.fixture
def started(monkeypatch):
    """The seed of each run that is computed."""
    seeds = []
    refereed = trials.refereed
    monkeypatch.setattr(trials, "refereed", lambda *a: seeds.append(a[3]) or refereed(*a))
    return seeds


def test_a_run_is_scored_against_the_bound_and_the_reference_front(compare):
    study = compare({"Ours": search.nsga2})
    case = benchmarks.load(TWO)
    front = search.nsga2(case.problem, 250, seed=1).objectives
    share = indicators.hypervolume(front, case.front, case.senses) / case.hypervolume_bound
    distance = indicators.igd_plus(front, case.front, case.senses)
    row = study.runs.iloc[1]
    assert row[["seed", "evaluations", "points"]].tolist() == [1, 250, len(front)]
    assert row[["hypervolume", "igd_plus"]].tolist() == pytest.approx([share, distance], abs=1e-6)
    assert 0 < share < 1
    assert study.fronts[TWO, "Ours", 1].equals(front)


def test_every_kind_of_algorithm_gets_the_same_evaluations_on_any_objectives(compare, capsys):
    algorithms = {
        "Ours": search.whale,
        "Lambda": lambda problem, budget, seed: search.nsga2(problem, budget, seed=seed).keys,
        "pymoo": NSGA2(30),
        "MOEA/D": lambda n: MOEAD(get_reference_directions("uniform", n, n_partitions=6)),
    }
    study = compare(algorithms, [TWO, THREE], seeds=[3], evaluations={TWO: 125, THREE: 110})
    assert study.runs["evaluations"].tolist() == [125] * 4 + [110] * 4
    assert study.runs["points"].all()
    (note,) = study.notes
    assert note.startswith("MOEA/D refuses constraints")
    assert note in study.to_latex()
    shown = capsys.readouterr().err
    assert note in shown
    assert "8/8" in shown


def test_an_interrupted_study_resumes_and_more_seeds_add_only_their_runs(compare, started):
    def stopped_at_the_third(problem, budget, seed):
        if seed == 2 and not hasattr(sys, "repaired"):
            raise KeyboardInterrupt
        return search.nsga2(problem, budget, seed=seed)

    with pytest.raises(KeyboardInterrupt):
        compare({"Mine": stopped_at_the_third}, seeds=range(3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "repaired", True, raising=False)
        compare({"Renamed": stopped_at_the_third}, seeds=range(4))
    assert started == [0, 1, 2, 2, 3]


def test_an_edit_to_a_function_its_values_or_a_pymoo_setting_runs_it_again(compare, started):
    def defined(body, size):
        names = {"search": search, "SIZE": size}
        exec(f"def mine(p, b, seed): return search.{body}(p, b, seed=seed, population=SIZE)", names)
        return names["mine"]

    forms = [defined("nsga2", 10), defined("whale", 10), defined("whale", 20), NSGA2(10), NSGA2(20)]
    for count, form in enumerate(forms, 1):
        compare({"Mine": form}, seeds=[0], evaluations=40)
        assert len(started) == count
    compare({"Mine": defined("whale", 10), "Theirs": NSGA2(20)}, seeds=[0], evaluations=40)
    assert len(started) == len(forms)


SCRIPT = f"""
import helper
from scmo_lib import benchmarks

def mine(problem, budget, seed):
    return helper.sample(problem, seed)

study = benchmarks.compare({{"Mine": mine}}, "{TWO}", seeds=[0, 1], jobs=2, cache="cache")
print(*study.runs["evaluations"])
"""
HELPER = """
import numpy as np

def sample(problem, seed):
    keys = np.random.default_rng(seed).random(({}, problem.n_keys))
    problem.evaluate(keys)
    return keys
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_uses_workers_and_sees_an_edited_module(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for size in (7, 30):
        (tmp_path / "helper.py").write_text(HELPER.format(size))
        command = [sys.executable, "script.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.stdout == f"{size} {size}\n", done.stderr


def test_an_error_in_a_run_says_where_it_happened(compare):
    def broken(problem, budget, seed):
        return {}["missing"]

    with pytest.raises(KeyError, match=f"the run of broken on {TWO} with seed 0"):
        compare({"Mine": broken})


def test_the_baseline_is_read_and_not_run(compare, started):
    mine = {"Mine": search.random_search}
    study = compare(mine, evaluations=10_000, seeds=[4], baseline=True)
    assert started == [4]
    shares = study.means().loc[TWO]
    assert list(shares.index) == ["Mine", *benchmarks.BASELINE]
    assert shares["Mine"] == pytest.approx(shares["Random search"], abs=2e-6)


def test_the_baseline_has_every_problem_and_no_run_above_the_bound():
    runs = benchmarks.compare({}, baseline=True).runs
    assert len(runs) == len(benchmarks.names()) * len(benchmarks.BASELINE) * 10
    assert (runs["evaluations"] == 10_000).all()
    assert runs["hypervolume"].between(0, 1).all()
    assert runs["points"].max() == 100


@pytest.mark.parametrize(
    ("algorithms", "options", "message"),
    [
        ([search.nsga2], {}, "Give the algorithms by name"),
        ({}, {}, "no algorithm to compare"),
        ({"Mine": NSGA2}, {}, r"Mine is a class.* NSGA2\(\)"),
        ({"Mine": lambda problem, budget: 0}, {}, "Mine needs an argument named seed"),
        ({"Mine": lambda n: 0}, {}, "Mine must be a function"),
        ({"III": NSGA3(np.eye(3))}, {}, "III: NSGA3 has reference directions for 3 .* lambda n"),
        ({"a": search.bat}, {"names": TWO[:-1]}, f"Did you mean '{TWO}'"),
        ({"a": search.bat}, {"names": []}, "at least one benchmark"),
        ({"a": search.bat}, {"seeds": 5}, r"such as range\(5\)"),
        ({"a": search.bat}, {"seeds": [1, 1]}, "none twice"),
        ({"a": search.bat}, {"evaluations": {}}, f"evaluations for {TWO} must be a number"),
        ({"a": search.bat}, {"baseline": True}, "baseline has no run .* with 250 evaluations"),
        ({"a": search.bat}, {"baseline": ["NSGA2"]}, "Did you mean 'NSGA-II"),
        ({"Bat": search.bat}, {"baseline": True}, "Give yours another name"),
    ],
)
def test_bad_input_is_refused_before_any_run(compare, started, algorithms, options, message):
    with pytest.raises(InputError, match=message):
        compare(algorithms, **options)
    assert started == []
