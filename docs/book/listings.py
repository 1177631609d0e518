"""A page in the book's folder ``source`` for each file or folder of the checkout that is linked."""

from pathlib import Path

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import TextLexer, find_lexer_class_for_filename

from scmo_lib._files import write_atomically

from . import checks
from .markup import render

_FORMATTER = HtmlFormatter(linenos="inline", linespans="L", style="xcode")


def write(root: Path, site: Path) -> None:
    """Write the pages. What is not in the checkout gets none, so its link stays broken."""
    folder = site / "source"
    targets = {link.target for link in checks.links(site)}
    names = [own.relative_to(folder) for own in targets if own and own.is_relative_to(folder)]
    waiting = {name.parent if name.name == "index.html" else name for name in names}
    paths = {root / str(name).removesuffix(".html") for name in waiting}
    for path in list(paths):
        paths.update(_within(path))
    for path in paths:
        name = path.relative_to(root).as_posix()
        if path.is_dir():
            files = [own.relative_to(path).as_posix() for own in _within(path)]
            page = f"source/{name}/index.html"
            write_atomically(site / page, render("source.html", page, name=name, files=files))
        elif path.is_file() and path.suffix == ".png":
            write_atomically(folder / name, path.read_bytes())
        elif path.is_file():
            lexer = find_lexer_class_for_filename(path.name) or TextLexer
            code = highlight(path.read_text("utf-8"), lexer(stripnl=False), _FORMATTER)
            colours = _FORMATTER.get_style_defs(".highlight")
            page = f"source/{name}.html"
            text = render("source.html", page, name=name, code=code, colours=colours)
            write_atomically(site / page, text)


def _within(folder: Path) -> list[Path]:
    """The text files in a folder and below it."""
    endings = {".py", ".toml", ".csv", ".json", ".txt", ".mplstyle"}
    return sorted(path for path in folder.rglob("[!.]*") if path.suffix in endings)
