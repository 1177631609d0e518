"""The contest's rules and exhibits, on cases that can be worked by hand."""

import numpy as np
import pandas as pd
import pytest
from contest import equal_time, exhibits, findings, gaps
from scores import study_of

from scmo_lib import benchmarks
from scmo_lib.compendium.ledger import Ledger

A, B = benchmarks.names()[:2]
NAMES = [*findings.PAPERS, findings.THEIRS, exhibits.RANDOM]


def only_claim(book):
    (claim,) = book._claims.values()
    return claim


def in_order(order, runs=10):
    """Each run of an algorithm beats every run of those after it."""
    shares = {name: 0.9 - 0.05 * k + 0.001 * np.arange(runs) for k, name in enumerate(order)}
    return {name: shares[name] for name in NAMES}


@pytest.mark.parametrize(("second", "outcome"), [(NAMES[::-1], "holds"), (NAMES, "unknown")])
def test_there_is_no_overall_winner_only_if_each_algorithm_is_beaten(second, outcome):
    book = Ledger("full")
    findings.no_overall_winner(book, study_of({A: in_order(NAMES), B: in_order(second)}))
    assert only_claim(book).outcome == outcome
    assert ("except NSGA-II." in only_claim(book).computed) == (outcome == "unknown")


@pytest.mark.parametrize(
    ("order", "runs", "outcome", "words"),
    [
        (NAMES, 10, "holds", "on every problem for 9 of the 9"),
        (NAMES, 3, "unknown", "Bat is ahead on 0 of 2."),
        ([*NAMES[1:], NAMES[0]], 10, "fails", "NSGA-II is ahead on 1 of 2 and behind on 1."),
    ],
)
def test_all_must_beat_random_search(order, runs, outcome, words):
    book = Ledger("full")
    study = study_of({A: in_order(NAMES, runs), B: in_order(order, runs)})
    findings.all_beat_random(book, study, "sourcing", [A, B])
    assert only_claim(book).outcome == outcome
    assert words in only_claim(book).computed


def test_two_measures_that_disagree_give_depends():
    book = Ledger("full")
    study = study_of({A: in_order(NAMES)}, distance=lambda share: share)
    findings.all_beat_random(book, study, "sourcing", [A])
    assert only_claim(book).depends_on == "the measure"


@pytest.mark.parametrize(
    ("lead", "noise", "outcome"),
    [(0.02, 0, "holds"), (-0.004, 0, "holds"), (-0.006, 0, "fails"), (0, 0.05, "unknown")],
)
def test_our_nsga2_is_no_worse_only_if_the_whole_interval_says_so(lead, noise, outcome):
    ours = 0.5 + lead + noise * np.array([1, -1] * 5)
    book = Ledger("full")
    findings.ours_is_no_worse(book, study_of({A: {"NSGA-II": ours, findings.THEIRS: [0.5] * 10}}))
    assert only_claim(book).outcome == outcome


def test_the_ranks_are_averaged_by_model_and_the_tallies_count_problems():
    study = study_of({A: in_order(NAMES), B: in_order([NAMES[1], NAMES[2], NAMES[0], *NAMES[3:]])})
    ranks = exhibits.ranks(study, exhibits.problems(exhibits.SIZES, 1, 1).loc[[A, B]])
    assert ranks["sourcing"].iloc[:3].to_dict() == {"MOPSO": 1.5, "NSGA-II": 2, "NSGA-III": 2.5}
    assert exhibits.tallies(study, ranks).loc["NSGA-II"].tolist() == [1, 1, 2, 0]


def test_the_sizes_divide_the_suite_and_each_has_every_model_at_equal_time():
    tables = [exhibits.problems([size], 5, 7) for size in exhibits.SIZES]
    every = pd.concat(tables)
    assert sorted(every.index) == sorted(benchmarks.names())
    assert (every["evaluations"] == np.where(every["model"] == "closed_loop", 7, 5)).all()
    assert len(equal_time.problems(tables[0], very_large=False)) == 4
    assert len(equal_time.problems(tables[0], very_large=True)) == 8


@pytest.mark.parametrize(
    ("share", "distance", "outcome", "advice"),
    [
        (0.95, 0.01, "holds", "auto"),
        (0.95, 0.03, "depends", "auto"),
        (0.85, 0.03, "fails", f"auto, but Bat on {A}"),
    ],
)
def test_auto_must_lead_on_every_problem(share, distance, outcome, advice):
    rows = [(A, "auto", share, distance), (A, "bat", 0.9, 0.02)]
    rows += [(B, "auto", 1, 0), (B, "bat", 0.9, 0.02)]
    runs = pd.DataFrame(rows, columns=["problem", "method", "hypervolume", "igd_plus"])
    timed = equal_time.table(runs.assign(gap=0.0, bounded=1.0, seconds=1.0))
    book = Ledger("full")
    findings.auto_leads(book, timed)
    assert only_claim(book).outcome == outcome
    table = equal_time.advice(timed, pd.DataFrame({"sourcing": {"Bat": 2, "Whale": 1}}))
    assert table.loc["sourcing"].tolist() == [advice, "Whale", "Bat"]


def front(bounds):
    points = pd.DataFrame({"profit": [200.0, 50.0, -50.0], "bound": bounds})
    return {1: {"points": points, "variables": 9, "seconds": 1.0}}


def test_a_gap_is_a_share_of_the_profit_or_of_the_range():
    row = gaps.summary(front([202, 55, -25])).loc[1]
    assert list(row.iloc[3:]) == [1, 10, 50, 2, 10]


@pytest.mark.parametrize(
    ("bounds", "best", "whole"),
    [
        ([201, 50, -50], "holds", "holds"),
        ([201, 50, -40], "holds", "fails"),
        ([201, 50, np.nan], "holds", "fails"),
        ([210, 50, -50], "fails", "fails"),
        ([np.nan, 50, -50], "fails", "fails"),
    ],
)
def test_a_missing_or_wide_bound_proves_nothing(bounds, best, whole):
    book = Ledger("full")
    gaps.best_plans_are_proven(book, front(bounds), 0.03)
    gaps.fronts_are_proven(book, front(bounds), 0.01)
    assert [claim.outcome for claim in book._claims.values()] == [best, whole]
