"""Copy the notebooks out for editing, or for a class that should not see the solutions."""

import re
import shutil
from pathlib import Path

import nbformat

from scmo_lib._files import new_path
from scmo_lib.compendium.sources import NOTEBOOKS, ROOT

# The papers' notebooks fold their answers within a cell of text.
_FOLDED_ANSWER = re.compile(r"\s*<details><summary>(Answer|Solution)</summary>.*?</details>", re.S)


def copy_out(folder: Path, solutions: bool = True) -> None:
    """Make a new folder with the notebooks and the example data.

    Without `solutions`, the cells tagged ``solution`` and the folded answers are left out.
    """
    hidden = shutil.ignore_patterns(".*", "__pycache__", "build")
    with new_path(folder) as draft:
        for source in (NOTEBOOKS, ROOT / "data" / "examples"):
            copy = draft / source.name
            shutil.copytree(source, copy, ignore=hidden, copy_function=shutil.copyfile)
        if not solutions:
            for path in draft.rglob("*.ipynb"):
                _remove_solutions(path)


def _remove_solutions(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [c for c in notebook.cells if "solution" not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _FOLDED_ANSWER.sub("", cell.source)
    nbformat.write(notebook, path)
