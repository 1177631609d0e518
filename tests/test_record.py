"""Verdicts, the run cache, and the report."""

import pandas as pd
import pytest

from scmo_lib import InputError, models
from scmo_lib.compendium import Record, claims, fingerprint, report, seed_for
from scmo_lib.compendium.cache import run_all


@pytest.mark.parametrize(
    ("printed", "computed", "agrees"),
    [
        ("0.188", 0.18841, True),
        ("0.212", 0.21256, True),  # cut off
        ("0.213", 0.21256, True),  # rounded
        ("0.214", 0.21256, False),
        ("0.2120", 0.21256, False),
        ("-0.37", -0.379, True),
        ("0.37", -0.37, False),
        ("20", 20.9, False),
        ("0.5", float("nan"), False),
    ],
)
def test_agreement_within_the_printed_precision(printed, computed, agrees):
    assert claims.agrees(printed, computed) is agrees


def test_verdicts_follow_from_the_numbers_and_text_is_escaped(tmp_path):
    book, markup = Record("paper", "01", out=str(tmp_path)), "<script>alert(1)</script>"
    book.reproduce("Table 1", "equal", {"a": "1.5", "b": "2"}, {"b": 2, "a": 1.52})
    book.reproduce("Table 1", "unequal", ["1.5", "2"], [1.5, 3])
    for samples in ([5, 6, 7], [-5, -6, -7], [-5, 6, 7]):
        book.test_mean("Abstract", f"positive: {samples}", markup, samples, what="x", above=0)
    book.not_checkable("Figure 2", "=1+1", "", missing=markup)
    book.table("extra_labels", pd.DataFrame({markup: [markup, "=A1"]}), markup, data="printed")
    book.finish()
    report.write(tmp_path)
    ledger = pd.read_csv(tmp_path / "claims.csv")
    assert ledger["verdict"].tolist() == list(claims.VERDICTS)
    assert ledger["claim"].iloc[-1] == "'=1+1"
    page = (tmp_path / "index.html").read_text("utf-8")
    assert markup not in page and "&lt;script&gt;alert(1)" in page
    assert pd.read_csv(tmp_path / "manifest.csv")["file"].tolist() == ["paper/extra_labels.csv"]

    Record("paper", "01", out=str(tmp_path)).finish()
    assert not (tmp_path / "paper" / "extra_labels.csv").exists()
    with pytest.raises(InputError, match="is named"):
        book.table("../elsewhere", pd.DataFrame(), "", data="printed")


def test_only_missing_and_damaged_results_are_computed(tmp_path, capsys):
    def square(x):
        print(x)
        return 1 / x**2

    def computed(values):
        assert run_all(square, [{"x": x} for x in values], tmp_path, 1) == [x**-2 for x in values]
        return capsys.readouterr().out.split()

    with pytest.raises(ZeroDivisionError):
        computed([1, 2, 0])
    capsys.readouterr()
    assert computed([1, 2, 4]) == ["4"]
    cut, flipped, _ = tmp_path.glob("*.pickle")
    cut.write_bytes(cut.read_bytes()[:-3])
    flipped.write_bytes((content := flipped.read_bytes())[:-3] + b"\1" + content[-2:])
    assert len(computed([1, 2, 4])) == 2
    assert computed([4, 2, 1]) == []


def test_a_function_is_known_by_its_code_and_the_values_that_it_names():
    def of(source, **names):
        exec(source, names)
        return fingerprint.fingerprint(names["f"])

    plain = of("def f(x): return x * rate", rate=2, unused=1)
    assert plain == of("def f(x):\n    return x * rate  # the same", rate=2, unused=5)
    assert plain != of("def f(x): return x * rate", rate=3)
    assert plain != of("def f(x): return x + rate", rate=2)


@pytest.mark.parametrize(
    ("file", "edit", "changes"),
    [
        ("models/sourcing/kernels.py", b"\nx = 1\n", [True, True, True]),
        ("models/sourcing/kernels.py", b"\n# a comment\n", [False, False, False]),
        ("models/decentralized/kernels.py", b"\nx = 1\n", [False, True, False]),
        ("cli.py", b"\nx = 1\n", [False, False, False]),
    ],
)
def test_an_edit_makes_stale_just_what_can_reach_it(file, edit, changes, monkeypatch):
    def hashes():
        fingerprint._source.cache_clear()
        fingerprint._reach.cache_clear()
        functions = map(fingerprint.fingerprint, (models.sourcing.problem, models.load))
        return [
            *functions,
            fingerprint.imports_fingerprint(["from scmo_lib.models import sourcing"]),
        ]

    before, path = hashes(), fingerprint.LIBRARY / file
    with monkeypatch.context() as patch:
        patch.setitem(fingerprint._FILES, path, fingerprint._FILES[path] + edit)
        assert [old != new for old, new in zip(before, hashes(), strict=True)] == changes
    assert hashes() == before


def test_a_seed_depends_on_the_identity_alone():
    assert seed_for(1, "a") == seed_for(1.0, "a") != seed_for("a", 1)
    assert len({seed_for("run", n) for n in range(1000)}) == 1000


def test_an_instance_is_known_by_its_numbers():
    first, same, other = (fingerprint.fingerprint(models.sourcing.example(s)) for s in (0, 0, 1))
    assert first == same != other
