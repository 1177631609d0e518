"""The result of a comparison: its runs, their means, and the tests between the algorithms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from scmo_lib._files import write_atomically
from scmo_lib.analysis import hypothesis
from scmo_lib.benchmarks.comparison import drawing, latex
from scmo_lib.benchmarks.comparison.trials import Trial
from scmo_lib.benchmarks.suite import Benchmark
from scmo_lib.errors import InputError, require_known
from scmo_lib.search.run import checked_count

LEVEL = 0.05  # the chance of any false difference among all the tests of one table
_SIGNS = {"hypervolume": 1, "igd_plus": -1}  # 1 if higher is better
_RUN = ["problem", "algorithm", "seed"]


class Study:
    """What `compare` returns. An `indicator` is ``"hypervolume"`` or ``"igd_plus"``.

    Attributes
    ----------
    runs
        A row for each ``problem``, ``algorithm`` and ``seed``: the ``evaluations`` spent, the
        ``points`` of its front, its ``hypervolume`` as a share of the proven bound, its
        ``igd_plus``, and its ``seconds`` of processor time. A run with no feasible point has a
        share of 0 and an infinite IGD+.
    curves
        The ``evaluations`` and the ``hypervolume`` of each run at each ``step`` on its way.
    fronts
        The objective values of each run, by problem, algorithm and seed. The baseline has them
        for seed 0 only.
    notes
        What a reader of the results must be told, such as the use of a penalty.
    """

    def __init__(
        self,
        trials: Mapping[tuple[str, str, int], Trial],
        cases: Mapping[str, Benchmark],
        budgets: Mapping[str, int],
        points: int,
        notes: Sequence[str],
    ) -> None:
        rows = []
        steps = []
        self.fronts: dict[tuple[str, str, int], pd.DataFrame] = {}
        for run, trial in trials.items():
            curve = list(zip(trial["evaluations"], trial["hypervolume"], strict=True))
            steps += [(*run, step, *values) for step, values in enumerate(curve)]
            rows.append((*run, *curve[-1], trial["igd_plus"], trial["points"], trial["seconds"]))
            if trial["front"] is not None:
                objectives = cases[run[0]].objectives
                self.fronts[run] = pd.DataFrame(trial["front"], columns=objectives)
        scores = ["evaluations", "hypervolume"]
        self.runs = pd.DataFrame(rows, columns=[*_RUN, *scores, "igd_plus", "points", "seconds"])
        self.curves = pd.DataFrame(steps, columns=[*_RUN, "step", *scores])
        self.notes = list(notes)
        self._cases = dict(cases)
        self._budgets = dict(budgets)
        self._points = points
        self._algorithms = list(self.runs["algorithm"].unique())
        self._seeds = self.runs["seed"].nunique()

    def __repr__(self) -> str:
        table = self.means().round(4).to_string(line_width=100)
        return f"Mean hypervolume, as a share of the proven bound\n{table}"

    @property
    def summary(self) -> pd.DataFrame:
        """For each problem and algorithm, the `tests` of both indicators."""
        return pd.concat([self.tests(name).add_prefix(f"{name}_") for name in _SIGNS], axis=1)

    @property
    def best(self) -> pd.DataFrame:
        """For each problem, the highest share that any run reached, and its algorithm."""
        rows = self.runs.groupby("problem", sort=False)["hypervolume"].idxmax()
        return self.runs.loc[rows].set_index("problem")[["hypervolume", "algorithm"]]

    def means(self, indicator: str = "hypervolume") -> pd.DataFrame:
        """The mean over the seeds, with a row for each problem and a column for each algorithm."""
        problems = pd.Index(self._budgets, name="problem")
        return pd.DataFrame(self._values(indicator).mean(axis=2), problems, self._algorithms)

    def ranks(self, indicator: str = "hypervolume") -> pd.DataFrame:
        """The rank of each of the `means` on its problem; 1 is best."""
        return self.means(indicator).round(9).rank(axis=1, ascending=_SIGNS[indicator] < 0)

    def tests(self, indicator: str = "hypervolume", control: str | None = None) -> pd.DataFrame:
        """Test each algorithm against `control`, by default the first, on each problem.

        The test is Wilcoxon's rank-sum test (Mann-Whitney), two-sided and exact, with Holm's
        correction over the whole table. Beside the ``mean`` and the standard deviation ``sd``
        stand the corrected ``p``, and the ``result`` at 5%: ``better`` than the control,
        ``worse``, ``unclear``, or ``control``.
        """
        control = self._algorithms[0] if control is None else control
        require_known("algorithm", control, self._algorithms)
        values = self._values(indicator)
        others = np.array(self._algorithms) != control
        p = np.full(values.shape[:2], np.nan)
        result = np.full(p.shape, "control", dtype=object)
        if others.any():
            gains = _SIGNS[indicator] * values
            test = stats.mannwhitneyu(gains[:, others], gains[:, ~others], axis=2, method="exact")
            p[:, others] = hypothesis.holm(test.pvalue.ravel()).reshape(test.pvalue.shape)
            side = np.where(test.statistic > self._seeds**2 / 2, "better", "worse")
            result[:, others] = np.where(p[:, others] < LEVEL, side, "unclear")
        table = self.runs.groupby(_RUN[:2], sort=False)[indicator].agg(sd="std")
        table.insert(0, "mean", values.mean(axis=2).ravel())
        return table.assign(p=p.ravel(), result=result.ravel())

    def to_latex(
        self,
        path: str | Path | None = None,
        *,
        indicator: str = "hypervolume",
        control: str | None = None,
        columns: int = 4,
    ) -> str:
        """The `tests` as a LaTeX table whose caption states the protocol; written to `path` if any.

        Algorithms beyond so many `columns` continue in a further table.
        """
        tests = self.tests(indicator, control)
        caption = self._caption(indicator, self._algorithms[0] if control is None else control)
        ranks = self.ranks(indicator)
        text = latex.table(tests, ranks, caption, indicator, checked_count("columns", columns, 1))
        if path is not None:
            write_atomically(Path(path), text)
        return text

    def plot(self, names: str | Iterable[str] | None = None, *, kind: str = "both") -> Figure:
        """The mean ``"convergence"``, the first seed's ``"fronts"``, or ``"both"``.

        There are panels for the problems with these `names`, by default for all.
        """
        require_known("kind of plot", kind, ["convergence", "fronts", "both"])
        names = self._budgets if names is None else names
        chosen = [names] if isinstance(names, str) else list(names)
        if not chosen:
            raise InputError("Name at least one problem to plot.")
        for name in chosen:
            require_known("problem of this study", name, self._budgets)
        kinds = ["convergence", "fronts"] if kind == "both" else [kind]
        references = {name: self._cases[name].front for name in chosen}
        return drawing.panels(kinds, self.curves, self.fronts, references)

    def _values(self, indicator: str) -> np.ndarray:
        """The scores by problem, algorithm and seed."""
        require_known("indicator", indicator, _SIGNS)
        shape = len(self._budgets), len(self._algorithms), self._seeds
        return self.runs[indicator].to_numpy().reshape(shape)

    def _caption(self, indicator: str, control: str) -> str:
        what = {
            "hypervolume": "Hypervolume as a share of its proven upper bound (higher is better)",
            "igd_plus": "IGD+ to the reference front (lower is better)",
        }
        budgets = " or ".join(f"{budget:,}" for budget in sorted(set(self._budgets.values())))
        runs = f"mean (standard deviation) of {self._seeds} runs" if self._seeds > 1 else "one run"
        sentences = [
            f"{what[indicator]} on synthetic benchmark problems: {runs} with a budget of {budgets} "
            f"evaluations and at most {self._points} points."
        ]
        count = len(self._budgets) * (len(self._algorithms) - 1)
        if count:
            sentences.append(
                f"The best mean is in bold. The signs +, − and ≈ say that an algorithm is "
                f"significantly better than {control}, worse, or neither (Wilcoxon rank-sum test "
                f"at {LEVEL:.0%}, with Holm's correction for {count} test{'s' * (count > 1)})."
            )
        if 2 * count >= LEVEL * math.comb(2 * self._seeds, self._seeds):
            sentences.append("These runs are too few for any difference to be significant.")
        if indicator == "igd_plus" and not self.runs["points"].all():
            sentences.append("A mean is ∞ if a run found no feasible point.")
        return " ".join([*sentences, *self.notes])
