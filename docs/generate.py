"""Write the parts of the manual that follow from the code and from ``figures``.

Run ``python docs/generate.py`` after changing a schema, a notebook's parameters or ``figures``.
A test fails until then.
"""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import nbformat

from scmo_lib import models
from scmo_lib.compendium import calibration, claims, parameters
from scmo_lib.compendium._report import findings, report, wording
from scmo_lib.compendium.record_files import PAPERS, cells, title
from scmo_lib.compendium.sources import NOTEBOOKS, about
from scmo_lib.errors import describe_range

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "figures"
NOTICE = "<!-- Written by docs/generate.py. -->"

READING = {  # for each paper: its model, and the methods that it applies
    "rezaei_jarie": ("sourcing", "mcdm/ranking mcdm/seca_steps uncertainty/budgeted exact/epsilon"),
    "rezaei2024": ("sourcing", "search/nsga2 search/mopso analysis/taguchi"),
    "mohebbi2025": ("decentralized", "uncertainty/scenario search/nsga3 search/bat search/whale"),
    "valisiar2024": ("closed_loop", "search/aco_tlbo search/ga_pso search/ga_sa mcdm/ideal"),
    "ayoughi2022": (
        "passive_defense",
        "uncertainty/fuzzy uncertainty/extreme_value mcdm/grey exact/lp_metric search/hybrid_pso",
    ),
}


def table(head: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [head := list(head), ["---"] * len(head), *rows]
    texts = ((str(cell).replace("|", r"\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in texts)


def model_page() -> Iterator[str]:
    yield "# Model parameters"
    yield (
        "This page lists every index, parameter, setting and decision of the four models. A "
        "parameter with a default may be left out. [Your own data](your-data.md) describes the "
        "files."
    )
    for name in models.NAMES:
        schema = models.load(name).SCHEMA
        goals = ", ".join(f"`{goal}` ({sense})" for goal, sense in schema.objectives.items())
        yield f"## {name}"
        yield f"{schema.description} Objectives: {goals}."
        yield table(["Index", "Meaning", "Labels"], map(_index_row, schema.indices))
        head = ["Parameter", "Symbol", "Indices", "Unit", "Allowed", "Default", "Meaning"]
        yield table(head, map(_parameter_row, schema.parameters + schema.switches))
        yield table(
            ["Setting", "Default", "Allowed", "Meaning"], map(_setting_row, schema.settings)
        )
        yield table(["Plan table", "Meaning"], ((f"`{k}`", v) for k, v in schema.decisions.items()))


def _index_row(index: Any) -> list[str]:
    labels = (
        f"those of `{index.same_as}`" if index.same_as else ", ".join(index.labels or ["yours"])
    )
    notes = ", in order" * index.ordered + "; may be left out" * bool(index.default)
    return [f"`{index.name}`", index.description, labels + notes]


def _parameter_row(p: Any) -> list[str]:
    allowed = p.allowed + f"; sums to 1 over {p.sums_to_one}" * bool(p.sums_to_one)
    default = "" if p.default is None else f"{p.default:g}"
    return [f"`{p.name}`", p.symbol, ", ".join(p.dims), p.unit, allowed, default, p.description]


def _setting_row(s: Any) -> list[str]:
    allowed = ", ".join(s.choices) or describe_range(s.low, s.high)
    allowed = "true, false" if isinstance(s.default, bool) else allowed
    return [f"`{s.name}`", str(s.default).lower(), allowed, s.description]


def notebook_page() -> Iterator[str]:
    yield "# Notebook parameters"
    yield (
        "Set these with `scmo run NOTEBOOK -p NAME VALUE`, or [in a grid](batch.md#sweeps). Each "
        "notebook also has `profile`, `out` and `style`, which options of those names set. An "
        "empty cell under Full means the same as under Quick."
    )
    for folder, paths in itertools.groupby(parameters.select([]), lambda path: path.parent):
        rows = [row for path in paths for row in _notebook_rows(path)]
        yield f"## {folder.name}"
        yield table(["Notebook", "Parameter", "Quick", "Full", "Note"], rows)


def _notebook_rows(path: Path) -> Iterator[list[str]]:
    quick, full = (parameters.plan([path], p, {})[0].parameters for p in ("quick", "full"))
    saved = nbformat.read(path, as_version=4).cells
    source = "\n".join(c.source for c in saved if "parameters" in c.metadata.get("tags", []))
    notes = dict(re.findall(r"(?m)^(\w+)(?::[^=]*)? = (?:[^#\n]|\n(?=[ \]}]))*# (.*)", source))
    rows = [
        [f"`{k}`", f"`{v!r}`", f"`{full[k]!r}`" * (full[k] != v), notes.get(k, "")]
        for k, v in quick.items()
        if k not in ("profile", "style")
    ]
    link = f"[{path.stem}](../notebooks/{path.parent.name}/{path.name})"
    for n, row in enumerate(rows or [["", "", "", "It has no other parameters"]]):
        yield [link * (n == 0), *row]


@functools.cache
def _records(key: str) -> list[dict[str, Any]]:
    return [record for record in report.records(FIGURES) if record["paper"] == key]


def _claims(key: str) -> list[dict[str, Any]]:
    return [claim for record in _records(key) for claim in record["claims"]]


def _authors(key: str) -> str:
    return about(NOTEBOOKS / key)["title"].split(":")[0]


def tally() -> str:
    """How many of each paper's claims have each outcome."""
    rows = []
    for key in PAPERS:
        theirs, _ = findings.split(_claims(key))
        rows.append([_authors(key), *findings.tally(theirs).values()])
    return table(["Claims of", *map(str.capitalize, claims.OUTCOMES)], rows)


def headlines() -> str:
    """Each paper's findings in one sentence."""
    facts = {key: about(NOTEBOOKS / key) for key in PAPERS}
    return "\n".join(
        f"- [{own['title']}](docs/{key}.md). {own['headline']}" for key, own in facts.items()
    )


def summary(key: str) -> str:
    """One paper's five sentences, and its best figure."""
    facts = about(NOTEBOOKS / key)
    file = f"{facts['figure']}.png"
    exhibits = (own for record in _records(key) for own in record["exhibits"])
    shown = next(own for own in exhibits if file in own["files"])
    name = title(shown["name"], key)
    picture = f"![{name}](../figures/{key}/{file})"
    caption = f"**{name}.** {shown['caption']} *{shown['label']}.*"
    return "\n\n".join([" ".join(facts["summary"].values()), picture, caption])


def main_findings(key: str) -> str:
    """One folder's main findings, and every other claim of its authors that fails."""
    theirs, _ = findings.split(_claims(key))
    main = findings.main(about(NOTEBOOKS / key), _claims(key))
    listed = ", ".join(f"{outcome}: {count}" for outcome, count in findings.tally(theirs).items())
    head = f"We examined {len(theirs)} claims of the paper ({listed}). "
    links = (
        "[claims.csv](../figures/claims.csv) has every finding, and "
        "[another page](verdicts.md) explains the outcomes. These are the main ones."
    )
    parts = [head * bool(theirs) + links, findings.as_markdown(main)]
    failed = [own for own in theirs if own["outcome"] == "fails" and own not in main]
    parts += ["These claims also fail.", findings.as_markdown(failed)] * bool(failed)
    return "\n\n".join(parts)


def one_claim(key: str, start: str) -> str:
    (found,) = findings.main({"findings": [start]}, _claims(key))
    return findings.as_markdown([found])


def calibrated(key: str) -> str:
    overview = calibration.overview(calibration.table(_records(key)))
    link = "[calibration.csv](../figures/calibration.csv) has every value."
    return f"{calibration.EXPLANATION} {link}\n\n{table(overview.columns, overview.to_numpy())}"


def exhibit(name: str) -> str:
    columns = wording.columns(name, cells(FIGURES / f"{name}.csv"), own_labels=False)
    head = [f"{own.group}: {own.heading}" if own.group else own.heading for own in columns]
    return table(head, zip(*(own.cells for own in columns), strict=True))


def reading() -> str:
    """Each paper's files, with their lengths."""

    def links(*names: str) -> str:
        parts = []
        for name in names:
            place = ROOT / "scmo_lib" / name
            files = sorted(place.glob("*.py")) or [*place.parent.glob(f"{place.name}.py")]
            lines = sum(len(file.read_text("utf-8").splitlines()) for file in files)
            target = (place if files[1:] else place.with_suffix(".py")).relative_to(ROOT)
            parts += [f"[{place.name}](../{target.as_posix()}) {lines:,}"] * bool(files)
        return ", ".join(parts)

    rows = [
        [
            f"[{_authors(key)}]({key}.md)",
            f"`{model}`: " + links(f"models/{model}/schema", f"models/{model}/milp"),
            links(*methods.split()),
            links(f"models/{model}/decoder", f"models/{model}/kernels"),
        ]
        for key, (model, methods) in READING.items()
    ]
    return table(["Paper", "Model", "Methods", "Decoder"], rows)


def filled(page: Path) -> str:
    """A page with new text from each comment such as ``findings`` to the next ``end``."""
    makers = {
        "summary": lambda _: summary(page.stem),
        "findings": lambda name: main_findings(name or page.stem),
        "claim": lambda start: one_claim(page.stem, start),
        "calibration": lambda _: calibrated(page.stem),
        "headlines": lambda _: headlines(),
        "tally": lambda _: tally(),
        "table": exhibit,
        "reading": lambda _: reading(),
    }
    return re.sub(
        rf"(?s)(<!-- ({'|'.join(makers)}) ?([^\n]*?) -->).*?<!-- end -->",
        lambda found: f"{found[1]}\n\n{makers[found[2]](found[3])}\n\n<!-- end -->",
        page.read_text("utf-8"),
    )


def pages() -> dict[Path, str]:
    """The text of each file that is generated, in whole or in part."""
    texts = {page: filled(page) for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    parts = {"parameters": model_page(), "notebooks": notebook_page()}
    return texts | {
        ROOT / "docs" / f"{k}.md": "\n\n".join([NOTICE, *v]) + "\n" for k, v in parts.items()
    }


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8", newline="\n")
