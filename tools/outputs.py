"""``python tools/outputs.py [OUT]`` stores the outputs of a published run in the notebooks."""

import argparse
import base64
import io
import json
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

from scmo_lib._files import digest, write_atomically
from scmo_lib.compendium import record_files
from scmo_lib.compendium.sources import NOTEBOOKS
from scmo_lib.errors import InputError

MOST_BYTES = 20_000_000
_WIDGET = "application/vnd.jupyter.widget-view+json"
_TIME_OF_A_SOLVE = re.compile(r"(plans? by \w+) in [\d.,]+ s\b")


def refresh(notebooks: Path, out: Path) -> int:
    """Replace the outputs of all notebooks, or of none. Returns their size in bytes."""
    texts = {}
    for path in sorted(notebooks.glob("*/*.ipynb")):
        texts[path] = nbformat.writes(_with_outputs(path, out)) + "\n"
        for folder in (out, notebooks.parent):
            if json.dumps(str(folder.resolve()), ensure_ascii=False).strip('"') in texts[path]:
                raise InputError(f"An output of {path.name} names the path {folder.resolve()}.")
    size = sum(len(text.encode()) for text in texts.values())
    if size > MOST_BYTES:
        raise InputError(f"The notebooks would take {size:,} bytes. The limit is {MOST_BYTES:,}.")
    for path, text in texts.items():
        write_atomically(path, text)
    return size


def is_current(path: Path) -> bool:
    """Whether a notebook has the outputs that `refresh` stored for its present code."""
    notebook = nbformat.read(path, as_version=4)
    stored = notebook.metadata.get("scmo", {}).get("outputs_of")
    return stored == _checksum(notebook) and any(cell.outputs for cell in _code(notebook))


def _code(notebook: NotebookNode) -> list[NotebookNode]:
    """The code cells, but for the one that papermill adds."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell for cell in cells if "injected-parameters" not in cell.metadata.get("tags", [])]


def _checksum(notebook: NotebookNode) -> str:
    return digest("\0".join(cell.source for cell in _code(notebook)).encode())


def _with_outputs(path: Path, out: Path) -> NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    executed = _published_run(path, out)
    if _checksum(executed) != _checksum(notebook):
        raise InputError(f"The code of {path.name} has changed since it was run into {out}.")
    for count, (cell, done) in enumerate(zip(_code(notebook), _code(executed), strict=True), 1):
        cell.execution_count = count
        results = _joined([output for output in done.outputs if _is_result(output)])
        cell.outputs = [_steady(output, count) for output in results]
    notebook.metadata["scmo"] = {"outputs_of": _checksum(notebook)}
    return notebook


def _published_run(path: Path, out: Path) -> NotebookNode:
    name = f"{path.parent.name}/{path.stem}"
    executed = out / path.parent.name / "notebooks" / path.name
    record = record_files.read(out / f"{name}.json") or {}
    if not (record.get("run") and executed.is_file()):
        raise InputError(f"{name} was not run into {out} by scmo run.")
    if executed.with_suffix(".failed.txt").exists() or record["disagreements"]:
        raise InputError(f"The last run of {name} into {out} failed.")
    values = record["run"]["parameters"]
    is_default = not record["run"]["changed"] and values.get("style", "screen") == "screen"
    if values["profile"] != "published" or not is_default:
        raise InputError(f"Run {name} with the published profile, and without -p or --style.")
    return nbformat.read(executed, as_version=4)


def _is_result(output: NotebookNode) -> bool:
    """Progress and the count of cached runs are not: they differ from one run to the next."""
    counts_runs = output.get("data", {}).get("text/markdown", "").startswith("*Runs: ")
    return output.get("name") != "stderr" and not counts_runs


def _joined(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Printed text comes in pieces that depend on the clock, so neighbouring pieces are joined."""
    joined: list[NotebookNode] = []
    for output in outputs:
        if joined and joined[-1].output_type == output.output_type == "stream":
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _steady(output: NotebookNode, count: int) -> NotebookNode:
    """An output without what depends on the clock or on the kernel, and with a smaller picture."""
    if "execution_count" in output:
        output.execution_count = count
    if "text" in output:
        output.text = _TIME_OF_A_SOLVE.sub(r"\1", output.text)
    data = output.get("data", {})
    data.pop(_WIDGET, None)
    if "text/markdown" in data:
        data["text/markdown"] = _TIME_OF_A_SOLVE.sub(r"\1", data["text/markdown"])
    if "image/png" in data:
        picture = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
        smaller = io.BytesIO()
        picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(smaller, "png")
        data["image/png"] = base64.b64encode(smaller.getvalue()).decode()
    return output


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", default="build", help="the output folder of scmo run")
    try:
        stored = refresh(NOTEBOOKS, Path(parser.parse_args().out))
    except InputError as error:
        parser.error(str(error))
    print(f"The notebooks take {stored / 1e6:.1f} MB with their outputs.")
