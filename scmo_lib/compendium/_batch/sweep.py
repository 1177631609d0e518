"""Run notebooks for every combination in a grid of parameters, and collect the results."""

import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from scmo_lib._files import csv_text, digest, write_atomically
from scmo_lib.compendium import calibration, parameters
from scmo_lib.compendium._batch import runner
from scmo_lib.compendium._report import report
from scmo_lib.compendium._report.pages import TEMPLATES
from scmo_lib.compendium.record_files import cells
from scmo_lib.errors import InputError

_MOST = 10_000  # combinations


def run(
    targets: Sequence[str],
    grid: Path,
    out: Path,
    *,
    profile: str = "quick",
    overrides: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, str]:
    """Give each combination a folder of `out`. Returns each failure's cause.

    Without `targets`, every notebook that has one of the grid's parameters is run.
    """
    values, overrides = read_grid(grid), dict(overrides or {})
    if both := values.keys() & overrides.keys():
        raise InputError(f"{min(both)} is set both in {grid.name} and with -p.")
    if report.records(out):
        raise InputError(f"{out} holds an ordinary run. Give the sweep a folder of its own.")
    paths = parameters.select(targets)
    combinations = [
        dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())
    ]
    named = {_folder_name(combination): combination for combination in combinations}
    work = {
        out / name: [
            job
            for job in parameters.plan(paths, profile, overrides | combination)
            if targets or job.parameters.keys() & values.keys()
        ]
        for name, combination in named.items()
    }
    failures = runner.execute(work, out, profile, jobs, scheduler)
    _collect(out, named, work, failures)
    return failures


def read_grid(path: Path) -> dict[str, list[str]]:
    """Each parameter's values, as they would be written after ``-p``."""
    try:
        content = path.read_bytes()
        node = yaml.compose(content, yaml.BaseLoader)
        grid = yaml.load(content, yaml.BaseLoader)  # as text: the notebook knows each type
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path.name} is not valid YAML: {error}") from None
    if not isinstance(grid, dict) or not grid:
        raise InputError(f"{path.name} must give values by name, as in `beta: [1, 3, 5]`.")
    if comma := re.search(rb"(?m)^[^#\n]*?(\d+,\d+), ", content):
        raise InputError(f"{path.name}: write {comma[1].decode()} with a point, or as two values.")
    names = [key.value for key, _ in node.value]
    if twice := [name for name in grid if names.count(name) > 1]:
        raise InputError(f"{path.name} names {twice[0]} twice.")
    values = {}
    for name, given in grid.items():
        if not given:
            raise InputError(f"{path.name} gives {name} no value.")
        listed = given if isinstance(given, list) else [given]
        values[name] = list(dict.fromkeys(map(_text, listed)))
    if (count := math.prod(map(len, values.values()))) > _MOST:
        raise InputError(f"{path.name} has {count:,} combinations, and the limit is {_MOST:,}.")
    return values


def _text(value: Any, nested: bool = False) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_text(item, True) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_text(item, True)}' for key, item in value.items())}}}"
    return json.dumps(value) if nested and not re.fullmatch(r"[\w.+-]+", value) else value


def _folder_name(combination: Mapping[str, str]) -> str:
    """Such as ``alpha=0.5,beta=3``. It stays the same when the grid gains other values."""
    full = ",".join(f"{name}={combination[name]}" for name in sorted(combination))
    safe = re.sub(r"[^a-z0-9_=,.+-]+", "_", full.lower())[:80].rstrip(".")
    return full if safe == full else f"{safe}-{digest(full.encode())[:8]}"


def _collect(
    out: Path,
    named: Mapping[str, dict[str, str]],
    work: Mapping[Path, list[parameters.Job]],
    failures: Mapping[str, str],
) -> None:
    """Join the claims and the tables of all combinations, and write the sweep's front page."""
    claims: list[pd.DataFrame] = []
    calibrated: list[pd.DataFrame] = []
    tables: dict[str, list[pd.DataFrame]] = {}
    runs = []
    for name, combination in named.items():
        failed = [job.name for job in work[out / name] if f"{name}/{job.name}" in failures]
        current = {job.name for job in work[out / name]}.difference(failed)
        records = report.records(out / name)
        records = [r for r in records if f"{r['paper']}/{r['notebook']}" in current]
        marks = {"run": name, **combination}
        claims.append(_marked(report.ledger(records), marks))
        calibrated.append(_marked(calibration.table(records)[calibration.COLUMNS], marks))
        runs.append({"name": name, "values": combination, "failed": failed})
        for record in records:
            for file in (file for file in record["files"] if file.endswith(".csv")):
                path = f"{record['paper']}/{file}"
                head, *rows = cells(out / name / path)
                tables.setdefault(path, []).append(_marked(pd.DataFrame(rows, columns=head), marks))
    write_atomically(out / "claims.csv", csv_text(pd.concat(claims)))
    write_atomically(out / "calibration.csv", csv_text(pd.concat(calibrated)))
    for path, parts in tables.items():
        write_atomically(out / "tables" / path, csv_text(pd.concat(parts)))
    for stale in set(out.glob("tables/*/*.csv")) - {out / "tables" / path for path in tables}:
        if stale.read_bytes().startswith(b"run,"):  # collected for an earlier grid
            stale.unlink()
    page = TEMPLATES.get_template("sweep.html").render(runs=runs, tables=sorted(tables))
    write_atomically(out / "index.html", page)


def _marked(table: pd.DataFrame, marks: Mapping[str, str]) -> pd.DataFrame:
    """`table` with a column for each mark in front. Its own columns keep distinct names."""
    names = list(marks)
    for name in table.columns:
        while name in names:
            name += " (table)"
        names.append(name)
    front = pd.DataFrame(dict(marks), index=table.index)
    return pd.concat([front, table], axis="columns").set_axis(names, axis="columns")
