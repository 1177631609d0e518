"""Compare a student's answer with the right one, and say what is wrong."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

TWO_DECIMALS = 0.0051  # the error that rounding to two decimals can make
Mistakes = Iterable[tuple[Any, str]]  # wrong answers, each with its hint


@dataclass(frozen=True, repr=False)
class Feedback:
    """What a check shows below the cell."""

    outcome: str  # "Right", "Not yet right" or "Not answered"
    text: str = ""

    def __repr__(self) -> str:
        return f"{self.outcome}. {self.text}".strip()

    def _repr_markdown_(self) -> str:
        return f"**{self.outcome}.** {self.text}".strip()


class Wrong(Exception):
    """Ends a check. Its message is the hint."""


class Unanswered(Exception):
    """Ends a check. Its message names what the student has left open."""


def exercise(check: Callable[..., None]) -> Callable[..., Feedback]:
    """Make a check return `Feedback`, so that it never stops a notebook."""

    @functools.wraps(check)
    def checked(*arguments: Any, **keywords: Any) -> Feedback:
        try:
            check(*arguments, **keywords)
        except Unanswered as name:
            return Feedback("Not answered", f"Fill in `{name}`.")
        except Wrong as hint:
            return Feedback("Not yet right", str(hint))
        return Feedback("Right")

    return checked


def require_answer(name: str, given: Any) -> None:
    """End the check if the answer is still ``...``, or None."""
    if given is ... or given is None:
        raise Unanswered(name)


def numbers(name: str, given: Any, count: int) -> np.ndarray:
    """The answer as an array of `count` finite numbers."""
    require_answer(name, given)
    if isinstance(given, Mapping):
        given = list(given.values())
    if isinstance(given, list | tuple) and any(x is ... for x in given):
        raise Unanswered(name)
    wanted = "one number" if count == 1 else f"a list of {count} numbers"
    try:
        values = np.asarray(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise Wrong(f"`{name}` must be {wanted}.") from None
    if not np.isfinite(values).all():
        raise Wrong(f"`{name}` must be {wanted}, with none missing.")
    if len(values) != count:
        raise Wrong(f"`{name}` must be {wanted}, but it has {len(values)}.")
    return values


def compare(
    name: str,
    given: Any,
    right: Any,
    hint: str,
    mistakes: Mistakes = (),
    within: Any = TWO_DECIMALS,
) -> None:
    """End the check unless each number is `within` this of the right one.

    An answer that is one of the `mistakes` gets the hint of that mistake, and
    any other wrong answer gets `hint`.
    """
    values = numbers(name, given, np.size(right))

    def equals(other: Any) -> bool:
        return bool((np.abs(values - np.ravel(other)) <= within).all())

    if not equals(right):
        hints = [text for wrong, text in mistakes if equals(wrong)]
        raise Wrong(f"Look at `{name}` again. {(hints or [hint])[0]}")


def choice(name: str, given: Any, options: list[Any]) -> Any:
    """The answer, which must be one of `options`."""
    require_answer(name, given)
    if not np.isscalar(given) or given not in options:
        listed = ", ".join(f"`{option!r}`" for option in options)
        raise Wrong(f"`{name}` must be one of {listed}.")
    return given
