"""All pages that Sphinx gets, and the table of contents that joins them.

The manual and the notebooks keep their paths in the checkout, so their links to each other hold.
"""

import re
from collections.abc import Iterable, Iterator

from scmo_lib.compendium import unknowns
from scmo_lib.compendium.claims import BASES, OUTCOMES

from . import api, notebooks
from .compendium import Compendium
from .markup import adapt, render


def sources(compendium: Compendium) -> Iterator[tuple[str, str]]:
    """The name and the text of each file."""
    texts = _manual(compendium)
    manual = {page.removeprefix("docs/"): page for page in texts}
    entries = manual | {"findings": "findings", "api": "api/index"}
    for key in compendium.folders:
        listing = f"exhibits/{key}"
        opening = manual.get(compendium.settings["openings"].get(key, key))
        below = [f"notebooks/{name}" for name in compendium.notebooks if name.startswith(f"{key}/")]
        texts[listing] = _exhibits(compendium, key, opens=not opening)
        if opening:
            texts[opening] += _contents([*below, listing])
        else:
            texts[listing] += _contents(below)
            entries[key] = listing

    modules = compendium.settings["api"]
    summaries = {name: api.summary(name) for name in modules}
    texts["api/index"] = render("api.md", "api/index", summaries=summaries)
    texts["api/index"] += _contents(f"api/{name}" for name in modules)
    words = {"outcomes": OUTCOMES, "bases": BASES}
    texts["findings"] = render("findings.md", "findings", compendium=compendium, **words)
    texts["index"] = render("front.md", "index", compendium=compendium, entries=entries)
    texts["index"] += _parts(compendium.settings["parts"], entries)

    yield from ((f"{page}.md", text) for page, text in texts.items())
    yield from api.sources(modules)
    for name in compendium.notebooks:
        yield f"notebooks/{name}.ipynb", notebooks.Page(name, compendium).text()


def _manual(compendium: Compendium) -> dict[str, str]:
    texts = {}
    for path in [compendium.root / "README.md", *sorted(compendium.root.glob("docs/*.md"))]:
        page = path.relative_to(compendium.root).with_suffix("").as_posix()
        texts[page] = adapt(path.read_text("utf-8"), page, compendium)
    texts["README"] = re.sub("^# .*", "# Getting started", texts["README"])
    return texts


def _exhibits(compendium: Compendium, key: str, opens: bool) -> str:
    """A folder's tables and figures. If it has no page in the manual, this one `opens` it."""
    facts = compendium.folders[key]
    exhibits = {own["file"]: own for own in compendium.exhibits.values() if own["paper"] == key}
    return render(
        "exhibits.md",
        f"exhibits/{key}",
        key=key,
        facts=facts,
        opens=opens,
        records=[record for record in compendium.records.values() if record["paper"] == key],
        exhibits=exhibits,
        numbered=[row for row in compendium.indexes[key] if row["exhibit"]],
        claims=compendium.claims_of(key),
        unknowns=unknowns.declared(facts.get("unknowns", {}), None),
    )


def _parts(parts: dict[str, list[str]], entries: dict[str, str]) -> str:
    named = {name for names in parts.values() for name in names}
    places = {name: [page] for name, page in entries.items()}
    places["*"] = [page for name, page in entries.items() if name not in named]
    return "".join(
        _contents([page for name in names for page in places.get(name, [])], caption)
        for caption, names in parts.items()
    )


def _contents(pages: Iterable[str], caption: str = "") -> str:
    """The pages that follow this one in the side bar."""
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    lines = ["", "", "```{toctree}", *options, "", *(f"/{page}" for page in pages), "```", ""]
    return "\n".join(lines)
