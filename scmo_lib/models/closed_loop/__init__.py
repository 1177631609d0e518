"""A resilient open- and closed-loop network: expected profit against environmental impact."""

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
