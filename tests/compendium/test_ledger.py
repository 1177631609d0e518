"""The committed notebooks and figures are complete, and agree with each other."""

import re

import pandas as pd
import pytest

from scmo_lib._files import csv_text, digest
from scmo_lib.compendium import calibration, exhibit_index, parameters
from scmo_lib.compendium._report import report
from scmo_lib.compendium.claims import named_in
from scmo_lib.compendium.record_files import PAPERS
from scmo_lib.compendium.sources import ROOT

FIGURES = ROOT / "figures"
NO_RESULT = {  # the test problems' sizes, and a diagram
    "mohebbi2025": {"Figure 2", "Table 1", "Table 3"},
    "valisiar2024": {"Table 2"},
    "ayoughi2022": {"Table 2", "Table 3", "Table 4"},
}


def named(exhibit):
    """The parts in a text such as "Abstract, Table 2, Figures 5 to 7 and 9"."""
    return {*re.findall("Abstract|Conclusion", exhibit), *named_in(exhibit)}


@pytest.mark.parametrize("paper", PAPERS)
def test_every_result_of_a_paper_has_a_finding_or_stands_beside_ours(paper):
    claims = pd.read_csv(FIGURES / "claims.csv").query("paper == @paper")
    values = pd.read_csv(FIGURES / "calibration.csv").query("paper == @paper")
    drawings = {
        "{} {}".format(*own["counterpart"])
        for record in report.records(FIGURES)
        for own in record["exhibits"]
        if record["paper"] == paper and own["data"] == "drawing" and own["counterpart"]
    }
    made = exhibit_index.listing(paper).query("files != ''")["exhibit"].str.rstrip("ab")
    wanted = {"Abstract", "Conclusion", *made} - drawings - NO_RESULT.get(paper, set())
    covered = set().union(*map(named, [*claims["exhibit"], *values["exhibit"]]))
    assert len(wanted) > 5 and wanted - covered == set()
    assert claims.query("verdict == 'not checkable'")["note"].notna().all()


def test_the_figures_are_the_full_profile_of_every_paper():
    records = {f"{r['paper']}/{r['notebook']}": r for r in report.records(FIGURES)}
    jobs = parameters.plan(parameters.select([*PAPERS, *records]), "full", {})
    expected = {job.name: job.parameters for job in jobs}
    found = {name: r["run"]["parameters"] | {"profile": "full"} for name, r in records.items()}
    assert found == expected and {r["profile"] for r in records.values()} <= {"full", "published"}
    ledger = csv_text(report.ledger(list(records.values())))
    assert (FIGURES / "claims.csv").read_text("utf-8") == ledger
    values = calibration.table(records.values())[calibration.COLUMNS]
    assert (FIGURES / "calibration.csv").read_text("utf-8") == csv_text(values, "%.10g")


def test_the_manifest_accounts_for_every_figure_and_table():
    manifest = pd.read_csv(FIGURES / "manifest.csv", dtype=str, index_col="file")
    files = [path for kind in ("png", "csv") for path in FIGURES.glob(f"*/*.{kind}")]
    found = {path.relative_to(FIGURES).as_posix(): digest(path.read_bytes()) for path in files}
    assert manifest["checksum"].to_dict() == found
    assert manifest.drop(columns="library_hash").notna().all(axis=None)


def test_notebooks_default_to_the_quick_profile():
    for path in parameters.select([]):
        assert parameters.defaults(path).items() >= {("profile", "quick"), ("out", "")}
