"""The problems that were considered for the suite, and how their instances are drawn."""

import inspect
import math
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scmo_lib import models, tables
from scmo_lib.benchmarks import Benchmark

# The papers' own encodings. The default decoders of these models know the prices.
_DECODERS = {"sourcing": "priority", "passive_defense": "matrix"}


@dataclass(frozen=True)
class Candidate:
    """`sizes` are the first arguments of the model's `generate`, and `options` are others.

    The `name` starts with the model's, and sets the seed. Without `objectives`, all count.
    """

    name: str
    sizes: tuple[int, ...]
    objectives: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    decoder: str | None = None

    def write(self, parent: Path) -> Benchmark:
        """Draw the instance, and store it in a new folder of `parent`."""
        model = self.name.split("-")[0]
        package = models.load(model)
        sizes = dict(zip(inspect.signature(package.generate).parameters, self.sizes, strict=False))
        data = package.generate(**sizes, **self.options, seed=zlib.crc32(self.name.encode()))
        for name, array in data.items():
            if name != "probability" and not name.endswith("_weight"):  # these may have to sum to 1
                array.values = rounded(array.values, 5)
        folder = parent / self.name
        folder.mkdir()
        tables.write_instance(model, data, folder / "instance")
        objectives = self.objectives.split() or list(package.SCHEMA.objectives)
        decoder = self.decoder or _DECODERS.get(model)
        return Benchmark(self.name, folder, model, objectives, self.settings, decoder, math.nan)


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """The values with this many significant digits, which a short text states exactly."""
    return np.reshape([float(f"{value:.{digits}g}") for value in values.flat], values.shape)


_ROBUST = {"gamma_time": 2.0, "time_deviation": 0.2, "gamma_demand": 0.5, "demand_deviation": 0.2}
_REGIONS = {"regional_cost": 2.0, "safe_is_dear": True}
_TIGHT = _REGIONS | {"spare_places": 0.1}
_DISTANCES = _REGIONS | {"distances": True}
_SCENARIOS = _REGIONS | {"scenarios": True}
_SMALL = (3, 2, 3, 4, 1, 2, 2)
_LARGE = (4, 3, 4, 5, 2, 2, 2)
_FOUR = "quality cost shortage risk"
_FIVE = "quality cost shortage environment risk"

CANDIDATES = [
    # suppliers, materials, products, periods, markets
    Candidate("sourcing-small-v1", (4, 4, 4, 4, 2)),
    Candidate("sourcing-medium-v1", (6, 6, 6, 6, 3)),
    Candidate("sourcing-large-v1", (10, 8, 8, 8, 4)),
    Candidate("sourcing-robust-v1", (6, 5, 6, 6, 3), settings=_ROBUST),
    Candidate("sourcing-capped-v1", (6, 5, 6, 6, 3), settings={"closing_stock_cap": 200.0}),
    Candidate("sourcing-long-v1", (5, 4, 6, 16, 2)),
    Candidate("sourcing-margin-v1", (8, 6, 6, 6, 3), decoder="margin"),
    # suppliers, producers, warehouses, wholesalers, products, regions
    Candidate("decentralized-small-v1", (4, 3, 3, 6, 2, 4), options=_REGIONS),
    Candidate("decentralized-medium-v1", (8, 5, 5, 14, 3, 6), options=_REGIONS),
    Candidate("decentralized-large-v1", (12, 6, 6, 20, 4, 8), options=_REGIONS),
    Candidate("decentralized-tight-v1", (10, 5, 5, 16, 3, 8), options=_TIGHT),
    Candidate("decentralized-distances-v1", (4, 3, 3, 8, 3, 5), options=_DISTANCES),
    Candidate("decentralized-scenarios-v1", (6, 4, 4, 10, 3, 6), options=_SCENARIOS),
    Candidate("decentralized-full-v1", (4, 3, 3, 7, 2, 5), options=_DISTANCES | _SCENARIOS),
    # suppliers, factories, products, DCs, zones, collectors, recyclers, remanufacturers, chains,
    # vehicles, periods, scenarios, and the levels of fortification, capacity and price
    Candidate("closed_loop-small-v1", (2, 2, 1, 2, 4, 2, 1, 1, 1, 2, 1, 2, 3, 4, 3)),
    Candidate("closed_loop-medium-v1", (4, 3, 2, 4, 8, 3, 2, 2, 2, 2, 1, 1, 3, 4, 1)),
    Candidate("closed_loop-large-v1", (5, 4, 2, 5, 12, 4, 2, 2, 2, 2, 1, 1, 3, 2, 2)),
    Candidate("closed_loop-prices-v1", (3, 2, 2, 3, 6, 2, 1, 1, 1, 2, 1, 1, 2, 2, 5)),
    Candidate("closed_loop-scenarios-v1", (3, 3, 1, 3, 6, 2, 2, 2, 1, 2, 1, 4, 3, 2, 1)),
    Candidate("closed_loop-periods-v1", (3, 2, 1, 3, 6, 2, 1, 1, 1, 2, 3, 1, 2, 2, 2)),
    Candidate(
        "closed_loop-single-v1",
        (4, 3, 2, 3, 6, 2, 1, 1, 1, 2, 1, 2, 2, 2, 1),
        settings={"multiple_sourcing": False},
    ),
    # suppliers, plants, distributors, retailers, products, periods, vehicles
    Candidate("passive_defense-two-v1", _LARGE, "cost shortage"),
    Candidate("passive_defense-three-small-v1", _SMALL, "cost shortage risk"),
    Candidate("passive_defense-three-large-v1", _LARGE, "quality cost environment"),
    Candidate("passive_defense-three-social-v1", _LARGE, "social cost shortage"),
    Candidate("passive_defense-four-small-v1", _SMALL, "social cost shortage environment"),
    Candidate("passive_defense-four-large-v1", _LARGE, _FOUR),
    Candidate("passive_defense-five-small-v1", _SMALL, _FIVE),
    Candidate("passive_defense-five-large-v1", _LARGE, _FIVE),
    Candidate("passive_defense-six-small-v1", _SMALL),
    Candidate("passive_defense-six-large-v1", _LARGE),
    Candidate("passive_defense-six-policy-v1", _LARGE, decoder="policy"),
]

# It passed the trial, but its MILP is too hard to prove that a front reaches 98% of the bound.
UNPROVEN = {"decentralized-distances-v1"}
