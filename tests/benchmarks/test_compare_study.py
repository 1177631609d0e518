"""A study's means, tests, table and plots, on scores that can be worked by hand."""

import itertools
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from scores import study_of

from scmo_lib import InputError, benchmarks, plots

A, B = benchmarks.names()[:2]
LOW = [0.10, 0.11, 0.12, 0.13, 0.14, 0.15]
HIGH = [0.50, 0.51, 0.52, 0.53, 0.54, 0.55]
MIXED = [0.05, 0.105, 0.125, 0.135, 0.145, 0.2]
STUDY = study_of(
    {
        A: {"Mine": LOW, "Bat": HIGH, "x_1 & 5%": MIXED},
        B: {"Mine": HIGH, "Bat": LOW, "x_1 & 5%": HIGH},
    }
)


def p_by_enumeration(a, b):
    """The share of all ways to split the values whose rank sum is as far from its mean."""
    order = sorted(a + b)
    middle = len(a) * (len(order) - 1) / 2
    far = abs(sum(map(order.index, a)) - middle)
    splits = itertools.combinations(range(len(order)), len(a))
    return np.mean([abs(sum(split) - middle) >= far for split in splits])


def test_the_p_values_are_exact_and_corrected_over_the_whole_table():
    tests = STUDY.tests()
    assert list(tests["result"]) == ["control", "better", "unclear", "control", "worse", "unclear"]
    assert tests.loc[(A, "Bat"), "p"] == pytest.approx(4 * 2 / math.comb(12, 6))
    alone = study_of({A: {"Mine": LOW, "Other": MIXED}}).tests()
    assert alone.loc[(A, "Other"), "p"] == pytest.approx(p_by_enumeration(LOW, MIXED))


def test_a_lower_distance_is_better_and_any_algorithm_can_be_the_control():
    assert STUDY.tests("igd_plus")["result"].equals(STUDY.tests()["result"])
    assert STUDY.ranks("igd_plus").to_numpy().tolist() == [[3, 1, 2], [1.5, 3, 1.5]]
    assert list(STUDY.tests(control="Bat").loc[A, "result"]) == ["worse", "control", "worse"]


def test_equal_algorithms_seldom_differ_anywhere_in_a_table():
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(40):
        scores = {name: dict(zip("abcdef", rng.random((6, 10)), strict=True)) for name in (A, B)}
        alarms += study_of(scores).tests()["result"].isin(["better", "worse"]).any()
    assert alarms <= 4  # 5% of 40 is 2. Without the correction, about 12 would be expected


def test_the_summary_and_the_best_run():
    row = STUDY.summary.loc[A, "Bat"]
    assert row["hypervolume_mean"] == pytest.approx(0.525)
    assert row["hypervolume_sd"] == pytest.approx(math.sqrt(3.5) / 100)
    assert row["igd_plus_mean"] == pytest.approx(0.475)
    assert STUDY.best.loc[A].tolist() == [0.55, "Bat"]


def test_the_table_marks_the_best_mean_and_each_test(tmp_path):
    text = STUDY.to_latex(tmp_path / "table.tex")
    assert (tmp_path / "table.tex").read_text() == text
    row = rf"{A} & 0.1250 (0.0187) & \textbf{{0.5250}} (0.0187)\,$+$ & 0.1267 (0.0493)\,$\approx$"
    assert row in text
    plain = re.sub(r"\\multicolumn\{1\}\{c\}\{(.*?)\}", r"\1", text)
    assert "-- & 1/1/0 & 0/0/2" in plain
    assert "Mean rank & 2.25 & 2.00 & 1.75" in plain
    assert "better than Mine" in text
    assert "correction for 4 tests" in text
    assert "too few" not in text
    assert "too few" in study_of({A: {"a": LOW[:3], "b": HIGH[:3]}}).to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_tables_compile_and_fit_the_page(tmp_path):
    wide = study_of({name: dict.fromkeys("abcdefghi", LOW) for name in benchmarks.names()})
    lost = study_of({A: {"Mine": [0.0, 0.3], "MOEA/D-ε": [0.0, 0.0]}})
    alone = study_of({A: {"Mine": [0.3]}})
    tables = [STUDY.to_latex(), wide.to_latex(), lost.to_latex(indicator="igd_plus")]
    body = "".join([*tables, alone.to_latex()])
    assert not re.search("nan|inf ", body)
    head = r"\documentclass{article}\usepackage{booktabs, graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout)


def test_the_plots_show_the_mean_curve_and_the_first_seeds_front():
    curve, fronts = STUDY.plot(A).axes
    assert curve.lines[1].get_xydata() == pytest.approx(np.array([[50, 0.2625], [100, 0.525]]))
    assert curve.lines[1].get_color() == plots.style("bat")["color"]
    assert len({line.get_color() for line in curve.lines}) == 3
    assert fronts.lines[0].get_xydata().tolist() == benchmarks.load(A).front.to_numpy().tolist()
    assert fronts.lines[2].get_xydata().tolist() == [[0.5, 0.5]]
    titles = [axes.get_title() for axes in STUDY.plot(kind="fronts").axes]
    assert titles == [f"{A}, seed 0", f"{B}, seed 0"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: STUDY.tests("igd"), "Unknown indicator 'igd'"),
        (lambda: STUDY.to_latex(control="bat2"), "Did you mean 'Bat'"),
        (lambda: STUDY.to_latex(columns=0), "columns must be at least 1"),
        (lambda: STUDY.plot(benchmarks.names()[-1]), "Unknown problem of this study"),
        (lambda: STUDY.plot(kind="front"), "Did you mean 'fronts'"),
    ],
)
def test_a_wrong_name_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
