"""Run notebooks into an output folder, skipping those whose output is up to date."""

import platform
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import joblib
import nbformat
from tqdm import tqdm

from scmo_lib._files import write_atomically
from scmo_lib.compendium import kernel, parameters, report, workers
from scmo_lib.compendium.cache import CACHE_VARIABLE
from scmo_lib.compendium.fingerprint import (
    fingerprint,
    imports_fingerprint,
    printed_tables,
    versions,
)
from scmo_lib.compendium.notebook_page import render_notebook
from scmo_lib.compendium.parameters import Job
from scmo_lib.compendium.record import digest, read_record, remove_unlisted, write_record
from scmo_lib.compendium.sources import NOTEBOOKS, about
from scmo_lib.errors import InputError, require_range


def run(
    targets: Sequence[str],
    out: Path,
    *,
    profile: str = "quick",
    overrides: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, str]:
    """Run the notebooks, then write the ledger and the report. Returns each failure's cause."""
    work = parameters.plan(parameters.select(targets), profile, overrides or {})
    if not report.records(out) and any(out.glob("*=*/manifest.csv")):
        raise InputError(f"{out} holds a sweep. Give this run a folder of its own.")
    return execute({out: work}, out, profile, jobs, scheduler)


def execute(
    work: Mapping[Path, Sequence[Job]],
    root: Path,
    profile: str,
    jobs: int | None,
    scheduler: str | None,
) -> dict[str, str]:
    """Run the jobs of each output folder, which is `root` or lies in it. They share its cache.

    The quick profile runs `jobs` notebooks at a time. The full one runs them in turn and gives
    `jobs` processes to each one's experiments, so that no notebook disturbs another's timings.
    """
    jobs = joblib.cpu_count() if jobs is None else jobs
    require_range("--jobs", jobs, 1, whole=True)
    if scheduler:
        workers.connect(scheduler).close()
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise InputError(f"Cannot write to {root}: {fault.strerror}.") from None
    named = {
        (out.relative_to(root) / job.name).as_posix(): (job, out.resolve())
        for out, listed in work.items()
        for job in listed
    }
    together = max(1, min(jobs, len(named))) if profile == "quick" else 1
    variables = {
        workers.JOBS_VARIABLE: str(jobs // together),
        workers.SCHEDULER_VARIABLE: scheduler or "",
        CACHE_VARIABLE: str(root.resolve() / ".cache"),
    }
    failures = {}
    pool, ended = ThreadPoolExecutor(together), threading.Event()
    try:
        with tqdm(total=len(named), unit="notebook", disable=None) as bar:
            futures = {
                pool.submit(_run_one, job, out, variables, bar.set_postfix_str, ended): name
                for name, (job, out) in named.items()
            }
            for future in as_completed(futures):
                name, (outcome, error) = futures[future], future.result()
                if error:
                    failures[name] = error
                bar.write(f"{name}: {outcome}")
                bar.update()
        for out, listed in work.items():
            _remove_retired(listed, out)
    finally:
        ended.set()
        pool.shutdown(cancel_futures=True)
        for out in work:
            report.write(out)
    return failures


def made_from(job: Job) -> dict[str, str]:
    """Hashes of a notebook, of the library code that it can reach, and of the files it reads."""
    cells = nbformat.read(job.path, as_version=4).cells
    inputs = printed_tables(job.paper)
    inputs += [part for path in job.inputs for part in (path.name.encode(), path.read_bytes())]
    return {
        "notebook": digest("\0".join(cell.source for cell in cells).encode()),
        "library": imports_fingerprint(c.source for c in cells if c.cell_type == "code")[:16],
        "inputs": digest(b"\0".join(inputs)),
    }


def _run_one(
    job: Job,
    out: Path,
    variables: Mapping[str, str],
    show: Callable[[str], None],
    ended: threading.Event,
) -> tuple[str, str | None]:
    folder, stem = out / job.paper, job.path.stem
    record_path, pages = folder / f"{stem}.json", folder / "notebooks"
    sources = made_from(job)
    key = fingerprint(sources, job.parameters)
    failed = [pages / f"{stem}.failed.{kind}" for kind in ("txt", "ipynb")]
    for path in failed:
        path.unlink(missing_ok=True)
    if _up_to_date(record_path, key):
        return "up to date", None

    def tick(progress: str) -> None:
        if ended.is_set():
            raise InterruptedError
        show(f"{job.name} {progress}")

    began, earlier = time.perf_counter(), read_record(record_path)
    if earlier and "run" not in earlier:  # it was run by hand, and must not pass for this run
        write_record(record_path, earlier | {"run": None})
    notebook, error = kernel.execute(job.path, job.parameters | {"out": str(out)}, variables, tick)
    seconds = time.perf_counter() - began
    record = read_record(record_path)
    if not error and (record is None or "run" in record):
        error = f"It did not call finish() on Record({job.paper!r}, {stem!r}, profile, out)."
    if error or record is None or notebook is None:
        write_atomically(failed[0], str(error))
        if notebook:
            write_atomically(failed[1], nbformat.writes(notebook))
        return f"FAILED. {error}", error

    write_atomically(pages / f"{stem}.ipynb", nbformat.writes(notebook))
    write_atomically(pages / f"{stem}.html", render_notebook(notebook, job.name))
    standard = parameters.plan([job.path], job.parameters["profile"], {})[0].parameters
    record["about"] = {k: v for k, v in about(job.path.parent).items() if isinstance(v, str)}
    record["run"] = {
        "key": key,
        "made_from": sources,
        "seconds": round(seconds, 1),
        "parameters": job.parameters,
        "changed": [name for name, value in job.parameters.items() if value != standard[name]],
        "versions": {"python": platform.python_version(), **versions()},
    }
    write_record(record_path, record)
    return f"done in {seconds:.0f} s", None


def _up_to_date(record_path: Path, key: str) -> bool:
    record, folder = read_record(record_path), record_path.parent
    if record is None or (record.get("run") or {}).get("key") != key:
        return False
    pages = [folder / "notebooks" / f"{record_path.stem}.{kind}" for kind in ("ipynb", "html")]
    return all(page.is_file() for page in pages) and all(
        (folder / name).is_file() and digest((folder / name).read_bytes()) == expected
        for name, expected in record["files"].items()
    )


def _remove_retired(work: Sequence[Job], out: Path) -> None:
    """Where a whole paper was run, drop the output of notebooks that it no longer has."""
    for source in {job.path.parent for job in work if job.path.parent.parent == NOTEBOOKS}:
        folder, current = out / source.name, set(source.glob("*.ipynb"))
        if not current <= {job.path for job in work}:
            continue
        for path in folder.glob("*.json"):
            if source / f"{path.stem}.ipynb" not in current and (record := read_record(path)):
                for stale in (path, *folder.glob(f"notebooks/{path.stem}.*")):
                    stale.unlink()
                remove_unlisted(folder, record["files"])
