"""pyproject.toml declares all that is imported, and requirements.lock lies within its bounds."""

import ast
import json
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def requirements(*extras):
    lines = [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    listed = map(Requirement, PROJECT["dependencies"] + lines)
    return {canonicalize_name(own.name): own.specifier for own in listed if own.name != "scmo"}


def sources():
    for path in [*ROOT.glob("scmo_lib/**/*.py"), *ROOT.glob("notebooks/*/*/*.py")]:
        yield path.read_text("utf-8")
    for path in ROOT.glob("notebooks/*/*.ipynb"):
        cells = json.loads(path.read_bytes())["cells"]
        yield from ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def imported_packages(texts):
    modules = set()
    for source in texts:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    ours = {"scmo_lib", *(path.parent.name for path in ROOT.glob("notebooks/*/*/__init__.py"))}
    foreign = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names - ours
    providers = metadata.packages_distributions()
    return {canonicalize_name(providers.get(name, [name])[0]) for name in foreign}


def test_all_that_the_library_and_the_notebooks_import_is_declared():
    needed = imported_packages(sources())
    assert {"numba", "pyyaml", "ipython"} <= needed
    assert needed - requirements("cluster", "peers").keys() == set()


def test_all_that_the_book_imports_is_declared():
    needed = imported_packages(path.read_text("utf-8") for path in ROOT.glob("docs/**/*.py"))
    assert "pygments" in needed
    assert needed - requirements("book").keys() == set()


def test_the_lock_pins_every_requirement_within_its_bounds():
    lines = (ROOT / "requirements.lock").read_text("utf-8").splitlines()
    pinned = dict(line.partition(";")[0].split("==") for line in lines if not line.startswith("#"))
    for name, bounds in requirements("book", "cluster", "dev", "mutation").items():
        assert pinned[name] in bounds, name
