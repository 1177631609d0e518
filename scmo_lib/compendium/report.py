"""Gather the records in an output folder into ``claims.csv`` and ``index.html``."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from scmo_lib._files import csv_text, unguard, write_atomically
from scmo_lib.compendium.claims import VERDICTS
from scmo_lib.compendium.notebook_page import TEMPLATES
from scmo_lib.compendium.record import number, read_record, title

COLUMNS = ["paper", "exhibit", "claim", "printed", "computed", "verdict", "note", "notebook"]
_PAPER_ORDER = ("rezaei_jarie", "rezaei2024", "mohebbi2025", "valisiar2024", "ayoughi2022")
_PREVIEW_ROWS = 30


def write(out: Path) -> None:
    """Write the ledger and the report for every notebook that has been run into `out`."""
    records = [record for path in sorted(out.glob("*/*.json")) if (record := read_record(path))]
    order = {key: position for position, key in enumerate(_PAPER_ORDER)}
    records.sort(key=lambda record: order.get(record["paper"], len(order)))
    claims = [
        {"paper": record["paper"], **claim, "notebook": record["notebook"]}
        for record in records
        for claim in record["claims"]
    ]
    write_atomically(out / "claims.csv", csv_text(pd.DataFrame(claims, columns=COLUMNS)))
    keys = dict.fromkeys(record["paper"] for record in records)
    page = TEMPLATES.get_template("report.html").render(
        papers=[_paper(out / key, [r for r in records if r["paper"] == key]) for key in keys],
        verdicts=VERDICTS,
        failures={
            f"{path.parts[-3]}/{path.name.removesuffix('.failed.txt')}": path.read_text("utf-8")
            for path in sorted(out.glob("*/notebooks/*.failed.txt"))
        },
        quick=any(record["profile"] == "quick" for record in records),
        exists=lambda path: (out / path).is_file(),
    )
    write_atomically(out / "index.html", page)


def _paper(folder: Path, records: list[dict[str, Any]]) -> dict[str, Any]:
    exhibits = [
        exhibit | {"notebook": record["notebook"], "title": title(exhibit["name"])}
        for record in records
        for exhibit in record["exhibits"]
    ]
    for exhibit in exhibits:
        path = folder / exhibit["files"][0]
        exhibit["preview"] = _preview(path) if path.suffix == ".csv" and path.is_file() else None
    about: dict[str, str] = next((record["about"] for record in records if record.get("about")), {})
    return {
        "key": folder.name,
        "about": about,
        "records": records,
        "exhibits": exhibits,
        "counts": Counter(claim["verdict"] for record in records for claim in record["claims"]),
    }


def _preview(path: Path) -> dict[str, Any] | None:
    try:
        cells = pd.read_csv(path, dtype=str, header=None, keep_default_na=False).map(_shorten)
    except ValueError:
        return None
    head, *rows = cells.to_numpy().tolist()
    return {"head": head, "rows": rows[:_PREVIEW_ROWS], "total": len(rows)}


def _shorten(cell: str) -> str:
    long_number = re.fullmatch(r"-?(\d+\.\d{5,}(e[+-]\d+)?|\d{5,}\.\d+)", cell)
    return number(float(cell)) if long_number else unguard(cell)
