"""`scmo run`: parameters, failures, repeatability, sweeps and clusters."""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress

import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from studies import notebook

from scmo_lib import InputError, _processor
from scmo_lib.compendium import Record, parameters
from scmo_lib.compendium._batch import kernel, runner, sweep
from scmo_lib.compendium._report import report
from scmo_lib.compendium._runs import workers
from scmo_lib.search import Problem, nsga2


def test_parameters_take_the_types_of_their_defaults(tmp_path):
    given = {"rate": "1e3", "sizes": "3, 4", "loud": "false", "note_path": "a.txt"}
    (job,) = parameters.plan([notebook(tmp_path)], "full", given)
    expected = {
        "rate": 1000.0,
        "sizes": [3, 4],
        "loud": False,
        "note_path": os.path.abspath("a.txt"),
    }
    assert job.parameters == {"profile": "full", "note": "", **expected}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-p", "rat", "2"], "Did you mean 'rate'"),
        (["-p", "rate", "fast"], "must be a number"),
        (["-p", "sizes", "1.5"], "whole number"),
        (["-p", "loud", "2"], "true or false"),
        (["-p", "out", "x"], "--out"),
        (["--profile", "ful"], "Did you mean 'full'"),
        (["--jobs", "0"], "at least 1"),
        (["rezaei_jari"], "Did you mean 'rezaei_jarie'"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(words, message, scmo, tmp_path):
    status, printed = scmo("run", notebook(tmp_path), "--out", tmp_path / "out", *words)
    assert status == 2 and message in printed and not (tmp_path / "out").exists()


def test_a_failure_stops_nothing_else_and_a_second_run_skips_what_is_done(scmo, tmp_path):
    bad, good = notebook(tmp_path, "bad", "raise ValueError('<b>no</b>')"), notebook(tmp_path)
    out = tmp_path / "out"
    status, printed = scmo("run", bad, good, "--out", out)
    assert status == 1 and "Failed: study/bad: ValueError" in printed
    assert pd.read_csv(out / "claims.csv")["verdict"].tolist() == ["supported"]
    assert "ValueError: &lt;b&gt;no" in (out / "index.html").read_text("utf-8")
    assert "up to date" in scmo("run", good, "--out", out)[1]
    table = (path := out / "study" / "extra_good.csv").read_bytes()
    path.write_text("edited")
    assert "done in" in scmo("run", good, "--out", out)[1] and path.read_bytes() == table


def test_a_run_moves_aside_what_it_did_not_write_or_what_was_edited(tmp_path, capsys):
    def run(value):
        book = Record("study", "one", "quick", str(tmp_path))
        book.table(f"extra_{value}", pd.DataFrame({"value": [value]}), "", data="own")
        book.finish()
        report.write(tmp_path)
        return {p.name: p.read_text() for p in tmp_path.glob("kept_*/**/*") if p.is_file()}

    (tmp_path / "index.html").write_text("mine")
    assert run(1) == run(2) == {"index.html": "mine"}
    assert "Moved to" in capsys.readouterr().out
    (tmp_path / "study" / "extra_2.csv").write_text("edited")
    (tmp_path / "claims.csv").write_text("marked")
    assert run(3) == {"index.html": "mine", "extra_2.csv": "edited", "claims.csv": "marked"}
    assert [path.name for path in tmp_path.glob("study/*.csv")] == ["extra_3.csv"]


def test_a_notebook_is_run_again_after_any_edit_to_what_it_read(scmo, tmp_path):
    body = """
import glob, mine, pandas as pd
from scmo_lib.compendium import Record
book = Record("study", NAME, profile, out)
def total(pattern):
    return sum(float(open(name).read()) for name in glob.glob(pattern))
values = [*book.run(total, [{"pattern": "parts/a*"}, {"pattern": "parts/b*"}]), mine.RATE]
book.table("extra_t", pd.DataFrame({"value": values}), "", data="own")
book.finish()
"""
    (home := tmp_path / "thesis {draft}").mkdir()
    folder, out = notebook(home, body=body).parent, home / "out {1}"
    (folder / "parts").mkdir()
    (folder / ".ipynb_checkpoints").mkdir()
    (folder / ".ipynb_checkpoints" / "good-checkpoint.ipynb").write_text("{}")
    (folder / "parts" / "a1").write_text("1")

    def after(name, text):
        (folder / name).write_text(text)
        status, printed = scmo("run", folder, "--out", out, "--jobs", 2)
        assert status == 0, printed
        return pd.read_csv(out / "study" / "extra_t.csv")["value"].tolist(), "up to date" in printed

    assert after("mine.py", "RATE = 2") == ([1, 0, 2], False)
    assert after("unrelated.txt", "") == ([1, 0, 2], True)
    assert after("mine.py", "RATE = 30") == ([1, 0, 30], False)
    assert after("parts/a1", "4") == ([4, 0, 30], False)
    assert after("parts/b1", "5") == ([4, 5, 30], False)
    assert after("paper.toml", 'citation = "A new citation"') == ([4, 5, 30], False)
    page = (out / "index.html").read_text("utf-8")
    assert "A new citation" in page and "Runs: 2 from the cache" in page


def wait_for_the_end_of(process):
    with suppress(psutil.NoSuchProcess):
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)


def test_workers_end_with_the_process_that_started_them():
    script = """
import os, threading
from scmo_lib.compendium._runs import workers
def endless():
    os.write(1, b"%d\\n" % os.getpid())
    threading.Event().wait()
list(workers.compute(endless, {"a": {}, "b": {}}, jobs=2))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        started = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.kill()
    for worker in started:
        wait_for_the_end_of(worker)
    assert len({parent.pid, *(worker.pid for worker in started)}) == 3


def test_a_killed_run_loses_only_the_task_in_progress(scmo, tmp_path):
    log = tmp_path / "note-log"
    words = [
        "run",
        notebook(tmp_path),
        "--out",
        tmp_path / "out",
        "--jobs",
        "1",
        "-p",
        "note",
        tmp_path / "note",
    ]
    log.touch()
    command = subprocess.Popen(
        [sys.executable, "-m", "scmo_lib", *words], env=os.environ | {"HANG": "1"}
    )
    while len(log.read_text().split()) < 4:
        assert command.poll() is None
        time.sleep(0.1)
    kernel = psutil.Process(int(log.read_text().split()[1]))
    command.kill()
    command.wait()
    wait_for_the_end_of(kernel)  # the task never ends, so the kernel has to be killed
    assert scmo(*words)[0] == 0
    assert log.read_text().split()[::2] == ["1", "2", "2"]


def test_a_sweep_collects_each_combination_that_succeeds(scmo, tmp_path):
    (grid := tmp_path / "grid.yaml").write_text("rate: [2, -1, 0]\nsizes: [[1, 3]]\n")
    out = tmp_path / "out"
    status, printed = scmo("run", notebook(tmp_path), "--grid", grid, "--out", out)
    assert status == 1 and "ZeroDivisionError" in printed
    claims = pd.read_csv(out / "claims.csv")
    assert dict(zip(claims["rate"], claims["verdict"], strict=True)) == {
        2: "supported",
        -1: "not supported",
    }
    table = pd.read_csv(out / "tables" / "study" / "extra_good.csv")
    assert list(table.columns) == ["run", "rate", "sizes", "rate (table)", "value"]
    assert (table["value"] / table["rate"]).round(8).nunique() == 2 < len(table) == 4
    assert all((out / run / "index.html").is_file() for run in claims["run"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate: [1\n", "not valid YAML"),
        ("- 1", "must give values by name"),
        ("rate: []", "no value"),
        ("rate: 1\nrate: 2", "twice"),
        ("rat: 1", "Did you mean 'rate'"),
        ("rate: [1, x]", "must be a number"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(text, message, tmp_path):
    (grid := tmp_path / "grid.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        sweep.run([str(notebook(tmp_path))], grid, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def cluster():
    """One worker with one thread, which Dask starts again when it dies, however long that takes."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    settings = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "1h"}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in settings.items()}),
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as started,
    ):
        yield started


def test_a_cluster_of_one_worker_gives_the_serial_results_though_it_is_killed(
    cluster, tmp_path, monkeypatch
):
    here = os.getpid()

    def search_once(seed):
        if seed == 3 and os.getpid() != here and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            psutil.Process().kill()
        problem = Problem(2, {"a": "min", "b": "max"}, lambda x: (x.cumsum(axis=1), 0 * x[:, 0]))
        return nsga2(problem, 500, seed=seed).objectives, os.getpid()

    tasks = [{"seed": seed} for seed in range(8)]
    serial = Record("study", "01", out=tmp_path / "serial").run(search_once, tasks, jobs=1)
    monkeypatch.setenv(workers.SCHEDULER_VARIABLE, cluster.scheduler_address)
    remote = Record("study", "01", out=tmp_path / "remote").run(search_once, tasks)
    assert (tmp_path / "killed").exists()
    for (local, pid), (there, worker) in zip(serial, remote, strict=True):
        assert local.equals(there) and pid != worker


def test_a_cluster_gets_the_code_of_a_package_beside_the_notebooks(cluster, tmp_path, monkeypatch):
    (package := tmp_path / "beside").mkdir()
    (tmp_path / "paper.toml").touch()
    (package / "__init__.py").write_text("def square(x):\n    return x * x\n")
    (package / "runs.py").write_text(
        "import os\nfrom beside import square\ndef area(x):\n    return square(x), os.getpid()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv(workers.SCHEDULER_VARIABLE, cluster.scheduler_address)
    from beside.runs import area

    ((_, run),) = workers.compute(area, {"only": {"x": 3}})
    assert run.value[0] == 9 and run.value[1] != os.getpid()


def test_a_run_that_keeps_killing_its_worker_is_named_and_the_others_finish(cluster, monkeypatch):
    here = os.getpid()

    def allocate(size):
        assert os.getpid() != here
        return os._exit(9) if size > 100 else size

    monkeypatch.setenv(workers.SCHEDULER_VARIABLE, cluster.scheduler_address)
    finished = {}
    with pytest.raises(RuntimeError, match=r"allocate\(size=500\) keeps killing its Dask worker"):
        for key, run in workers.compute(allocate, {"small": {"size": 1}, "large": {"size": 500}}):
            finished[key] = run.value
    assert finished == {"small": 1}


def test_a_cluster_without_workers_is_not_waited_for_without_end(monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE", 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with LocalCluster(n_workers=0, **options) as empty, pytest.raises(TimeoutError, match="worker"):
        monkeypatch.setenv(workers.SCHEDULER_VARIABLE, empty.scheduler_address)
        list(workers.compute(dict, {"a": {}}))


def test_a_notebook_on_a_cluster_writes_the_same_table(cluster, scmo, tmp_path):
    log, path = tmp_path / "note-log", notebook(tmp_path)
    words = ["--scheduler", cluster.scheduler_address, "-p", "note", tmp_path / "note"]
    assert scmo("run", path, "--out", tmp_path / "remote", *words)[0] == 0
    assert {int(pid) for pid in log.read_text().split()[1::2]} <= {
        w.pid for w in cluster.workers.values()
    }
    assert scmo("run", path, "--out", tmp_path / "local", "--jobs", 2)[0] == 0
    remote, local = (tmp_path / name / "study" / "extra_good.csv" for name in ("remote", "local"))
    assert remote.read_bytes() == local.read_bytes()


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="other package versions"):
        workers._unpack_and_call(pickle.dumps((dict, "key", {}, {"numpy": "1.0"})))
    with pytest.raises(InputError, match="other code in scmo_lib/errors"):
        workers._from_cluster(workers.FinishedRun(b"", 0.0, {"module:scmo_lib/errors.py": "other"}))


def test_init_copies_notebooks_that_can_be_run_by_their_folder(scmo, tmp_path):
    assert scmo("init", tmp_path / "mine")[0] == 0
    copies = parameters.select([str(tmp_path / "mine" / "notebooks")])
    assert [path.read_bytes() for path in copies] == [p.read_bytes() for p in parameters.select([])]
    assert scmo("init", tmp_path / "mine")[0] == 2


def test_notebooks_that_run_together_are_of_different_papers_while_there_are_any():
    waiting = {"a/2": "a", "a/3": "a", "a/4": "a", "b/1": "b", "c/1": "c", "c/2": "c"}
    assert runner._next(waiting, set()) == "a/2"
    assert runner._next(waiting, {"a"}) == "c/1"
    assert runner._next(waiting, {"a", "c"}) == "b/1"
    assert runner._next({"a/3": "a", "a/4": "a"}, {"a"}) == "a/3"


def test_only_avx_512_is_turned_off_and_only_if_the_user_has_not_chosen(monkeypatch):
    found = ["AVX2", "X86_V3", "X86_V4", "AVX512_SKX", "AVX512_SPR"]
    monkeypatch.setattr(np, "show_config", lambda _: {"SIMD Extensions": {"found": found}})
    monkeypatch.setattr(os, "environ", {})
    assert _processor.without_avx_512() == {
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_SKX AVX512_SPR"
    }
    os.environ["NPY_ENABLE_CPU_FEATURES"] = "X86_V4"
    assert _processor.without_avx_512() == {}


def test_a_notebook_runs_without_the_instructions_that_are_turned_off(tmp_path, monkeypatch):
    if not np.show_config("dicts")["SIMD Extensions"].get("found"):
        pytest.skip("NumPy has no optional instructions on this processor")
    monkeypatch.setattr(_processor, "_AVX_512", "")  # every name starts so, whatever the processor
    body = "import numpy as np; print(np.show_config('dicts')['SIMD Extensions'].get('found', []))"
    done, error, _ = kernel.execute(notebook(tmp_path, body=body), {}, {}, lambda _: None)
    assert not error and done.cells[-1].outputs[0].text == "[]\n"
