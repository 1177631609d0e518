"""The manual's commands run, its links lead somewhere, and its generated parts are current."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from urllib.parse import unquote

import pytest

from scmo_lib.compendium.sources import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if any(k == "python" or (k == "sh" and "scmo " in b) for k, b in blocks(page))
    ],
    ids=lambda page: page.stem,
)
def test_commands_and_snippets_run(page, scmo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    names = {"__name__": "__main__"}
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "yaml":
            (tmp_path / "grid.yaml").write_text(text)
        for line in re.findall(r"(?m)^scmo (.*)", text) if kind == "sh" else ():
            status, printed = scmo(*shlex.split(line, comments=True))
            assert status == 0, printed
        for line in re.findall(r"(?m)^papermill .*", text) if kind == "sh" else ():
            command = [sys.executable, "-m", *shlex.split(line)]
            subprocess.run(command, stdin=subprocess.DEVNULL, check=True)


@every_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / unquote(target)).exists()] == []


@every_page
def test_links_lead_to_headings(page):
    for name, anchor in re.findall(r"\]\(((?:[\w/-]+\.md)?)#([^)]+)\)", page.read_text("utf-8")):
        text = (page.parent / name if name else page).read_text("utf-8").lower()
        headings = (re.sub(r"[^\w -]", "", line) for line in re.findall("(?m)^#+ (.*)", text))
        assert anchor in [line.replace(" ", "-") for line in headings], f"{name}#{anchor}"


def test_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert stale == [], "Run python docs/generate.py"
