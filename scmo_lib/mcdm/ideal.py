"""The displaced ideal solution, as Vali-Siar et al. use it (doi:10.5267/dsl.2024.7.005)."""

import numpy as np
import pandas as pd

from scmo_lib._senses import Senses, cost_signs
from scmo_lib.errors import InputError, unknown


def displaced_ideal(scores: pd.DataFrame, senses: Senses) -> pd.DataFrame:
    """Rank alternatives (rows) by their distance from the best value of each criterion.

    Returns ``(M - M*) / |M*|`` for each criterion in `senses`, where M* is its best value; then
    ``distance``, the sum of their magnitudes (Eq. 59); then ``rank``, with 1 for the nearest.
    """
    for name in senses:
        if name not in scores.columns:
            raise unknown("criterion", name, scores.columns)
    if not len(scores) or not senses:
        raise InputError("A ranking needs at least one alternative and one criterion.")
    if taken := {"distance", "rank"} & set(senses):
        raise InputError(f"A criterion cannot be called {min(taken)!r}.")
    values = scores[list(senses)].apply(pd.to_numeric, errors="coerce").astype(float)
    if (lacking := ~np.isfinite(values).all()).any():
        raise InputError(
            f"The criterion {lacking.idxmax()!r} needs a number for every alternative."
        )
    signs = cost_signs(senses)
    ideal = (values * signs).min() * signs
    if (undefined := (ideal == 0) & (values != 0).any()).any():
        raise InputError(f"The best {undefined.idxmax()!r} is 0, so no share of it can be taken.")
    deviations = (values - ideal) / ideal.abs().replace(0, 1)
    distance = deviations.abs().sum(axis="columns")
    return deviations.assign(distance=distance, rank=distance.rank(method="min").astype(int))
