"""Optimise one objective of a linopy model."""

import math
from typing import Any

import linopy
import numpy as np

from scmo_lib._senses import Sense
from scmo_lib.errors import require_range
from scmo_lib.exact.results import Solution, relative_gap
from scmo_lib.exact.session import Session


def optimize(
    model: linopy.Model,
    objective: Any,
    sense: Sense,
    *,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    solver: str = "highs",
) -> Solution:
    """Optimise `objective` to a relative `gap`, leaving `model` as it is."""
    require_range("time_limit", time_limit)
    session = Session(model, {"objective": objective}, {"objective": sense}, gap=gap, solver=solver)
    outcome = session.solve(np.ones(1), np.full(1, -np.inf), time_limit)
    sign = float(session.signs[0])
    bound = sign * outcome.bound
    if outcome.x is None or outcome.values is None:
        return Solution(outcome.status, math.nan, bound, math.nan, outcome.seconds, None)
    value, plan = sign * float(outcome.values[0]), session.program.plan(outcome.x)
    return Solution(outcome.status, value, bound, relative_gap(value, bound), outcome.seconds, plan)
