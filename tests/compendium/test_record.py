"""Verdicts, exhibits and the report."""

import json

import pandas as pd
import pytest

from scmo_lib import InputError
from scmo_lib.compendium import Record, claims, record_files, seed_for
from scmo_lib.compendium._report import findings, report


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


@pytest.mark.parametrize(
    ("computed", "text"),
    [
        ([100, 2], "All 2 printed values agree with ours. We compute cost: 100; risk: 2."),
        (
            [100, 3],
            "1 of the 2 printed values agrees with ours. The exception is risk: the paper prints "
            "2, and we compute 3.",
        ),
        (
            [110, 3],
            "None of the 2 printed values agrees with ours. The largest relative difference is in "
            "risk: the paper prints 2, and we compute 3.",
        ),
    ],
)
def test_a_comparison_is_told_in_sentences(computed, text):
    comparison = claims.compare({"cost": "100", "risk": "2"}, computed)
    assert claims.summarize(comparison) == ("cost: 100; risk: 2", text)


def test_verdicts_follow_from_the_numbers_and_text_is_escaped(tmp_path):
    book, markup = Record("paper", "01", out=str(tmp_path)), "<script>alert(1)</script>"
    book.reproduce("Table 1", "equal", {"a": "1.5", "b": "2"}, {"b": 2, "a": 1.52})
    book.reproduce("Table 1", "unequal", ["1.5", "2"], [1.5, 3])
    for samples in ([5, 6, 7], [-5, -6, -7], [-5, 6, 7]):
        book.test_mean("Abstract", f"positive: {samples}", markup, samples, what="x", above=0)
    book.case("Table 2", "its profit", "7", "7.1", True, role="held out")
    points = pd.DataFrame({"rate": range(12)})
    book.test_over("Abstract", "rises", "", points, points.rate - 5.5, what="x", above=0)
    book.not_checkable("Figure 2", "=1+1", "", missing=markup)
    book.table("extra_labels", pd.DataFrame({markup: [markup, "=A1"]}), markup, data="printed")
    book.finish()
    report.write(tmp_path)
    ledger = pd.read_csv(tmp_path / "claims.csv")
    assert ledger["verdict"].tolist() == [
        "reproduced", "differs", "supported", "not supported", "inconclusive", "consistent",
        "depends", "not checkable",
    ]  # fmt: skip
    assert set(ledger["verdict"]) == set(claims.VERDICTS)
    assert ledger["depends_on"].dropna().to_dict() == {6: "rate"}
    assert ledger["claim"].iloc[-1] == "'=1+1"
    for name in ("claims.html", "pages/paper.html"):
        page = (tmp_path / name).read_text("utf-8")
        assert markup not in page and "&lt;script&gt;alert(1)" in page
    assert pd.read_csv(tmp_path / "manifest.csv")["file"].tolist() == ["paper/extra_labels.csv"]

    Record("paper", "01", out=str(tmp_path)).finish()
    assert not (tmp_path / "paper" / "extra_labels.csv").exists()
    with pytest.raises(InputError, match="is named"):
        book.table("../elsewhere", pd.DataFrame(), "", data="printed")


def test_a_case_is_no_experiment_and_a_fitted_match_is_no_evidence(tmp_path):
    book = Record("paper", "01", out=str(tmp_path))
    book.case("Table 2", "profit", "7", "7", True, role="fitted")
    book.finish()
    assert "not evidence" in report.ledger(report.records(tmp_path))["note"].iloc[-1]
    with pytest.raises(InputError, match="kind"):
        book.test("Table 2", "profit", "", "", False, kind="case")


def test_a_role_and_the_exhibits_named_are_fields_also_of_an_older_record(tmp_path):
    book = Record("paper", "01", out=str(tmp_path))
    book.case("Tables 2 and 3", "profit", "7", "9", False, role="held out")
    book.check("Figure 4a", "total", "", "", True, note=claims.ROLES["fitted"])
    book.table("table_03_profit", pd.DataFrame({"a": [1]}), "", data="printed")
    book.finish()
    path = tmp_path / "paper" / "01.json"
    record = json.loads(path.read_bytes())
    found = [(claim["role"], claim["exhibits"]) for claim in record["claims"]]
    assert found == [("held out", ["Table 2", "Table 3"]), ("", ["Figure 4"])]
    assert findings.origin(record_files.read(path)["claims"][1]) == "Figure 4a"

    del record["claims"][0]["role"], record["claims"][0]["exhibits"]
    del record["exhibits"][0]["counterpart"]
    path.write_text(json.dumps(record))
    older = record_files.read(path)
    assert older["exhibits"][0]["counterpart"] == ["Table", 3]
    assert list(older["claims"][0]["exhibits"]) == ["Table 2", "Table 3"]
    assert findings.origin(older["claims"][0]).startswith("Tables 2 and 3; held out of the fit;")


def test_a_seed_depends_on_the_identity_alone():
    assert seed_for(1, "a") == seed_for(1.0, "a") != seed_for("a", 1)
    assert len({seed_for("run", n) for n in range(1000)}) == 1000
