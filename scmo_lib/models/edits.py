"""Tell what a user has changed in a model since it was built.

linopy's arrays can be changed in place, so each named part is compared by its checksums.
"""

import warnings
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import linopy
import xarray as xr

from scmo_lib._senses import Senses
from scmo_lib.errors import InputError
from scmo_lib.models import load

Parts = dict[tuple[str, str], list[object]]  # the checksums of each part, by its kind and name


class Edit(NamedTuple):
    """One difference between a model and the way it was built."""

    action: str  # added, changed or removed
    kind: str  # variable, constraint, objective, "domain of" a variable, or "place of" an objective
    name: str

    @property
    def may_loosen(self) -> bool:
        """Whether it might admit a plan that the model ruled out as it was built."""
        return self.action != "added" and self.kind not in ("objective", "place of")

    def __str__(self) -> str:
        return f"{self.action} the {self.kind} {self.name!r}"


@dataclass(frozen=True, eq=False)
class Origin:
    """The name of a model, the checked instance and settings of a MILP, and its parts as built."""

    model: str
    instance: xr.Dataset
    settings: Mapping[str, Any]
    parts: Parts

    def refuse_settings(self, names: Iterable[str]) -> None:
        """Refuse any of these options that is a setting, which cannot change after the build."""
        for name in names:
            if name in self.settings:
                raise InputError(f"The model is already built, so give its {name} to build.")

    def warn_of_old_bounds(self, model: linopy.Model) -> None:
        """Warn if a constraint was edited, and a large M that was derived from it was not."""

        def is_as_built(name: str) -> bool:
            built = self.parts.get(("constraint", name))
            if name not in model.constraints:
                return built is None
            return built == checksums([(name, model.constraints[name])])

        for derived, sources in getattr(load(self.model), "DERIVED_BOUNDS", {}).items():
            edited = [name for name in sources if not is_as_built(name)]
            if edited and derived in model.constraints and is_as_built(derived):
                message = (
                    f"The constraint {derived!r} has a bound that was derived from {edited[0]!r} "
                    "before your edit. To allow more than the old limit, edit it too, or change "
                    "the instance or the settings and build again."
                )
                warnings.warn(message, stacklevel=3)

    def edits(self, now: Parts) -> tuple[Edit, ...]:
        """How these parts differ from those that were built."""
        built = self.parts
        found = [Edit("removed", *key) for key in built if key not in now]
        for key, own in now.items():
            if own != built.get(key):
                found.append(Edit("changed" if key in built else "added", *key))
        # A variable's domain comes and goes with it.
        variables = {edit.name for edit in found if edit.kind == "variable"}
        found = [edit for edit in found if edit.kind != "domain of" or edit.name not in variables]
        old_order = [name for kind, name in built if kind == "objective" and (kind, name) in now]
        new_order = [name for kind, name in now if kind == "objective" and (kind, name) in built]
        for old, new in zip(old_order, new_order, strict=True):
            if old != new:
                found.append(Edit("changed", "place of", new))
        return tuple(found)


def beyond_a_decoder(model: linopy.Model, edits: Iterable[Edit]) -> str:
    """Why no decoder can honour these edits of a model, as a clause; empty if one can."""
    for edit in edits:
        if edit.kind == "variable":
            return f"A decoder sets only the paper's variables, and you {edit}"
    special = [*model.variables.sos, *model.semi_continuous, *model.indicator_constraints]
    if special:
        return f"A search checks only linear constraints and bounds, and {special[0]!r} needs more"
    return ""


def parts_of(model: linopy.Model, objectives: Mapping[str, Any], senses: Senses) -> Parts:
    """The checksums of a model's variables and constraints, and of the objectives in `senses`."""
    parts: Parts = {}
    for name, variable in model.variables.items():
        labels = variable.labels
        indices = [(dim, labels.get_index(dim).tolist()) for dim in labels.dims]
        parts["variable", name] = [zlib.crc32(labels.values.tobytes()), indices]
        parts["domain of", name] = checksums([(name, variable)])
    for name, constraint in model.constraints.items():
        parts["constraint", name] = checksums([(name, constraint)])
    for name, sense in senses.items():
        parts["objective", name] = checksums([(sense, objectives[name])])
    return parts


def checksums(parts: Iterable[tuple[str, Any]]) -> list[object]:
    """The names of these objects of linopy, each followed by the checksums of its arrays."""
    found: list[object] = []
    for name, part in parts:
        data = getattr(part, "data", None)
        if isinstance(data, xr.Dataset):
            arrays = (array for key, array in data.variables.items() if array.dims != (key,))
            found += [name, repr(data.attrs), *(zlib.crc32(a.values.tobytes()) for a in arrays)]
        else:
            found += [name, repr(part)]
    return found
