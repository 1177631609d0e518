"""Which functions of the package beside a notebook a cell calls, and where they are defined."""

import ast
from collections.abc import Iterable
from pathlib import Path


class Definitions:
    """The functions, classes and methods of the modules that a notebook's `code` imports.

    `folder` holds the notebook, and the package of its own name.
    """

    def __init__(self, code: Iterable[str], folder: Path) -> None:
        self._names: dict[str, str] = {}
        self._methods: dict[str, list[tuple[str, str]]] = {}
        for node in ast.walk(ast.parse("\n".join(code))):
            if isinstance(node, ast.ImportFrom) and node.module == folder.name:
                for module in node.names:
                    self._enter(folder, module.name, module.asname or module.name)

    def _enter(self, folder: Path, module: str, alias: str) -> None:
        path = folder / folder.name / f"{module}.py"
        if not path.is_file():
            return
        page = f"source/notebooks/{folder.name}/{folder.name}/{path.name}.html"
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self._names[f"{alias}.{node.name}"] = f"{page}#L-{node.lineno}"
            if not isinstance(node, ast.ClassDef):
                continue
            for method in node.body:
                if isinstance(method, ast.FunctionDef):
                    entry = (f"{node.name}.{method.name}", f"{page}#L-{method.lineno}")
                    self._methods.setdefault(method.name, []).append(entry)

    def called_in(self, source: str) -> dict[str, str]:
        """The address of each definition. A method is found if only one class has that name."""
        found = {}
        for node in ast.walk(ast.parse(source)):
            if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)):
                continue
            name = ast.unparse(node.func)
            methods = self._methods.get(node.func.attr, [])
            if name in self._names:
                found[name] = self._names[name]
            elif len(methods) == 1 and not name.startswith("book."):
                found.update(methods)
        return found
