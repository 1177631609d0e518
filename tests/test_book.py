"""A tiny book, built by Sphinx from a notebook that was really run, and read in a browser."""

import json
import re
import shutil
import tomllib
from fnmatch import fnmatchcase

import pytest
import tiny_book
from playwright.sync_api import expect, sync_playwright

from docs.book import checks, compendium
from docs.book.__main__ import build
from scmo_lib import InputError
from scmo_lib.compendium._batch import runner
from scmo_lib.compendium._report import report
from scmo_lib.compendium.sources import NOTEBOOKS, ROOT

LESSON = "notebooks/study/01_result.html"
EVIDENCE = """
["study/01_result"]
"It rises" = ["extra_unshown.csv", "extra_not_run.png", "#The paper's sum", "02_model#The profit"]
"It is not claimed in this run" = ["fig_01_line.png"]
"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tiny_book.checkout(tmp_path_factory.mktemp("checkout"))
    (root / "docs" / "book" / "evidence.toml").write_text(EVIDENCE, "utf-8")
    notebook = str(root / "notebooks" / "study" / "01_result.ipynb")
    assert runner.run([notebook], root / "build", overrides={"slope": "2"}, jobs=1) == {}
    assert build(root, root / "build") == []
    return root


@pytest.fixture(scope="module")
def site(root):
    return root / "build" / "book"


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(params=[390, 1280])
def page(request, chromium, site):
    """A tab that fails the test if it asks for anything outside the output folder."""
    tab = chromium.new_page(viewport={"width": request.param, "height": 800}, offline=True)
    asked = []
    tab.on("request", lambda request: asked.append(request.url))
    expect.set_options(timeout=30_000)
    yield tab
    tab.close()
    assert asked and [url for url in asked if not url.startswith(site.parent.as_uri())] == []


def overflow(element):
    return element.evaluate("own => own.scrollWidth - own.clientWidth")


def test_from_the_front_page_to_a_figure_its_code_and_its_equations(page, site):
    page.goto((site.parent / "index.html").as_uri())
    expect(page.locator("article")).to_contain_text("It rose.")
    page.locator(".gallery a").click()
    figure = page.locator(".exhibit:target")
    expect(figure.locator("img")).to_be_in_viewport()
    expect(figure).to_contain_text("scmo run study/01_result --profile quick -p slope 2.0")

    figure.locator("img").click()
    assert page.locator("dialog.enlarged img").bounding_box()["width"] > 850
    page.get_by_role("button", name="Close", exact=True).click()

    figure = page.locator(".exhibit").first
    figure.get_by_role("link", name="Equations").click()
    equation = page.locator("section:target div.math")
    expect(equation.locator("svg")).to_be_in_viewport()
    assert overflow(equation) > 0
    assert overflow(page.locator(".exhibit > .scroll")) > 0
    assert overflow(page.locator("html")) == 0

    call = page.get_by_role("link", name="drawing.line")
    expect(call).to_be_hidden()
    figure.get_by_role("link", name="Code").click()
    call.click()
    expect(page.locator(":target")).to_contain_text("def line(slope)")


def test_back_keeps_the_filter_of_the_findings(page, site):
    page.goto((site / "findings.html").as_uri())
    shown = page.locator(".claim:visible")
    expect(shown).to_have_count(2)
    page.select_option("[name=outcome]", "fails")
    shown.get_by_role("link", name="Table 2").click()
    expect(page.locator(".exhibit:target")).to_contain_text("Many numbers.")
    page.go_back()
    expect(shown).to_have_count(1)
    expect(shown).to_contain_text("It is small")
    expect(page.locator("[name=outcome]")).to_have_value("fails")
    assert overflow(page.locator("html")) == 0


def test_a_finding_leads_to_the_evidence_that_this_run_has(page, site):
    page.goto((site / "findings.html").as_uri())
    rises, small = page.locator(".evidence").all()
    expect(small.get_by_role("link")).to_have_text(["Table 2", "Does it rise?"])
    places = {
        "the table “More”": "More.",
        "the section “The paper's sum”": "The paper’s sum",
        "the section “The profit”": "The profit",
        "Figure 1": "A line.",
    }
    expect(rises.get_by_role("link")).to_have_text([*places, "Does it rise?"])
    for words, text in places.items():
        rises.get_by_role("link", name=words).click()
        expect(page.locator(":target")).to_contain_text(text)
        page.go_back()
    rises.get_by_role("link").first.click()
    expect(page.locator(":target .verdicts")).to_contain_text("It rises")


def test_search_finds_an_output_and_a_solution_unfolds_with_its_own(page, site):
    page.goto((site / "search.html").as_uri() + "?q=zeppelin")
    page.locator("#search-results").get_by_role("link", name="Does it rise?").click()
    expect(page.get_by_text("They set: Slope.")).to_be_visible()
    expect(page.get_by_text("It is 42")).to_be_hidden()
    page.get_by_text("Solution of exercise 1").click()
    expect(page.get_by_text("It is 42")).to_be_visible()
    page.locator("a.right-next").click()
    expect(page.locator("article")).to_contain_text("This notebook was not run for the book.")


def test_folds_are_named_and_bookkeeping_and_paths_are_left_out(root, site):
    text = (site / LESSON).read_text("utf-8")
    assert re.findall('<details class="code".*?<summary>(.*?)<', text) == [
        "Parameters and set-up",
        "The code that draws the figure",
        "The code that makes the table",
        "The code that decides the findings",
    ]
    assert "The rows of this table" in text
    assert ">finish<" not in text and str(root) not in text
    assert "mybinder" not in text and "colab" not in text


def test_an_exhibit_links_to_the_files_of_its_run(root, site):
    text = (site / LESSON).read_text("utf-8")
    figure, table, _ = (
        dict(reversed(pair) for pair in re.findall('href="(.*?)".*?>(.*?)<', links))
        for links in re.findall('(?s)<p class="links">(.*?)</p>', text)
    )
    assert table["Equations"] == "02_model.html#the-profit"
    for address, original in [
        (figure["PDF"], "study/fig_01_line.pdf"),
        (figure["CSV"], "study/fig_01_line.csv"),
        (table["CSV"], "study/table_02_wide.csv"),
        (table["LaTeX"], "pages/latex/study/table_02_wide.tex"),
    ]:
        offered = (site / LESSON).parent / address
        assert offered.read_bytes() == (root / "build" / original).read_bytes()


def test_the_manual_leads_to_exhibits_and_sources_and_no_page_is_left_out(site):
    text = (site / "docs" / "study.html").read_text("utf-8")
    assert f'{LESSON}#fig_01_line.png"><img src="../files/study/fig_01_line.png"' in text
    assert f'{LESSON}#table_02_wide.csv">Table 2</a>' in text
    assert "../source/notebooks/study/study/index.html" in text
    assert "[Code](stays/as/it/is)" in text
    assert "A page that no part names" in text
    assert "It holds no result." in (site / "exhibits" / "study.html").read_text("utf-8")


def test_the_api_links_to_the_line_of_each_definition(site):
    text = (site / "api" / "errors.html").read_text("utf-8")
    lines = (ROOT / "scmo_lib" / "errors.py").read_text("utf-8").splitlines()
    numbers = re.findall(r"source/scmo_lib/errors\.py\.html#L-(\d+)", text)
    found = [lines[int(number) - 1].partition("(")[0] for number in numbers]
    assert found == ["class InputError", "def require_range"]
    assert "The message names the cause." in text


@pytest.fixture
def copy(root, tmp_path):
    return shutil.copytree(root, tmp_path / "copy", symlinks=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "fault"),
    [("study.md#nowhere", "WARNING"), ("../gone.py", "links to the missing file")],
)
def test_a_fault_fails_the_build_and_the_earlier_book_stays(link, fault, copy):
    (copy / "docs" / "new.md").write_text(f"# New\n\n[Here]({link})\n")
    first = build(copy, copy / "build")[0]
    assert first.startswith("docs/new.") and fault in first
    assert (copy / "build" / "book" / "index.html").is_file()
    assert not (copy / "build" / "book" / "docs" / "new.html").exists()


@pytest.mark.slow
def test_the_repositorys_address_adds_the_launch_buttons(copy):
    settings = copy / "docs" / "book" / "book.toml"
    settings.write_text(settings.read_text().replace('""', f'"{tiny_book.REPOSITORY}"'))
    assert build(copy, copy / "build") == []
    text = (copy / "build" / "book" / LESSON).read_text("utf-8")
    notebook = "notebooks/study/01_result.ipynb"
    assert f"https://mybinder.org/v2/gh/someone/scmo/main?urlpath=lab/tree/{notebook}" in text
    assert f"https://colab.research.google.com/github/someone/scmo/blob/main/{notebook}" in text
    assert not list(copy.glob("build/kept_*"))


def test_a_folder_that_is_empty_or_has_something_in_the_way_is_refused(copy):
    with pytest.raises(InputError, match="no executed notebook"):
        build(copy, copy / "elsewhere")
    (copy / "build" / "study" / "fig_01_line.pdf").unlink()
    with pytest.raises(InputError, match=r"fig_01_line\.pdf is missing"):
        build(copy, copy / "build")
    (copy / "build" / "book" / ".buildinfo").unlink()
    with pytest.raises(InputError, match="in the way"):
        build(copy, copy / "build")


def test_a_later_run_puts_the_plain_page_back_with_a_link_to_the_book(copy):
    report.write(copy / "build")
    assert 'href="book/index.html">The book' in (copy / "build" / "index.html").read_text("utf-8")
    assert not list(copy.glob("build/kept_*"))


def test_each_kind_of_broken_link_is_named(tmp_path):
    (tmp_path / "outside.html").touch()
    (site := tmp_path / "site").mkdir()
    (site / "a.html").write_text(
        '<p id="here"><a href="#here"><a href="a.html?x=1"><a href="https://doi.org/1">'
        '<a href="#there"><a href="../outside.html"><img src="b.png"><script src="//cdn/x.js">'
    )
    assert checks.faults(site) == [
        "a.html links to the missing section #there",
        "a.html links to the missing file ../outside.html",
        "a.html links to the missing file b.png",
        "a.html needs the network for //cdn/x.js",
    ]


def test_a_published_exhibit_shows_the_command_for_it_alone():
    run = {"parameters": {"style": "journal", "rates": [1, 2]}, "changed": ["rates"]}
    record = {"paper": "study", "profile": "published", "run": run}
    figure, table = {"name": "fig_01", "latex": ""}, {"name": "table_02", "latex": "x"}
    assert [compendium._command(record, own, indexed=True) for own in (figure, table)] == [
        "scmo figure study fig_01 -p rates '[1, 2]' --style journal",
        "scmo table study table_02 -p rates '[1, 2]'",
    ]


def headings(notebook):
    cells = json.loads(notebook.with_suffix(".ipynb").read_bytes())["cells"]
    lines = [line for cell in cells if cell["cell_type"] == "markdown" for line in cell["source"]]
    return [line.strip("# \n") for line in lines if line.startswith("#")]


def test_the_settings_name_only_exhibits_and_headings_that_exist():
    settings = tomllib.loads((ROOT / "docs" / "book" / "book.toml").read_text("utf-8"))
    exhibits = [
        (f"{record['paper']}/{record['notebook']}", own["files"][0])
        for record in report.records(ROOT / "figures")
        for own in record["exhibits"]
    ]
    for name in settings["gallery"].values():
        assert (ROOT / "figures" / name).is_file()
    for pattern, target in settings["equations"].items():
        matched = [own for own in exhibits if fnmatchcase("/".join(own), pattern)]
        assert matched, pattern
        exhibits = [own for own in exhibits if own not in matched]
        notebook, _, heading = target.partition("#")
        own = NOTEBOOKS / matched[0][0]
        path = NOTEBOOKS / notebook if "/" in notebook else own.parent / (notebook or own.name)
        assert heading in headings(path), target


def test_the_evidence_names_only_claims_exhibits_and_headings_that_exist():
    evidence = tomllib.loads((ROOT / "docs" / "book" / "evidence.toml").read_text("utf-8"))
    records = {f"{own['paper']}/{own['notebook']}": own for own in report.records(ROOT / "figures")}
    files = [(own["paper"], e["files"][0]) for own in records.values() for e in own["exhibits"]]
    for name, entries in evidence.items():
        key, stem = name.split("/")
        claims = [claim["claim"] for claim in records[name]["claims"]]
        for start, targets in entries.items():
            assert sum(claim.startswith(start) for claim in claims) == 1, start
            for target in targets:
                notebook, _, heading = target.partition("#")
                if heading:
                    found = headings(NOTEBOOKS / key / (notebook or stem))
                    assert found.count(heading) == 1, target
                else:
                    assert (key, target) in files
