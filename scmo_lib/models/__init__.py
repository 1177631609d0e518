"""The supply chain models. Each is a package with the same five names.

``SCHEMA``
    Its indices, parameters, settings, objectives and decisions.
``generate(..., seed=)`` and ``example(seed=)``
    A synthetic instance of a given size, and a small one.
``build(instance, **settings)``
    The MILP, as a `Formulation`.
``problem(instance, **settings)``
    The decoder, as a `scmo_lib.search.Problem`.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from scmo_lib.errors import unknown

__all__ = ["NAMES", "load"]

NAMES = tuple(sorted(path.parent.name for path in Path(__file__).parent.glob("*/schema.py")))


def load(name: str) -> ModuleType:
    """The package of the model called `name`."""
    if name not in NAMES:
        raise unknown("model", name, NAMES)
    return import_module(f"{__name__}.{name}")


def __getattr__(name: str) -> ModuleType:
    if name in NAMES:
        return load(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
