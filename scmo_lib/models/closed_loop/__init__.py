"""A resilient open- and closed-loop network: expected profit against environmental impact.

Read `schema`, `generator`, `milp` and `decoder`. `structure` and `stages` are for the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scmo_lib.models.closed_loop.decoder import problem
from scmo_lib.models.closed_loop.generator import (
    example,
    generate,
    locations,
    new_scenarios,
    tyre_case,
)
from scmo_lib.models.closed_loop.milp import build
from scmo_lib.models.closed_loop.schema import SCHEMA, STRATEGIES

if TYPE_CHECKING:
    from scmo_lib.models.closed_loop.stages import exact_front, exact_optima, replay

__all__ = [
    "SCHEMA",
    "STRATEGIES",
    "build",
    "exact_front",
    "exact_optima",
    "example",
    "generate",
    "locations",
    "new_scenarios",
    "problem",
    "replay",
    "tyre_case",
]

DERIVED_BOUNDS = {
    "bought_under_contract": ("supplier_capacity",),
    "lateral_from_open_dc": ("demand",),
}


def __getattr__(name: str) -> Any:
    if name in __all__:  # a function of `stages`, which imports the solvers
        return getattr(import_module(f"{__name__}.stages"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
