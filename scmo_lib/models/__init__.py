"""The supply chain models. Each is a package with the same five names.

``SCHEMA``
    Its indices, parameters, settings, objectives and decisions.
``generate(..., seed=)`` and ``example(seed=)``
    A synthetic instance of a given size, and a small one.
``build(instance, **settings)``
    The MILP, as a `Formulation`, which a user may edit.
``problem(instance, **settings)``
    The decoder, as a `scmo_lib.search.Problem`.

A package may also have a module ``structure``, with a function ``structure(data, settings)`` that
returns a `Structure` for the solvers. What users' own data need of a model is in
`scmo_lib.tables.partial` and `scmo_lib.solving.adapters`.

A package's ``DERIVED_BOUNDS`` names each constraint with a large M or another bound that follows
from other constraints, and those others. A user who edits only the latter gets a warning.
"""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from scmo_lib.errors import require_known

if TYPE_CHECKING:
    import xarray as xr

    from scmo_lib._engine.structure import Structure

__all__ = ["NAMES", "load"]

NAMES = tuple(sorted(path.parent.name for path in Path(__file__).parent.glob("*/schema.py")))


def load(name: str) -> ModuleType:
    """The package of the model called `name`.

    Examples
    --------
    >>> load("sourcing").SCHEMA.objectives
    {'profit': 'max', 'resilience': 'max'}
    """
    require_known("model", name, NAMES)
    return import_module(f"{__name__}.{name}")


def structure_of(
    package: ModuleType, data: "xr.Dataset", settings: Mapping[str, Any]
) -> "Structure":
    """What a model declares about a checked instance; only its size if it has no ``structure``."""
    from scmo_lib._engine.structure import Structure

    name = f"{package.__name__}.structure"
    own = import_module(name).structure(data, settings) if find_spec(name) else Structure()
    return replace(own, variables=int(own.variables or package.SCHEMA.variables(data.sizes)))


def first_module(*names: str) -> ModuleType | None:
    """The first of these optional modules that exists."""
    return next((import_module(name) for name in names if find_spec(name)), None)


def __getattr__(name: str) -> ModuleType:
    if name in NAMES:
        return load(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
