"""``python -m tools.suite COMMAND``, from the root of a checkout."""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from scmo_lib import benchmarks
from scmo_lib.analysis import indicators
from scmo_lib.benchmarks import Benchmark

from . import selection, store, volume
from .candidates import CANDIDATES
from .solves import Prover

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Names = Annotated[list[str] | None, typer.Argument(help="The problems; all if none is named.")]


@app.command()
def select() -> None:
    """Try each candidate that has no row in selection.csv, and store those that pass."""
    rows = pd.read_csv(store.SELECTION).to_dict("records") if store.SELECTION.exists() else []
    tried = {row["candidate"] for row in rows}
    for candidate in CANDIDATES:
        if candidate.name in tried:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            case = candidate.write(Path(scratch))
            row = selection.trial(case)
            kept = selection.passes(row)
            if kept:
                shutil.copytree(case.folder, store.FOLDER / case.name, dirs_exist_ok=True)
                _save(replace(case, folder=store.FOLDER / case.name), Prover(case.model))
        rows.append({"candidate": candidate.name, **row, "kept": kept})
        store.write_table(store.SELECTION, pd.DataFrame(rows).round(6))
        typer.echo(f"{candidate.name}: {'kept' if kept else 'dropped'}")


@app.command()
def solve(names: Names = None, seconds: float = 30.0) -> None:
    """Improve each problem's stored front and bounds for this much processor time."""
    for name in names or benchmarks.names():
        case = benchmarks.load(name)
        table = store.read_bounds(case)
        prover = Prover(case.model)
        prover.resume(case.front, table)
        until = time.process_time() + seconds
        for _ in prover.steps(np.random.default_rng(len(table))):
            if time.process_time() > until:
                break
        _save(case, prover)


def _save(case: Benchmark, prover: Prover) -> None:
    front = prover.front()
    store.write_table(case.folder / "bounds.csv", prover.bounds.table(case.senses))
    table = store.read_bounds(case)
    bound = volume.hypervolume_bound(table, front, case.senses)
    store.write_table(case.folder / "front.csv", front)
    store.enter(replace(case, hypervolume_bound=bound))
    share = indicators.hypervolume(front, front, case.senses) / bound
    typer.echo(f"{case.name}: {len(front)} points, {len(table)} bounds, {share:.2%} of the bound")


app()
