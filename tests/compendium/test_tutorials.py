"""Runs each tutorial's cells in this process, then moves its sliders and tries its checks."""

import ast
import functools
import inspect
import json
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType

import nbformat
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom
from tutorials.feedback import Feedback

from scmo_lib import InputError, search
from scmo_lib.compendium import Record, handout, parameters, plots
from scmo_lib.compendium.lesson import Explorer, slider

ROOT = Path(__file__).parents[2]
PATHS = {int(path.name[:2]): path for path in sorted(ROOT.glob("notebooks/tutorials/*.ipynb"))}
SMALLER = {5: {"generations": 30}, 6: {"tuning_instances": 1, "test_instances": 3, "replicates": 1}}

# For each exercise, wrong answers, and words that the hint for each must have. An answer is what
# stands in the call of the check, and `_` leaves one open.
WRONG = {
    (1, 1): {
        "plans, 1 / 3, 0.5": "dent",
        "plans, 0.42, 2 / 3": "dent",
        "plans, 0.5, 7 / 12": "w is on resilience",
        "plans, 0.4, 0.5": "solve for w",
    },
    (1, 2): {
        "plans, augmented_step, 0.5": "too large",
        "plans, augmented_step, 0": "above 0",
        "plans, lambda e, d: (18, 3), 0.01": "At ε = 4 .* at least ε",
        "plans, lambda e, d: (7, 16), 0.01": "minimises",
        "plans, lambda e, d: (14, 5) if e == 5 else augmented_step(e, d), 0.01": "dominated",
        "plans, lambda e, d: (31, 22), 0.01": "exactly two",
    },
    (1, 3): {"suppliers, 14": "whole contracts", "suppliers, -14.43": "negative"},
    (1, 4): {"-slopes.dropna()": "positive", "slopes": "none missing"},
    (2, 1): {"summed, [0.3, 0.8]": "Step 4", "summed, [0.3 / 1.5, 0.8 / 1.9]": "same number"},
    (2, 2): {"lower, subjective": "minimises", "lower, [1, 1, 1]": "sum", "lower, lp.x": "has 4"},
    (2, 3): {"references, [0.7, 0.2, 0.1]": "only one of", "references, [1 / 3] * 3": "each other"},
    (3, 1): {
        "small, 21, _, _": "fully slow",
        "small, 79, _, _": "nominal",
        "small, 19, 10, [0, 0, 0]": "product 1",
        "small, 19, 14, [0, 0, 0]": "is 21",
        "small, 19, 20, [-6, -5, 0]": "negative",
    },
    (3, 2): {
        "small, robust_plan, [12, 12, 12], _, _": "one slow product",
        "small, robust_plan, [10.5] * 3, 2**40, _": "exactly Γ",
        "small, robust_plan, [10.5] * 3, 847660528, 40": "machine's time",
    },
    (3, 3): {
        "large, protected, available, curve.overrun[safe]": "no longer cancel",
        "large, protected, available, 50": "percentage",
    },
    (4, 1): {"costs, chances, [60 / 630, 100 / 800, 160 / 950]": "just before"},
    (4, 2): {"costs, chances, 433": "with the forecast", "costs, chances, 167": "still choose"},
    (4, 3): {
        "costs, chances, total_cost, capacities, 'fortify', _": "averages the capacities",
        "costs, chances, total_cost, capacities, 'backup', 36": "true expected",
    },
    (4, 4): {"costs, model, robust, costs.loc['both']": "in the table"},
    (5, 1): {"small, decode, 0.62, _": "earlier", "small, decode, 0.47, [400, 480]": "before"},
    (5, 2): {"small, decode, 24, _": "same plan", "small, decode, 12, True": "partly used"},
    (5, 3): {
        "market, wanted, decode, 1 - greedy": "reversed",
        "market, wanted, decode, 1 / market.cost": "above the LP",
        "market, wanted, decode, -greedy": "from 0 to 1",
    },
    (5, 4): {"1 - drawn, by_milp, 0": "these very", "drawn, by_milp, 1": "each broken"},
    (6, 1): {"P, 0.79, 0": "new total", "P, 0.04, 0.16": "already"},
    (6, 2): {"[3, 1, 1], _": "negate", "[1, 2, 3], [1, 2, 3]": "nine rows"},
    (6, 3): {
        "exact_front, repeats[200], repeats[200], _, _": "4,000 evaluations",
        "exact_front, repeats[20][:1] * 5, _, _, _": "own seed",
        "exact_front, repeats[20], repeats[200], unfair.p / 2, _": "two-sided",
        "exact_front, repeats[20], repeats[200], unfair.p, 2": "has spent",
    },
    (6, 4): {"0.3, _": "twice", "0.265, 0.05 / 6": "new level"},
    (7, 1): {"paper, co2, limit, capped.objectives.profit.max()": "one cap"},
    (7, 2): {"paper, co2, [usual_emissions] * 2": "without a tax"},
    (7, 3): {"paper, co2, limit, usual_emissions - limit": "whole excess"},
}
# Right answers that were worked out on paper, or that differ from the solution's.
RIGHT = {
    (1, 1): "plans, 0.42, 0.5",
    (1, 2): "plans, augmented_step, 0.15",
    (1, 3): "suppliers, 18 - 25 / 7",
    (2, 1): "summed, (0.16, 0.42)",
    (2, 2): "lower, seca.weights.lower.round(2)",
    (2, 3): "references, stiff.weights.weight",
    (3, 1): "small, 19, 10, [4, 0, 0]",
    (3, 2): "small, robust_plan, [10.5] * 3, 847_660_528, 41",
    (3, 3): "large, protected, available, 0.5",
    (4, 1): "costs, chances, [0.4, 0.24, 0.1]",
    (4, 2): "costs, chances, 101",
    (4, 3): "costs, chances, total_cost, capacities, 'backup', 11",
    (4, 4): "costs, model, robust, [760] * 3",
    (5, 1): "small, decode, 0.47, (370, 540)",
    (5, 2): "small, decode, 12, np.False_",
    (5, 3): "market, wanted, decode, (-market.cost - market.risk).rank(pct=True)",
    (6, 1): "P, 0.04, 0",
    (6, 2): "[1, 2, 3], [1, 4, 5]",
    (6, 4): "0.26, 0.05",
}


def cells(number):
    return nbformat.read(PATHS[number], as_version=4).cells


def tags(cell):
    return cell.metadata.get("tags", [])


def exercises(number):
    texts = [cell.source for cell in cells(number) if cell.cell_type == "markdown"]
    return [int(k) for k in re.findall(r"\*\*Exercise (\d+)", "".join(texts))]


EXERCISES = [(number, k) for number in PATHS for k in exercises(number)]


@dataclass
class Tutorial:
    names: dict = field(default_factory=lambda: {"__name__": "__main__"})
    explorers: list = field(default_factory=list)
    pictures: list = field(default_factory=list)

    feedback: dict = field(default_factory=lambda: {"exercise": [], "solution": []})
    overwritten: list = field(default_factory=list)

    def run(self, cell):
        before = dict(self.names)
        tree = ast.parse(cell.source)
        last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        exec(compile(tree, "cell", "exec"), self.names)
        shown = last and eval(compile(ast.Expression(last.value), "cell", "eval"), self.names)
        if isinstance(shown, Explorer):
            self.explorers.append(shown)
        for tag in self.feedback.keys() & tags(cell):
            self.feedback[tag].append(shown)
            self.overwritten += [name for name in before if self.names[name] is not before[name]]

    def check(self, exercise, answer):
        return eval(f"check.exercise_{exercise}({answer})", self.names | {"_": ...})


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    out = str(tmp_path_factory.mktemp("tutorials"))

    @functools.cache
    def run(number):
        done = Tutorial()
        with pytest.MonkeyPatch.context() as patch:
            # Saving is slow, and the sliders render the same figures.
            patch.setattr(Record, "figure", lambda _, name, *a, **k: done.pictures.append(name))
            for cell in cells(number):
                if cell.cell_type == "code":
                    done.run(cell)
                if "parameters" in tags(cell):
                    done.names.update(SMALLER.get(number, {}), out=out)
        return done

    return run


def test_the_course_has_seven_parameterized_notebooks():
    assert list(PATHS) == [1, 2, 3, 4, 5, 6, 7]
    for profile in ("quick", "full"):
        jobs = parameters.plan(parameters.select(["tutorials"]), profile, {})
        assert [job.path for job in jobs] == list(PATHS.values())
        assert all(len(job.parameters) > 1 for job in jobs)


@pytest.mark.parametrize("number", PATHS)
def test_a_tutorial_makes_no_claim_and_the_manual_shows_its_picture(tutorial, number):
    done = tutorial(number)
    record = Path(done.names["out"], "tutorials", f"{PATHS[number].stem}.json")
    assert json.loads(record.read_text(encoding="utf-8"))["claims"] == []
    (name,) = done.pictures
    link = f"../figures/tutorials/{name}.png"
    assert f"({link})" in (ROOT / "docs/course.md").read_text(encoding="utf-8")
    assert (ROOT / "docs" / link).is_file()


@pytest.mark.parametrize("number", PATHS)
def test_every_slider_redraws_the_picture(tutorial, number):
    (explorer,) = tutorial(number).explorers
    for control in explorer.controls.values():
        before, last = bytes(explorer.picture.value), len(control.options) - 1
        control.index = 0 if control.index == last else last
        assert explorer.message.value == ""
        assert bytes(explorer.picture.value) != before


@pytest.mark.parametrize("number", PATHS)
def test_each_check_waits_for_an_answer_and_accepts_the_solution(tutorial, number):
    feedback = tutorial(number).feedback
    count = len(exercises(number))
    assert exercises(number) == list(range(1, count + 1)) and count >= 3
    assert [shown.outcome for shown in feedback["exercise"]] == ["Not answered"] * count
    assert feedback["solution"] == [Feedback("Right")] * count
    solutions = [cell for cell in cells(number) if "solution" in tags(cell)]
    assert all(cell.metadata["jupyter"]["source_hidden"] for cell in solutions)


@pytest.mark.parametrize(("number", "exercise"), EXERCISES)
def test_a_wrong_answer_gets_its_own_hint(tutorial, number, exercise):
    for answer, words in WRONG[number, exercise].items():
        feedback = tutorial(number).check(exercise, answer)
        assert feedback.outcome == "Not yet right" and re.search(words, feedback.text), answer


@pytest.mark.parametrize(("number", "exercise"), RIGHT)
def test_another_right_answer_is_accepted(tutorial, number, exercise):
    assert tutorial(number).check(exercise, RIGHT[number, exercise]) == Feedback("Right")


@pytest.mark.parametrize("answer", ["'many'", "[[1], [2, 3]]", "np.nan", "len", "{}", "np.ones(7)"])
@pytest.mark.parametrize("number", PATHS)
def test_an_answer_of_the_wrong_kind_gets_a_hint_and_no_error(tutorial, number, answer):
    done = tutorial(number)
    tasks = [cell.source for cell in cells(number) if "exercise" in tags(cell)]
    for exercise, source in enumerate(tasks, 1):
        call = ast.parse(source).body[-1].value
        blanks = re.findall(r"(?m)^(\w+) = \[?\.\.\.", source)
        given = [answer if name in blanks else name for name in map(ast.unparse, call.args)]
        assert done.check(exercise, ", ".join(given)).outcome == "Not yet right"


@pytest.mark.parametrize("number", PATHS)
def test_no_exercise_or_solution_overwrites_what_another_cell_needs(tutorial, number):
    names = tutorial(number).names
    own = [f for f in names.values() if isinstance(f, FunctionType) and f.__globals__ is names]
    needed = {name for function in own for name in function.__code__.co_names}
    for cell in cells(number):
        if "exercise" in tags(cell):
            needed |= set(re.findall(r"\w+", ast.unparse(ast.parse(cell.source).body[-1])))
    assert not needed & set(tutorial(number).overwritten)


def test_a_handout_keeps_every_exercise_and_no_solution(scmo, tmp_path):
    assert scmo("init", tmp_path / "whole")[0] == 0
    whole = tmp_path / "whole" / PATHS[1].relative_to(ROOT)
    assert whole.read_bytes() == PATHS[1].read_bytes()
    assert scmo("init", tmp_path / "class", "--no-solutions")[0] == 0
    notebooks = tmp_path / "class" / "notebooks"
    for number, path in PATHS.items():
        kept = nbformat.read(notebooks / "tutorials" / path.name, as_version=4).cells
        assert kept == [cell for cell in cells(number) if "solution" not in tags(cell)] != []
        assert sum("exercise" in tags(cell) for cell in kept) == len(exercises(number))
    for path in ROOT.glob("notebooks/*/*.ipynb"):
        text = (notebooks / path.parent.name / path.name).read_text("utf-8")
        assert not re.search("<summary>(Answer|Solution)|</details>", text)
        for kept in ("**Exercise", "## Findings", "book.finish()"):
            assert text.count(kept) == path.read_text("utf-8").count(kept)


@pytest.mark.parametrize("alone", [False, True])
def test_a_copy_without_solutions_runs_and_finds_its_checks(alone, tmp_path):
    handout.copy_out(tmp_path / "class", solutions=False)
    folder = tmp_path / "class" / "notebooks" / "tutorials"
    notebook = nbformat.read(folder / PATHS[2].name, as_version=4)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    quick = [source for source in code if not re.search(r"book\.fi|Explorer\(", source)]
    script = "\n".join([*quick, "print(check.__file__)"])
    done = subprocess.run(
        [sys.executable, "-P", "-c", script],
        cwd=tmp_path if alone else folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    home = PATHS[2].parent if alone else folder
    assert Path(done.stdout.splitlines()[-1]) == home / "tutorials" / "fuzzy_ranking.py"


def test_the_solver_finds_the_listed_front(tutorial):
    names = tutorial(1).names
    front = ["AB", "AC", "AD", "AE", "BE", "CE", "DE"]
    assert names["names"] == list(names["efficient"].index) == front
    assert names["missed"] == ["AC", "AD", "BE", "CE"]


def test_the_fuzzy_steps_match_arithmetic(tutorial):
    names = tutorial(2).names
    assert np.allclose(names["subjective"], [0.7, 0.2, 0.1])
    assert np.allclose(names["lower"].loc["A"], np.array([1.6, 0.7, 1.0]) / 1.85)


def test_the_robust_plans_match_arithmetic_and_keep_the_bound(tutorial):
    names = tutorial(3).names
    assert np.allclose(names["by_hand"].profit, [27 * 14, 27 * 12, 27 * 10.5, 19 * 14])
    assert list(names["by_hand"]["overruns in 8"]) == [4, 1, 1, 0]
    curve = names["curve"]
    noise = binom.ppf(0.9999, names["draws"], curve.bound)  # the most overruns that luck explains
    assert ((curve.overrun * names["draws"]).round() <= noise).all()
    assert (np.diff(curve.price) > -1e-9).all()


def test_the_scenario_milp_agrees_with_the_table(tutorial):
    names = tutorial(4).names
    assert np.allclose(names["expected"], [600, 534, 540, 570])
    assert names["solution"].value == pytest.approx(534)
    assert list(names["outcomes"].status) == ["optimal", "optimal"] and names["gain"] >= 0


def test_the_open_loop_is_nsga2_and_never_beats_the_exact_front(tutorial):
    names = tutorial(5).names
    library = search.nsga2(names["problem"], names["budget"], population=names["population"])
    assert np.array_equal(library.objectives, names["bred"][-1].front().costs)
    weights = np.c_[np.linspace(0, 1, 5), np.linspace(1, 0, 5)].T
    best = (names["truth"].to_numpy() @ weights).min(axis=0)
    assert (library.objectives.to_numpy() @ weights >= best).all()


def test_the_greedy_front_is_that_of_the_lp(tutorial):
    names = tutorial(6).names
    problem, front = names["market"]("test", 0)
    data = inspect.getclosurevars(problem.evaluate).nonlocals
    capacity, (cost, risk) = data["capacity"], data["rates"].T
    bounds = np.c_[0 * capacity, capacity]
    for most, least_risk in front[100::400]:
        lp = linprog(risk, [cost], [most], [np.ones(60)], [0.3 * capacity.sum()], bounds)
        assert lp.fun == pytest.approx(least_risk, rel=1e-5)
    assert (names["results"] > 0).all(axis=None)


def line(slope):
    figure, axes = plots.subplots(size=(2, 2))
    axes.plot([0, 1 / slope])
    return figure


def test_an_explorer_shows_an_error_until_the_next_good_value():
    explorer = Explorer(line, slope=slider("Slope", [0, 1, 2], 1.2))
    explorer.controls["slope"].value = 0
    assert "ZeroDivisionError" in explorer.message.value
    explorer.controls["slope"].value = 2
    assert explorer.message.value == ""
    with pytest.raises(InputError, match="no values"):
        slider("Slope", [])


def test_a_page_shows_a_sentence_in_place_of_the_widget():
    bundle = Explorer(line, slope=slider("Slope", [1, 2]))._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert "They set: Slope." in bundle["text/markdown"]
