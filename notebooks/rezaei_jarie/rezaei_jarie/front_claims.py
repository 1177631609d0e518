"""The findings on the front of profit against resilience.

`theirs` is Table 14, as `fronts.printed_front` reads it.
"""

import pandas as pd

from rezaei_jarie import front_fit, fronts, plans
from rezaei_jarie.fronts import BUYING, Trials
from scmo_lib.compendium import Record

_MISSING = "The paper does not print the data of its food case."


def enter(book: Record, front: pd.DataFrame, trials: Trials) -> None:
    """Enter all findings, and how near the fitted `front` comes."""
    theirs = fronts.printed_front()
    costs = fronts.printed_costs()
    highest_profit(book, theirs)
    pareto_optimal(book, theirs)
    same_case(book, theirs)
    direction_of_costs(book, costs)
    balance_of_costs(book, costs)
    better_suppliers(book, trials)
    case_numbers(book, theirs, front)
    more_suppliers(book, trials)
    costs_elsewhere(book, trials)
    better_suppliers_with_cap(book, trials)
    front_fit.calibrate(book, front)


def _free_up_to(theirs: pd.DataFrame) -> float:
    """The highest printed level at which no profit is lost."""
    best = theirs["profit"] == theirs["profit"].max()
    return theirs.loc[best, "level"].max()


def highest_profit(book: Record, theirs: pd.DataFrame) -> None:
    """The abstract's result against Table 14."""
    book.check(
        "Table 14, Abstract, Conclusion",
        "Profit is at its highest with a resilience of 4,000",
        "4,000",
        "The paper's Table 14 has its highest profit at every level of "
        f"resilience up to {_free_up_to(theirs):,.0f}.",
        _free_up_to(theirs) >= 4000,
        note="So 4,000 is no special point. We read the table's two column "
        "heads the other way round, as the abstract does.",
    )


def pareto_optimal(book: Record, theirs: pd.DataFrame) -> None:
    """Whether any printed point dominates another."""
    profit = theirs.sort_values("level")["profit"]
    best_later = profit[::-1].cummax()[::-1].shift(-1)
    beaten = (best_later > profit).sum()
    matched = (best_later >= profit).sum()
    book.test_under(
        "Table 14, Section 6",
        "The ten points of Table 14 are Pareto optimal",
        "They are Pareto optimal.",
        f"Of the {len(profit)} points, {beaten} are beaten by another in both "
        f"objectives, and {matched} have no more profit than a more resilient "
        "one.",
        {
            "in the weak sense": beaten == 0,
            "in the strict sense": matched == 0,
        },
        depends_on="the definition of Pareto optimality",
        note="Such ties are usual with the plain ε-constraint method. Here we "
        "take each printed level as the resilience reached. If it is only the "
        "bound ε, the tied plans may be equally resilient.",
        kind="consistency",
    )


def same_case(book: Record, theirs: pd.DataFrame) -> None:
    """Table 14 may lose no profit at a level that Table 12's plan reaches."""
    nominal = plans.totals(plans.printed_plans()).loc[plans.NOMINAL]
    scores = fronts.printed_scores()
    assured = nominal["purchase"] * scores.min()
    rescaled = assured / scores.sum()
    losing = theirs.loc[theirs["profit"] < nominal["profit"], "level"].min()
    free = theirs[theirs["level"] <= assured]
    lost = 1 - free["profit"].min() / nominal["profit"]
    remedy = "would" if losing > rescaled else "would not"
    book.check(
        "Tables 12 and 14",
        "Tables 12 and 14 describe the same case, with the scores of Table 10",
        f"Both start from a profit of {nominal['profit']:,.0f}.",
        f"The unprotected plan of Table 12 buys {nominal['purchase']:,.0f} "
        f"units, so any resilience up to {assured:,.0f} costs no profit. "
        f"Table 14 loses profit from {losing:,.0f} on, and has lost "
        f"{lost:.0%} at {free['level'].max():,.0f}.",
        losing > assured,
        note=f"Scores rescaled to add up to 1 {remedy} remove the conflict. "
        "The paper mentions no rescaling, and we tried it only after seeing "
        "the conflict.",
    )


def direction_of_costs(book: Record, costs: pd.DataFrame) -> None:
    """The four printed costs from the least to the most resilient plan."""
    change = costs[BUYING].iloc[-1] / costs[BUYING].iloc[0] - 1
    book.check(
        "Table 15a, Figure 8a, Section 7.1",
        "The costs of ordering, transporting, holding and buying material "
        "are higher in a more resilient plan",
        "All four fall as the second objective falls.",
        f"In the paper's table, {(change < 0).sum()} of the {len(change)} "
        "costs are lower in the most resilient plan than in the least "
        f"resilient one, by {-change.max():.0%} to {-change.min():.0%}.",
        (change > 0).all(),
        note="They do rise with the column headed “second objective”, but "
        "that column holds the profit. On our synthetic cases, the model "
        "mostly behaves as the text says, and not as the table does.",
    )


def balance_of_costs(book: Record, costs: pd.DataFrame) -> None:
    """By Eq. 1, lost profit must appear as a cost."""
    change = costs.iloc[-1] - costs.iloc[0]
    unexplained = -change["profit"] - change[BUYING].sum()
    book.check(
        "Table 15a, Section 7.1",
        "Along the front the four costs of material change, while revenue and "
        "the costs of production, delivery and shortage stay the same",
        "Revenue and the other costs are the same at all points.",
        f"The printed profit changes by {change['profit']:+,.0f} along the "
        f"front, and the four costs by {change[BUYING].sum():+,.0f}. That "
        f"leaves {unexplained:,.0f} unaccounted for.",
        abs(unexplained) <= 0.01 * abs(change["profit"]),
        note="The only term left in Eq. 1 is the cost of holding products, "
        "which the paper does not report. It would have to rise by "
        f"{unexplained / costs['profit'].max():.1f} times the highest profit.",
    )


def more_suppliers(book: Record, trials: Trials) -> None:
    """The number of suppliers at the two ends of each front."""
    used = trials.plans(0)["suppliers"]
    all_used = used == len(fronts.printed_scores())
    book.test_over(
        "Beyond the paper",
        "The most resilient plan buys from more suppliers than the most "
        "profitable one",
        "Section 7.1 calls buying from several suppliers a resilient policy.",
        trials.sample,
        trials.extra_suppliers(),
        what="the number of suppliers added",
        above=0,
        finding="That is true unless the most profitable plan already uses "
        f"all suppliers, as it does in {all_used.sum()} of {len(used)} cases.",
        note="Supply cover is the suppliers' capacity as a multiple of what "
        "demand needs.",
        kind="extension",
    )


def rise_in_score(front: pd.DataFrame) -> pd.Series:
    """The mean score of a unit bought, in percent above the first plan's."""
    mean = front["resilience"] / front["bought"]
    return (100 * (mean.iloc[1:] / mean.iloc[0] - 1)).round(3)


def better_suppliers(book: Record, trials: Trials) -> None:
    """Whether the plans of a front prefer the suppliers with high scores."""
    rises = [rise_in_score(front) for front in trials.fronts]
    somewhere = sum(rise.max() > 0 for rise in rises)
    on_average = sum(rise.mean() > 0 for rise in rises)
    at_the_end = sum(rise.tail(1).sum() > 0 for rise in rises)
    book.test_under(
        "Section 5.2",
        "The model helps to allocate orders to the more resilient suppliers, "
        "weighing resilience against costs",
        "The results help to allocate orders to the best resilient supplier.",
        "Some plan has a higher mean score of a unit bought than the most "
        f"profitable plan in {somewhere} of {len(rises)} synthetic cases. The "
        f"average over the front is higher in {on_average}, and the most "
        f"resilient plan's in {at_the_end}.",
        {
            "for some plan on each front": somewhere == len(rises),
            "as a general rule for the front's average": (
                on_average == len(rises)
            ),
            "for its most resilient plan": at_the_end == len(rises),
        },
        depends_on="which plan of the front is chosen",
        note="At first we tested only the first condition, which is easy to "
        "meet, and added the other two after that run. The most resilient "
        "plan buys all that is on offer, so it prefers no supplier.",
    )


def case_numbers(
    book: Record, theirs: pd.DataFrame, front: pd.DataFrame
) -> None:
    """The headline numbers of the unpublished case."""
    values = front_fit.profits(front)
    held = values[values["role"] == "held out"]
    misses = held[["computed", "baseline"]].sub(held["printed"], axis="index")
    miss = misses.abs().mean()
    book.not_checkable(
        "Figure 6, Table 14",
        f"Profit falls from {theirs['profit'].max():,.0f} to "
        f"{theirs['profit'].min():,.0f} as resilience rises to "
        f"{theirs['level'].max():,.0f}",
        "The ten points of Table 14.",
        computed="On a synthetic instance that we fitted to this table, it "
        f"falls from {values['computed'].max():,.0f} to "
        f"{values['computed'].min():,.0f}. We miss the {len(held)} held-out "
        f"profits by {miss['computed']:,.0f} on average, and plain "
        f"interpolation misses them by {miss['baseline']:,.0f}.",
        missing=_MISSING,
    )
    losing = theirs.loc[theirs["level"] > _free_up_to(theirs)].iloc[0]
    book.not_checkable(
        "Figure 6, Section 6",
        f"A resilience of {front_fit.PLATEAU:,} costs no profit",
        f"{front_fit.PLATEAU:,}",
        computed="Table 14 has no point there. It loses nothing at "
        f"{_free_up_to(theirs):,.0f}, and "
        f"{1 - losing['profit'] / theirs['profit'].max():.1%} at "
        f"{losing['level']:,.0f}. Our instance, which was fitted to that "
        f"table, loses nothing up to {front['resilience'].iloc[0]:,.0f}.",
        missing=_MISSING,
    )


def costs_elsewhere(book: Record, trials: Trials) -> None:
    """The direction of the four costs in the model, on other data."""
    saving = 100 * (1 - trials.plans(0)[BUYING] / trials.plans(-1)[BUYING])
    questions = [
        (
            "buying, transporting and holding material",
            "the smallest of its three savings",
            saving[BUYING[1:]].min(axis="columns"),
        ),
        ("placing orders", "its saving", saving["ordering"]),
    ]
    for cost, measure, values in questions:
        book.test_over(
            "Beyond the paper",
            "On other data, the most profitable plan spends less than the "
            f"most resilient one on {cost}",
            "Section 7.1 says so of the paper's own case.",
            trials.sample,
            values.round(3),
            what=f"{measure}, in percent",
            above=0,
            kind="extension",
        )


def better_suppliers_with_cap(book: Record, trials: Trials) -> None:
    """The preference for high scores when stockpiling is ruled out."""
    book.test_over(
        "Beyond the paper",
        "With a cap on closing stock, the most resilient plan buys from "
        "suppliers with higher scores",
        "The paper has no cap.",
        trials.sample,
        [rise_in_score(front).max() for front in trials.capped],
        what="the rise in the mean score of a unit bought, in percent",
        above=0,
        kind="extension",
    )
