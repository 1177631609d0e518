"""The error raised for bad input, and the checks that most callers share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real


class InputError(ValueError):
    """Input that cannot be used. The message names the cause."""


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Describe a name that does not exist, with the likeliest intended one."""
    options = {str(option).casefold(): str(option) for option in known}
    close = get_close_matches(str(name).casefold(), options, n=1)
    if close:
        hint = f"Did you mean {options[close[0]]!r}?"
    elif options:
        shown = list(options.values())
        hint = f"Choose from: {', '.join(shown[:25])}{', ...' if len(shown) > 25 else ''}."
    else:
        hint = "There are none."
    return InputError(f"Unknown {kind} {name!r}. {hint}")


def describe_range(low: float, high: float) -> str:
    """Put an allowed range into words."""
    if math.isinf(high):
        return "any number" if math.isinf(low) else f"at least {low:g}"
    return f"at most {high:g}" if math.isinf(low) else f"from {low:g} to {high:g}"


def require_range(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse a value that is not a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must be {describe_range(low, high)}, not {float(value):g}.")
    if whole and not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {float(value):g}.")
