"""The finished book's broken links, and anything that its pages would load from the network."""

import functools
import html
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

_ADDRESS = re.compile(r'<(\w+)\s[^<>]*?\b(?:href|src)="([^"]*)"')


class Link(NamedTuple):
    """An address on a page. The `target` of one that leads to another site is None."""

    page: Path
    element: str
    address: str
    target: Path | None
    anchor: str


def links(site: Path) -> Iterator[Link]:
    """Each link, picture, script and style sheet of the pages in `site`."""
    for page in sorted(site.rglob("*.html")):
        if "_static" in page.relative_to(site).parts:  # the theme's templates
            continue
        for element, address in sorted(set(_ADDRESS.findall(page.read_text("utf-8")))):
            parts = urlsplit(html.unescape(address))
            if parts.scheme == "data":
                continue
            target = Path(os.path.normpath(page.parent / unquote(parts.path or page.name)))
            local = not (parts.scheme or parts.netloc)
            yield Link(page, element, address, target if local else None, unquote(parts.fragment))


def faults(site: Path) -> list[str]:
    """A line for each. Links to other sites are not followed."""

    @functools.cache
    def anchors(page: Path) -> set[str]:
        return set(re.findall(r'\sid="([^"]*)"', page.read_text("utf-8")))

    found = []
    for link in links(site):
        if link.target is None:
            fault = "" if link.element == "a" else "needs the network for"
        elif not (link.target.is_relative_to(site) and link.target.is_file()):
            fault = "links to the missing file"
        elif link.anchor and link.anchor not in anchors(link.target):
            fault = "links to the missing section"
        else:
            fault = ""
        if fault:
            found.append(f"{link.page.relative_to(site).as_posix()} {fault} {link.address}")
    return found
