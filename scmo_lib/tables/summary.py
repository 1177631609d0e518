"""What ``scmo check`` shows: the labels, units, totals and assumptions of an instance."""

import warnings
from itertools import chain
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from scmo_lib import models
from scmo_lib.models.schema import Parameter
from scmo_lib.tables import instances, values
from scmo_lib.tables.layout import Table

_SHOWN = 12  # labels of an index


def summarize(model: str, path: str | PathLike[str], **options: Any) -> str:
    """Read an instance with the options of `read_instance`, and describe it."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        instance, given = instances.read(model, path, **options)
    schema = models.load(model).SCHEMA
    own = [index.name for index in schema.indices if not index.same_as]
    held = schema.held_by(instance)
    rows = [_row(p, instance[p.name], given[p.name]) for p in held if p.name in given]
    defaults = [p for p in schema.parameters if p.name not in given and p.default is not None]
    defaults = [p for p in defaults if (instance[p.name] == p.default).all()]
    sections = {
        "Labels": [_labels(instance[name]) for name in own],
        "Parameters": pd.DataFrame(rows).to_string(index=False).splitlines(),
        "Defaults, for what is not given": [f"{p.name} is {p.default:g}." for p in defaults],
        "Notes": [str(note.message).replace("\n", "\n  ") for note in notes or ()],
    }
    texts = ["\n  ".join([title, *lines]) for title, lines in sections.items() if lines]
    size = schema.variables(instance.sizes)
    return "\n\n".join([*texts, f"The instance is valid. Its MILP has up to {size:,} variables."])


def _labels(index: xr.DataArray) -> str:
    every = [str(label) for label in index.values]
    shown = every if len(every) <= _SHOWN else [*every[: _SHOWN - 1], "...", every[-1]]
    return f"{index.name} ({len(every):,}): {', '.join(shown)}"


def _row(parameter: Parameter, array: xr.DataArray, table: Table) -> dict[str, str]:
    stated = ", ".join(filter(None, dict.fromkeys(chain(*table.unit_texts(parameter.name)))))
    return {
        "name": parameter.name,
        "unit": parameter.unit + f" ({stated})" * bool(stated),
        "least": f"{float(array.min()):,.7g}",
        "most": f"{float(array.max()):,.7g}",
        "total": f"{float(array.sum()):,.10g}" * (parameter.unit in values.AMOUNTS),
        "from": table.sheet.name,
    }
