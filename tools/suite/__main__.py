"""``python -m tools.suite COMMAND``, from the root of a checkout."""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import typer

from scmo_lib import benchmarks, search
from scmo_lib.analysis import indicators
from scmo_lib.benchmarks import Benchmark

from . import manual, selection, store, volume
from .candidates import CANDIDATES
from .solves import Prover

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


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
            passed = selection.passes(row)
            if passed:
                store.write_table(case.folder / "decoded.csv", store.decoded(case))
                shutil.copytree(case.folder, store.FOLDER / case.name, dirs_exist_ok=True)
                _save(replace(case, folder=store.FOLDER / case.name), Prover(case.model))
        rows.append({"candidate": candidate.name, **row, "passed": passed})
        store.write_table(store.SELECTION, pd.DataFrame(rows).round(6))
        typer.echo(f"{candidate.name}: {'kept' if passed else 'dropped'}")


@app.command()
def solve(names: list[str], seconds: float = 30.0, gap: float = 1e-3) -> None:
    """Improve each named problem's stored front and bounds for this much processor time."""
    for name in names:
        case = benchmarks.load(name)
        table = store.read_bounds(case)
        prover = Prover(case.model, gap)
        prover.bounds = volume.Bounds.from_table(table, case.senses)
        prover.take(case.front)
        if prover.stepwise:  # each further point would cost a MILP solve, and search is far quicker
            found = search.nsga2(case.problem, 200_000, seed=len(table), population=200)
            prover.take(found.objectives)
        until = time.process_time() + seconds
        for _ in prover.steps(np.random.default_rng(len(table))):
            if time.process_time() > until:
                break
        _save(case, prover)


@app.command()
def table() -> None:
    """Bring the table in docs/benchmarks.md up to date."""
    store.write(manual.PAGE, manual.page())


def _save(case: Benchmark, prover: Prover) -> None:
    front = prover.front()
    store.write_table(case.folder / "bounds.csv", prover.bounds.table(case.senses))
    table = store.read_bounds(case)
    bound = volume.hypervolume_bound(table, front, case.senses)
    store.write_table(case.folder / "front.csv", front)
    store.enter(replace(case, hypervolume_bound=bound))
    share = indicators.hypervolume(front, front, case.senses) / bound
    typer.echo(f"{case.name}: {len(front)} points, {len(table)} bounds, {share:.2%} of the bound")


if __name__ == "__main__":
    app()
