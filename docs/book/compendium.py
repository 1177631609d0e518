"""What the book is made from: a checkout, and the records of the notebooks that were run."""

import json
import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils.nodes import make_id

from scmo_lib.compendium import exhibit_index
from scmo_lib.compendium._report import findings, pages, report
from scmo_lib.compendium.sources import about
from scmo_lib.errors import InputError

Row = dict[str, Any]

_FORMATS = {"drawn.csv": "Values drawn", "caption.txt": "Caption", "tex": "LaTeX"}


class Compendium:
    """The notebooks of the checkout `root`, with the exhibits and claims that they have in `out`.

    An exhibit's or a claim's ``url`` starts at the top of the book.
    """

    def __init__(self, root: Path, out: Path) -> None:
        self.root = root
        self.out = out
        self.settings_file = root / "docs" / "book" / "book.toml"
        self.settings = tomllib.loads(self.settings_file.read_text("utf-8"))
        evidence_file = self.settings_file.with_name("evidence.toml")
        self.evidence = tomllib.loads(evidence_file.read_text("utf-8"))
        paths = sorted(root.glob("notebooks/[!.]*/[!.]*.ipynb"))
        self.notebooks = {f"{path.parent.name}/{path.stem}": path for path in paths}
        self.folders = {path.parent.name: about(path.parent) for path in paths}
        self.indexes = {
            key: exhibit_index.read(str(root / "notebooks" / key)).to_dict("records")
            for key in self.folders
        }
        records = [pages.for_reading(out, record) for record in report.records(out)]
        self.records = {own["name"]: own for own in records if self._was_executed(own["name"])}
        if not self.records:
            raise InputError(f"{out} has no executed notebook. Start with scmo run --out {out}.")
        self.notices = list(pages.notices(list(self.records.values()), report.failures(out)))
        self.exhibits: dict[str, Row] = {}
        for record in self.records.values():
            for exhibit in record["exhibits"]:
                path = f"{record['paper']}/{exhibit['files'][0]}"
                self.exhibits[path] = self._exhibit(record, exhibit)
        self.claims = [
            self._claim(record, claim, number)
            for record in self.records.values()
            for number, claim in enumerate(record["claims"], 1)
        ]

    def executed(self, name: str) -> Path:
        """Where ``scmo run`` leaves the notebook ``folder/stem``."""
        folder, stem = name.split("/")
        return self.out / folder / "notebooks" / f"{stem}.ipynb"

    def _was_executed(self, name: str) -> bool:
        return name in self.notebooks and self.executed(name).is_file()

    def claims_of(self, key: str) -> list[Row]:
        """The claims of one folder of notebooks."""
        return [claim for claim in self.claims if claim["paper"] == key]

    def downloads(self) -> Iterator[tuple[str, Path]]:
        """Each file that the book offers, after its name in the book's folder ``files``."""
        for name in ("claims.csv", "calibration.csv", "manifest.csv"):
            yield name, self.out / name
        for name, path in self.notebooks.items():
            yield f"{name}.ipynb", path
        for exhibit in self.exhibits.values():
            for name in exhibit["downloads"].values():
                folder = self.out / "pages" / "latex" if name.endswith(".tex") else self.out
                if not (folder / name).is_file():
                    raise InputError(f"{folder / name} is missing. Run {exhibit['paper']} again.")
                yield name, folder / name

    def _exhibit(self, record: Row, exhibit: Row) -> Row:
        key, file = record["paper"], exhibit["files"][0]
        rows = [row for row in self.indexes[key] if row["file"] == file]
        numbers = {row["exhibit"].rstrip("ab") for row in rows if row["exhibit"]}
        downloads = {}
        for name in exhibit["files"] + [f"{exhibit['name']}.tex"] * bool(exhibit["latex"]):
            ending = name.partition(".")[2]
            downloads[_FORMATS.get(ending, ending.upper())] = f"{key}/{name}"
        return exhibit | {
            "paper": key,
            "notebook": record["name"],
            "file": file,
            "is_figure": not file.endswith(".csv"),
            "url": f"notebooks/{record['name']}.html#{file}",
            "numbers": numbers,
            "downloads": downloads,
            "command": _command(record, exhibit, indexed=bool(rows)),
        }

    def _claim(self, record: Row, claim: Row, number: int) -> Row:
        """A claim with our ``evidence`` for it: exhibits and sections, by the words of a link."""
        key = record["paper"]
        evidence = dict(self._chosen(record, claim))
        for name in claim["exhibits"]:
            named = [
                e for e in self.exhibits.values() if e["paper"] == key and name in e["numbers"]
            ]
            near = [own for own in named if own["notebook"] == record["name"]]
            evidence.setdefault(name, near or named)
        anchor = f"{key}-{record['notebook']}-{number}"
        return claim | {
            "paper": key,
            "notebook": record["name"],
            "question": record["title"] or record["name"],
            "anchor": anchor,
            "url": f"findings.html#{anchor}",
            "evidence": {name: found for name, found in evidence.items() if found},
            "line": findings.as_markdown([claim]),
        }

    def _chosen(self, record: Row, claim: Row) -> Iterator[tuple[str, list[Row]]]:
        """What ``evidence.toml`` gives for a claim, less the exhibits that this run lacks."""
        key = record["paper"]
        entries = self.evidence.get(record["name"], {})
        starts = [start for start in entries if claim["claim"].startswith(start)]
        for target in (target for start in starts for target in entries[start]):
            notebook, _, heading = target.partition("#")
            exhibit = self.exhibits.get(f"{key}/{target}")
            if heading:
                url = f"notebooks/{key}/{notebook or record['notebook']}.html#{make_id(heading)}"
                yield f"the section “{heading}”", [{"url": url}]
            elif exhibit:
                yield _name(exhibit), [exhibit]


def _name(exhibit: Row) -> str:
    """An exhibit's number in the paper, or else its kind and its caption."""
    if exhibit["numbers"]:
        return exhibit["title"]
    kind = "figure" if exhibit["is_figure"] else "table"
    return f"the {kind} “{exhibit['caption'].removesuffix('.')}”"


def _command(record: Row, exhibit: Row, indexed: bool) -> str:
    """The shortest command that makes an exhibit as it was made."""
    if indexed and record["profile"] == "published":
        words = ["table" if exhibit["latex"] else "figure", record["paper"], exhibit["name"]]
    else:
        words = ["run", record["name"], "--profile", record["profile"]]
    run = record.get("run") or {}
    values = run.get("parameters", {})
    for name in run.get("changed", []):
        value = values[name]
        words += ["-p", name, value if isinstance(value, str) else json.dumps(value)]
    if values.get("style", "screen") != "screen" and not exhibit["latex"]:
        words += ["--style", values["style"]]
    return shlex.join(["scmo", *words])
