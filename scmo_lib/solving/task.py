"""A checked instance with its settings, from which every solve, export and stress test starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from types import ModuleType
from typing import Any

import xarray as xr

from scmo_lib import _memory, models
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.structure import Structure
from scmo_lib._problem import Problem
from scmo_lib._senses import Senses
from scmo_lib.errors import InputError
from scmo_lib.models.edits import Edit
from scmo_lib.models.formulation import Formulation
from scmo_lib.tables.instances import read_instance
from scmo_lib.tables.partial import complete, is_partial, objectives_of

# The most variables of a MILP. `auto` builds larger ones, if it finds that the memory is free.
MILP = 2_000_000  # stated, to be solved, exported, or to check a plan against
SEARCH = 200_000_000  # decoded, one plan at a time
_BYTES = {MILP: _memory.BYTES, SEARCH: 24}  # a variable's share of the peak memory, rounded up


@dataclass(frozen=True)
class Task:
    """A model's package, with a checked instance and checked settings.

    Only a model that the user has built can have `edits`. `added` names the variables that they
    involve, and that the schema gives no table.
    """

    model: ModuleType
    instance: xr.Dataset
    settings: dict[str, Any]
    edits: tuple[Edit, ...] = ()
    added: tuple[str, ...] = ()

    @property
    def objectives(self) -> Senses:
        """All objectives of the MILP, with or without data."""
        return self.milp.senses if self.edits else self.model.SCHEMA.objectives

    @cached_property
    def senses(self) -> Senses:
        """The objectives that the answer shows. Its gaps are those of the first."""
        return objectives_of(self.model.SCHEMA, self.instance)

    @cached_property
    def traded(self) -> Senses:
        """The objectives of a front. It needs two, so one without data may follow a lone one."""
        every = {**self.senses, **self.objectives}
        return dict(list(every.items())[: max(2, len(self.senses))])

    @cached_property
    def structure(self) -> Structure:
        """What the model declares for the solvers. Blocks and parts need all its objectives."""
        declared = models.structure_of(self.model, self.instance, self.settings)
        if list(self.traded) == list(self.objectives):
            return declared
        return replace(declared, blocks=None, parts=None)

    @property
    def can_be_stated(self) -> bool:
        """Whether the whole MILP is within the limit of size."""
        return self.structure.variables <= MILP

    @cached_property
    def milp(self) -> Formulation:
        """The MILP, built on first use."""
        return self.model.build(self.instance, **self.settings)

    def problem(self) -> Problem:
        """The decoder, for the heuristics."""
        return self.model.problem(self.instance, **self.settings)

    def program(self, senses: Senses) -> Program:
        """The MILP with only these objectives."""
        if list(senses) == list(self.milp.senses):
            return self.milp.program
        return Program(self.milp.model, self.milp.objectives, senses)


def prepare(
    model: str,
    instance: xr.Dataset | str | PathLike[str],
    settings: Mapping[str, Any],
    method: str,
    partial: bool = False,
) -> Task:
    """Check the settings, read and check the instance, and see that it fits `method`."""
    package = models.load(model)
    resolved = package.SCHEMA.resolve(settings)
    if isinstance(instance, str | PathLike):
        instance = read_instance(model, instance, partial=partial)
    elif partial and not (isinstance(instance, xr.Dataset) and is_partial(instance)):
        instance = complete(package.SCHEMA, instance)
    task = Task(package, package.SCHEMA.validate(instance), resolved)
    variables = task.structure.variables
    require_fit(task.structure.footprint if method == "exact" else variables, method)
    _memory.require_masked(package.SCHEMA.variables(task.instance.sizes) - variables)
    return task


def require_fit(variables: int, method: str) -> None:
    """Refuse an instance that is too large for `method`, and name one that fits."""
    limit = MILP if method in ("exact", "export", "a stress test") else SEARCH
    if variables <= limit:
        return _memory.require(variables * _BYTES[limit], f"The model has {variables:,} variables")
    advice = (
        "The methods auto and nsga2 can solve it."
        if variables <= SEARCH
        else "No method takes it. Merge or leave out some periods, products or sites."
    )
    raise InputError(
        f"The instance is too large for {method}: it has about {variables:,} variables, which "
        f"would need about {variables * _BYTES[limit] / 1e9:,.0f} GB of memory, and the limit is "
        f"{limit:,}. {advice}"
    )
