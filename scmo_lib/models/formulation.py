"""A model's MILP together with its objectives, ready to solve or to judge a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._problem import Problem
from scmo_lib._results import Front, Solution
from scmo_lib._senses import Sense, Senses
from scmo_lib.errors import InputError, require_known
from scmo_lib.models import load
from scmo_lib.models.edits import Edit, Origin, beyond_a_decoder, checksums, parts_of

if TYPE_CHECKING:
    from scmo_lib._engine.milp.program import Program
    from scmo_lib.exact.epsilon import Points


def add_variable(
    model: linopy.Model,
    data: xr.Dataset,
    name: str,
    *dims: str,
    binary: bool = False,
    where: xr.DataArray | None = None,
) -> linopy.Variable:
    """A binary or non-negative variable over these indices. It is 0 where `where` is false."""
    coords = [data.get_index(dim) for dim in dims]
    if where is not None and not where.all():
        upper = xr.DataArray(1.0 if binary else np.inf, coords).where(where, 0.0)
        return model.add_variables(0, upper.transpose(*dims), name=name, integer=binary)
    if binary:
        return model.add_variables(coords=coords, name=name, binary=True)
    return model.add_variables(0, coords=coords, name=name)


@dataclass(frozen=True)
class Formulation:
    """A linopy model, its objectives by name, and the named terms of its money objective.

    The model and the objectives may be edited. Every method sees them as they then stand, and so
    does `scmo_lib.solving.solve`. docs/editing-a-model.md is the guide.

    Examples
    --------
    >>> from scmo_lib.models import sourcing
    >>> milp = sourcing.build(sourcing.example())
    >>> plan = milp.optimize("profit").plan
    >>> _ = milp.model.add_constraints(milp.model.variables["ordered"] <= 0, name="no_orders")
    >>> list(milp.violations(plan).index)
    ['no_orders']
    """

    model: linopy.Model
    objectives: Mapping[str, Any]
    senses: Senses
    terms: Mapping[str, Any]
    origin: Origin | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "senses", dict(self.senses))  # an edit must not reach the schema

    def with_origin(self, name: str, instance: xr.Dataset, settings: Mapping[str, Any]) -> Self:
        """The last step of a model's ``build``, which notes its name, checked data and settings.

        Whatever is changed after this counts among the `edits`.
        """
        parts = parts_of(self.model, self.objectives, self.senses)
        return replace(self, origin=Origin(name, instance, dict(settings), parts))

    @property
    def edits(self) -> tuple[Edit, ...]:
        """What was added, changed or removed since the model was built."""
        if self.origin is None:
            raise InputError(
                "This Formulation does not come from a model's build, so it has no instance and "
                "no decoder; use its front or optimize."
            )
        for name in self.senses:
            require_known("objective", name, self.objectives)
        return self.origin.edits(parts_of(self.model, self.objectives, self.senses))

    def copy(self) -> Self:
        """The model as it stands, in a copy that can be edited by itself."""
        model = self.model.copy(include_solution=True)

        def moved(expressions: Mapping[str, Any]) -> dict[str, Any]:
            return {name: _in_copy(own, self.model, model) for name, own in expressions.items()}

        objectives = moved(self.objectives)
        return replace(self, model=model, objectives=objectives, terms=moved(self.terms))

    def add_objective(self, name: str, expression: Any, sense: Sense) -> None:
        """Add an objective, or replace the one of this name.

        Parameters
        ----------
        name
            The objective's column in a front.
        expression
            A linear expression in the model's variables, summed to one number.
        sense
            ``"min"`` or ``"max"``.

        Examples
        --------
        >>> from scmo_lib.models import sourcing
        >>> model = sourcing.build(sourcing.example())
        >>> model.add_objective("orders", model.model.variables["ordered"].sum(), "min")
        >>> model.senses
        {'profit': 'max', 'resilience': 'max', 'orders': 'min'}
        """
        from scmo_lib._engine.milp.program import Program

        if not isinstance(name, str) or not name:
            raise InputError("An objective's name must be text, and comes before its expression.")
        Program(self.model, {name: expression}, {name: sense}, scale=False)  # refuses a bad one
        cast(dict, self.objectives)[name] = expression
        cast(dict, self.senses)[name] = sense

    def problem(self, **options: Any) -> Problem:
        """The search problem of the model as it stands now; later edits do not reach it.

        The decoder makes the same plans as for the paper's model. The edited model gives their
        objective values, and a plan that breaks one of its constraints has a violation.

        Parameters
        ----------
        **options
            Those of the model's own ``problem`` that are not settings, such as ``decoder``.

        Raises
        ------
        InputError
            If no decoder can honour an edit, as with a new variable.

        Examples
        --------
        >>> from scmo_lib import models, search
        >>> model = models.sourcing.build(models.sourcing.example())
        >>> _ = model.model.add_constraints(model.model.variables["ordered"].sum() <= 6)
        >>> problem = model.problem()
        >>> plan = problem.plan(search.nsga2(problem, 500).keys[0])
        >>> model.violations(plan).empty
        True
        """
        edits, origin = self.edits, cast(Origin, self.origin)
        origin.refuse_settings(options)
        problem = load(origin.model).problem(origin.instance, **origin.settings, **options)
        if not edits:
            return problem
        reason = beyond_a_decoder(self.model, edits)
        if reason or problem.decode is None:
            reason = reason or f"The decoder of {origin.model} has no function decode"
            raise InputError(f"{reason}, so use the method exact.")
        from scmo_lib._engine.edited import edited_problem

        def present(kind: str) -> list[str]:
            return [edit.name for edit in edits if edit.kind == kind and edit.action != "removed"]

        return edited_problem(
            problem,
            self.program,
            objectives={name: self.objectives[name] for name in present("objective")},
            constraints=present("constraint"),
            domains=present("domain of"),
            loosened=any(edit.may_loosen for edit in edits),
        )

    def front(self, points: "Points" = 20, **options: Any) -> Front:
        """The exact front. The options are those of `scmo_lib.exact.pareto_front`."""
        from scmo_lib.exact import pareto_front

        if self.origin:
            self.origin.warn_of_old_bounds(self.model)
        goals: dict[str, dict[str, Any]] = {"maximize": {}, "minimize": {}}
        for name, sense in self.senses.items():
            goals[f"{sense}imize"][name] = self.objectives[name]
        return pareto_front(self.model, points=points, **goals, **options)  # type: ignore[arg-type]

    def optimize(self, objective: str, **options: Any) -> Solution:
        """The best plan for one objective. The options are those of `scmo_lib.exact.optimize`."""
        from scmo_lib.exact import optimize

        require_known("objective", objective, self.senses)
        if self.origin:
            self.origin.warn_of_old_bounds(self.model)
        return optimize(self.model, self.objectives[objective], self.senses[objective], **options)

    def evaluate(self, plan: xr.Dataset) -> pd.Series:
        """The objective values of any plan."""
        return self._values({name: self.objectives[name] for name in self.senses}, plan)

    def breakdown(self, plan: xr.Dataset) -> pd.Series:
        """The revenue and each kind of cost of any plan."""
        return self._values(self.terms, plan)

    def violations(self, plan: xr.Dataset, tolerance: float = 1e-6) -> pd.Series:
        """The constraints and bounds that a plan breaks, by name. Empty if it is feasible.

        Each value is the worst excess, as a share of the size of the continuous terms in that row.
        """
        program = self.program
        x = _vector(program, plan, np.ones(program.size, dtype=bool))
        found = program.violations(x, tolerance)
        for name, amount in program.layout.where_masked(plan).items():
            if amount > tolerance:
                found[f"domain of {name}"] = amount / (1 + amount)
        return pd.Series(found, dtype=float)

    def broken(self, x: np.ndarray, tolerance: float) -> dict[str, float]:
        """`violations` of a vector of `program`. This is not part of the public interface."""
        return self.program.violations(x, tolerance)

    @property
    def program(self) -> "Program":
        """The model as the solvers see it. This is not part of the public interface."""
        from scmo_lib._engine.milp.program import Program

        goals = [*self.objectives.items(), ("", self.model.objective.expression)]
        variables = checksums(self.model.variables.items())
        others = checksums([*self.model.constraints.items(), *goals, *self.senses.items()])
        kept = vars(self)  # a frozen dataclass refuses to set attributes
        if variables != kept.get("_variables") or others != kept.get("_others"):
            program = Program(self.model, self.objectives, dict(self.senses))
            kept.update(_program=program, _variables=variables, _others=others)
        return kept["_program"]

    def _values(self, expressions: Mapping[str, Any], plan: xr.Dataset) -> pd.Series:
        # Only the variables matter here, so the many constraints are not looked at.
        unchanged = vars(self).get("_variables") == checksums(self.model.variables.items())
        program = vars(self)["_program"] if unchanged else self.program
        rows = {name: program.coefficients(e) for name, e in expressions.items()}
        x = _vector(program, plan, np.any([c != 0 for c, _ in rows.values()], axis=0))
        return pd.Series({name: c @ x + constant for name, (c, constant) in rows.items()})


def _in_copy(expression: Any, original: linopy.Model, model: linopy.Model) -> Any:
    """The same expression in `model`, which is a copy of `original`."""
    while hasattr(expression, "to_linexpr"):  # a scalar variable takes two steps
        expression = expression.to_linexpr()
    if getattr(expression, "model", None) is not original:
        return expression  # no solver takes it, and each says why
    return type(expression)(expression.data.copy(deep=True), model)


def _vector(program: "Program", plan: xr.Dataset, needed: np.ndarray) -> np.ndarray:
    x = program.layout.vector(plan)
    lacking = np.append(np.isnan(x) & needed, False)
    for name in program.model.variables if lacking.any() else ():
        if lacking[program.layout.places[name].values].any():
            raise InputError(f"The plan lacks values of {name}.")
    return np.nan_to_num(x)
