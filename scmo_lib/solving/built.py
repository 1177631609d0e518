"""The task of a model that a user has built, and may have edited."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, cast

import numpy as np
import xarray as xr

from scmo_lib import models
from scmo_lib._engine.structure import Structure
from scmo_lib._problem import Problem
from scmo_lib._senses import Senses
from scmo_lib.errors import InputError, require_known
from scmo_lib.models.edits import Edit, Origin, beyond_a_decoder
from scmo_lib.models.formulation import Formulation
from scmo_lib.solving.task import Task, prepare, require_fit
from scmo_lib.tables.partial import objectives_of
from scmo_lib.tables.sheets import note

_CONSTANT = "nothing"  # the objective that follows a lone one, since a front needs two
_COLUMNS = ("plan", "gap", _CONSTANT)  # names that an answer has for its own columns
_TABLES = ("plan", "front", "costs", "cost_breakdown", "dispatch")  # and for its own tables


@dataclass(frozen=True, kw_only=True)
class BuiltTask(Task):
    """A task with its MILP given. `options` are those of the decoder."""

    formulation: Formulation
    method: str
    options: Mapping[str, Any]

    @cached_property
    def senses(self) -> Senses:
        """The model's objectives, without the paper's that partial data leave at 0."""
        schema = self.model.SCHEMA
        idle = schema.objectives.keys() - objectives_of(schema, self.instance).keys()
        idle -= {edit.name for edit in self.edits if edit.kind == "objective"}
        every = self.formulation.senses
        return {name: sense for name, sense in every.items() if name not in idle} or every

    @cached_property
    def structure(self) -> Structure:
        """What the paper's model declares, as far as it is still true after the edits.

        Blocks and parts are built again from the instance, and would lack the edit. An inequality
        that is valid for the paper's model might cut off a plan that only a looser one admits.
        """
        declared = super().structure
        if not self.edits:
            return declared
        return Structure(
            design=declared.design,
            variables=self.milp.model.nvars,
            search_share=declared.search_share,
            first_plan_seconds=declared.first_plan_seconds,
            ties=None if any(edit.may_loosen for edit in self.edits) else declared.ties,
        )

    @property
    def can_be_stated(self) -> bool:
        """It has been."""
        return True

    @cached_property
    def milp(self) -> Formulation:
        """The user's MILP, with two objectives at least."""
        return _with_two_objectives(self.formulation)

    def problem(self) -> Problem:
        """The decoder, whose plans the user's MILP judges.

        An exact solve that runs out of time asks it for plans. It gets none if it cannot be used.
        """
        if self.method in ("auto", "exact") and beyond_a_decoder(self.milp.model, self.edits):
            return _without_plans(self.milp.senses)
        return self.milp.problem(**self.options)


def task_of(
    model: str | Formulation,
    instance: xr.Dataset | str | PathLike[str] | None,
    settings: Mapping[str, Any],
    method: str,
    partial: bool,
) -> Task:
    """The checked task of a model's name and an instance, or of a built model alone."""
    if isinstance(model, Formulation):
        if instance is not None or partial:
            raise InputError("The model is already built, so it takes no instance and no partial.")
        return _built_task(model, settings, method)
    if not isinstance(model, str):
        kind = type(model).__name__
        raise InputError(f"Give a model's name, or all that its build returns, not a {kind}.")
    if instance is None:
        raise InputError(f"The model {model} needs an instance: a workbook, folder or dataset.")
    return prepare(model, instance, settings, method, partial)


def _built_task(model: Formulation, options: Mapping[str, Any], method: str) -> BuiltTask:
    """Check the edits, and see that the model fits `method`. Later edits do not reach the task."""
    edits, origin = model.edits, cast(Origin, model.origin)
    origin.refuse_settings(options)
    for name in options:
        require_known("option", name, ["decoder"])
    if options and method in ("exact", "export"):
        raise InputError(f"The method {method} uses no decoder.")
    if not model.senses:
        raise InputError("The model has no objective left.")
    if not model.model.objective.expression.empty:
        note("linopy's own objective is not used. Give an objective to model.add_objective.")
    origin.warn_of_old_bounds(model.model)
    package = models.load(origin.model)
    added: tuple[str, ...] = ()
    if edits:
        if method != "export":
            _require_presentable(model, edits, origin.instance)
        model = model.copy()
        decisions = package.SCHEMA.decisions
        added = tuple(name for name in _involved(model, edits) if name not in decisions)
    task = BuiltTask(
        package,
        origin.instance,
        dict(origin.settings),
        edits,
        added,
        formulation=model,
        method=method,
        options=options,
    )
    require_fit(task.structure.footprint if method == "exact" else task.structure.variables, method)
    return task


def _without_plans(senses: Senses) -> Problem:
    def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((len(keys), len(senses))), np.ones(len(keys))

    return Problem(1, senses, evaluate, plan=lambda _: xr.Dataset())


def _with_two_objectives(model: Formulation) -> Formulation:
    if len(model.senses) > 1:
        return model
    (name,) = model.senses
    objectives = {**model.objectives, _CONSTANT: 0 * model.objectives[name]}
    return replace(model, objectives=objectives, senses={**model.senses, _CONSTANT: "max"})


def _require_presentable(model: Formulation, edits: tuple[Edit, ...], data: xr.Dataset) -> None:
    """Refuse an edit after which the answer's tables and page could not describe a plan."""
    for action, kind, name in edits:
        if kind == "objective" and name in _COLUMNS:
            raise InputError(f"An answer has its own use for the name {name!r}; choose another.")
        if kind != "variable":
            continue
        if action != "added":
            raise InputError(
                f"An answer needs the variable {name!r} as it was built, so fix it to 0 and do not "
                "remove, replace or relabel it."
            )
        if name in _TABLES or not re.fullmatch(r"\w+", name):
            raise InputError(
                f"The variable {name!r} would name a file, so use only letters, digits and _, and "
                f"none of {', '.join(_TABLES)}."
            )
        labels = model.model.variables[name].labels
        for dim in set(labels.dims) & set(data.dims):
            if not labels.get_index(dim).isin(data.get_index(dim)).all():
                raise InputError(f"The variable {name!r} has a {dim} that the instance lacks.")


def _involved(model: Formulation, edits: tuple[Edit, ...]) -> list[str]:
    """The variables that are new or have new bounds, or stand in a new constraint or objective."""
    program = model.program
    used = np.zeros(program.size + 1, bool)  # the spare place is for masked entries
    for action, kind, name in edits:
        if kind in ("variable", "domain of"):
            used[program.layout.columns([name])] = True
        elif kind == "objective" and action != "removed":
            used[:-1] |= program.coefficients(model.objectives[name])[0] != 0
        elif kind == "constraint" and action != "removed":
            rows = program.rows(name)
            used[program.linear.matrix[rows[rows >= 0]].tocoo().col] = True
    places = program.layout.places
    return [name for name in model.model.variables if used[places[name].values].any()]
