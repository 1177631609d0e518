"""Rank suppliers from files of ratings."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path

import pandas as pd

from scmo_lib.errors import InputError, unknown
from scmo_lib.mcdm.ranking import Ranking, fuzzy_seca
from scmo_lib.mcdm.smart import smart
from scmo_lib.mcdm.trapezoids import POOR_TO_GOOD, SCALE
from scmo_lib.solving import folder
from scmo_lib.tables.ratings import SOLE, criterion_key, read_importance, read_ratings
from scmo_lib.tables.sheets import note
from scmo_lib.tables.writing import csv_files

_MIRRORED = dict(zip(SCALE, reversed(SCALE), strict=True))


def rank(
    ratings: str | PathLike[str],
    importance: str | PathLike[str] | None = None,
    *,
    cost: Collection[str] = (),
    alpha: float = 0.5,
    beta: float = 3.0,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ranking:
    """Fuzzy SECA on a file of `ratings`, with the SMART weights of a file of `importance` points.

    Without `importance`, the weights follow from the ratings alone.
    ``rank(...).scores["score"]`` can be assigned to the ``resilience`` of a `sourcing` instance.
    The options are those of `scmo_lib.mcdm.fuzzy_seca` and `scmo_lib.tables.read_importance`.
    """
    table, weights = read_ratings(ratings, encoding=encoding, decimal=decimal), None
    if importance is not None:
        points = read_importance(importance, [*table], decimal=decimal, encoding=encoding)
        _note_lone_experts(table.index.unique("expert"), points.index)
        weights = smart(points)
    criteria = {criterion_key(name): name for name in table.columns}
    named = []
    for name in [cost] if isinstance(cost, str) else cost:
        if criterion_key(name) not in criteria:
            raise unknown("criterion", name, table.columns)
        named.append(criteria[criterion_key(name)])
    benefits = {name: _as_benefit(table[name]) for name in dict.fromkeys(named)}
    table = table.assign(**{name: own for name, own in benefits.items() if own is not None})
    costs = [name for name, own in benefits.items() if own is None]
    found = fuzzy_seca(table, weights, cost=costs, alpha=alpha, beta=beta)
    every = found.weights if weights is None else found.weights.assign(subjective=weights)
    return Ranking(
        found.scores.rename_axis(index="supplier", columns=None),
        every.rename_axis(index="criterion", columns=None),
    )


def _note_lone_experts(*files: Collection[str]) -> None:
    raters, weighers = ({name.casefold(): name for name in names} for names in files)
    odd = [(raters | weighers)[key] for key in sorted(raters.keys() ^ weighers.keys())]
    if odd and len(raters) + len(weighers) > 2 and [SOLE] not in ([*raters], [*weighers]):
        note(f"The expert {odd[0]!r} is in only one of the two files. Every row is counted.")


def _as_benefit(column: pd.Series) -> pd.Series | None:
    """A cost criterion turned round, if SECA cannot take it as a cost, by which it divides."""
    if column.iloc[0] in POOR_TO_GOOD:
        note(f"{column.name!r} is rated from poor to good, so good counts as better.")
        return column
    zero = column.isin(["VL", 0]).groupby("supplier").all()
    if not zero.any() or zero.all():
        return None
    note(
        f"{zero.idxmax()!r} has the lowest possible {column.name!r}, and SECA divides by costs. "
        "So that criterion's scale is turned round, and it counts as a benefit."
    )
    return column.map(_MIRRORED) if isinstance(column.iloc[0], str) else column.max() - column


def describe(ranking: Ranking, cost: Collection[str]) -> str:
    """The suppliers and criteria that were read, and then the ranking."""
    lower = {criterion_key(name) for name in cost}
    criteria = [name + " [cost]" * (criterion_key(name) in lower) for name in ranking.weights.index]
    scores = ranking.scores.sort_values("rank").round(4).reset_index()
    return (
        f"Suppliers ({len(scores)}): {', '.join(ranking.scores.index)}\n"
        f"Criteria ({len(criteria)}): {', '.join(criteria)}\n\n{scores.to_string(index=False)}"
    )


def write(ranking: Ranking, out: Path, keep: Collection[Path]) -> None:
    """Write ``ranking.csv``, best first, and ``weights.csv``, unless one is a file to `keep`."""
    scores = ranking.scores.sort_values("rank", kind="stable")
    tables = {"ranking": scores.reset_index(), "weights": ranking.weights.reset_index()}
    for name in tables:
        if (out / f"{name}.csv").resolve() in {path.resolve() for path in keep}:
            raise InputError(f"The result would replace your {name}.csv. Choose another --out.")
    folder.write(out / "ranking.json", {}, csv_files(tables), r"ranking\.csv|weights\.csv")
