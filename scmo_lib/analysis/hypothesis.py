"""Hypothesis tests and confidence intervals that give an answer even for constant samples.

A sample is a sequence of finite numbers. The `alternative` of a test is ``"two-sided"``, or that
`a` is ``"less"`` or ``"greater"`` than `b`.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from scmo_lib.errors import InputError, finite_array, require_fraction, require_known, require_range

Alternative = Literal["two-sided", "less", "greater"]


class Outcome(NamedTuple):
    """A test's statistic and p-value."""

    statistic: float
    p: float


class Interval(NamedTuple):
    """An estimate and its confidence limits."""

    estimate: float
    low: float
    high: float


def paired_t(a: ArrayLike, b: ArrayLike, alternative: Alternative = "two-sided") -> Outcome:
    """Student's test of the mean of ``a − b`` against 0.

    Examples
    --------
    >>> round(paired_t([11, 22, 33], [10, 20, 30]).p, 3)
    0.074
    """
    return _t_test(stats.ttest_1samp, _differences(a, b), 0, alternative)


def unpaired_t(a: ArrayLike, b: ArrayLike, alternative: Alternative = "two-sided") -> Outcome:
    """Student's test of two independent samples, with a pooled variance."""
    return _t_test(stats.ttest_ind, _sample("a", a), _sample("b", b), alternative)


def wilcoxon(a: ArrayLike, b: ArrayLike, alternative: Alternative = "two-sided") -> Outcome:
    """The signed-rank test of paired samples. Pairs that tie are dropped."""
    require_known("alternative", alternative, get_args(Alternative))
    differences = _differences(a, b)
    if not differences.any():
        return Outcome(0.0, 1.0)
    statistic, p = stats.wilcoxon(differences[differences != 0], alternative=alternative)
    return Outcome(float(statistic), float(p))


def friedman(table: ArrayLike) -> Outcome:
    """The rank test of three or more treatments (columns) over the same blocks (rows)."""
    values = finite_array("table", table)
    if values.ndim != 2 or len(values) < 2 or values.shape[1] < 3:
        raise InputError("Friedman's test needs a table of at least two rows and three columns.")
    if not np.ptp(values, axis=1).any():
        return Outcome(0.0, 1.0)
    statistic, p = stats.friedmanchisquare(*values.T)
    return Outcome(float(statistic), float(p))


def anderson_darling(values: ArrayLike) -> Outcome:
    """The test of normality with estimated mean and variance. NaN for a constant sample."""
    from statsmodels.stats.diagnostic import normal_ad  # slow to import, and seldom needed

    sample = _sample("values", values, least=3)
    if not np.ptp(sample):
        return Outcome(math.nan, math.nan)
    statistic, p = normal_ad(sample)
    return Outcome(float(statistic), float(p))


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's adjusted p-values for a family of tests, in the order given.

    The k-th smallest of n is multiplied by n − k + 1, and is at least the one before it.
    """
    sample = _sample("p_values", p_values, least=1)
    for p in sample:
        require_range("p_values", p, 0, 1)
    order = np.argsort(sample)
    adjusted = np.empty(len(sample))
    adjusted[order] = np.maximum.accumulate(sample[order] * np.arange(len(sample), 0, -1))
    return np.minimum(adjusted, 1.0)


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> Interval:
    """The mean with Student's confidence interval. One value gives infinite limits."""
    require_fraction("confidence", confidence)
    sample = _sample("values", values, least=1)
    mean = float(sample.mean())
    n = len(sample)
    if n == 1:
        return Interval(mean, -math.inf, math.inf)
    half = float(stats.t.ppf((1 + confidence) / 2, n - 1) * sample.std(ddof=1) / math.sqrt(n))
    return Interval(mean, mean - half, mean + half)


def share_interval(count: int, trials: int, confidence: float = 0.95) -> Interval:
    """A proportion with its exact (Clopper-Pearson) confidence interval."""
    require_range("trials", trials, 1, whole=True)
    require_range("count", count, 0, trials, whole=True)
    require_fraction("confidence", confidence)
    limits = stats.binomtest(int(count), int(trials)).proportion_ci(confidence)
    return Interval(count / trials, float(limits.low), float(limits.high))


def _sample(name: str, values: ArrayLike, least: int = 2) -> np.ndarray:
    sample = finite_array(name, values)
    if sample.ndim != 1 or len(sample) < least:
        raise InputError(f"{name} must be a sequence of {least} or more numbers.")
    return sample


def _differences(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    a = _sample("a", a)
    b = _sample("b", b)
    if len(a) != len(b):
        raise InputError(f"Paired samples must be equally long, not {len(a)} and {len(b)}.")
    return a - b


def _t_test(test: Callable[..., Any], a: Any, b: Any, alternative: Alternative) -> Outcome:
    """Run one of SciPy's t-tests. Samples with no spread and no difference give t = 0 and p = 1."""
    require_known("alternative", alternative, get_args(Alternative))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # on constant samples
        t, p = test(a, b, alternative=alternative)
    return Outcome(0.0, 1.0) if math.isnan(t) else Outcome(float(t), float(p))
