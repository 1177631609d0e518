"""Where the notebooks and the printed tables are."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from scmo_lib.errors import unknown

LIBRARY = Path(__file__).parents[1]
_BUNDLED = LIBRARY / "_bundled"  # a wheel carries the two folders here
ROOT = _BUNDLED if _BUNDLED.is_dir() else LIBRARY.parent
NOTEBOOKS, PUBLISHED = ROOT / "notebooks", ROOT / "data" / "published"


def default_out() -> Path:
    """The checkout's build folder, or one in the working folder if there is no checkout."""
    return (Path.cwd() if ROOT == _BUNDLED else ROOT) / "build"


def about(folder: Path) -> dict[str, Any]:
    """The ``paper.toml`` in a folder of notebooks: its citation and its full profile."""
    path = folder / "paper.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def published(paper: str, name: str, *, index: int = 1, text: bool = False) -> pd.DataFrame:
    """A table exactly as printed, such as ``published("rezaei_jarie", "table_07")``.

    The first `index` columns label the rows. With `text`, cells stay strings, which keeps their
    printed precision for `Record.reproduce`.
    """
    path = PUBLISHED / paper / f"{name}.csv"
    if not path.exists():
        raise unknown(f"table of {paper}", name, sorted(p.stem for p in path.parent.glob("*.csv")))
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    if text:
        table[table.columns[index:]] = pd.read_csv(path, dtype=str).iloc[:, index:]
    return table.set_index(list(table.columns[:index])) if index else table
