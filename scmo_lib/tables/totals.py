"""Rows and columns that only sum up the others, and would count as one more site or supplier."""

import re
from collections.abc import Sequence

import numpy as np

_WORDS = r"(?:sub-?)?total[es]?|sum|all|overall|gesamt|summe|average|avg|mean"


def is_named(label: str) -> bool:
    """Whether a label is something like ``Total`` or ``All markets``."""
    return bool(re.search(rf"(?:^| )(?:{_WORDS})(?:$|[ :])", label.casefold()))


def derived(labels: Sequence[str], values: np.ndarray) -> dict[str, str]:
    """The labels, along the first axis, that are "the sum" or "the mean" of the others."""
    values = np.nan_to_num(values).reshape(len(labels), -1)
    plain = np.array([[not is_named(label)] for label in labels])
    rest = (values * plain).sum(axis=0) - values * plain
    count = plain.sum() - plain
    possible = (count[:, 0] > 1) & values.any(axis=1) & np.ptp(values, axis=0).any()
    sums = np.isclose(values, rest, rtol=1e-3).all(axis=1)
    means = np.isclose(values * count, rest, rtol=1e-2).all(axis=1)  # which are often rounded
    found = np.flatnonzero(possible & (sums | means)).tolist()
    return {labels[k]: "the sum" if sums[k] else "the mean" for k in found}
