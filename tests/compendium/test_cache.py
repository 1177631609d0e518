"""A kept run is used until anything changes that could change its result."""

import functools
import hashlib
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from scmo_lib import _reads, models
from scmo_lib.compendium import Record, published
from scmo_lib.compendium._runs.fingerprint import fingerprint


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`Record.run` in a process that has read nothing yet."""
    _reads.watch()
    monkeypatch.setattr(_reads, "_seen", {})
    monkeypatch.setattr(_reads, "_put_off", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(function, tasks=({},), jobs=1):
        return Record("study", "01", out=tmp_path / "out").run(function, tasks, jobs)

    return run


def test_only_missing_and_damaged_results_are_computed(run, tmp_path, capsys):
    def square(x):
        print(x)
        return 1 / x**2

    def computed(values):
        assert run(square, [{"x": x} for x in values]) == [x**-2 for x in values]
        return capsys.readouterr().out.split()

    with pytest.raises(ZeroDivisionError):
        computed([1, 2, 0])
    capsys.readouterr()
    assert computed([1, 2, 4]) == ["4"]
    cut, flipped, _ = tmp_path.rglob("*.pickle")
    with _reads.unwatched():
        cut.write_bytes(cut.read_bytes()[:-3])
        flipped.write_bytes((content := flipped.read_bytes())[:-3] + b"\1" + content[-2:])
    assert len(computed([1, 2, 4])) == 2
    assert computed([4, 2, 1]) == []


def test_a_temporary_folder_that_is_gone_does_not_count(run, capsys):
    def count():
        print("computed")
        with tempfile.TemporaryDirectory() as folder:
            return len(list(Path(folder).iterdir()))

    assert run(count) == run(count) == [0]
    assert capsys.readouterr().out.split() == ["computed"]


def test_a_file_counts_though_only_an_earlier_run_opened_it(run, tmp_path):
    folder = str(tmp_path)
    load = functools.cache(lambda: int(open(f"{folder}/demand").read()))  # noqa: SIM115

    def scaled(n):
        return n * load()

    (tmp_path / "demand").write_text("10")
    assert run(scaled, [{"n": 1}, {"n": 2}]) == [10, 20]
    (tmp_path / "demand").write_text("99")
    load.cache_clear()
    assert run(scaled, [{"n": 2}]) == [198]


def test_a_large_file_is_not_hashed_when_it_is_opened_but_still_counts(run, tmp_path, monkeypatch):
    folder = str(tmp_path)

    def first_byte():
        with open(f"{folder}/large", "rb") as file:
            return file.read(1)

    (tmp_path / "large").write_bytes(b"a" * 2**21)
    with monkeypatch.context() as patch:
        patch.setattr(hashlib, "file_digest", lambda *_: pytest.fail("It was hashed."))
        assert first_byte() == b"a"
    assert run(first_byte) == [b"a"]
    assert hashlib.sha256(b"a" * 2**21).hexdigest()[:16] in _reads.so_far().values()
    (tmp_path / "large").write_bytes(b"b" * 2**21)
    assert run(first_byte) == [b"b"]


def test_a_large_file_that_changed_since_it_was_read_does_not_pass_for_the_new_one(run, tmp_path):
    folder = str(tmp_path)
    load = functools.cache(lambda: Path(f"{folder}/large").read_bytes()[:1])

    def first_byte():
        return load()

    (tmp_path / "large").write_bytes(b"a" * 2**21)
    load()
    (tmp_path / "large").write_bytes(b"b" * 2**22)
    assert run(first_byte) == [b"a"]
    load.cache_clear()
    assert run(first_byte) == [b"b"]


def test_importing_and_reading_tables_leave_the_callers_process_as_it_was():
    program = """
import builtins, sys, warnings
hooks = []
sys.addaudithook(lambda event, _: event == "sys.addaudithook" and hooks.append(event))
import matplotlib, numba, numpy, pandas, xarray, pymoo.util

def members():
    modules = builtins, warnings, matplotlib, numba, numpy, pandas, xarray, pymoo.util
    owners = *modules, pandas.DataFrame, xarray.Dataset
    return {(owner, name): value for owner in owners for name, value in vars(owner).items()}

before = members()
style = matplotlib.rcParams.copy()
from scmo_lib import _reads, analysis, models, search
from scmo_lib.compendium import Record, published, reconstructed
published("valisiar2024", "table_02")
reconstructed("rezaei_jarie", "front")
after = members()
assert [key for key in before if after[key] is not before[key]] == []
assert dict.__eq__(matplotlib.rcParams, style)
assert hooks == []

Record("study", "01")
assert len(hooks) == 1
assert {name for name in _reads.so_far() if name.startswith("file:data/")} == {
    "file:data/published/valisiar2024/table_02.csv",
    "file:data/reconstructed/rezaei_jarie/front/fit.json",
}
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_module_that_a_run_imports_counts_also_in_the_workers(run, tmp_path, monkeypatch):
    assert run(lambda n: n, [{"n": 1}, {"n": 2}], 2) == [1, 2]  # these workers lack the new path
    monkeypatch.syspath_prepend(tmp_path)

    def score(n):
        import scoring

        return n * scoring.RATE

    for jobs in (1, 2):
        for rate in (2, 300):
            (tmp_path / "scoring.py").write_text(f"RATE = {rate}")
            sys.modules.pop("scoring", None)
            importlib.invalidate_caches()
            assert run(score, [{"n": 1}, {"n": 2}], jobs) == [rate, 2 * rate]


def test_old_code_in_memory_does_not_pass_for_the_edited_file(run, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def rate():
        return importlib.import_module("edited").RATE

    (tmp_path / "edited.py").write_text("RATE = 1")
    module = importlib.import_module("edited")
    (tmp_path / "edited.py").write_text("RATE = 22")
    assert run(rate) == [1]
    importlib.reload(module)
    assert run(rate) == [22]


def test_a_run_that_starts_a_program_is_always_computed(run, capsys):
    def outside():
        print(subprocess.run([sys.executable, "-S", "-c", "pass"]).returncode)

    run(outside), run(outside)
    assert capsys.readouterr().out.split() == ["0", "0"]


def test_tables_and_packages_are_recorded_but_not_those_for_drawing(run):
    published("valisiar2024", "table_02")
    reads = _reads.so_far()
    assert {"file:data/published/valisiar2024/table_02.csv", "package:numpy"} <= reads.keys()
    assert "matplotlib" in sys.modules and "package:matplotlib" not in reads
    assert _reads.changed(reads) == []
    assert _reads.changed(reads | {"package:numpy": "0"}) == ["package:numpy"]


def test_a_notebooks_own_class_comes_back_from_workers_and_from_the_cache(tmp_path):
    (script := tmp_path / "study.py").write_text("""
from dataclasses import dataclass
from scmo_lib.compendium import Record

@dataclass
class Outcome:
    profit: float

def trial(n):
    return Outcome(2.0 * n)

book = Record("study", "01", out="out")
assert book.run(trial, [{"n": 1}, {"n": 2}], jobs=2) == [Outcome(2.0), Outcome(4.0)]
""")
    for _ in range(2):
        assert subprocess.run([sys.executable, script], cwd=tmp_path).returncode == 0
    assert len(list(tmp_path.rglob("*.pickle"))) == 2


def of(source, **names):
    exec(source, names)
    return fingerprint(names["f"])


def test_a_function_is_known_by_its_code_and_the_values_that_it_names():
    plain = of("def f(x): return x.real * rate", rate=2, real=1)
    assert plain == of("def f(x):\n    return x.real * rate  # the same", rate=2, real=5)
    assert plain != of("def f(x): return x.real * rate", rate=3)
    assert plain != of("def f(x): return x.real + rate", rate=2)
    assert of("def f(): return globals()['rate']") != of("def f(): return globals()['rate']")


def test_a_key_does_not_depend_on_the_machine_or_on_a_docstring():
    def profit(price: float, units=3):
        """Any text."""
        return np.sum([price * units for _ in range(2)]) if price else models.load

    assert fingerprint(profit, {"price": 1.5}) == "7634b77411f67c98c496e6404097b300"


def test_the_argument_of_a_decorator_counts():
    def times(factor):
        return lambda inner: functools.wraps(inner)(lambda: factor * inner())

    for inner in (lambda: 1, models.sourcing.example):
        assert fingerprint(times(2)(inner)) == fingerprint(times(2)(inner))
        assert fingerprint(times(2)(inner)) != fingerprint(times(3)(inner))


def table(**attributes):
    frame = pd.DataFrame({"a": [1, 2]})
    frame.attrs |= attributes
    return frame


@pytest.mark.parametrize(
    "make",
    [
        lambda x: xr.DataArray([1.0], attrs={"unit": x}),
        lambda x: xr.DataArray([1.0], name=x),
        lambda x: xr.Dataset({"a": ("i", [1.0], {"unit": x})}),
        lambda x: table(unit=x),
        lambda x: table().rename_axis(x),
        lambda x: pd.Series([1], name=x),
        lambda x: pd.Series(["a"], dtype=pd.CategoricalDtype(["a", x])),
        lambda x: [1] if x == "kg" else (1,),
        lambda x: models.sourcing.example(len(x)),
    ],
)
def test_every_part_of_a_value_counts(make):
    assert fingerprint(make("kg")) == fingerprint(make("kg")) != fingerprint(make("t"))


def test_a_mask_counts():
    assert len({fingerprint(np.ma.masked_array([1, 2], [m, False])) for m in (True, False)}) == 2
