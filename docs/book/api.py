"""The pages of the API reference. Sphinx fills them from the docstrings."""

import inspect
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from scmo_lib.models.schema import Schema


def sources(modules: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A page for each of the `modules`, which gives its public names or "*" for all."""
    for name, listed in modules.items():
        module = import_module(f"scmo_lib.{name}")
        lines = [name, "=" * len(name), f"\n.. automodule:: {module.__name__}\n"]
        for own in _public_names(module) if listed == "*" else listed:
            lines.append(_entry(own, getattr(module, own)))
        yield f"api/{name}.rst", "\n".join(lines)


def summary(module: str) -> str:
    """The first paragraph of the docstring of a module of `scmo_lib`, as Markdown."""
    text = inspect.getdoc(import_module(f"scmo_lib.{module}")) or ""
    return " ".join(text.split("\n\n")[0].split()).replace("``", "`")


def _public_names(module: Any) -> list[str]:
    defined = [
        name
        for name, value in vars(module).items()
        if callable(value) and value.__module__ == module.__name__ and not name.startswith("_")
    ]
    return getattr(module, "__all__", defined)


def _entry(name: str, value: Any) -> str:
    if inspect.ismodule(value):
        return ""
    if inspect.isclass(value):
        # Methods that a class inherits are shown unless they come from another library.
        foreign = [base.__name__ for base in value.__mro__ if "scmo_lib" not in base.__module__]
        options = f"   :members:\n   :inherited-members: {', '.join(foreign)}"
        return f".. autoclass:: {name}\n{options}\n"
    if callable(value):
        return f".. autofunction:: {name}\n"
    if isinstance(value, Schema):
        return f".. data:: {name}\n\n   See :doc:`the parameters </docs/parameters>`.\n"
    if isinstance(value, Mapping | tuple | list):
        return f".. data:: {name}\n\n   {', '.join(f'``{item}``' for item in value)}\n"
    return f".. data:: {name}\n   :value: {value!r}\n"
