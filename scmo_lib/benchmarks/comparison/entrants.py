"""The baseline's algorithms, and the forms in which a user can enter another."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.algorithm import Algorithm

from scmo_lib import plots, search
from scmo_lib.errors import InputError
from scmo_lib.search.pymoo_bridge import refuses_constraints, run_pymoo


def pymoo_nsga2(problem: search.Problem, budget: int, *, seed: int) -> search.Result:
    """An NSGA-II that is independent of this library's code."""
    return run_pymoo(problem, budget, algorithm=NSGA2(pop_size=100), seed=seed)


BASELINE: dict[str, Callable[..., search.Result]] = {
    **{plots.LABELS.get(name, name): function for name, function in search.ALGORITHMS.items()},
    "pymoo's NSGA-II": pymoo_nsga2,
}


class Entrant(NamedTuple):
    """A function of a problem, a budget and a seed, and whether it sees a penalty."""

    function: Callable[..., Any]
    penalised: bool = False


def prepare(label: str, given: Any, objectives: int, penalty: float) -> Entrant:
    """What runs an algorithm on the problems that have so many `objectives`."""
    if isinstance(given, type):
        raise InputError(f"{label} is a class. Enter an object of it, as in {given.__name__}().")
    if not isinstance(given, Algorithm):
        if _takes(given, "problem", "budget", seed=0):
            return Entrant(given)
        if _takes(given, "problem", "budget"):
            raise InputError(f"{label} needs an argument named seed, after problem and budget.")
        given = given(objectives) if _takes(given, objectives) else None
    if not isinstance(given, Algorithm):
        raise InputError(
            f"{label} must be a function (problem, budget, seed), a pymoo algorithm such as "
            "NSGA2(), or a function from the number of objectives to a pymoo algorithm."
        )
    try:
        penalised = refuses_constraints(given, objectives)
    except InputError as error:
        raise InputError(
            f"{label}: {error} You can enter a function that makes it for any number of "
            "objectives, such as lambda n: MOEAD(get_reference_directions('energy', n, 100))."
        ) from None
    function = partial(run_pymoo, algorithm=given, penalty=penalty if penalised else None)
    return Entrant(function, penalised)


def _takes(function: Any, *arguments: Any, **keywords: Any) -> bool:
    """Whether `function` can be called like this."""
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True
