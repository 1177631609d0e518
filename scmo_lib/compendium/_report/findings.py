"""A claim as a reader meets it: its outcome, what the paper says, and what we find."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from scmo_lib.compendium.claims import OUTCOMES

ClaimRow = Mapping[str, Any]

_ROLES = {"fitted": "; our instance was fitted to it", "held out": "; held out of the fit"}


def is_ours(claim: ClaimRow) -> bool:
    """Whether the statement is our own, and not the authors'."""
    return claim["kind"] == "extension"


def split(claims: Iterable[ClaimRow]) -> tuple[list[ClaimRow], list[ClaimRow]]:
    """The authors' claims, and our own hypotheses."""
    claims = list(claims)
    return [own for own in claims if not is_ours(own)], [own for own in claims if is_ours(own)]


def tally(claims: Iterable[ClaimRow]) -> dict[str, int]:
    """How many of the claims have each outcome."""
    found = [claim["outcome"] for claim in claims]
    return {outcome: found.count(outcome) for outcome in OUTCOMES}


def origin(claim: ClaimRow) -> str:
    """Where the paper makes a claim, its role in a fit, and the basis of anything we computed."""
    place = claim["exhibit"] + _ROLES.get(claim["role"], "")
    return place + f"; basis: {claim['basis']}" * bool(claim["computed"])


def parts(claim: ClaimRow) -> list[tuple[str, str]]:
    """The statement and the finding, each after the words that say whose it is."""
    says = "Our hypothesis" if is_ours(claim) else "The paper says"
    if claim["computed"]:
        found = [("We find", claim["computed"]), ("Note", claim["note"])]
    else:
        found = [("We cannot check it", claim["note"])]
    return [(label, _ended(text)) for label, text in [(says, claim["claim"]), *found] if text]


def _ended(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def as_markdown(claims: Iterable[ClaimRow]) -> str:
    """A list with an item for each claim."""
    lines = []
    for claim in claims:
        sentences = " ".join(f"*{label}:* {_escaped(text)}" for label, text in parts(claim))
        head = f"**{claim['outcome'].capitalize()}** ({origin(claim)})."
        lines.append(f"- {head} {sentences}")
    return "\n".join(lines)


def _escaped(text: str) -> str:
    return re.sub(r"([*_<$])", r"\\\1", text)


def main(facts: Mapping[str, Any], claims: Iterable[ClaimRow]) -> list[ClaimRow]:
    """The claims whose first words ``paper.toml`` lists as its ``findings``, in that order."""
    claims = list(claims)
    starts = facts.get("findings", [])
    return [claim for start in starts for claim in claims if claim["claim"].startswith(start)]
