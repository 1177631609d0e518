"""The modules beside Vali-Siar et al.'s lessons, against cases that were worked by hand."""

import numpy as np
import pandas as pd
import pytest
from valisiar2024 import (
    bounds,
    chromosome,
    comparison,
    comparison_claims,
    disruption_loss,
    exact_reach,
    lateral,
    payoff,
    printed_ranges,
    ranking,
    responsiveness,
    scenario_value,
    scoring,
    strategies,
    strategy_claims,
    tuning,
    tyre_fit,
)

from scmo_lib.compendium import published
from scmo_lib.compendium.ledger import Ledger
from scmo_lib.models import closed_loop


def entered(function, *arguments):
    """The claims that a function enters, in order."""
    book = Ledger("full")
    function(book, *arguments)
    return list(book._claims.values())


def outcomes(function, *arguments):
    return [claim.outcome for claim in entered(function, *arguments)]


def test_the_printed_ranking_holds_and_fails_once_two_hybrids_change_places():
    scores = ranking.printed_scores()
    assert outcomes(ranking.enter_claims, scores) == ["holds", "holds", "holds", "unknown"]
    swapped = scores.rename(columns={"aco_tlbo": "ga_sa", "ga_sa": "aco_tlbo"})
    assert outcomes(ranking.enter_claims, swapped)[:3] == ["fails"] * 3


@pytest.mark.parametrize(
    ("factory", "priorities", "sold", "profit"),
    [
        (0.7, [0.56, 0.96, 0.11], [30, 30, 60], 4440),
        (0.7, [0.01, 0.96, 0.11], [60, 30, 30], 4470),
        (0.3, [0.56, 0.96, 0.11], [30, 20, 30], 2670),
    ],
)
def test_the_tiny_chromosome_decodes_as_the_lesson_and_its_exercises_say(
    factory, priorities, sold, profit
):
    tiny = chromosome.tiny_problem()
    keys = chromosome.keys(
        tiny, factory=factory, dcs=[0.6, 0.8], weight=0, priorities=priorities, prices=[0.9] * 3
    )
    [values], [violation] = tiny.evaluate(keys[None])
    assert list(values) == pytest.approx([profit, sum(sold)])
    assert (violation > 0) == (min(sold) < 30)
    assert list(60 - chromosome.deliveries(tiny.plan(keys)).unmet) == pytest.approx(sold)


@pytest.mark.parametrize(
    ("first", "later", "outcome"),
    [
        ("infeasible", "feasible", "depends"),
        ("infeasible", "infeasible", "fails"),
        ("feasible", "feasible", "holds"),
        ("time_limit", "feasible", "unknown"),
    ],
)
def test_only_the_rates_as_drawn_decide_the_printed_ranges(first, later, outcome):
    draws = pd.DataFrame({"rates as drawn": [first] * 4, "rates of 0.4": "feasible"})
    draws["vehicles_over_required"] = 0.2
    small = pd.DataFrame({"Problem 1": [later] * 4})
    [claim] = entered(printed_ranges.enter_claim, draws, small, "the case")
    assert (claim.outcome, claim.kind) == (outcome, "extension")


def test_the_metrics_of_two_small_fronts():
    wide = pd.DataFrame({"profit": [100, 0], "impact": [10, 0]})
    middle = pd.DataFrame({"profit": [70, 60], "impact": [4, 5]})  # the second is dominated
    table = scoring.score({"wide": wide, "middle": middle})
    assert list(table.QM) == pytest.approx([2 / 3, 1 / 3])
    assert list(table.MID) == pytest.approx([1, (0.5 + np.hypot(0.4, 0.5)) / 2])
    assert table.DM["wide"] == pytest.approx(np.hypot(100, 10))


def scores_with(seconds, ideal_distance=1.0):
    """Runs in which only ACO-TLBO differs from 1: in its seconds, by problem, and in its MID."""
    tables = {}
    for problem, runs in seconds.items():
        for run, value in enumerate(runs):
            table = pd.DataFrame(1.0, ranking.HYBRIDS, [*ranking.METRICS, "HV"])
            table.loc["aco_tlbo", ["CPU", "MID"]] = value, ideal_distance
            tables[problem, run] = table
    return pd.concat(tables, names=["problem", "run", "method"])


@pytest.mark.parametrize(
    ("seconds", "counts", "outcome"),
    [
        ({"1": [0.5, 0.6], "2": [0.5]}, True, "holds"),
        ({"1": [0.5, 0.6], "2": [0.5]}, False, "unknown"),
        ({"1": [1.5, 1.6], "2": [1.5]}, True, "fails"),
        ({"1": [0.5, 1.5]}, True, "unknown"),  # the runs of a size disagree
        ({"1": [0.1], "2": [1.1]}, True, "unknown"),  # the sizes do, though each has one run
    ],
)
def test_the_ranking_must_not_hang_on_a_run_or_a_size(seconds, counts, outcome, monkeypatch):
    monkeypatch.setattr(scoring, "RESAMPLES", 30)
    assert outcomes(comparison_claims.ranking, scores_with(seconds), counts, "", 0) == [outcome]


def test_the_ranking_drops_the_weakest_metric_of_both_leaders(monkeypatch):
    monkeypatch.setattr(scoring, "RESAMPLES", 30)
    scores = scores_with({"1": [0.5]}, ideal_distance=1.25)
    scores.loc[("1", 0, "ga_pso"), ["NPS", "QM", "DM"]] = 0.25
    [claim] = entered(comparison_claims.ranking, scores, True, "", 0)
    assert "MID, the largest part of ACO-TLBO's" in claim.computed
    assert "are ACO-TLBO 0.00, GA-SA 1.00, GA-PSO 3.25." in claim.computed
    assert "CPU, the largest part of GA-SA's" in claim.computed
    assert "are GA-SA 0.00, ACO-TLBO 0.25, GA-PSO 2.25." in claim.computed


def test_the_notes_give_the_leads_without_the_runs_at_the_smallest_levels(monkeypatch):
    monkeypatch.setattr(scoring, "RESAMPLES", 30)
    scores = scores_with({"1": [0.5, 0.5], "9": [3.0]})
    scores.loc[("9", 0, "aco_tlbo"), "QM"] = 0.1
    mixed = comparison.Study(["1"], [], ["9"], [0, 0, 0], 2, middle_levels(), 0)
    margin, share = comparison_claims.without_large_sizes(scores, mixed)
    assert "from 1.00 to 1.00" in margin  # on problem 1, both rivals take twice as long
    assert "is 0.000 (95% interval 0.000 to 0.000), which would leave" in share
    scores.loc[[("1", 0, "aco_tlbo"), ("1", 1, "aco_tlbo")], "QM"] = 1.5
    assert comparison_claims.without_large_sizes(scores, mixed)[1].endswith("0.500 to 0.500). ")
    tuned = comparison.Study(["1"], ["9"], [], [0, 0, 0], 2, middle_levels(), 0)
    assert comparison_claims.without_large_sizes(scores, tuned) == ("", "")


def test_a_size_with_many_runs_weighs_no_more_than_one_with_a_single_run():
    means = scoring.means_of(scores_with({"1": [1.0, 2.0, 3.0], "2": [10.0]}))
    assert means.CPU["aco_tlbo"] == 6


def middle_levels():
    middle = tuning.levels().level_2
    return {name: middle[name].to_dict() for name in ranking.HYBRIDS}


def test_the_smallest_levels_change_only_what_costs_evaluations():
    levels = middle_levels()
    smallest = comparison.smallest_levels(levels)
    assert smallest["ga_sa"] == {
        "population": 50,
        "crossover_rate": 0.5,
        "mutation_rate": 0.05,
        "temperature": 40,
        "cooling": 0.9,
        "iterations_per_psi": 6,
    }
    assert (smallest["aco_tlbo"]["ants"], smallest["aco_tlbo"]["spread"]) == (10, 1)
    assert levels == middle_levels()


def test_a_study_counts_the_runs_that_are_not_cut_short_and_names_the_rest():
    study = comparison.Study(["1", "case"], ["5"], ["9"], [0, 600, 0], 2, middle_levels(), 0)
    assert study.counted == ["1", "case", "9"]
    assert study.runs == [("1", 0), ("1", 1), ("case", 0), ("case", 1), ("5", 0), ("9", 0)]
    protocol = study.protocol
    assert protocol.tuned_evaluations["5"] == 6 * 80 * (15 + 2 * 100)  # problem 5 has 80 sites
    assert list(protocol.percent_of_tuned[["1", "5", "9"]]) == [100, 0.6, 34.1]  # 440 / 1290
    assert list(protocol.levels[["5", "9"]]) == ["tuned", "smallest"]
    assert study.scope == (
        "Each hybrid ran on 2 synthetic instances of each of problem 1 and the case's size, with "
        "the tuned budget. It ran once on problem 9, at the smallest printed levels. The runs on "
        "problem 5 were cut short, and do not count. We did not run problems 2, 3, 4, 6, 7, 8, 10, "
        "11 and 12."
    )


@pytest.mark.parametrize(
    ("limit", "given", "compared"), [(0, [], True), (600, [], False), (0, [1], False)]
)
def test_only_whole_runs_at_the_tuned_levels_are_set_beside_another_tuning(limit, given, compared):
    levels = comparison.tuned_levels(aco_tlbo=given)
    study = comparison.Study(["1"], [], [], [limit, 0, 0], 1, levels, 0)
    assert ("problem 2" in comparison_claims.own_choices(study)) == compared


@pytest.mark.parametrize("problem", ["3", "4"])
def test_the_controls_name_the_tuned_problem_only_if_it_was_run(problem):
    runs = pd.MultiIndex.from_tuples([(problem, 0)], names=["problem", "run"])
    volume = pd.DataFrame(0.9, runs, [*ranking.HYBRIDS, "random_search", "nsga2"])
    sample = pd.DataFrame({"price_span": 1.0}, runs)
    _, against_nsga2 = entered(comparison_claims.controls, volume, sample)
    assert ("Problem 4" in against_nsga2.note) == (problem == "4")


def test_the_exact_front_is_scored_in_one_pool_with_the_hybrids():
    exact = pd.DataFrame({"profit": [100.0, 60.0, 0.0], "impact": [10.0, 4.0, 0.0]})
    beaten = pd.DataFrame({"profit": [90.0, 50.0], "impact": [10.0, 4.0]})
    between = pd.DataFrame({"profit": [80.0, 50.0], "impact": [7.0, 4.0]})
    fronts = {"ga_pso": beaten, "aco_tlbo": between, "ga_sa": beaten, "nsga2": exact}
    searches = comparison.Searches({("1", 0): fronts}, {("1", 0): dict.fromkeys(fronts, 2.0)})
    table = bounds.beside_hybrids({"1": {"front": exact, "seconds": 9.0}}, searches)
    assert table.loc["QM", "1"].to_dict() == {
        "Exact": 0.75,
        "GA-PSO": 0,
        "ACO-TLBO": 0.25,
        "GA-SA": 0,
    }
    assert list(table.loc["CPU", "1"]) == [9, 2, 2, 2]


@pytest.mark.parametrize(
    ("distance", "tells", "outcome"),
    [(0.5, True, "holds"), (2.0, True, "fails"), (2.0, False, "unknown")],
)
def test_our_question_on_the_ideal_distance(distance, tells, outcome):
    scores = scores_with({"1": [1.0], "2": [1.0]}, distance)
    shared = scores.MID.unstack("method")
    [claim] = entered(comparison_claims.ideal_distance, scores, shared, True, tells)
    assert (claim.outcome, claim.kind) == (outcome, "extension")


def test_the_ends_of_a_longer_front_do_not_count_in_the_shared_range():
    wide = pd.DataFrame({"profit": [100, 70, 0], "impact": [10, 4, 0]})
    fronts = {"aco_tlbo": wide, "ga_pso": wide[1:2], "ga_sa": wide[1:]}
    searches = comparison.Searches({("1", 0): fronts}, {})
    assert list(scoring.ideal_distances(searches, [("1", 0)]).iloc[0]) == pytest.approx([0.5] * 3)


def test_the_printed_hybrids_beside_the_printed_exact_fronts():
    # MID: 0.90 against 0.81. DM: 309,985 against 375,601, and 340,366 against 482,001.
    text = comparison_claims.against_printed_exact()
    assert "by at most 3.3%" in text  # the case's DM: 251,438 against 259,996
    assert "within 11%" in text and "17% to 29% shorter" in text


@pytest.mark.parametrize(
    ("direct", "profits", "outcome"),
    [(16, [4200, 4200, 3000, 3800], "depends"), (6, [4200, 4200, 4000, 4000], "fails")],
)
def test_a_detour_saves_profit_only_if_it_is_cheaper_and_never_sales(direct, profits, outcome):
    example = lateral.detour(direct)
    assert list(example.profit) == profits and set(example.sold) == {100}
    assert outcomes(lateral.enter_claim, example, None) == [outcome]


@pytest.mark.parametrize(
    ("bound", "outcome"), [(102, "depends"), (100, "fails"), (np.inf, "holds")]
)
def test_exact_methods_are_judged_in_both_senses_of_solved(bound, outcome):
    points = pd.DataFrame({"profit": [100.0, 50.0], "bound": [bound, 50]})
    row = exact_reach.summary(points, 60)
    assert row["widest gap (% of range)"] == 2 * (bound - 100)
    assert outcomes(exact_reach.enter_claim, pd.DataFrame([row], [5])) == [outcome]


def test_the_stored_gaps_cover_the_sizes_that_the_paper_could_not_solve():
    exact = published("valisiar2024", "table_05", index=2).exact["NPS"].drop("mean")
    assert list(exact_reach.stored_gaps().index) == list(map(int, exact.index[exact.isna()]))


@pytest.mark.parametrize(
    ("resilient", "gap", "outcome"),
    [
        ([58, 58], 0, "holds"),
        ([45, 58], 0, "depends"),
        ([45, 45], 0, "fails"),  # a higher profit, but a larger loss
        ([58, 58], 5, "unknown"),
    ],
)
def test_the_strategies_must_reduce_the_loss_and_not_just_raise_profit(resilient, gap, outcome):
    levels = [["multiple_sourcing", "all_strategies"], [0.0, 0.4], [0.5, 1.0]]
    index = pd.MultiIndex.from_product(levels, names=["strategy", "severe", "tight"])
    solved = pd.DataFrame({"value": [40, 40, 30, 30, 60, 60, *resilient]}, index)
    solved["bound"] = solved.value + gap
    assert outcomes(disruption_loss.enter_claim, disruption_loss.losses(solved)) == [outcome]
    assert disruption_loss.losses(solved.query("severe > 0")) is None


def test_a_gap_is_taken_from_the_best_plan_under_each_cap():
    front = pd.DataFrame({"profit": [100.0, 0.0], "impact": [10.0, 2.0]})
    caps = pd.DataFrame({"impact_level": [10.0, 6.0, 2.0], "bound": [100.0, 80.0, 0.0]})
    found = pd.DataFrame({"profit": [90.0, 50.0], "impact": [9.0, 5.0]})
    searches = comparison.Searches({("1", 0): {"ga_sa": found}}, {})
    gaps = bounds.gaps({"1": {"front": front, "bounds": caps}}, searches)
    assert list(gaps.loc["1", "GA-SA"]) == pytest.approx([2, 10, 20])


def test_each_condition_switches_on_the_strategy_that_the_paper_lists():
    for condition, name in published("valisiar2024", "section_5_4").strategy.items():
        on = {own for own, value in strategies.switches(condition).items() if value}
        assert on == ({*closed_loop.STRATEGIES} if condition == 8 else {"multiple_sourcing", name})


def test_a_longer_front_has_a_higher_mean_impact_but_less_at_equal_profit():
    fronts = {
        1: {"points": np.array([[0, 10], [100, 20]]), "profit": 50, "impact": 15},
        8: {"points": np.array([[0, 5], [400, 45]]), "profit": 200, "impact": 25},
    }
    index = pd.MultiIndex.from_product([["profit", "impact"], [1, 8]])
    effects = strategies.effects(pd.DataFrame({"value": [100, 400, 10, 5]}, index), fronts)
    assert list(effects.optimum) == pytest.approx([300, 50])
    assert list(effects.fronts) == pytest.approx([300, -200 / 3])
    assert list(strategies.cut_at_equal_profit(fronts)) == pytest.approx([100 / 3])
    assert strategies.percent("profit", -50, 50) == 200
    # The fronts then end at impacts of 19.7 and 43.8.
    assert strategies.cut_without_flat_end(fronts) == pytest.approx(100 * (1 - 48.8 / 29.7))


def test_calibration_has_both_readings_and_no_guess_for_a_fitted_value():
    index = pd.MultiIndex.from_product([["profit", "impact"], range(1, 9)])
    optima = pd.DataFrame({"value": 100.0, "met": 70.0}, index)
    fronts = {c: {"profit": 100.0 + c - 1, "impact": 100.0} for c in range(1, 9)}
    book = Ledger("full")
    results = tyre_fit.beside_printed(strategies.effects(optima, fronts), optima)
    strategy_claims.calibrate(book, results)
    rows = pd.DataFrame(book._calibration.values()).set_index("quantity")
    assert len(rows) == 29 and (rows.role == "fitted").sum() == 9
    assert (rows.baseline.isna() == (rows.role == "fitted")).all()
    row = rows.loc["Backup vehicles: gain in profit along the fronts (%)"]
    assert list(row[["printed", "computed", "baseline"]]) == [24, 6, (46 + 27) / 2]
    errors = tyre_fit.fit_table(results.assign(unfitted=0))
    assert list(errors.query("held_out").loc["profit"].index) == [4, 6, 7]


@pytest.mark.parametrize(("miss", "outcome"), [(1, "holds"), (3, "fails")])
def test_the_fit_is_judged_only_on_what_it_did_not_see(miss, outcome):
    table = tyre_fit.targets()
    table = table.assign(fitted=table.value + miss * table.held_out, unfitted=table.value + 2)
    table.loc[~table.held_out, "unfitted"] = 1000
    assert outcomes(strategy_claims.value_of_the_fit, table) == [outcome]


@pytest.mark.parametrize(("bound", "rises"), [(19.0, 1), (10.0, 0)])
def test_a_rise_in_impact_must_exceed_the_solvers_gap(bound, rises):
    levels = [["profit", "impact"], ["New products"], [1], [0.3, 0.7, 0.9]]
    index = pd.MultiIndex.from_product(levels, names=["objective", "market", "case", "rate"])
    values = {"value": [99, 100, 80, 10, 15, 20], "bound": [100, 100, 80, 10, 10, bound]}
    solves = pd.DataFrame(values, index).assign(shortage_cost=[5, 5, 9, 0, 0, 0])
    profit, shortage, impact = entered(responsiveness.enter_claims, solves)
    assert "loses 0.0%" in profit.computed and "20.0% from there" in profit.computed
    assert list(responsiveness.shortage_costs(solves).profit) == [100, 100, 80]
    assert "rise in 1 of 1" in shortage.computed
    assert impact.outcome == "unknown" and f"rises in {rises} of 1" in impact.computed
    assert responsiveness.cost_of_service(solves).iloc[0].tolist() == [0.9, 20]


def test_the_value_of_the_scenarios_in_the_lessons_exercise():
    solved = [{"value": value, "bound": value} for value in (5600, 6000, 6000, 5600)]
    found = scenario_value.measures(pd.Series([0.5, 0.5]), solved, pd.Series([6000, 4500]))
    assert (found["EEV"], found["WS"]) == (5250, 5800)
    assert found["VSS_percent"] == pytest.approx(350 / 56)
    assert found["EVPI_percent"] == pytest.approx(200 / 56)
    for least, most, outcome in (2, 3, "holds"), (0.5, 2, "unknown"), (0, 0.5, "fails"):
        value = pd.DataFrame({"VSS_percent": least, "VSS_percent_at_most": most}, [1])
        assert outcomes(scenario_value.enter_claim, value) == [outcome]


def test_an_instance_moves_to_the_tightness_and_severity_that_are_asked():
    assert payoff.position(payoff.moved(closed_loop.example(), 1.25, 0.2)) == pytest.approx(
        (1.25, 0.2)
    )


def test_a_trial_counts_only_if_its_bounds_agree():
    sample = pd.DataFrame({"unknown": range(8)})
    values = {"profit": 9, "profit_least": 8, "profit_most": 10, "impact": 2, "impact_least": 1}
    changes = pd.DataFrame(values | {"impact_most": 3}, sample.index)
    assert outcomes(payoff.enter_claims, sample, changes) == ["holds", "fails"]
    assert outcomes(payoff.enter_claims, sample, changes.assign(profit_least=4))[0] == "unknown"
