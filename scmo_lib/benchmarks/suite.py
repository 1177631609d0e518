"""Read the problems in ``data/benchmarks``. ``tools/suite`` makes them."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from scmo_lib import models
from scmo_lib._problem import Problem
from scmo_lib._reads import ROOT
from scmo_lib._senses import Senses
from scmo_lib.errors import require_known

if TYPE_CHECKING:
    import xarray as xr

    from scmo_lib.models.formulation import Formulation

FOLDER = ROOT / "data" / "benchmarks"


@dataclass(frozen=True)
class Benchmark:
    """One problem of the suite. Its tables are read, and its MILP is built, on first use.

    Attributes
    ----------
    name
        Ends in the problem's version, as in ``sourcing-small-v1``.
    folder
        Where its tables are.
    model_name, objectives, settings, decoder
        The model, those of its objectives that count, the settings that differ from its defaults,
        and its decoder if it has several.
    hypervolume_bound
        No set of feasible plans has a greater `scmo_lib.analysis.indicators.hypervolume`, if
        `front` is that function's reference.
    """

    name: str
    folder: Path = field(repr=False)
    model_name: str
    objectives: list[str]
    settings: dict[str, Any]
    decoder: str | None
    hypervolume_bound: float

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out what was built, because a decoder cannot be sent to another process."""
        return Benchmark, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @property
    def senses(self) -> Senses:
        """``"max"`` or ``"min"`` for each objective, by name."""
        every = models.load(self.model_name).SCHEMA.objectives
        return {name: every[name] for name in self.objectives}

    @cached_property
    def instance(self) -> "xr.Dataset":
        """The data."""
        from scmo_lib.tables import read_instance

        return read_instance(self.model_name, self.folder / "instance", decimal=".")

    @cached_property
    def model(self) -> "Formulation":
        """The MILP. Editing it changes neither `problem`, `front` nor the bound."""
        milp = models.load(self.model_name).build(self.instance, **self.settings)
        objectives = {name: milp.objectives[name] for name in self.objectives}
        return replace(milp, objectives=objectives, senses=self.senses)

    @cached_property
    def problem(self) -> Problem:
        """The search problem over random keys."""
        options = {"decoder": self.decoder} if self.decoder else {}
        whole = models.load(self.model_name).problem(self.instance, **options, **self.settings)
        return whole.only(*self.objectives)

    @cached_property
    def front(self) -> pd.DataFrame:
        """The reference front, with a row for each feasible plan and a column an objective."""
        return pd.read_csv(self.folder / "front.csv", dtype=float)

    def export(self, path: str | PathLike[str], objective: str | None = None) -> None:
        """Write the MILP as an ``.lp`` or ``.mps`` file, for one objective (the first if None)."""
        from scmo_lib.solving import export

        objective = objective or self.objectives[0]
        require_known("objective", objective, self.objectives)
        export(self.model_name, self.instance, path, objective=objective, **self.settings)


def names() -> list[str]:
    """The names of all problems, model by model.

    Examples
    --------
    >>> names()[0]
    'sourcing-small-v1'
    """
    return list(_catalogue())


def load(name: str) -> Benchmark:
    """The problem called `name`, which is one of `names`.

    Examples
    --------
    >>> list(load("sourcing-small-v1").front)
    ['profit', 'resilience']
    """
    catalogue = _catalogue()
    require_known("benchmark", name, catalogue)
    return Benchmark(name, FOLDER / name, **catalogue[name])


def _catalogue() -> dict[str, dict[str, Any]]:
    return json.loads((FOLDER / "problems.json").read_bytes())["problems"]
