"""The page from which a user picks a plan. It is one file, and needs no network."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import PurePosixPath
from types import ModuleType
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from scmo_lib._senses import Senses
from scmo_lib.solving import drawing
from scmo_lib.solving.adapters import outline_of
from scmo_lib.solving.overview import Overview, Site
from scmo_lib.solving.plans import plan_folder

_LISTED = 12  # sites that are named in one sentence
_OTHER_TABLES = {"cost_breakdown": "Revenue and costs", "dispatch": "The load of each vehicle"}


def render(
    package: ModuleType,
    front: pd.DataFrame,
    senses: Senses,
    costs: pd.DataFrame,
    overviews: Mapping[int, Overview],
    files: Collection[str],
    **texts: Any,
) -> str:
    """Fill the template. `texts` are those of its variables that need no further work."""
    outline = outline_of(package)

    def words(name: str) -> str:
        return (outline.words if outline else {}).get(name, name.replace("_", " "))

    def site_name(site: Site) -> str:
        return f"{words(site[0])} {site[1]}".strip()

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("scmo_lib.solving"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters |= {"amount": _amount, "share": _share, "words": words, "site": site_name}
    pages.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    meanings = {**_OTHER_TABLES, **package.SCHEMA.decisions}
    return pages.get_template("answer.html").render(
        senses=senses,
        outline=outline,
        front=drawing.front(front, senses),
        network=outline and drawing.NetworkPicture(outline.tiers, overviews.values()),
        changes=_changes(front[list(senses)], costs, overviews, site_name),
        files=files,
        links={plan: _links(plan, files, meanings) for plan in front.index},
        **texts,
    )


def _links(
    plan: int, files: Collection[str], meanings: Mapping[str, str]
) -> list[tuple[PurePosixPath, str]]:
    """A plan's files, each with what it holds."""
    paths = [PurePosixPath(name) for name in files if name.startswith(plan_folder(plan))]
    return [(path, meanings.get(path.stem, "")) for path in paths]


def _amount(value: float, signed: bool = False) -> str:
    if not math.isfinite(value):
        return "–"
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"
    return ("+" * (signed and value > 0) + text).replace("-", "−")


def _share(value: float, digits: int = 1) -> str:
    return f"{round(value, 6) + 0.0:.{digits}%}" if math.isfinite(value) else "–"


def _changes(
    values: pd.DataFrame,
    costs: pd.DataFrame,
    overviews: Mapping[int, Overview],
    site_name: Callable[[Site], str],
) -> dict[int, dict[str, Any]]:
    """How each plan differs from the one before; the first plan, from the next."""
    changes = {}
    for plan in values.index if len(values) > 1 else ():
        other = plan - 1 or 2
        terms = costs.loc[plan] - costs.loc[other]
        terms = terms[terms.abs() > 1e-6 * np.abs(costs.to_numpy()).max(initial=0)]
        changes[plan] = {
            "other": other,
            "goals": values.loc[plan] - values.loc[other],
            "terms": terms,
            "lines": _moves(overviews[plan], overviews[other], site_name) if overviews else [],
        }
    return changes


def _moves(new: Overview, old: Overview, site_name: Callable[[Site], str]) -> list[str]:
    shared = [site for site in new.sites if site in old.sites]
    groups = {
        "It also uses": [site_name(site) for site in new.sites if site not in old.sites],
        "It does without": [site_name(site) for site in old.sites if site not in new.sites],
        "It changes": [
            f"{site_name(site)} from {old.sites[site]} to {new.sites[site]}"
            for site in shared
            if new.sites[site] != old.sites[site]
        ],
    }
    bought = new.purchases.sub(old.purchases, fill_value=0)
    groups["Change in units bought"] = [
        f"{name} {_amount(units, True)}"
        for name, units in bought[bought.abs() > 1e-4 * new.purchases.sum()].items()
    ]
    lines = [
        f"{what}: {'; '.join(items[:_LISTED])}"
        + (f"; and {len(items) - _LISTED} more." if items[_LISTED:] else ".")
        for what, items in groups.items()
        if items
    ]
    if abs(new.served - old.served) >= 5e-4:
        lines.append(f"The demand served goes from {_share(old.served)} to {_share(new.served)}.")
    return lines
