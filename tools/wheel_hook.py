"""Hatch's hook that puts ``notebooks`` into the wheel, without the outputs of the cells."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NotebooksWithoutOutputs(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        copy = Path(self._scratch.name, "notebooks")
        leftovers = shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints", ".ruff_cache")
        shutil.copytree(Path(self.root, "notebooks"), copy, ignore=leftovers)
        for path in copy.glob("*/*.ipynb"):
            notebook = json.loads(path.read_bytes())
            notebook["metadata"].pop("scmo", None)
            for cell in notebook["cells"]:
                if cell["cell_type"] == "code":
                    cell.update(outputs=[], execution_count=None)
            path.write_bytes(json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n")
        build_data["force_include"][str(copy)] = "scmo_lib/_bundled/notebooks"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
