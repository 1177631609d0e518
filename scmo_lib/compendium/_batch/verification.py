"""``scmo verify``: compute stored runs again, and compare the results with those published."""

import random
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib.compendium import parameters, record_files, stored
from scmo_lib.compendium._batch import runner
from scmo_lib.compendium._report import report
from scmo_lib.compendium._runs import workers
from scmo_lib.compendium._runs.experiments import VERIFY_VARIABLE
from scmo_lib.compendium.parameters import Job
from scmo_lib.compendium.sources import RESULTS, ROOT
from scmo_lib.errors import InputError, require_range

FIGURES = ROOT / "figures"


def verify(
    targets: Sequence[str], minutes: float, seed: int, jobs: int | None
) -> tuple[str, list[str]]:
    """A table of what was repeated, and each difference that was found."""
    require_range("--minutes", minutes)
    require_range("--jobs", 1 if jobs is None else jobs, 1, whole=True)
    paths = [path for path in parameters.select(targets) if (RESULTS / path.parent.name).is_dir()]
    if not paths:
        raise InputError(f"There are no stored runs of {' or '.join(targets) or 'any paper'}.")
    work = parameters.plan(paths, "published", {})
    chosen = sample(work, 60 * minutes * workers.processes(jobs), seed)
    with tempfile.TemporaryDirectory(prefix="scmo-verify-") as scratch:
        (listed := Path(scratch, "runs.txt")).write_text("\n".join(chosen))
        out, variables = Path(scratch, "out"), {VERIFY_VARIABLE: str(listed)}
        failures = runner.execute({out: work}, out, "published", jobs, None, variables)
        records = {f"{r['paper']}/{r['notebook']}": r for r in report.records(out)}
        faults = [f"{name}: {error}" for name, error in failures.items() if name not in records]
        for name, record in records.items():
            found = [*record["disagreements"], *against_figures(record, out)]
            faults += [f"{name}: {fault}" for fault in found]
    counts = {name: record["runs"] for name, record in records.items()}
    table = pd.DataFrame(counts, ["stored", "repeated", "equal", "similar"]).T
    return table.to_string(), faults


def sample(work: Sequence[Job], seconds: float, seed: int) -> list[str]:
    """The checksums of stored runs that cost at most `seconds` in all. Experiments take turns."""
    experiments = defaultdict(list)
    for job in work:
        listed = stored.read(RESULTS / job.paper, job.path.stem, values=False, checks=True)
        for run in listed.values():
            experiments[job.name, run.experiment].append(run)
    rng = random.Random(seed)
    queue: list[tuple[float, stored.StoredRun]] = []
    for runs in experiments.values():
        rng.shuffle(runs)
        spent = np.cumsum([run.seconds for run in runs])
        queue += zip(spent, runs, strict=True)
    chosen = []
    for _, run in sorted(queue, key=lambda entry: entry[0]):
        if run.seconds <= seconds:
            seconds -= run.seconds
            chosen.append(run.checksum)
    return chosen


def against_figures(record: dict[str, Any], out: Path) -> Iterator[str]:
    """How a notebook's outcomes and tables differ from those in a checkout's ``figures``."""
    paper = record["paper"]
    kept = record_files.read(FIGURES / paper / f"{record['notebook']}.json")
    if not kept:
        return
    old, new = (  # a verdict is finer than its outcome, and can change alone
        {c["claim"]: f"{c['outcome']} ({c['verdict']})" for c in r["claims"]}
        for r in (kept, record)
    )
    for claim in old | new:
        if old.get(claim) != new.get(claim):
            yield f"“{claim}” was {old.get(claim, 'absent')} and is now {new.get(claim, 'absent')}"
    for name in sorted({own["files"][0] for own in kept["exhibits"] + record["exhibits"]}):
        files = FIGURES / paper / name, out / paper / name
        if name.endswith(".csv") and not (all(map(Path.is_file, files)) and _same_table(*files)):
            yield f"{name} is not the table in figures/{paper}"


def _same_table(*paths: Path) -> bool:
    """Equal to six digits, but for columns with ``seconds`` in their name."""
    old, new = (pd.read_csv(path).filter(regex="(?i)^(?!.*seconds)") for path in paths)
    try:
        pd.testing.assert_frame_equal(old, new, check_dtype=False, rtol=1e-6, atol=1e-9)
    except AssertionError:
        return False
    return True
