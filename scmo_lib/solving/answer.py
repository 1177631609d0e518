"""The result of a solve: a front, and each plan as tables in the user's own labels."""

import html
import io
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from scmo_lib import models
from scmo_lib._senses import Senses
from scmo_lib.analysis import indicators
from scmo_lib.errors import InputError, require_known
from scmo_lib.models.formulation import Formulation
from scmo_lib.solving import drawing, folder, page
from scmo_lib.solving.outages import Operations
from scmo_lib.solving.overview import Overview
from scmo_lib.solving.plans import plan_files

_OUR_FILES = r"front\.(csv|png)|costs\.csv|plans\.xlsx|plans/plan_\d+/\w+\.csv"
_NEAR_ZERO = 0.25  # of the front's range
_STRESS_SECONDS = 20.0  # for the stress tests of all plans on the page together
_STRESS_VARIABLES = 100_000  # above which the page has none


@dataclass(frozen=True, repr=False)
class Answer:
    """What `solve` returns. Plans are numbered from 1, best in the first objective first.

    Attributes
    ----------
    status
        ``optimal`` if every point is proven; else ``heuristic``, ``time_limit``, ``interrupted``,
        or another status of `scmo_lib.exact.Front`.
    seconds
        The time that the search took.
    checked
        Whether the plans were checked against the MILP. They are unless it is too large to state.
    front
        A row a plan, a column an objective, and ``gap``: no plan that is as good in the other
        objectives beats this one in the first by more than this share. NaN if there is no bound.
    costs
        A row a plan: its revenue and each kind of cost. It has no columns unless `checked`.
    plans
        For each plan's number, a table for each decision, with the entries that are not zero.
    bounds
        For each plan, the value of the first objective to which its gap is measured.
    instance, overviews
        The data, and each plan in brief. The page and the stress test use them.
    senses, formulation
        The objectives and the MILP of a model that the user has edited. Otherwise they are None.
    """

    model: str
    method: str
    settings: Mapping[str, Any]
    seed: int
    status: str
    seconds: float
    checked: bool
    front: pd.DataFrame
    costs: pd.DataFrame
    plans: Mapping[int, Mapping[str, pd.DataFrame]]
    bounds: pd.Series | None = None
    instance: xr.Dataset | None = None
    overviews: Mapping[int, Overview] = field(default_factory=dict)
    senses: Senses | None = None
    formulation: Formulation | None = None

    @property
    def compromise(self) -> int:
        """The plan nearest the ideal point, once each objective is scaled to its range."""
        points = self.front[list(self._senses)]
        scaled = indicators.normalize(points, points, self._senses)
        return int(self.front.index[np.linalg.norm(scaled, axis=1).argmin()])

    def plot(self) -> Figure:
        """The front, with the compromise marked."""
        return drawing.plot(self.front, self._senses, self.compromise)

    def stress_test(self, plan: int | None = None, time_limit: float = math.inf) -> pd.DataFrame:
        """`scmo_lib.solving.stress_test` of one plan; of the compromise if none is named."""
        plan = self.compromise if plan is None else plan
        require_known("plan", plan, self.plans)
        return self._operations().test(self.overviews[plan].design, time_limit)

    def write(self, out: str | PathLike[str]) -> None:
        """Write the page, the front and the plans into a folder, in place of an earlier answer."""
        facts = {name: getattr(self, name) for name in ("model", "method", "seed", "status")}
        facts["settings"] = {k: "none" if v == math.inf else v for k, v in self.settings.items()}
        facts |= {"checked": self.checked, "compromise": self.compromise}
        if self.formulation:
            facts["edits"] = [str(edit) for edit in self.formulation.edits]
        image = io.BytesIO()
        self.plot().savefig(image, format="png", dpi=150)
        files = plan_files(self.front, self.costs, self.plans)
        files["front.png"] = image.getvalue()
        files["index.html"] = self._page(files).encode()
        folder.write(Path(out, "answer.json"), facts, files, _OUR_FILES)
        for emptied in Path(out).glob("plans/plan_*"):
            with suppress(OSError):
                emptied.rmdir()

    def __repr__(self) -> str:
        view = self.overviews.get(self.compromise)
        unused = f" {view.warning} {self._remedy}".rstrip() if view and view.warning else ""
        return self._summary + unused

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 48rem; border: 0"
        source = html.escape(self._page(files=()))
        return f'<div><iframe title="The plans" style="{style}" srcdoc="{source}"></iframe></div>'

    def _page(self, files: Collection[str]) -> str:
        """The page, with links to those files that are written beside it."""
        return page.render(
            models.load(self.model),
            self.front,
            self._senses,
            self.costs,
            self.overviews,
            files,
            answer=self,
            remedy=self._remedy,
            near_zero=self._gaps_of_range.index,
            stress=self._stress_tests,
            stress_seconds=_STRESS_SECONDS,
        )

    def _operations(self) -> Operations:
        if self.instance is None or not self.overviews:
            raise InputError("This answer has no outline of its plans, so it has no stress test.")
        return Operations(self.model, self.instance, self.settings, self.formulation)

    @cached_property
    def _stress_tests(self) -> dict[int, pd.DataFrame] | str:
        """The stress tests that the page has time for, by plan; or why it has none."""
        if self.instance is None or not self.overviews:
            return "This model has no test of outages."
        structure = models.structure_of(models.load(self.model), self.instance, self.settings)
        if structure.variables > _STRESS_VARIABLES:
            return {}
        plans = self.front.index
        order = [self.compromise, plans[0], plans[-1], *plans]
        designs = {plan: self.overviews[plan].design for plan in order}
        try:
            return self._operations().test_within(designs, _STRESS_SECONDS)
        except InputError as error:
            return str(error)

    @property
    def _remedy(self) -> str:
        return "The setting closing_stock_cap limits that." * ("closing_stock_cap" in self.settings)

    @property
    def _summary(self) -> str:
        gaps, best = self.front["gap"], self.front.loc[self.compromise, list(self._senses)]
        values = ", ".join(f"{name} {value:,.7g}" for name, value in best.items())
        proof = "No bound was computed."
        if gaps.notna().any():
            unproven = f"; {gaps.isna().sum()} have no bound" if gaps.isna().any() else ""
            proof = f"The largest proven gap is {self._largest_gaps()}{unproven}."
        check = f"{'Checked' if self.checked else 'Too large to check'} against the MILP."
        count = f"{len(gaps)} plan{'s' * (len(gaps) > 1)}"
        chosen = f"Suggested compromise: plan {self.compromise}, with {values}."
        return (
            f"{count} by {self.method} in {self.seconds:.1f} s ({self.status}). {proof} {check}\n"
            + (chosen if len(self._senses) > 1 else f"It has {values}.")
        )

    @property
    def _gaps_of_range(self) -> pd.Series:
        """A share of a value near zero says little, so those plans' gaps are of the range."""
        values, gaps = self.front[next(iter(self._senses))], self.front["gap"]
        if self.bounds is None:
            return gaps.iloc[:0]
        span = values.max() - values.min()
        near_zero = (values.abs() < _NEAR_ZERO * span) & (gaps >= 5e-5)
        return (self.bounds - values).abs()[near_zero] / span

    def _largest_gaps(self) -> str:
        gaps, of_range, first = self.front["gap"], self._gaps_of_range, next(iter(self._senses))
        if of_range.empty:
            return f"{gaps.max():.2%}"
        text = f"{of_range.max():.2%} of the front's range where {first} is near zero"
        elsewhere = gaps.drop(of_range.index).max()
        return text if np.isnan(elsewhere) else f"{elsewhere:.2%}, and {text}"

    @property
    def _senses(self) -> Senses:
        senses = self.senses or models.load(self.model).SCHEMA.objectives
        return {name: sense for name, sense in senses.items() if name in self.front}
