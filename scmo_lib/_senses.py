"""Whether each objective is maximised or minimised."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from scmo_lib.errors import unknown

Sense = Literal["max", "min"]
Senses = Mapping[str, Sense]


def cost_signs(senses: Senses) -> np.ndarray:
    """The factors, +1 or -1, that turn each objective into one to minimise."""
    for sense in senses.values():
        if sense not in ("max", "min"):
            raise unknown("sense", sense, ("max", "min"))
    return np.array([1.0 if sense == "min" else -1.0 for sense in senses.values()])
