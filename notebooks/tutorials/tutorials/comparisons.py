"""The checks of tutorial 6."""

from typing import Any

import numpy as np

from scmo_lib import search
from scmo_lib.analysis import hypothesis, taguchi
from scmo_lib.analysis.indicators import hypervolume
from tutorials.feedback import Wrong, choice, compare, exercise, require_answer

_SENSES: Any = {"cost": "min", "risk": "min"}


@exercise
def exercise_1(front: np.ndarray, first_gain: Any, second_gain: Any) -> None:
    """The hypervolume that each of two points adds to a front."""
    ends = np.array([[0, 1], [1, 0]])
    before = hypervolume(front, ends, _SENSES)
    for name, given, point in (
        ("first_gain", first_gain, [0.4, 0.4]),
        ("second_gain", second_gain, [0.7, 0.7]),
    ):
        after = hypervolume(np.vstack([front, point]), ends, _SENSES)
        alone = hypervolume(np.array([point]), ends, _SENSES)
        mistakes = [
            (after, "That is the new total. Subtract what P had before."),
            (alone, "Count only the area that P does not dominate already."),
        ]
        hint = "Draw P's staircase, and then the new point's rectangle."
        compare(name, given, after - before, hint, mistakes)


@exercise
def exercise_2(picked_levels: Any, effects_of_b: Any) -> None:
    """L9's choice for a gap of separate effects, and its effects otherwise."""
    nine = taguchi.design({name: [1, 2, 3] for name in "abc"}, runs=9)
    gap = (nine.a - 1) ** 2 + (nine.b - 2) ** 2 + (nine.c - 3) ** 2
    right = [gap.groupby(nine[name]).mean().idxmin() for name in nine]
    worst = list(taguchi.best_levels(nine, gap).values())
    mistakes = [
        (worst, "`best_levels` takes higher for better, so negate the gap."),
        (
            nine.loc[gap.idxmin()],
            "That is the best of the nine rows. Take each setting's best "
            "main effect instead.",
        ),
    ]
    hint = "For each setting, average the gaps of the rows at each level."
    compare("picked_levels", picked_levels, right, hint, mistakes)

    gap = (nine.a - nine.c) ** 2 + nine.b
    effects = gap.groupby(nine.b).mean()
    levels = effects.index.to_numpy()
    only_nine = "Average the whole gap, and only over the nine rows of L9."
    mistakes = [
        (levels, only_nine),
        (levels + effects.mean() - levels.mean(), only_nine),
        (-effects, "Give the mean gaps themselves, without a minus sign."),
    ]
    compare("effects_of_b", effects_of_b, effects, hint, mistakes)


@exercise
def exercise_3(
    exact_front: np.ndarray,
    small_runs: Any,
    large_runs: Any,
    p_value: Any,
    broken_rule: Any,
) -> None:
    """Runs of equally many generations, their test, and why it is unfair."""
    small = _volumes("small_runs", small_runs, 20, exact_front)
    large = _volumes("large_runs", large_runs, 200, exact_front)
    right = hypothesis.unpaired_t(large, small).p
    mistakes = [(right / 2, "Use the two-sided test, which is the default.")]
    hint = (
        "Measure each run's `objectives` against `exact_front`, and give both "
        "lists of hypervolumes to `hypothesis.unpaired_t`."
    )
    compare("p_value", p_value, right, hint, mistakes, within=0.05 * right)
    if choice("broken_rule", broken_rule, [1, 2, 3, 4, 5]) != 1:
        raise Wrong(
            "The test is right. For `broken_rule`, look at what each run has "
            "spent."
        )


@exercise
def exercise_4(false_alarms: Any, with_holm: Any) -> None:
    """The chance that one of six tests errs, without and with Holm's rule."""
    tests = 6
    level = 0.05
    right = 1 - (1 - level) ** tests
    percent = "Give a share from 0 to 1, and not a percentage."
    mistakes = [
        (tests * level, "Adding the chances counts some studies twice."),
        (level, "That is the chance for one test, and there are six."),
        (1 - right, "That is the chance that no test finds a difference."),
        (round(100 * right), percent),
    ]
    hint = "Find the chance that none of the six tests errs."
    # The tolerances leave room for answers that are simulated.
    compare("false_alarms", false_alarms, right, hint, mistakes, 0.025)
    corrected = 1 - (1 - level / tests) ** tests
    mistakes = [
        (level / tests, "That is the new level for one test of the six."),
        (round(100 * corrected), percent),
    ]
    hint = "Something is found only if six times the least p is below 0.05."
    compare("with_holm", with_holm, corrected, hint, mistakes, 0.015)


def _volumes(
    name: str, runs: Any, population: int, exact_front: np.ndarray
) -> list[float]:
    """The hypervolumes of five different runs of 20 generations."""
    require_answer(name, runs)
    runs = runs if isinstance(runs, list | tuple) else [runs]
    if len(runs) != 5 or not all(isinstance(r, search.Result) for r in runs):
        raise Wrong(f"`{name}` must be a list of five results of `nsga2`.")
    for run in runs:
        # The first, random population may or may not count as a generation.
        if run.evaluations not in (20 * population, 21 * population):
            raise Wrong(
                f"A run in `{name}` has {run.evaluations:,} evaluations. The "
                "budget counts evaluations, and a generation takes one for "
                "each individual."
            )
    volumes = [hypervolume(r.objectives, exact_front, _SENSES) for r in runs]
    if len(set(volumes)) == 1:
        raise Wrong(
            f"All of `{name}` have the same hypervolume. Give each run its "
            "own seed, and solve the problem `contest`."
        )
    return volumes
