"""An executed notebook as a page: named folds for its routine code, and links on each exhibit."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import groupby

import nbformat
from docutils.nodes import make_id
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image

from . import calls
from .compendium import Compendium, Row
from .markup import adapt, block, render

# A cell with one of these tags is folded away, and its output stays in view.
FOLDS = {
    "parameters": "Parameters and set-up",
    "setup": "Set-up",
    "experiment": "The code that runs the experiment",
    "figure": "The code that draws the figure",
    "table": "The code that makes the table",
    "text": "The code that computes the numbers below",
    "findings": "The code that decides the findings",
}
# Of a cell with one of these, only the output is shown.
HIDDEN = {"bookkeeping", "listing"}
_WIDGET = "application/vnd.jupyter.widget-view+json"
_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python", "pygments_lexer": "python"},
}


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def _fold_name(cell: NotebookNode) -> str:
    return next((FOLDS[tag] for tag in _tags(cell) if tag in FOLDS), "")


def _html(text: str) -> NotebookNode:
    return new_markdown_cell(block(text))


class Page:
    """The page of the notebook ``folder/stem``. One that was not run is shown as it is stored."""

    def __init__(self, name: str, compendium: Compendium) -> None:
        self.name = name
        self.page = f"notebooks/{name}"
        self.compendium = compendium
        self.record = compendium.records.get(name)
        path = compendium.executed(name) if self.record else compendium.notebooks[name]
        cells = nbformat.read(path, as_version=4).cells
        self.cells = [cell for cell in cells if "injected-parameters" not in _tags(cell)]
        code = [cell.source for cell in self.cells if cell.cell_type == "code"]
        self.definitions = calls.Definitions(code, compendium.notebooks[name].parent)

    def text(self) -> str:
        """The notebook that Sphinx gets."""
        made: list[NotebookNode] = []
        exercise = ""
        for kind, group in groupby(enumerate(self.cells), lambda pair: self._kind(pair[1])):
            cells = dict(group)
            if kind == "solution":
                made.append(
                    _html(f'<details class="solution"><summary>Solution{exercise}</summary>')
                )
            if kind == "setup":
                made += self._code(list(cells.values()), min(cells))
            for place, cell in cells.items():
                if cell.cell_type == "markdown":
                    made.append(self._markdown(cell.source.removeprefix("**Solution**\n")))
                    for number in re.findall(r"\*\*Exercise (\d+)", cell.source):
                        exercise = f" of exercise {number}"
                elif cell.cell_type == "code":
                    if kind != "setup":
                        made += self._code([cell], place)
                    made += self._outputs(cell, place)
            if kind == "solution":
                made.append(_html("</details>"))
        if not self.record:
            notice = f"This notebook was not run for the book. To run it: scmo run {self.name}"
            made.insert(1, _html(f'<p class="notice">{notice}</p>'))
        made.append(_html(render("provenance.html", self.page, name=self.name, record=self.record)))
        return nbformat.v4.writes(new_notebook(cells=made, metadata=_METADATA))

    @staticmethod
    def _kind(cell: NotebookNode) -> str:
        """Neighbours of the same kind share a fold."""
        if "solution" in _tags(cell):
            return "solution"
        return "setup" if {"parameters", "setup"} & set(_tags(cell)) else ""

    def _markdown(self, text: str) -> NotebookNode:
        return new_markdown_cell(adapt(text, self.page, self.compendium))

    def _code(self, cells: list[NotebookNode], place: int) -> list[NotebookNode]:
        """The code of these cells, with links to what it calls in the package beside it."""
        if HIDDEN & set(_tags(cells[0])):
            return []
        name = _fold_name(cells[0])
        made = [new_code_cell(cell.source) for cell in cells]
        called = self.definitions.called_in("\n".join(cell.source for cell in cells))
        if called:
            made.append(_html(render("calls.html", self.page, called=called)))
        if not name:
            return [_html(f'<div id="code-{place}">'), *made, _html("</div>")]
        opening = f'<details class="code" id="code-{place}"><summary>{name}</summary>'
        return [_html(opening), *made, _html("</details>")]

    def _outputs(self, cell: NotebookNode, place: int) -> Iterator[NotebookNode]:
        """Text becomes part of the page, so that it is searched and may have headings."""
        outputs = iter(cell.outputs)
        for output in outputs:
            data = output.get("data", {})
            file = output.get("metadata", {}).get("exhibit")
            exhibit = self.compendium.exhibits.get(f"{self.name.split('/')[0]}/{file}")
            if exhibit:
                yield from self._exhibit(exhibit, output, outputs, place)
            elif "text/markdown" in data:
                yield self._markdown(data["text/markdown"])
            elif "text/html" in data:
                yield _html(f'<div class="scroll">{data["text/html"]}</div>')
            elif _WIDGET not in data:  # MyST-NB would skip a cell without code
                yield new_code_cell("...", outputs=[output], metadata={"tags": ["remove-input"]})

    def _exhibit(
        self, exhibit: Row, output: NotebookNode, later: Iterator[NotebookNode], place: int
    ) -> list[NotebookNode]:
        """A figure's output is followed by its caption, and a table's caption by its rows."""
        caption = (next(later) if exhibit["is_figure"] else output).data["text/markdown"]
        caption, unshown, _ = caption.partition(f" The table is in `{exhibit['file']}`.")
        rows = "" if exhibit["is_figure"] or unshown else next(later).data["text/html"]
        claims = [
            claim
            for claim in self.compendium.claims_of(exhibit["paper"])
            if any(own is exhibit for found in claim["evidence"].values() for own in found)
        ]
        rest = render(
            "exhibit.html",
            self.page,
            exhibit=exhibit,
            rows=rows,
            size=self._size(exhibit, output) if exhibit["is_figure"] else None,
            code=f"#code-{place}",
            equations=self._equations(exhibit, place),
            claims=claims,
        )
        opening = _html(f'<div class="exhibit" id="{exhibit["file"]}">')
        return [opening, self._markdown(caption), _html(f"{rest}\n</div>")]

    def _size(self, exhibit: Row, output: NotebookNode) -> tuple[int, int]:
        """A figure's width and height. They keep the page still while its pictures load."""
        width = output.metadata["image/png"]["width"]
        with Image.open(self.compendium.out / exhibit["downloads"]["PNG"]) as picture:
            return width, round(width * picture.height / picture.width)

    def _equations(self, exhibit: Row, place: int) -> str:
        """The address of the section that has an exhibit's equations, if there is one."""
        for pattern, target in self.compendium.settings["equations"].items():
            if fnmatchcase(f"{self.name}/{exhibit['file']}", pattern):
                notebook, _, heading = target.partition("#")
                page = f"../{notebook}" if "/" in notebook else notebook
                return f"{page}{'.html' if page else ''}#{make_id(heading)}"
        heading = ""
        sections = {}
        for position, cell in enumerate(self.cells):
            lines = cell.source.splitlines() if cell.cell_type == "markdown" else []
            for line in lines:
                if re.match("#+ ", line):
                    heading = line.lstrip("# ")
                elif "$$" in line:
                    sections[position] = f"#{make_id(heading)}"
        before = [position for position in sections if position < place]
        return sections[before[-1]] if before else next(iter(sections.values()), "")
