"""Hashes that change when a result could change, for the caches."""

import ast
import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib.compendium.sources import LIBRARY, PUBLISHED

_PACKAGES = (
    "scmo", "numpy", "scipy", "pandas", "xarray", "numba", "linopy", "highspy", "moocore",
    "pymoo", "statsmodels", "matplotlib", "papermill",
)  # fmt: skip

# Read at import, so that an edit under a running kernel cannot lend old code a new hash.
_FILES = {
    path: path.read_bytes()
    for path in sorted(LIBRARY.rglob("*.py"))
    if path.stem.isidentifier() and not path.parent.name.startswith(".")  # not an editor's copy
}


@functools.cache
def versions() -> dict[str, str]:
    """The installed versions of the packages that results depend on."""
    return {name: metadata.version(name) for name in _PACKAGES}


def fingerprint(*values: Any) -> str:
    """A hash of data and functions, and of the package versions.

    A function of this library counts with the source of every library module that it can reach by
    imports, comments and docstrings aside. Any other function counts with its code, its defaults,
    and the global and enclosed values that it names.
    """
    return hashlib.sha256(repr(_describe((versions(), values), ())).encode()).hexdigest()[:32]


@functools.cache
def library_fingerprint() -> str:
    """A hash of the whole library, and of the package versions."""
    return fingerprint(_reach("scmo_lib"))


def imports_fingerprint(cells: Iterable[str]) -> str:
    """A hash of the library code that a notebook's code cells can reach by their imports."""
    try:
        files = [path for cell in cells for path in _imports(ast.parse(cell))]
    except SyntaxError:  # IPython's own syntax, which may import anything
        files = [_file("scmo_lib")]
    return _closure(files)


def printed_tables(paper: str) -> list[bytes]:
    """The contents of a paper's printed tables, which any of its runs may read."""
    return [path.read_bytes() for path in sorted(PUBLISHED.glob(f"{paper}/*"))]


def _describe(value: Any, within: tuple[int, ...], names: frozenset[str] = frozenset()) -> Any:
    if value is None or isinstance(value, str | bytes | int | float | range | Path):
        return repr(value)
    if id(value) in within:
        return "itself"
    describe = functools.partial(_describe, within=(*within, id(value)), names=names)
    if isinstance(value, xr.DataArray):
        return describe(value.to_dataset(name="values"))
    if isinstance(value, xr.Dataset):
        return describe([value.attrs, {k: (v.dims, v.values) for k, v in value.variables.items()}])
    if isinstance(value, Mapping):
        return [(describe(key), describe(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(describe(item)) for item in value)
    if isinstance(value, np.ndarray | np.generic):
        plain = value.tolist() if value.dtype.kind in "OT" else hashlib.sha256(value.tobytes())
        return str(value.dtype), value.shape, getattr(plain, "hexdigest", lambda: describe(plain))()
    if isinstance(value, pd.Series | pd.DataFrame):
        return describe([[axis.tolist() for axis in value.axes], value.to_numpy()])
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords])
    if isinstance(value, ModuleType):
        if not _ours(value.__name__):
            return value.__name__
        used = sorted(names & set(vars(value)))
        if not used or "getattr" in names:  # there is no telling which part is used
            return value.__name__, _reach(value.__name__)
        return value.__name__, describe({name: getattr(value, name) for name in used})
    if isinstance(value, CodeType):
        return describe([value.co_code, value.co_names, value.co_varnames, value.co_consts])
    if inspect.isclass(value) or inspect.isroutine(value) or hasattr(value, "py_func"):
        return _describe_callable(value, (*within, id(value)))
    if dataclasses.is_dataclass(value):
        return describe([type(value), [getattr(value, f.name) for f in dataclasses.fields(value)]])
    return describe(type(value)), joblib.hash(value)


def _describe_callable(value: Any, within: tuple[int, ...]) -> Any:
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], within)
    value = inspect.unwrap(value)
    module = getattr(value, "__module__", None) or ""
    enclosed = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    if _ours(module):
        return value.__qualname__, _reach(module), _describe(enclosed, within)
    if inspect.isclass(value) and module == "__main__":
        members = {k: getattr(v, "fget", v) for k, v in vars(value).items()}
        own = {k: v for k, v in members.items() if not k.startswith("__") or inspect.isfunction(v)}
        return value.__qualname__, _describe([value.__bases__, own], within)
    if not isinstance(value, FunctionType) or "site-packages" in value.__code__.co_filename:
        return module, value.__qualname__
    names = frozenset(_names(value.__code__))
    used = {name: value.__globals__[name] for name in sorted(names & value.__globals__.keys())}
    parts = [value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, used]
    imported = [_reach(name) for name in sorted(names) if _ours(name)]
    return _describe(parts, within, names), imported


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _ours(module: str) -> bool:
    return module.partition(".")[0] == "scmo_lib"


def _file(module: str) -> Path | None:
    stem = LIBRARY.parent.joinpath(*module.split("."))
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p in _FILES), None)


@functools.cache
def _reach(module: str) -> str:
    """The hash of a library module together with all that it imports, however indirectly."""
    return _closure([_file(module)])


def _closure(files: Iterable[Path | None]) -> str:
    seen: set[Path] = set()
    waiting = list(files)
    while waiting:
        if (path := waiting.pop()) and path not in seen:
            seen.add(path)
            waiting.extend(_source(path)[1])
    hashes = "".join(_source(path)[0] for path in sorted(seen))
    return hashlib.sha256(hashes.encode()).hexdigest()[:32]


@functools.cache
def _source(path: Path) -> tuple[str, list[Path | None]]:
    """The hash of a file's code, and the library files that it imports."""
    tree = ast.parse(_FILES[path])
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""  # a docstring
    imports = list(_imports(tree))
    if path.name == "__init__.py" and b"import_module" in _FILES[path]:  # loads its parts by name
        imports += [other for other in _FILES if path.parent in other.parents]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imports


def _imports(tree: ast.AST) -> Iterator[Path | None]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and _ours(module := node.module or ""):
            yield from (_file(f"{module}.{alias.name}") or _file(module) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (_file(alias.name) for alias in node.names if _ours(alias.name))
