"""What a paper leaves open: a sample of it, and where in that sample a statement holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scmo_lib import plots
from scmo_lib.compendium import claims
from scmo_lib.compendium.claims import UNDECIDED
from scmo_lib.compendium.seeds import seed_for
from scmo_lib.errors import InputError, require_known, require_range

FEWEST = 6  # points from which a statement can be said to hold throughout
_SHUFFLES, _BITS = 999, 30


@dataclass(frozen=True)
class Unknown:
    """A constant with a `range`, or a reading with `choices`, and why the paper leaves it open."""

    reason: str
    default: Any
    range: Sequence[float] = ()
    choices: Sequence[Any] = ()
    log: bool = False  # whether equal ratios in the range are equally plausible

    def at(self, share: float) -> Any:
        """The value that lies `share` of the way through the range or the choices."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = self.range
        return low * (high / low) ** share if self.log else low + share * (high - low)

    def values_in_words(self) -> str:
        """Such as ``1 to 500; by default 250``."""
        default = f"{self.default:g}" if isinstance(self.default, float) else self.default
        return f"{self}; by default {default}".replace("_", " ")

    def __str__(self) -> str:
        if self.choices:
            return ", ".join(map(str, self.choices))
        return "{:g} to {:g}".format(*self.range) + ", on a log scale" * self.log


def declared(listed: Mapping[str, Any], names: Sequence[str] | None = None) -> dict[str, Unknown]:
    """The named entries of the table ``[unknowns]`` of a ``paper.toml``; else all."""
    found = {}
    for name in listed if names is None else names:
        require_known("unknown", name, listed)
        try:
            found[name] = own = Unknown(**listed[name])
            if own.range:
                low, high = own.range
            valid = bool(own.choices) != bool(own.range) and bool(own.reason) and name != "instance"
            valid = valid and (bool(own.choices) or (low < high and (low > 0 or not own.log)))
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"[unknowns.{name}] needs a reason, a default, and either choices or "
                "range = [low, high], which must be positive if log = true."
            )
    return found


def space_filling(dimensions: int, points: int, seed: int) -> np.ndarray:
    """Sobol' points in the unit cube, with a random digital shift. More points extend fewer."""
    from scipy.stats import qmc  # slow to load

    cube = qmc.Sobol(dimensions, scramble=False).random_base2(math.ceil(math.log2(points)))
    shift = [seed_for(seed, "shift", axis) % 2**_BITS for axis in range(dimensions)]
    return ((cube[:points] * 2**_BITS).astype(np.int64) ^ shift) / 2**_BITS


def rounded(value: Any, digits: int = 4) -> Any:
    """A float to a few significant digits, so that it is the same on every machine."""
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def sample(unknowns: Mapping[str, Unknown], points: int, seed: int) -> pd.DataFrame:
    """A row for each point: a value of each unknown, and the seed of a new ``instance``."""
    require_range("points", points, 1, whole=True)
    cube = space_filling(len(unknowns), points, seed)
    columns = {
        name: [rounded(own.at(float(share))) for share in shares]
        for (name, own), shares in zip(unknowns.items(), cube.T, strict=True)
    }
    seeds = [seed_for(seed, "instance", point) for point in range(points)]
    table = pd.DataFrame(columns | {"instance": seeds}).rename_axis("point")
    table.attrs["logarithmic"] = tuple(name for name, own in unknowns.items() if own.log)
    return table


class Split(NamedTuple):
    """One unknown's division of the points into two sides."""

    name: str
    side: np.ndarray
    words: tuple[str, str]  # for the points on that side, and for the rest
    names: tuple[str, ...] = ()  # of all the unknowns that divide the points in this way


@dataclass(frozen=True)
class Finding:
    """Where a statement holds. `share` is of the points that gave a value."""

    verdict: str
    share: float
    depends_on: str
    summary: str
    points: pd.DataFrame  # the unknowns, `value` and `holds`
    what: str
    limits: tuple[float, ...]
    logarithmic: tuple[str, ...] = ()
    deciding: tuple[str, ...] = ()  # the unknowns in `depends_on`

    def plot(self, names: Sequence[str] | None = None) -> Figure:
        """The value against each unknown, with the points at which the statement holds marked."""
        names = names or [name for name in self.points if name not in ("value", "holds")]
        ordered = sorted(names, key=lambda name: name not in self.deciding)
        return plots.where_it_holds(self.points, ordered, self.what, self.limits, self.logarithmic)


def judge(
    sample: pd.DataFrame, values: Any, what: str, above: float, below: float, noisy: bool
) -> Finding:
    """Decide whether ``above < value < below`` over a sample. `Record.test_over` has the rules."""
    limits = tuple(limit for limit in (above, below) if math.isfinite(limit))
    if not limits:
        raise InputError("A test needs a limit: give above, below or both.")
    if len(values) != len(sample):
        raise InputError(f"There are {len(values)} values for {len(sample)} points.")
    if isinstance(values, pd.Series) and set(values.index) == set(sample.index):
        values = values if values.index.equals(sample.index) else values.loc[sample.index]
    points = sample.drop(columns="instance", errors="ignore").assign(
        value=np.asarray(values, float)
    )
    points = points.dropna(subset="value")
    value = points["value"].to_numpy()
    holds = (above < value) & (value < below)
    mixed = holds.any() and not holds.all()
    split = _deciding(points.drop(columns="value"), holds) if mixed else None
    sentences = [_where(holds, split), _measured(value, what, rule(above, below))]
    if len(points) < len(sample):
        sentences.append(f"Another {len(sample) - len(points)} of the trials gave no value.")
    if len(points) < max(FEWEST, len(sample) / 2):
        verdict = "inconclusive"
        sentences.append("There are too few values for a finding.")
    elif not mixed:
        verdict = "supported" if holds.all() else "not supported"
    elif noisy:
        verdict = _despite_noise(value, split, above, below)
        sentences.append("The runs are random, so the 95% interval of the mean decides.")
    else:
        verdict = "depends"
        if not split:
            sentences.append("None of the inputs that we varied explains alone where it holds.")
    summary = " ".join(filter(None, sentences))
    deciding = split.names if split and verdict == "depends" else ()
    depends_on = (" or ".join(deciding) or UNDECIDED) if verdict == "depends" else ""
    share = float(holds.mean()) if len(points) else math.nan
    points, scales = points.assign(holds=holds), sample.attrs.get("logarithmic", ())
    return Finding(verdict, share, depends_on, summary, points, what, limits, scales, deciding)


def rule(above: float, below: float) -> str:
    """The limits of a test in words, such as ``above 0``."""
    limits = [("above", above), ("below", below)]
    return " and ".join(f"{word} {claims.number(x)}" for word, x in limits if math.isfinite(x))


def _where(holds: np.ndarray, split: Split | None) -> str:
    text = f"It holds in {holds.sum()} of {len(holds)} trials on synthetic data"
    if split:
        sides = zip((holds[split.side], holds[~split.side]), split.words, strict=True)
        text += ": " + ", and ".join(f"{s.sum()} of {len(s)} where {words}" for s, words in sides)
        if others := " or ".join(split.names[1:]).replace("_", " "):
            text += f". The same trials also differ in {others}, which could be the cause instead"
    return f"{text}."


def _measured(value: np.ndarray, what: str, limits: str) -> str:
    if not len(value):
        return ""
    middle, low, high = (claims.number(f(value), 3) for f in (np.median, np.min, np.max))
    return (
        f"The measure is {what}, and the claim needs it to be {limits}. "
        f"It runs from {low} to {high}, with a median of {middle}."
    )


def _despite_noise(value: np.ndarray, split: Split | None, above: float, below: float) -> str:
    from scmo_lib.analysis.hypothesis import mean_interval  # scipy.stats is slow to load

    groups = [value[split.side], value[~split.side]] if split else [value]
    found = {claims.inside(mean_interval(group), above, below) for group in groups}
    if found == {True, False}:
        return "depends"
    if found == {True}:
        return "supported"
    return "not supported" if found == {False} else "inconclusive"


def _deciding(points: pd.DataFrame, holds: np.ndarray) -> Split | None:
    """The best division by one unknown, by Gini's index, if a permutation test accepts it."""
    splits = [split for name in points for split in _splits(str(name), points[name])]
    if not splits:
        return None
    sides = np.array([split.side for split in splits], float)
    order = np.random.default_rng(0).random((_SHUFFLES, len(holds))).argsort(axis=1)
    outcomes = np.vstack([holds, holds[order]]) - holds.mean()
    sizes = sides.sum(axis=1)
    gains = (outcomes @ sides.T) ** 2 / (sizes * (len(holds) - sizes))
    best = int(gains[0].argmax())
    chance = (gains.max(axis=1) >= gains[0, best] - 1e-12).mean()
    if chance > 0.05:
        return None
    alike = [s.name for s in splits if len(set(s.side == splits[best].side)) == 1]
    return splits[best]._replace(names=tuple(dict.fromkeys(alike)))


def _splits(name: str, column: pd.Series) -> list[Split]:
    levels, label = sorted(column.unique()), name.replace("_", " ")
    if len(levels) < 2:
        return []
    if column.dtype.kind in "fi":
        words = {x: (f"{label} is at most {claims.number(x, 3)}", "it is higher") for x in levels}
        return [Split(name, (column <= x).to_numpy(), words[x]) for x in levels[:-1]]
    other = ["not"] * len(levels) if len(levels) > 2 else [f"“{x}”" for x in levels[::-1]]
    return [
        Split(name, (column == x).to_numpy(), (f"{label} is “{x}”", f"it is {rest}"))
        for x, rest in zip(levels, other, strict=True)
    ]
