"""The modules beside the lessons on Ayoughi et al., against hand-made cases."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from ayoughi2022 import (
    chromosome,
    comparison_claims,
    comparison_figures,
    dispersion,
    model_claims,
    nearness,
    own_claims,
    printed,
    printed_claims,
    runs,
    scoring,
    validation,
    validation_claims,
)
from scipy import stats

from scmo_lib.compendium.ledger import Ledger
from scmo_lib.errors import InputError
from scmo_lib.models import passive_defense

NOISE = np.tile([-1.0, 1.0], 6)
SIX = pd.DataFrame({"objectives": "six", "operators": ["swarm"] * 6 + ["sbx"] * 6})


def outcome(enter, start, *arguments):
    """The outcome of the one claim with these first words."""
    book = Ledger("full")
    enter(book, *arguments)
    [claim] = [own for own in book._claims.values() if own.claim.startswith(start)]
    return claim.outcome


def test_the_t_tests_are_scipys():
    scores = printed.results()
    row = printed.t_tests(printed.differences(scores)).loc["Uniformity"]
    test = stats.ttest_rel(scores.pso_spacing, scores.nsga2_spacing)
    expected = [test.statistic, test.pvalue, test.df, *test.confidence_interval()]
    assert list(row[["t", "p", "df", "lower", "upper"]]) == pytest.approx(expected)


def test_table_9_fails_as_printed_and_holds_if_made_from_the_results():
    scores = printed.results()
    digits = printed.table(9, text=True)
    made = printed.t_tests(printed.differences(scores)).map("{:.3f}".format)
    assert outcome(printed_claims.t_tests, "The t-tests", scores, digits) == "fails"
    assert outcome(printed_claims.t_tests, "The t-tests", scores, made) == "holds"
    assert outcome(printed_claims.t_tests, "The t-values", scores, digits) == "holds"
    digits.loc["Quality", "t"] = "16.703"
    assert outcome(printed_claims.t_tests, "The t-values", scores, digits) == "fails"


def test_one_reversed_pair_refutes_the_ranking():
    scores = printed.results()
    assert outcome(printed_claims.ranking, "In the printed", scores) == "holds"
    scores.loc[("large", 3), "pso_spacing"] = 0.5
    assert outcome(printed_claims.ranking, "In the printed", scores) == "fails"


def test_the_gaps_divide_by_the_swarms_value():
    table = pd.DataFrame({"pso": ["100", "125"], "gams": ["100", "100"], "gap": ["0", "0.20"]})
    assert outcome(printed_claims.gaps, "The gaps", table) == "holds"
    assert outcome(printed_claims.gaps, "The gaps", table.assign(gap=["0", "0.25"])) == "fails"


@pytest.mark.parametrize(
    ("swarm", "expected"),
    [(["100", "100"], "holds"), (["100", "125"], "depends"), (["110", "125"], "fails")],
)
def test_a_zero_gap_is_judged_on_the_first_problem_and_on_all(swarm, expected):
    table = pd.DataFrame({"pso": swarm, "gams": "100", "gap": "0"})
    assert outcome(printed_claims.gaps, "The hybrid", table) == expected


def test_a_mean_of_runs_can_give_almost_any_percentage():
    shares = np.random.default_rng(0).uniform(70, 99.5, 100).round(2)
    assert np.isfinite([printed.runs_that_suffice(share, 30, 24) for share in shares]).mean() > 0.95


def test_possible_shares_agree_with_enumeration():
    scores = printed.results()
    checked = printed.whole_number_check(scores)
    for share, own, other, enough in checked.itertuples(index=False):
        pairs = product(range(1, own + 1), range(other + 1))
        miss = min(abs(100 * a / (a + b) - share) for a, b in pairs)
        assert (enough == 1) == (miss < 0.0100001)
    assert printed.runs_that_suffice(75, 1, 1) == 2  # the mean of 50 and 100
    assert np.isnan(printed.runs_that_suffice(99, 1, 1))
    assert outcome(printed_claims.shares, "The quality", scores) == "depends"
    assert outcome(printed_claims.shares, "The quality", scores.assign(pso_quality=50)) == "holds"


@pytest.mark.parametrize(("sell", "expected"), [(0.5, [21, 7, 20, 8]), (0.375, [13.5, 4.5, 10, 8])])
def test_the_tiny_chromosome_decodes_as_the_lesson_says(sell, expected):
    keys = chromosome.KEYS | {"Sell": sell}
    problem = passive_defense.problem(chromosome.instance(), decoder="matrix")
    table = chromosome.beside(keys, problem.plan(list(keys.values())))["in the plan"]
    names = ["Buy from supplier 1", "Buy from supplier 2", "Ship to A", "Keep stock at the plant"]
    assert list(table[names]) == pytest.approx(expected)
    assert table[[name for name in keys if " B" in name]].eq(0).all()
    size = {"suppliers": 2, "plants": 1, "distributors": 2, "retailers": 1}
    assert runs.chromosome_length(size | {"products": 1, "periods": 1}) == problem.n_keys


def test_the_shortened_problem_is_kept_apart_and_marked():
    complete, cut = runs.choose([4, 9, 1], 1, 50_000)
    assert len(complete) == 13 and cut == [("large", 1)]
    with pytest.raises(InputError, match="two problems"):
        runs.choose([1, 1, 0], 1, 50_000)
    ours = printed.results().loc[complete + cut]
    figure = comparison_figures.tables_6_to_8(
        scoring.beside_printed({"six": ours, "three": ours}), cut, 30
    )
    bands = [own for own in figure.axes[1].patches if "30 iterations" in own.get_label()]
    assert [band.get_x() for band in bands] == [12.5]
    assert not figure.axes[0].patches


def test_random_sampling_is_scored_where_it_ran_and_leaves_the_main_tables_alone():
    def run(cost, shortage):
        return {"front": pd.DataFrame({"cost": cost, "shortage": shortage}), "seconds": 1}

    pair = {"pso": run([10, 20, 30], [5, 3, 1]), "nsga2": run([12, 25, 40], [4, 3, 0])}
    control = pair | {"random": run([5, 45], [9, 2])}
    problems = [("small", 1), ("large", 9)]
    found = {(word, problems[0]): control for word in runs.COUNTS}
    found |= {(word, problems[1]): pair for word in runs.COUNTS}
    table = scoring.power_by_problem(found, problems)
    assert set(table.index.unique("group")) == {"small"}
    assert table.quality["Hybrid PSO", 6, "small", 1] == 75  # (45, 2) is dominated
    main = scoring.by_problem(found, problems)["six"]
    assert main.iloc[0].equals(main.iloc[1])


def test_the_indices_of_two_small_fronts():
    fronts = {
        "A": pd.DataFrame({"cost": [10, 20, 30], "shortage": [5, 3, 1]}),
        "B": pd.DataFrame({"cost": [12, 25, 40], "shortage": [4, 3, 0]}),
    }
    found = {name: {"front": front, "seconds": 1} for name, front in fronts.items()}
    row = scoring.compare(found, "A", "B").loc["A"]
    assert row.quality == pytest.approx(60) and row.spacing == pytest.approx(0)
    assert row.diversity == pytest.approx((2.5 * np.hypot(20, 4)) ** 0.5)
    assert scoring.lead(found, "A", "B").quality == pytest.approx(20)
    assert scoring.adjacent_diversity([[9, 12], [0, 0], [3, 4]]) == pytest.approx(25**0.5)


def test_what_a_larger_front_adds_to_each_index():
    leads = pd.DataFrame({"diversity": [10, 32], "solutions": [21, 44]})
    assert list(comparison_claims.same_size(leads)) == pytest.approx([0, 10])
    sizes = pd.DataFrame({"pso_solutions": [3], "nsga2_solutions": [1]})
    assert list(scoring.lead_in_size(sizes)) == [50]


@pytest.mark.parametrize(("excess", "start"), [(5, "NSGA-II"), (-5, "the swarm"), (0, "no diff")])
def test_the_lower_spacing_is_the_more_even(excess, start):
    scores = pd.DataFrame({"pso_spacing": 10 + excess + NOISE, "nsga2_spacing": 10})
    assert comparison_claims.more_even(scores).startswith(start)


def trials(main, equal, random):
    """Twelve trials in which every index has these mean leads."""
    means = dict.fromkeys(scoring.PAIRS, random) | {scoring.MAIN: main, scoring.EQUAL: equal}
    columns = [*scoring.MEASURES, scoring.ADJACENT, "seconds", "solutions"]
    return {pair: pd.DataFrame(dict.fromkeys(columns, x + NOISE)) for pair, x in means.items()}


@pytest.mark.parametrize(
    ("start", "leads", "expected"),
    [
        ("The hybrid particle swarm finds", (20, 20, 30), "holds"),
        ("The hybrid particle swarm finds", (-20, 20, 30), "fails"),
        ("The hybrid particle swarm finds", (20, 20, 5), "unknown"),
        ("The hybrid particle swarm explores", (4, 4, 30), "holds"),
        ("The hybrid particle swarm explores", (4, -7, 30), "holds"),
        ("The hybrid particle swarm explores", (-4, 7, 30), "fails"),
        ("The hybrid particle swarm explores", (4, 4, 0), "unknown"),
        ("NSGA-II's fronts", (4, 0, 30), "holds"),
        ("NSGA-II's fronts", (0, 0, 30), "unknown"),
        ("NSGA-II's fronts", (-4, 0, 30), "fails"),
    ],
)
def test_a_comparison_needs_a_lead_and_an_index_that_can_show_it(start, leads, expected):
    scores = dict.fromkeys(runs.COUNTS, printed.results())
    arguments = trials(*leads), SIX, scores, scores, 300
    assert outcome(comparison_claims.hypotheses, start, *arguments) == expected


def test_diversity_is_judged_under_both_readings_of_its_formula():
    leads = trials(4, 4, 30)
    leads[scoring.MAIN][scoring.ADJACENT] *= -1
    scores = dict.fromkeys(runs.COUNTS, printed.results())
    arguments = leads, SIX, scores, scores, 300
    start = "The hybrid particle swarm explores"
    assert outcome(comparison_claims.hypotheses, start, *arguments) == "depends"


@pytest.mark.parametrize(("equal", "expected"), [(7, "holds"), (-7, "fails")])
def test_equal_evaluations_are_our_own_question(equal, expected):
    assert outcome(own_claims.diversity, "With six", trials(4, equal, 30), SIX) == expected


@pytest.mark.parametrize(
    ("means", "expected"), [((10, 10), "holds"), ((10, -10), "depends"), ((-10, 10), "depends")]
)
def test_three_objectives_are_judged_for_each_kind_of_operator(means, expected):
    sample = pd.DataFrame({"objectives": "three", "operators": ["swarm"] * 6 + ["sbx"] * 6})
    leads = trials(np.repeat(means, 6), 0, 0)
    scores = printed.results().assign(pso_hypervolume=2, nsga2_hypervolume=1)
    start = "With three objectives and the printed settings, the hybrid particle swarm has a larger"
    enter = own_claims.with_three_objectives
    assert outcome(enter, start, leads, sample, scores) == expected


@pytest.mark.parametrize(
    ("gap", "chance", "expected"), [(0.02, 0.3, "holds"), (0.02, 0, "unknown"), (0.3, 0, "fails")]
)
def test_small_gaps_count_only_if_random_sampling_has_large_ones(gap, chance, expected):
    index = pd.MultiIndex.from_product([["small"], [1, 2]])
    table = pd.DataFrame({"random gap": chance, "archive gap": gap}, index)
    gaps = pd.Series(gap + NOISE / 100)
    assert outcome(validation_claims.convergence, "Minor gaps", table, gaps) == expected


@pytest.mark.parametrize(
    ("solved", "expected"),
    [([0, 4, 4], "holds"), ([4, 0, 4], "depends"), ([4, 0, 3], "fails")],
)
def test_feasibility_is_judged_at_the_printed_minimum_for_each_demand(solved, expected):
    rows = [("printed", "scaled", 30), ("printed", "printed", 30), ("printed", "printed", 3000)]
    counts = pd.DataFrame({"problems": 4, "with a plan": solved}, pd.MultiIndex.from_tuples(rows))
    assert outcome(validation_claims.feasibility, "The model", counts.sort_index()) == expected


def test_a_larger_volume_can_meet_the_printed_minimum():
    size = validation.choose(1, 0)["small", 1]
    assert not validation.has_plan(size, 0, "corrected", "printed")["feasible"]
    assert validation.has_plan_at_volume(size, 0, "corrected")


@pytest.mark.parametrize(
    ("line", "expected"), [([0, 1, 100], "fails"), ([0, 5, 100], "holds"), ([0, 1, 2], "holds")]
)
def test_dispersion_fails_only_if_sites_that_are_too_near_pass_the_sum(line, expected):
    assert outcome(model_claims.dispersion, "The dispersion", line, 5) == expected


@pytest.mark.parametrize(
    ("variant", "units", "expected"), [("printed", 30, "fails"), ("corrected", 0, "holds")]
)
def test_only_the_printed_model_supplies_a_closed_sales_centre(variant, units, expected):
    found = dispersion.sales_when_closed(0, variant)
    assert found == pytest.approx(units)
    assert outcome(model_claims.closed_sites, "The capacity", found) == expected


@pytest.mark.parametrize(("made", "expected"), [(60, "holds"), (0, "fails")])
def test_the_demand_equation_must_force_production(made, expected):
    row = {"units demanded": 60, "units made": made, "units unmet": 0}
    assert outcome(model_claims.demand, "The demand", pd.DataFrame([row], ["printed"])) == expected


def test_cost_is_shared_among_the_units_that_are_served():
    instance = chromosome.instance()
    instance["demand"] = (("corner",), [18, 30, 42])
    cases = dispersion.cases([0.8], [], seed=0)
    row = dispersion.effects(instance, cases, [{"unmet": 6.4, "cost": 100, "social": 1}]).iloc[0]
    assert row["planned demand"] == pytest.approx(26.4)
    assert row["cost per unit"] == pytest.approx(5)


def test_a_guess_does_not_use_the_value_that_it_guesses():
    assert list(nearness.mean_of_others(pd.Series([1, 2, 6]))) == [4, 3.5, 1.5]


def test_values_that_guided_a_choice_are_not_held_out_and_all_have_one_kind_of_guess():
    book = Ledger("full")
    nearness.comparison(book, printed.results().loc[["small"]])
    rows = pd.DataFrame(book._calibration.values())
    looked_at = rows.quantity.str.contains("iversity|Pareto")
    assert list(rows.role == "fitted") == list(looked_at)
    assert rows.baseline[0] == pytest.approx((79.50 + 98.64 + 70.15) / 3)
