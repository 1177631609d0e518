"""Find notebooks, and check their parameters before anything starts.

papermill only warns of an unknown name, and passes ``false`` on as a true string.
"""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import yaml

from scmo_lib.compendium.sources import NOTEBOOKS, about
from scmo_lib.errors import InputError, unknown

_SET_BY_OPTIONS = ("profile", "out")


@dataclass(frozen=True)
class Job:
    """A notebook, and the value of each of its parameters but ``out``."""

    path: Path
    parameters: dict[str, Any]

    @property
    def paper(self) -> str:
        return self.path.parent.name

    @property
    def name(self) -> str:
        return f"{self.paper}/{self.path.stem}"

    @property
    def inputs(self) -> list[Path]:
        """The files that its parameters name, and those in the folders that they name."""
        paths = [Path(value) for name, value in self.parameters.items() if _is_path(name, value)]
        return [
            file for path in paths for file in (path, *sorted(path.glob("*"))) if file.is_file()
        ]


def select(targets: Sequence[str]) -> list[Path]:
    """The notebooks meant by papers' keys, notebooks' names, or paths. None means all."""
    everything = sorted(NOTEBOOKS.glob("*/*.ipynb"))
    known: dict[str, list[Path]] = {}
    for path in everything:
        for name in (path.parent.name, f"{path.parent.name}/{path.stem}", path.stem):
            known.setdefault(name, []).append(path)
    chosen = [] if targets else everything
    for target in targets:
        path, name = Path(target).resolve(), target.removesuffix(".ipynb").rstrip("/")
        if path.suffix == ".ipynb" and path.is_file():
            chosen.append(path)
        elif found := sorted(path.glob("*.ipynb")) or _notebook_tree(path):
            chosen += found
        elif name not in known:
            raise unknown("paper or notebook", target, known)
        elif len(papers := sorted({path.parent.name for path in known[name]})) > 1:
            raise InputError(f"Several papers have a notebook {name!r}. Write {papers[0]}/{name}.")
        else:
            chosen += known[name]
    return list(dict.fromkeys(chosen))


def _notebook_tree(folder: Path) -> list[Path]:
    """The notebooks in a folder of papers, such as the one that ``scmo init`` writes."""
    return sorted(p for toml in folder.glob("*/paper.toml") for p in toml.parent.glob("*.ipynb"))


def defaults(path: Path) -> dict[str, Any]:
    """The literals in a notebook's parameter cell, which are its quick profile."""
    try:
        cells = nbformat.read(path, as_version=4).cells
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path.name} is not a notebook: {error}") from None
    source = "\n".join(c.source for c in cells if "parameters" in c.metadata.get("tags", []))
    try:
        values = {}
        for node in ast.parse(source).body:
            if not (isinstance(node, ast.Assign) and isinstance(name := node.targets[0], ast.Name)):
                raise ValueError
            values[name.id] = ast.literal_eval(node.value)
    except (SyntaxError, ValueError):
        raise InputError(f"The parameter cell of {path.name} must only assign literals.") from None
    return values


def plan(paths: Sequence[Path], profile: str, overrides: Mapping[str, str]) -> list[Job]:
    """Each notebook's parameters: its defaults, then its profile, then the overrides it knows."""
    if profile not in ("quick", "full"):
        raise unknown("profile", profile, ("quick", "full"))
    cells = {path: defaults(path) for path in paths}
    known = {name for values in cells.values() for name in values}.difference(_SET_BY_OPTIONS)
    for name in overrides:
        if name in _SET_BY_OPTIONS:
            raise InputError(f"Set {name} with --{name}, not with -p.")
        if name not in known:
            raise unknown("parameter", name, sorted(known))
    jobs = []
    for path, cell in cells.items():
        values = cell | {"profile": profile}
        try:
            listed = about(path.parent).get(profile, {}).get(path.stem, {})
        except ValueError as error:
            raise InputError(f"{path.parent / 'paper.toml'} is not valid TOML: {error}.") from None
        for name, value in listed.items():
            if name not in cell:
                raise unknown(f"parameter of {path.name} in paper.toml", name, cell)
            values[name] = _conform(name, value, cell[name])
        for name in overrides.keys() & cell.keys():
            values[name] = _parse(name, overrides[name], cell[name])
            if _is_path(name, values[name]):  # the notebook runs in another folder
                values[name] = str(Path(values[name]).resolve())
        values.pop("out", None)
        jobs.append(Job(path, values))
    return jobs


def _is_path(name: str, value: Any) -> bool:
    return name.rpartition("_")[2] == "path" and isinstance(value, str) and value != ""


def _parse(name: str, text: str, default: Any) -> Any:
    if isinstance(default, str):
        return text
    if isinstance(default, list | tuple) and not text.lstrip().startswith("["):
        text = f"[{text}]"
    text = re.sub(r"(?<![\w.\"'])0+(?=\d+(?![\w\"']))", "", text)  # YAML takes 010 for octal
    try:
        return _conform(name, yaml.safe_load(text), default)
    except yaml.YAMLError:
        raise InputError(f"Cannot read {text!r} as the parameter {name}.") from None


def _conform(name: str, value: Any, default: Any) -> Any:
    """`value` in the type of `default`."""
    if isinstance(default, list | tuple):
        if not isinstance(value, list) or (default and not value):
            raise InputError(f"The parameter {name} must be a list of values, not {value!r}.")
        if not default:
            return value
        example = next((item for item in default if isinstance(item, float)), default[0])
        return [_conform(name, item, example) for item in value]
    if type(default) in (int, float):
        kind = "a whole number" if isinstance(default, int) else "a number"
        try:
            number = math.nan if isinstance(value, bool) else float(value)  # YAML leaves 1e3 text
        except (TypeError, ValueError):
            number = math.nan
        if math.isnan(number) or (isinstance(default, int) and not number.is_integer()):
            raise InputError(f"The parameter {name} must be {kind}, not {value!r}.")
        return type(default)(value if isinstance(value, int) else number)
    if default is not None and type(value) is not type(default):
        kind = {bool: "true or false", str: "text"}.get(type(default), "a mapping")
        raise InputError(f"The parameter {name} must be {kind}, not {value!r}.")
    return value
