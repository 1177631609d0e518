"""A notebook's record on disk: the JSON file that lists its exhibits and claims."""

import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from scmo_lib._files import unguard, write_atomically
from scmo_lib.compendium.claims import ROLES, Claim, completed

FORMAT = 1
PAPERS = ("rezaei_jarie", "rezaei2024", "mohebbi2025", "valisiar2024", "ayoughi2022")
LESSONS = ("tutorials", "own_data")  # folders that test no claims, so "quick" needs no warning
_KINDS = {"fig": "Figure", "table": "Table"}
_NUMBERED = re.compile(r"(fig|table)_(\d+)([a-z]?)")  # how the name of a paper's exhibit starts


def counterpart(name: str) -> list[Any] | None:
    """The paper's exhibit that ours is named after: ``["Figure", 8]`` for ``fig_08a_cost``."""
    match = _NUMBERED.match(name)
    return [_KINDS[match[1]], int(match[2])] if match else None


def title(name: str, paper: str) -> str:
    """``Figure 8a`` for ``fig_08a_cost``, ``Tables 6 to 8`` for ``table_06_to_08``, and so on."""
    if match := re.fullmatch(r"(fig|table)_(\d+)_to_(\d+)", name):
        return f"{_KINDS[match[1]]}s {int(match[2])} to {int(match[3])}"
    if match := _NUMBERED.match(name):
        return f"{_KINDS[match[1]]} {int(match[2])}{match[3]}"
    words = name.removeprefix("extra_").replace("_", " ").capitalize()
    return "Beyond the paper" if paper in PAPERS else words


def cells(path: Path) -> list[list[str]]:
    """The rows of a published table, with its head. A picture or a missing file has none."""
    return parse_cells(path.read_bytes()) if path.suffix == ".csv" and path.is_file() else []


def parse_cells(content: bytes) -> list[list[str]]:
    """The rows of a table's content. One that cannot be read has none."""
    with suppress(ValueError):
        table = pd.read_csv(io.BytesIO(content), dtype=str, header=None, keep_default_na=False)
        return table.map(unguard).to_numpy().tolist()
    return []


def read(path: Path) -> dict[str, Any] | None:
    """The record in `path`, or None if the file is missing or is something else."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    needed = {"format", "paper", "notebook", "profile", "exhibits", "claims", "files"}
    if not (isinstance(record, dict) and needed <= record.keys()):
        return None
    for claim in record["claims"]:  # before release 0.2.0, these fields stood only in the texts
        if "role" not in claim:
            role = next((role for role in ROLES if ROLES[role] in claim["note"]), "")
            claim |= vars(completed(Claim(**claim), role))
    record.setdefault("calibration", [])
    for shown in record["exhibits"]:
        shown.setdefault("counterpart", counterpart(shown["name"]))
    return record


def write(path: Path, record: Mapping[str, Any]) -> None:
    """Store a record."""
    write_atomically(path, json.dumps(record, indent=1, ensure_ascii=False) + "\n")
