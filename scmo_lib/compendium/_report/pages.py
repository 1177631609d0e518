"""The plain page of an output folder: each notebook's exhibits and claims."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from scmo_lib.compendium import calibration, record_files
from scmo_lib.compendium._report import findings, latex, wording
from scmo_lib.compendium._runs.experiments import describe
from scmo_lib.compendium.claims import OUTCOMES
from scmo_lib.compendium.record_files import LESSONS

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("scmo_lib.compendium._report"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
TEMPLATES.globals["findings"] = findings
_PREVIEW_ROWS = 15


def render(
    out: Path, records: Sequence[dict[str, Any]], failures: Mapping[str, str]
) -> dict[str, str]:
    """The text of each page and of each table in LaTeX, by its path in `out`.

    The same page is written for the whole folder, for its claims alone, for each paper and for
    each executed notebook.
    """
    shown = [for_reading(out, record) for record in records]

    def page(root: str, chosen: list[dict[str, Any]], with_exhibits: bool = True) -> str:
        names = [record["name"] for record in chosen]
        failed = {name: error for name, error in failures.items() if name in names or not root}
        return TEMPLATES.get_template("report.html").render(
            root=root,
            records=chosen,
            with_exhibits=with_exhibits,
            notices=notices(chosen, failed),
            outcomes=OUTCOMES,
            about_calibration=calibration.EXPLANATION,
            exists=lambda path: (out / path).is_file(),
        )

    texts = {"index.html": page("", shown), "claims.html": page("", shown, with_exhibits=False)}
    for paper in {record["paper"] for record in shown}:
        texts[f"pages/{paper}.html"] = page("../", [r for r in shown if r["paper"] == paper])
    for record in shown:
        executed = f"{record['paper']}/notebooks/{record['notebook']}"
        if (out / f"{executed}.ipynb").is_file():
            texts[f"{executed}.html"] = page("../../", [record])
        for exhibit in record["exhibits"]:
            if exhibit["latex"]:
                texts[f"pages/latex/{record['paper']}/{exhibit['name']}.tex"] = exhibit["latex"]
    return texts


def notices(records: Sequence[Mapping[str, Any]], failures: Mapping[str, str]) -> Iterator[str]:
    """What a reader must know before trusting the results of these records."""
    for record in records:
        for fault in record.get("disagreements", ()):
            yield f"A stored run of {record['paper']}/{record['notebook']} disagrees. {fault}."
    for name, error in failures.items():
        yield f"{name} failed. {error.rstrip('.')}. Anything shown for it is from an earlier run."
    quick = [r for r in records if r["profile"] == "quick" and r["paper"] not in LESSONS]
    if quick:
        yield (
            f"The results of {_papers(quick)} are from the quick profile, which uses fewer sizes, "
            "replicates and evaluations. Its findings on generated data can differ from those of "
            "the full profile."
        )
    lacking = [record for record in quick if record.get("without_stored_runs")]
    if lacking:
        yield f"These have no stored runs, and so ran on it: {_papers(lacking)}."


def _papers(records: Sequence[Mapping[str, Any]]) -> str:
    return ", ".join(dict.fromkeys(record["paper"] for record in records))


def for_reading(out: Path, record: dict[str, Any]) -> dict[str, Any]:
    """A record with the texts that its page needs. Those of earlier releases have fewer fields."""
    values = calibration.table([record])
    return record | {
        "name": f"{record['paper']}/{record['notebook']}",
        "title": (record.get("run") or {}).get("title", ""),
        "citation": record.get("about", {}).get("citation", ""),
        "runs_in_words": describe(record["runs"]) if "runs" in record else "",
        "exhibits": [_exhibit(out / record["paper"], own) for own in record["exhibits"]],
        "nearness": "" if values.empty else _html(calibration.overview(values)),
    }


def _exhibit(folder: Path, exhibit: dict[str, Any]) -> dict[str, Any]:
    """An exhibit with its title. A table also gets its first rows and its LaTeX."""
    more = {"title": record_files.title(exhibit["name"], folder.name), "preview": "", "latex": ""}
    cells = record_files.cells(folder / exhibit["files"][0])
    if cells:
        more["latex"] = latex.of_exhibit(folder.name, exhibit, cells)
        table = wording.frame(f"{folder.name}/{exhibit['name']}", cells, exhibit["data"] == "own")
        if len(table) < 2 * _PREVIEW_ROWS:
            more["preview"] = _html(table)
        else:
            note = Markup('<p class="quiet">The first {} of {} rows.</p>')
            more["preview"] = _html(table[:_PREVIEW_ROWS]) + note.format(_PREVIEW_ROWS, len(table))
    return exhibit | more


def _html(table: pd.DataFrame) -> Markup:
    return Markup(table.to_html(index=False, border=0, justify="left", escape=True))
