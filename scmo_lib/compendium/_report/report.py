"""Gather the records in an output folder into a report and the CSV files beside it."""

from pathlib import Path
from typing import Any

import pandas as pd

from scmo_lib._files import csv_text
from scmo_lib.compendium import calibration, keeping, record_files
from scmo_lib.compendium._report import pages
from scmo_lib.compendium.record_files import PAPERS

COLUMNS = [
    "paper", "exhibit", "claim", "printed", "computed", "verdict", "note", "notebook", "kind",
    "depends_on", "outcome", "basis",
]  # fmt: skip


def records(out: Path) -> list[dict[str, Any]]:
    """The record of every notebook that has been run into `out`, in the papers' order."""
    found = filter(None, map(record_files.read, sorted(out.glob("[!.]*/*.json"))))
    order = {key: position for position, key in enumerate(PAPERS)}
    return sorted(found, key=lambda record: order.get(record["paper"], len(order)))


def ledger(records: list[dict[str, Any]]) -> pd.DataFrame:
    """A row for each claim. Those that release 0.1.0 recorded have no kind."""
    claims = [
        {"paper": record["paper"], **claim, "notebook": record["notebook"]}
        for record in records
        for claim in record["claims"]
    ]
    return pd.DataFrame(claims, columns=COLUMNS, dtype=object).fillna("")


def failures(out: Path) -> dict[str, str]:
    """The error of each notebook whose last run into `out` failed."""
    return {
        f"{path.parts[-3]}/{path.name.removesuffix('.failed.txt')}": path.read_text("utf-8")
        for path in sorted(out.glob("*/notebooks/*.failed.txt"))
    }


def write(out: Path) -> None:
    """Write ``claims.csv``, ``calibration.csv``, ``manifest.csv`` and the pages."""
    found, failed = records(out), failures(out)
    outdated = (r for r in found if f"{r['paper']}/{r['notebook']}" in failed)
    for claim in (claim for record in outdated for claim in record["claims"]):
        claim["note"] = f"From an earlier run; the last one failed. {claim['note']}".strip()
    texts: dict[str, str | None] = {
        path.relative_to(out).as_posix(): None for path in out.glob("pages/latex/*/*.tex")
    }
    texts |= pages.render(out, found, failed)
    texts |= {"claims.csv": csv_text(ledger(found)), "manifest.csv": csv_text(_manifest(found))}
    texts["calibration.csv"] = csv_text(calibration.table(found)[calibration.COLUMNS], "%.10g")
    keeping.replace_pages(out, texts)


def _manifest(records: list[dict[str, Any]]) -> pd.DataFrame:
    """What made each table and picture. Only records of release 0.1.0 have a library hash."""
    rows = []
    for record in records:
        paper, hashes = record["paper"], (record.get("run") or {}).get("made_from", {})
        source = [f"{paper}/{record['notebook']}", record["profile"]]
        source += [hashes.get(part, "") for part in ("notebook", "library", "inputs")]
        files = {name: sum_ for name, sum_ in record["files"].items() if not name.endswith(".pdf")}
        rows += [[f"{paper}/{name}", checksum, *source] for name, checksum in files.items()]
    made_from = ["notebook", "profile", "notebook_hash", "library_hash", "inputs_hash"]
    return pd.DataFrame(rows, columns=["file", "checksum", *made_from])
