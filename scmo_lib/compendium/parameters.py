"""Find notebooks, and check their parameters before anything starts.

papermill only warns of an unknown name, and passes ``false`` on as a true string.
"""

import ast
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from scmo_lib.compendium.sources import NOTEBOOKS, RESULTS, about
from scmo_lib.errors import InputError, require_known, unknown

PROFILES = ("quick", "full", "published")
_SET_BY_OPTIONS = ("profile", "out")
_EXAMPLES = {"int": 0, "float": 0.0, "bool": False, "str": "", "dict": {}, "list": []}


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
    def changed(self) -> list[str]:
        """The parameters that differ from those of its profile, and can change a result."""
        standard = job(self.path, self.parameters["profile"], {}).parameters
        differing = [name for name, value in self.parameters.items() if value != standard[name]]
        return [name for name in differing if name != "style"]


def select(targets: Sequence[str]) -> list[Path]:
    """The notebooks meant by papers' keys, notebooks' names, or paths. None means all."""
    everything = sorted(NOTEBOOKS.glob("[!.]*/[!.]*.ipynb"))
    known: dict[str, list[Path]] = {}
    for path in everything:
        for name in (path.parent.name, f"{path.parent.name}/{path.stem}", path.stem):
            known.setdefault(name, []).append(path)
    chosen = [] if targets else everything
    for target in targets:
        path, name = Path(target).resolve(), target.removesuffix(".ipynb").rstrip("/")
        if path.suffix == ".ipynb" and path.is_file():
            chosen.append(path)
        elif found := _notebooks_in(path):
            chosen += found
        elif name not in known:
            raise unknown("paper or notebook", target, known)
        elif len(papers := sorted({path.parent.name for path in known[name]})) > 1:
            raise InputError(f"Several papers have a notebook {name!r}. Write {papers[0]}/{name}.")
        else:
            chosen += known[name]
    return list(dict.fromkeys(chosen))


def _notebooks_in(folder: Path) -> list[Path]:
    """The notebooks in one paper's folder, or in a folder of papers as ``scmo init`` writes it."""
    nested = (p for p in folder.glob("[!.]*/[!.]*.ipynb") if p.with_name("paper.toml").exists())
    return sorted(folder.glob("[!.]*.ipynb")) or sorted(nested)


def literals(path: Path) -> dict[str, tuple[Any, Any]]:
    """Each name in a notebook's parameter cell: its value, and an example of its annotated type."""
    try:  # as plain JSON, because every kernel gets here and nbformat is slow to load
        cells = json.loads(path.read_bytes())["cells"]
        tagged = [c["source"] for c in cells if "parameters" in c["metadata"].get("tags", [])]
        source = "\n".join(map("".join, tagged))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name} is not a notebook: {error}") from None
    try:
        values = {}
        node: Any
        for node in ast.parse(source).body:
            if isinstance(node, ast.ImportFrom) and node.module == "typing":
                continue
            name: Any = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            kind = ast.unparse(node.annotation) if isinstance(node, ast.AnnAssign) else ""
            values[name.id] = ast.literal_eval(node.value), _example(kind)
    except (SyntaxError, ValueError, AttributeError):
        raise InputError(f"The parameter cell of {path.name} must only assign literals.") from None
    return values


def _example(kind: str) -> Any:
    kind = re.sub(r"^Optional\[(.*)\]$", r"\1", kind).removesuffix(" | None")
    inner = _EXAMPLES.get(kind[5:-1]) if kind.startswith("list[") else None
    return _EXAMPLES.get(kind.partition("[")[0]) if inner is None else [inner]


def listed(path: Path, profile: str) -> dict[str, Any]:
    """What ``paper.toml`` sets for a notebook in the quick or the full profile."""
    return about(path.parent).get(profile, {}).get(path.stem, {})


def sizes_of(path: Path, profile: str) -> str:
    """The profile whose parameters `profile` uses. Without stored runs, published uses quick."""
    require_known("profile", profile, PROFILES)
    if profile != "published":
        return profile
    available = (RESULTS / path.parent.name).is_dir() or "full" not in about(path.parent)
    return "full" if available else "quick"


def defaults(path: Path) -> dict[str, Any]:
    """A notebook's parameters in the quick profile."""
    return resolve(path, "quick", {})


def resolve(path: Path, profile: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook's parameters: its cell, then its profile, then `given`, each in its right type.

    The profile fills in what the cell leaves at None. It also replaces a value for which
    ``paper.toml`` has no quick entry, because that value is then the quick one.
    """
    cell, quick = literals(path), listed(path, "quick")
    chosen = quick | listed(path, sizes_of(path, profile))
    for name in chosen:
        require_known(f"parameter of {path.name} in paper.toml", name, cell)
    values = {}
    for name, (value, example) in cell.items():
        usual = quick.get(name) if value is None else value
        example = usual if example is None else example
        if name in chosen and (value is None or name not in quick):
            value = chosen[name]
        if given.get(name) is not None:
            value = given[name]
        values[name] = None if value is None else _convert(name, value, example, usual == [])
    return values


def job(path: Path, profile: str, given: Mapping[str, Any]) -> Job:
    """A notebook with the parameters that `resolve` gives it."""
    values = resolve(path, profile, given) | {"profile": profile}
    values.pop("out", None)
    return Job(path, values)


def plan(paths: Sequence[Path], profile: str, overrides: Mapping[str, str]) -> list[Job]:
    """Each notebook's parameters: its defaults, then its profile, then the overrides it knows."""
    known = {name for path in paths for name in literals(path)}.difference(_SET_BY_OPTIONS)
    for name in overrides:
        if name in _SET_BY_OPTIONS:
            raise InputError(f"Set {name} with --{name}, not with -p.")
        require_known("parameter", name, sorted(known))
    jobs = [job(path, profile, overrides) for path in paths]
    for values in (own.parameters for own in jobs):
        for name in overrides.keys() & values.keys():
            is_path = name.split("_")[-1] == "path" or name == "instance"
            is_path = is_path or (name == "style" and os.path.isfile(str(values[name])))
            if is_path and isinstance(values[name], str) and values[name]:
                values[name] = str(Path(values[name]).resolve())  # it runs in another folder
    return jobs


def _convert(name: str, value: Any, example: Any, may_be_empty: bool) -> Any:
    """`value` in the type of `example`, from text if need be."""
    many = isinstance(example, list | tuple)
    if isinstance(example, str) and (type(value) in (int, float) or isinstance(value, Path)):
        return str(value)  # papermill reads the text 1 as a number
    if isinstance(value, str) and not isinstance(example, str):
        text = value
        if many and not value.lstrip().startswith("["):  # papermill passes a tuple as its text
            text = "[" + re.sub(r"(?s)^\s*\((.*)\)\s*$", r"\1", value) + "]"
        text = re.sub(r"(?<![\w.\"'])0+(?=\d+(?![\w\"']))", "", text)  # YAML takes 010 for octal
        try:
            value = yaml.safe_load(text)
        except yaml.YAMLError:
            raise InputError(f"Cannot read {text!r} as the parameter {name}.") from None
    elif many and not isinstance(value, dict):
        value = list(value) if hasattr(value, "__iter__") else [value]
    return value if may_be_empty and value == [] else _conform(name, value, example)


def _conform(name: str, value: Any, default: Any) -> Any:
    """`value` in the type of `default`."""
    if isinstance(default, list | tuple):
        if not isinstance(value, list) or (default and not value):
            raise InputError(f"The parameter {name} must be a list of values, not {value!r}.")
        if not default:
            return value
        example = next((item for item in default if isinstance(item, float)), default[0])
        as_text = isinstance(example, str)
        items = (str(item) if as_text and type(item) is int else item for item in value)
        return [_conform(name, item, example) for item in items]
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
