"""Rank suppliers from files of ratings."""

import warnings
from collections.abc import Collection
from os import PathLike
from pathlib import Path

from scmo_lib.errors import InputError, unknown
from scmo_lib.mcdm.ranking import Ranking, fuzzy_seca
from scmo_lib.mcdm.smart import smart
from scmo_lib.tables.ratings import criterion_key, read_importance, read_ratings
from scmo_lib.tables.sheets import InputWarning
from scmo_lib.tables.writing import staging, swap_in, write_folder


def rank(
    ratings: str | PathLike[str],
    importance: str | PathLike[str],
    *,
    cost: Collection[str] = (),
    alpha: float = 0.5,
    beta: float = 3.0,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ranking:
    """Fuzzy SECA on a file of `ratings`, with the SMART weights of a file of `importance` points.

    ``rank(...).scores["score"]`` can be assigned to the ``resilience`` of a `sourcing` instance.
    The options are those of `scmo_lib.mcdm.fuzzy_seca` and `scmo_lib.tables.read_importance`.
    """
    table = read_ratings(ratings, encoding=encoding)
    points = read_importance(importance, list(table.columns), decimal=decimal, encoding=encoding)
    raters = {name.casefold(): name for name in table.index.unique("expert")}
    weighers = {name.casefold(): name for name in points.index}
    if odd := [(raters | weighers)[key] for key in sorted(raters.keys() ^ weighers.keys())]:
        message = f"The expert {odd[0]!r} is in only one of the two files. Every row is counted."
        warnings.warn(message, InputWarning, stacklevel=2)
    criteria = {criterion_key(name): name for name in table.columns}
    costs = []
    for name in [cost] if isinstance(cost, str) else cost:
        if criterion_key(name) not in criteria:
            raise unknown("criterion", name, table.columns)
        costs.append(criteria[criterion_key(name)])
    weights = smart(points)
    found = fuzzy_seca(table, weights, cost=costs, alpha=alpha, beta=beta)
    return Ranking(
        found.scores.rename_axis(index="supplier", columns=None),
        found.weights.assign(subjective=weights).rename_axis(index="criterion", columns=None),
    )


def write(ranking: Ranking, out: Path, keep: Collection[Path]) -> None:
    """Write ``ranking.csv``, best first, and ``weights.csv``, unless one is a file to `keep`."""
    scores = ranking.scores.sort_values("rank", kind="stable")
    tables = {"ranking": scores.reset_index(), "weights": ranking.weights.reset_index()}
    for name in tables:
        if (out / f"{name}.csv").resolve() in {path.resolve() for path in keep}:
            raise InputError(f"The result would replace your {name}.csv. Choose another --out.")
    with staging(out) as draft:
        write_folder(tables, draft)
        swap_in(draft, out, [])
