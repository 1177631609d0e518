"""What an edit adds to the time of an evaluation."""

import numpy as np
import pandas as pd

from scmo_lib import models
from scmo_lib.bench.sizes import instance, speed

# For each model: its purchases, the rows of its paper's table of sizes, and its decoders.
_CASES: dict[str, tuple[str, tuple[int, ...], tuple[str, ...]]] = {
    "sourcing": ("order", (1, 8, 15), ("margin", "priority")),
    "decentralized": ("supply_flow", (1, 8), ("",)),
    "closed_loop": ("supplier_to_factory", (1, 4), ("",)),
    "passive_defense": ("purchase", (1,), ("policy", "matrix")),
}


def edits(repeats: int) -> pd.DataFrame:
    """An edited model's processor time for an evaluation, as a multiple of the plain model's.

    The edit is a cap on all purchases, which are also a further objective; or, as the worst case,
    a cap on the sum of every variable. The figures are medians over `repeats` turns.
    """
    rows = []
    for name, (purchases, sizes, decoders) in _CASES.items():
        for size in sizes:
            plain = models.load(name).build(instance(name, size))
            capped, worst = plain.copy(), plain.copy()
            bought = capped.model.variables[purchases].sum()
            capped.model.add_constraints(bought <= 1)
            capped.add_objective("bought", bought, "min")
            everything = sum(variable.sum() for _, variable in worst.model.variables.items())
            worst.model.add_constraints(everything <= 1)
            for decoder in decoders:
                options = {"decoder": decoder} if decoder else {}
                problems = [model.problem(**options) for model in (plain, capped, worst)]
                rates = np.array([[speed(own) for own in problems] for _ in range(repeats)])
                ratios = np.median(rates[:, :1] / rates, axis=0)
                row = {"model": name, "decoder": decoder, "problem": size}
                row["variables"] = plain.model.nvars
                row["plain µs"] = 1e6 / np.median(rates[:, 0])
                rows.append(row | {"purchases": ratios[1], "every variable": ratios[2]})
    return pd.DataFrame(rows)
