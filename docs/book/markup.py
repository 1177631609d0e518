"""Turn Markdown that is written for a git host or for Jupyter into the book's."""

import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import jinja2
from markupsafe import Markup, escape

from scmo_lib.compendium._report.pages import TEMPLATES

from .compendium import Compendium

assert TEMPLATES.loader
_TEMPLATES = TEMPLATES.overlay(
    loader=jinja2.ChoiceLoader(
        [jinja2.FileSystemLoader(Path(__file__).parent / "templates"), TEMPLATES.loader]
    )
)
_CODE_OR_LINK = re.compile(
    r"^```.*?^```|`[^`\n]+`|(?P<picture>!?)\[(?P<words>[^][]+)\]\((?P<target>[^)\s]+)\)",
    re.MULTILINE | re.DOTALL,
)


def to_top(page: str) -> str:
    """The way from a page, such as ``docs/batch``, to the top of the book."""
    return "../" * page.count("/")


def render(template: str, page: str, **values: Any) -> str:
    """A template, for the given page of the book."""
    return _TEMPLATES.get_template(template).render(root=to_top(page), **values)


def block(html: str) -> str:
    """HTML that Markdown leaves alone. A blank line would end it."""
    return "\n" + re.sub(r"\n\s*\n", "\n", str(html).strip()) + "\n"


_TEMPLATES.filters = TEMPLATES.filters | {"block": lambda html: Markup(block(html))}


def adapt(text: str, page: str, compendium: Compendium) -> str:
    """Let a page's links to files lead into the book, and its findings to their exhibits."""
    for claim in compendium.claims:
        if claim["line"] in text:
            text = text.replace(claim["line"], block(render("claim.html", page, claim=claim)))

    def relink(found: re.Match[str]) -> str:
        target = found["target"]
        if not target or re.match(r"\w+:|#|[^#]*\.(md|ipynb)(#|$)", target):
            return found[0]  # code, another site, or a page that Sphinx finds
        path = posixpath.join(posixpath.dirname(page), unquote(target.partition("#")[0]))
        path = posixpath.normpath(path)
        words = found["words"]
        if found["picture"]:
            words = f'<img src="{to_top(page)}{_picture(path, compendium)}" alt="{escape(words)}">'
        return f'<a href="{to_top(page)}{_address(path, compendium)}">{words}</a>'

    return _CODE_OR_LINK.sub(relink, text)


def _address(path: str, compendium: Compendium) -> str:
    """What stands in the book for a file or a folder of the checkout."""
    name = path.removeprefix("figures/")
    if path.startswith("figures/"):
        if name in compendium.exhibits:
            return compendium.exhibits[name]["url"]
        if name in compendium.folders:
            return f"exhibits/{name}.html"
        if name in ("claims.csv", "calibration.csv", "manifest.csv"):
            return f"files/{name}"
    if (compendium.root / path).is_dir():
        return f"source/{path}/index.html"
    return f"source/{path}" if path.endswith(".png") else f"source/{path}.html"


def _picture(path: str, compendium: Compendium) -> str:
    """The picture of this run, or else the checkout's."""
    name = path.removeprefix("figures/")
    return f"files/{name}" if name in compendium.exhibits else f"source/{path}"
