"""Run notebooks into an output folder, skipping those whose output is up to date."""

import json
import os
import platform
import re
import threading
import time
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

import joblib
import nbformat
from tqdm import tqdm

from scmo_lib import _reads
from scmo_lib._figures import styles
from scmo_lib._files import digest, write_atomically
from scmo_lib.compendium import keeping, parameters, record_files
from scmo_lib.compendium._batch import changes, kernel
from scmo_lib.compendium._report import report
from scmo_lib.compendium._runs import workers
from scmo_lib.compendium._runs.cache import CACHE_VARIABLE
from scmo_lib.compendium._runs.experiments import CARRY_VARIABLE, STORE_VARIABLE
from scmo_lib.compendium._runs.fingerprint import fingerprint, versions
from scmo_lib.compendium.parameters import Job
from scmo_lib.compendium.sources import NOTEBOOKS, RESULTS
from scmo_lib.errors import InputError, require_range


def run(
    targets: Sequence[str],
    out: Path,
    *,
    profile: str = "quick",
    overrides: Mapping[str, str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: bool = False,
    carry_over: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """Run the notebooks, then write the ledger and the report. Returns each failure's cause.

    With `store`, each notebook also replaces its stored runs and fitted instances in ``data``.
    `carry_over` gives, for each refactored function, the name under which its runs were stored.
    """
    work = parameters.plan(parameters.select(targets), profile, overrides or {})
    for job in work if store else ():
        if job.path.parent.parent != NOTEBOOKS:
            raise InputError(f"--store is for the notebooks in {NOTEBOOKS}, not for {job.path}.")
        if overrides or parameters.sizes_of(job.path, profile) != "full":
            raise InputError(f"--store needs the full profile of {job.paper}, without -p.")
    for job in work:
        styles.read(job.parameters.get("style", "screen"))  # refuses a bad one before any work
    had_exhibits = bool(report.records(out))
    if not had_exhibits and any(out.glob("*=*/manifest.csv")):
        raise InputError(f"{out} holds a sweep. Give this run a folder of its own.")
    if carry_over and not (store and profile == "published"):
        raise InputError("--carry-over needs --profile published and --store.")
    variables = {STORE_VARIABLE: "1" * store, CARRY_VARIABLE: json.dumps(carry_over or {})}
    before = changes.exhibits(out, work)
    failures = execute({out: work}, out, profile, jobs, scheduler, variables)
    if had_exhibits:
        print(*changes.describe(before, changes.exhibits(out, work)), sep="\n")
    return failures


def execute(
    work: Mapping[Path, Sequence[Job]],
    root: Path,
    profile: str,
    jobs: int | None,
    scheduler: str | None,
    variables: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """Run the jobs of each output folder, which is `root` or lies in it. They share its cache.

    Notebooks with little to compute run `jobs` at a time. The others run in turn and give `jobs`
    processes to their experiments, so that no notebook disturbs another's timings. `variables`
    join each notebook's environment.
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
    variables = dict(variables or {})
    heavy = profile == "full" or bool(variables.get(STORE_VARIABLE))
    heavy = heavy or (profile == "published" and any(job.changed for job, _ in named.values()))
    together = 1 if heavy else max(1, min(jobs, len(named)))
    variables |= {
        workers.JOBS_VARIABLE: str(jobs // together),
        workers.SCHEDULER_VARIABLE: scheduler or "",
        CACHE_VARIABLE: str(root.resolve() / ".cache"),
    }
    if together > 1:  # else each notebook's linear algebra would start a thread on every core
        variables["OMP_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS", str(jobs // together))
    failures = {}
    pool, ended = ThreadPoolExecutor(together), threading.Event()
    waiting = {name: job.paper for name, (job, _) in named.items()}
    running: dict[Future[tuple[str, str | None]], str] = {}
    try:
        with tqdm(total=len(named), unit="notebook", disable=None) as bar:
            while waiting or running:
                while waiting and len(running) < together:
                    busy = {named[name][0].paper for name in running.values()}
                    name = _next(waiting, busy) if together > 1 else next(iter(waiting))
                    del waiting[name]
                    running[pool.submit(_run_one, *named[name], variables, bar, ended)] = name
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    name, (outcome, error) = running.pop(future), future.result()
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


def _next(waiting: Mapping[str, str], busy: Container[str]) -> str:
    """The notebook to start next, given the paper of each that waits and the papers now running.

    A paper's notebooks need the same kernels, so one would idle while the other compiles them.
    The paper with the most left goes first, so that the last notebooks too are of different papers.
    """
    left = Counter(waiting.values())
    return max(waiting, key=lambda name: (waiting[name] not in busy, left[waiting[name]]))


def _key(job: Job, source: str) -> str:
    """A hash of what a notebook depends on, other than what its kernel is seen to read.

    Compiled code reads unseen, so any file that the notebook or a parameter names counts too.
    """
    named = re.findall(r"""["']([^"'\n]+\.\w{1,8})["']""", f"{source} {job.parameters}")
    files = [job.path.parent / name for name in (*named, "paper.toml")]
    files += [styles.path_of(style) for style in ("screen", job.parameters.get("style", "screen"))]
    if job.parameters["profile"] == "published":
        files += sorted((RESULTS / job.paper).glob(f"{job.path.stem}.*"))
    states = [_reads.state(f"file:{path}") for path in files]
    sizes = parameters.sizes_of(job.path, job.parameters["profile"])
    return fingerprint(source, job.parameters, sizes, states, versions())


def _run_one(
    job: Job, out: Path, variables: Mapping[str, str], bar: tqdm, ended: threading.Event
) -> tuple[str, str | None]:
    folder, stem = out / job.paper, job.path.stem
    record_path, pages = folder / f"{stem}.json", folder / "notebooks"
    source = "\0".join(cell.source for cell in nbformat.read(job.path, as_version=4).cells)
    key = _key(job, source)
    reads_path = out / ".cache" / "notebooks" / job.paper / f"{stem}.json"
    failed = [pages / f"{stem}.failed.{kind}" for kind in ("txt", "ipynb")]
    for path in failed:
        path.unlink(missing_ok=True)
    if not variables.get(STORE_VARIABLE) and _up_to_date(record_path, key, reads_path):
        return "up to date", None
    reads_path.unlink(missing_ok=True)
    told: set[str] = set()

    def tick(progress: str) -> None:
        if ended.is_set():
            raise InterruptedError
        lines = progress.splitlines()
        for line in lines:
            if line.endswith(".") and line not in told:  # a sentence, and not a count
                told.add(line)
                bar.write(f"{job.name}: {line}")
        bar.set_postfix_str(f"{job.name} {''.join(lines[-1:])}")

    began, earlier = time.perf_counter(), record_files.read(record_path)
    if earlier and "run" not in earlier:  # it was run by hand, and must not pass for this run
        record_files.write(record_path, earlier | {"run": None})
    values = job.parameters | {"out": str(out)}
    notebook, error, reads = kernel.execute(job.path, values, variables, tick)
    seconds = time.perf_counter() - began
    record = record_files.read(record_path)
    finished = record is not None and "run" not in record
    if not error and not finished:
        error = f"It did not call finish() on Record({job.paper!r}, {stem!r}, profile, out)."
    if record is None or notebook is None or (error and not (finished and record["disagreements"])):
        write_atomically(failed[0], str(error))
        if notebook:
            write_atomically(failed[1], nbformat.writes(notebook))
        return f"FAILED. {error}", error

    keeping.replace_pages(out, {f"{job.paper}/notebooks/{stem}.ipynb": nbformat.writes(notebook)})
    data = sorted(item for item in reads.items() if item[0].startswith("file:data/"))
    record["run"] = {
        "key": key,
        "title": "".join(re.findall(r"\A# ([^\n\0]*)", source)),
        "made_from": {"notebook": digest(source.encode()), "inputs": digest(repr(data).encode())},
        "date": time.strftime("%Y-%m-%d"),
        "seconds": round(seconds, 1),
        "parameters": job.parameters,
        "changed": job.changed,
        "versions": {"python": platform.python_version(), **versions()},
    }
    record_files.write(record_path, record)
    if error:
        return f"FAILED. {error}", error
    write_atomically(reads_path, json.dumps({"key": key, "reads": reads}))
    return f"done in {seconds:.0f} s", None


def _up_to_date(record_path: Path, key: str, reads_path: Path) -> bool:
    record, folder = record_files.read(record_path), record_path.parent
    if record is None or (record.get("run") or {}).get("key") != key:
        return False
    try:
        kept = json.loads(reads_path.read_bytes())
    except (OSError, ValueError):
        return False
    if kept["key"] != key or not kept["reads"] or _reads.changed(kept["reads"]):
        return False
    executed = folder / "notebooks" / f"{record_path.stem}.ipynb"
    return executed.is_file() and all(
        (folder / name).is_file() and digest((folder / name).read_bytes()) == expected
        for name, expected in record["files"].items()
    )


def _remove_retired(work: Sequence[Job], out: Path) -> None:
    """Where a whole paper was run, drop the output of notebooks that it no longer has."""
    for source in {job.path.parent for job in work if job.path.parent.parent == NOTEBOOKS}:
        folder, current = out / source.name, set(source.glob("[!.]*.ipynb"))
        if not current <= {job.path for job in work}:
            continue
        for path in folder.glob("*.json"):
            if source / f"{path.stem}.ipynb" not in current and (record := record_files.read(path)):
                for stale in (path, *folder.glob(f"notebooks/{path.stem}.*")):
                    stale.unlink()
                keeping.replace_exhibits(out, record, {}, print)
