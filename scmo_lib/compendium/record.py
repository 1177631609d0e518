"""What one notebook publishes: its exhibits and its claims."""

import dataclasses
import os
import re
import sys
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import xarray as xr
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from scmo_lib import _reads
from scmo_lib._figures import saving, styles
from scmo_lib._figures.values import drawn
from scmo_lib._files import csv_text, digest
from scmo_lib.compendium import calibration, keeping, reconstruction, record_files, scope, unknowns
from scmo_lib.compendium._report import findings, wording
from scmo_lib.compendium._runs.cache import CACHE_VARIABLE
from scmo_lib.compendium._runs.experiments import (
    STORE_VARIABLE,
    VERIFY_VARIABLE,
    Experiments,
    announce,
    describe,
)
from scmo_lib.compendium._runs.repeats import Rule
from scmo_lib.compendium.ledger import Ledger
from scmo_lib.compendium.parameters import PROFILES, sizes_of
from scmo_lib.compendium.record_files import FORMAT, LESSONS, title
from scmo_lib.compendium.sources import NOTEBOOKS, RECONSTRUCTED, RESULTS, about, default_out
from scmo_lib.errors import InputError, require_known, require_range, unknown

Value = TypeVar("Value")

_NAME = re.compile(r"((fig|table)_\d\d|extra_)\w*")
_ABOUT_STORED_RUNS = (
    "A stored run is a slow computation whose result comes with scmo. Some are repeated each time, "
    "to check that the code still gives them."
)
_MOST_ROWS = 60  # of a table on the screen
_DATA = {
    "printed": "Printed data",
    "generated": "Generated (synthetic) data",
    "own": "Your own data",
    "drawing": "Our own drawing",
}


class DisagreementError(RuntimeError):
    """A stored run was repeated, and gave another result."""


class Record(Ledger):
    """Shows a notebook's exhibits and claims as they are made, and writes them all at `finish`.

    In a notebook it also completes the parameters, however the notebook was started: each one that
    is None gets the profile's value, and each is converted to its annotated type or refused.

    Parameters
    ----------
    paper, notebook
        The notebook's folder and its name without ``.ipynb``.
    profile
        ``"quick"``, ``"full"`` or ``"published"``. Quick exhibits from generated data say that they
        are. Published is full with stored runs, or quick if the paper has none.
    out
        The output folder; ``build/`` if empty.
    style
        Of the figures: ``"screen"``, ``"journal"``, ``"slides"``, or a matplotlib style file.
    """

    def __init__(
        self,
        paper: str,
        notebook: str,
        profile: str = "quick",
        out: str = "",
        style: str = "screen",
    ) -> None:
        require_known("profile", profile, PROFILES)
        self._look = saving.Look(str(style))
        styles.choose(self._look.style)
        self._wanted: Container[str] | None = None  # the only exhibits to make, by their names
        _reads.watch()
        with _reads.unwatched():
            job = scope.complete(paper, notebook, profile, sys._getframe(1))
            self._changed = job.changed if job else []
            self._without_stored = bool(job and sizes_of(job.path, profile) == "quick" != profile)
        super().__init__("quick" if self._without_stored else profile)
        self.paper, self.notebook, self._job = paper, notebook, job
        self.out = Path(str(out)) if out else default_out()
        self._about = about(job.path.parent if job else NOTEBOOKS / paper)
        self._exhibits: dict[str, dict[str, Any]] = {}
        self._files: dict[str, bytes] = {}
        self._instances: dict[str, dict[str, bytes]] = {}
        cache = Path(os.environ.get(CACHE_VARIABLE) or self.out / ".cache") / "runs"
        seed = job.parameters.get("seed", "") if job else ""
        use_stored = self.profile == "published"
        self._experiments = Experiments(cache, RESULTS / paper, notebook, use_stored, str(seed))
        if self._without_stored:
            self.say(f"*{paper} has no stored runs, so this is the quick profile.*")

    def run(
        self,
        function: Callable[..., Value],
        tasks: Iterable[Mapping[str, Any]],
        jobs: int | None = None,
        *,
        within: Mapping[str, float | str] | None = None,
        checks: Iterable[Mapping[str, Any]] = (),
        quality: Callable[[Value, Mapping[str, Any]], float] | None = None,
        tolerance: float = 0.15,
    ) -> list[Value]:
        """``[function(**task) for task in tasks]``, in parallel, cached and resumable.

        A result is reused until the task, the function, a value that it names, or anything that
        the run read or imported changes. Derive seeds from the task, with `seed_for`.

        The published profile takes slow runs from ``data/results``, and repeats some. All that a
        repeated run returns must agree to six digits, but for fields with ``seconds`` in their
        name.

        Parameters
        ----------
        within
            The only keys or columns that must agree, each within a relative gap: a number, or the
            name of the field beside it that holds the run's own gap. That is for optima, whose
            plans need not be unique, for runs against the clock, and for fits in which different
            constants can give the same values.
        checks
            Short tasks that are stored with the others and always repeated. Their results are not
            returned. Give one if every task takes more than 5 s.
        quality, tolerance
            For a seeded search, which may take another path on a processor that rounds
            differently. There, and only there, a repeated run also agrees if the number
            ``quality(result, task)`` is within this relative tolerance. A check never does.
        """
        require_range("tolerance", tolerance, 0, 1)
        rule = Rule(within, quality, tolerance)
        return self._experiments.run(function, tasks, jobs, rule, checks)

    def unknowns(self, *names: str) -> dict[str, unknowns.Unknown]:
        """The named entries of ``[unknowns]`` in ``paper.toml``; all if none is named."""
        return unknowns.declared(self._about.get("unknowns", {}), names or None)

    def sample(
        self, names: Sequence[str], points: int, seed: int = 0, *, paper: str = ""
    ) -> pd.DataFrame:
        """Show the named unknowns, and return a space-filling sample of them.

        It has a row for each point, a column for each unknown, and in ``instance`` the seed of a
        new instance. A larger sample begins with the points of a smaller one. With `paper`, the
        unknowns are those of another paper.
        """
        facts = about(NOTEBOOKS / paper) if paper else self._about
        chosen = unknowns.declared(facts.get("unknowns", {}), names or None)
        self.say(
            "\n".join(
                f"- **{name.replace('_', ' ').capitalize()}** ({own.values_in_words()}). "
                + own.reason
                for name, own in chosen.items()
            )
        )
        return unknowns.sample(chosen, points, seed)

    def reconstruction(
        self,
        name: str,
        model: str,
        instance: xr.Dataset,
        table: pd.DataFrame,
        *,
        constants: Mapping[str, Any],
        settings: Mapping[str, Any],
        fitted_to: str,
    ) -> pd.DataFrame:
        """Publish a fitted instance as tables with a ``fit.json``, and return its errors.

        `table` is the one that `fit` got, with the columns ``fitted`` and ``unfitted`` added: what
        this instance gives for each printed value, and what the generator's defaults give.
        `fitted_to` is a text such as ``"Tables 12 and 13"``.
        """
        errors = reconstruction.errors(table)
        labels = table.index.map(lambda k: " ".join(map(str, k)) if type(k) is tuple else str(k))
        held = table["held_out"].to_numpy()
        facts = {
            "format": FORMAT,
            "model": model,
            "fitted_to": fitted_to,
            "constants": dict(constants),
            "settings": dict(settings),
            "split": {"fitted": list(labels[~held]), "held_out": list(labels[held])},
            "errors": errors.map(unknowns.rounded).reset_index().to_dict("records"),
        }
        self._instances[name] = reconstruction.files(model, instance, facts)
        data = f"fitted to {fitted_to}"
        caption = "Each printed value, and what the fitted and the unfitted instance give."
        self.table(f"extra_{name}_values", table, caption, data=data, show=False)
        caption = "Root mean square errors of the fit, on the fitted and on the held-out values."
        self.table(f"extra_{name}_errors", errors, caption, data=data)
        return errors

    def say(self, text: str) -> None:
        """Show a paragraph of Markdown. Prose that quotes a result is written with this."""
        display(Markdown(text))

    def show(self, table: pd.DataFrame | pd.Series) -> None:
        """Show a table with headings in words and few digits, without publishing it."""
        self._show("", _as_csv(pd.DataFrame(table)), own_labels=False)

    def _show(self, name: str, content: bytes, own_labels: bool) -> None:
        if self._wanted is None and (cells := record_files.parse_cells(content)):
            shown = wording.frame(f"{self.paper}/{name}", cells, own_labels)
            options: dict[str, Any] = {"index": False, "max_rows": _MOST_ROWS}
            forms = {
                "text/html": shown.to_html(**options),
                "text/plain": shown.to_string(**options),
            }
            display(forms, raw=True)

    def table(
        self, name: str, table: pd.DataFrame, caption: str, *, data: str, show: bool = True
    ) -> None:
        """Publish a table as ``name.csv``. An index of plain row numbers is left out.

        `data` is ``"printed"``, ``"generated"``, ``"own"``, or such as ``"fitted to Table 14"``.
        """
        if self._wanted is not None and name not in self._wanted:
            return
        for shown in self._exhibits.values():  # a figure of the same name gives up its CSV file
            if f"{name}.csv" in shown["files"][1:] and f"{name}.drawn.csv" not in shown["files"]:
                shown["files"].append(f"{name}.drawn.csv")
                self._files[f"{name}.drawn.csv"] = self._files[f"{name}.csv"]
        content = _as_csv(table)
        entry = self._add(name, caption, data, {"csv": content})
        where = "" if show else f" The table is in `{name}.csv`."
        text = f"**{title(name, self.paper)}.** {caption} *{entry['label']}.*{where}"
        display(Markdown(text), metadata={"exhibit": f"{name}.csv"})
        if show:
            self._show(name, content, own_labels=data == "own")

    def figure(
        self, name: str, figure: Figure, caption: str, *, data: str, values: Any = None
    ) -> None:
        """Publish a figure as ``name.png`` and ``name.pdf``, stamped with its kind of data.

        The values drawn go to ``name.csv``, or to ``name.drawn.csv`` if a table has that name. They
        are read from the figure. Give a table of `values` if it shows them in another scale.
        A diagram has ``data="drawing"``. In the style ``journal``, the stamp goes to
        ``name.caption.txt`` with the caption.
        """
        if self._wanted is not None and name not in self._wanted:
            return
        stamp = self._label(data)
        content = csv_text(drawn(figure) if values is None else values, "%.10g").encode()
        texts = {"csv": content}
        if f"{name}.csv" in self._exhibits:
            texts = {"csv": self._files[f"{name}.csv"], "drawn.csv": content}
        if self._look.style == "journal":
            texts["caption.txt"] = f"{caption} {stamp}.\n".encode()
        files = saving.pictures(figure, self._look, "" if "caption.txt" in texts else stamp)
        self._add(name, caption, data, files | texts)
        if "png" in files:
            width = round(figure.get_figwidth() * 96)
            picture = Image(files["png"], width=width, metadata={"alt": caption})
            display(picture, metadata={"exhibit": f"{name}.png"})
        below = f" *{stamp}.*" if "caption.txt" in texts else ""
        self.say(f"**{title(name, self.paper)}.** {caption}{below}")

    def finish(self) -> None:
        """Replace this notebook's earlier output, and show its findings.

        If a stored run disagrees with its repetition, it then raises `DisagreementError`.
        """
        rows = [dataclasses.asdict(claim) for claim in self._claims.values()]
        counts, faults = self._experiments.counts(), self._experiments.disagreements
        unchecked = self._experiments.unchecked()
        record = {
            "format": FORMAT,
            "paper": self.paper,
            "notebook": self.notebook,
            "profile": self.profile,
            "exhibits": list(self._exhibits.values()),
            "claims": rows,
            "calibration": list(self._calibration.values()),
            "files": {name: digest(content) for name, content in self._files.items()},
            "about": {key: text for key, text in self._about.items() if isinstance(text, str)},
            "runs": counts,
            "disagreements": faults,
            "unchecked": unchecked,
            "without_stored_runs": self._without_stored,
        }
        with _reads.unwatched():
            self._write(record)
            if os.environ.get(STORE_VARIABLE) and not faults:
                self._experiments.store()
                for name, made in self._instances.items():
                    reconstruction.write(RECONSTRUCTED / self.paper / name, made)
            if self._job and not os.environ.get(scope.NOTEBOOK_VARIABLE):
                from scmo_lib.compendium._report import report  # slow to load

                report.write(self.out)
        self._show_findings(record)
        if counts["stored"]:
            self.say(f"*{describe(counts)} {_ABOUT_STORED_RUNS}*")
        if unchecked and not os.environ.get(VERIFY_VARIABLE):
            names = ", ".join(unchecked)
            announce(f"No stored run of {names} is short enough to repeat. `scmo verify` can.")
        self._require_agreement()

    def _show_findings(self, record: dict[str, Any]) -> None:
        theirs, ours = findings.split(record["claims"])
        for heading, claims in ("The paper's claims", theirs), ("Our own questions", ours):
            if claims:
                self.say(f"### {heading}\n\n{findings.as_markdown(claims)}")
        if record["calibration"]:
            self.say(f"### How near our instance comes\n\n{calibration.EXPLANATION}")
            overview = calibration.overview(calibration.table([record]))
            self._show("", _as_csv(overview), own_labels=True)

    def _require_agreement(self) -> None:
        faults = self._experiments.disagreements
        if faults:
            more = f" So do {len(faults) - 1} more." if faults[1:] else ""
            raise DisagreementError(f"A stored run disagrees: {faults[0]}.{more}")

    def _write(self, record: dict[str, Any]) -> None:
        folder = self.out / self.paper
        earlier = record_files.read(path := folder / f"{self.notebook}.json")
        keeping.replace_exhibits(self.out, earlier or record | {"files": {}}, self._files, announce)
        for name, made in self._instances.items():
            reconstruction.write(folder / "reconstructed" / name, made)
        record_files.write(path, record)

    def _label(self, data: str) -> str:
        if data.startswith("fitted to "):
            label = f"Synthetic data, {data}"
        elif not (label := _DATA.get(data, "")):
            raise unknown("kind of data", data, [*_DATA, "fitted to Table N"])
        if data in ("printed", "own", "drawing") or self.paper in LESSONS:
            return label
        if self.profile == "quick":
            return f"{label}, quick profile: fewer sizes and runs"
        return f"{label}, with changed {', '.join(self._changed)}" if self._changed else label

    def _add(self, name: str, caption: str, data: str, files: dict[str, bytes]) -> dict[str, Any]:
        if not _NAME.fullmatch(name):
            raise InputError(f"An exhibit is named fig_NN*, table_NN* or extra_*, not {name!r}.")
        named = {f"{name}.{kind}": content for kind, content in files.items()}
        entry: dict[str, Any] = {"name": name, "caption": caption, "data": data, "files": [*named]}
        entry |= {"label": self._label(data), "runs": describe(self._experiments.counts())}
        entry["counterpart"] = record_files.counterpart(name)
        self._files |= named
        self._exhibits[next(iter(named))] = entry
        return entry


def _as_csv(table: pd.DataFrame) -> bytes:
    """A table with one row of headings. An index of plain row numbers is left out."""
    flat = table.copy()
    if flat.columns.nlevels > 1:
        flat.columns = [" ".join(map(str, parts)).strip() for parts in flat.columns]
    flat = flat.reset_index(drop=flat.index.names == [None] and flat.index.dtype.kind == "i")
    return csv_text(flat, "%.10g").encode()
