"""The plain pages of the committed figures: their links, their contents and their layout."""

import re
import shutil

import pytest

from docs.book import checks
from scmo_lib.compendium._report import findings, report
from scmo_lib.compendium.claims import named_in
from scmo_lib.compendium.record_files import PAPERS
from scmo_lib.compendium.sources import NOTEBOOKS, ROOT, about


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "out"
    uncommitted = shutil.ignore_patterns(".*", "notebooks", "answer", "kept_*", "book", "*.html")
    shutil.copytree(ROOT / "figures", out, ignore=uncommitted)
    (executed := out / "rezaei_jarie" / "notebooks").mkdir()
    shutil.copy(NOTEBOOKS / "rezaei_jarie" / "03_robust_planning.ipynb", executed)
    report.write(out)
    return out


def test_the_released_pages_are_written_and_no_link_is_broken(out):
    written = {path.relative_to(out).as_posix() for path in out.rglob("*.html")}
    assert written >= {"index.html", "claims.html", *(f"pages/{key}.html" for key in PAPERS)}
    assert [name for name in written if "/notebooks/" in name] == [
        "rezaei_jarie/notebooks/03_robust_planning.html"
    ]
    assert checks.faults(out) == []


@pytest.mark.parametrize(
    ("page", "start"),
    [
        ("index.html", ""),
        ("pages/mohebbi2025.html", "mohebbi2025/"),
        ("rezaei_jarie/notebooks/03_robust_planning.html", "rezaei_jarie/03"),
    ],
)
def test_a_page_has_each_of_its_claims_and_exhibits_once(page, start, out):
    records = [r for r in report.records(out) if f"{r['paper']}/{r['notebook']}".startswith(start)]
    text = (out / page).read_text("utf-8")
    assert text.count('class="claim"') == sum(len(record["claims"]) for record in records) > 0
    anchors = re.findall('<figure id="(.*)">', text)
    assert len(set(anchors)) == len(anchors) == sum(len(record["exhibits"]) for record in records)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_paper_names_its_own_findings_and_figure_and_has_five_sentences(paper, out):
    facts = about(NOTEBOOKS / paper)
    claims = [own for r in report.records(out) if r["paper"] == paper for own in r["claims"]]
    assert len(findings.main(facts, claims)) == len(facts["findings"]) > 1
    assert list(facts["summary"]) == ["did", "holds", "fails", "unknown", "use"]
    assert (out / paper / f"{facts['figure']}.png").is_file()


def test_the_exhibits_that_a_claim_names():
    found = named_in("Section 7.1, Tables 9 to 11 and 15, Figure 8a (first)")
    assert found == ("Table 9", "Table 10", "Table 11", "Table 15", "Figure 8")


def test_a_page_fits_a_phone(out, browser):
    spill = "p => p.documentElement.scrollWidth - p.documentElement.clientWidth"
    assert browser(out / "pages" / "mohebbi2025.html", 360, spill) == 0
