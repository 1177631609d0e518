"""The outputs that the repository's notebooks carry, and the command that stores them."""

import base64
import io
import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from scmo_lib import InputError
from scmo_lib.compendium.sources import NOTEBOOKS
from tools import outputs


def test_the_committed_outputs_are_those_of_the_present_code():
    paths = sorted(NOTEBOOKS.glob("*/*.ipynb"))
    assert [path.name for path in paths if not outputs.is_current(path)] == [], "Run make outputs"
    assert sum(path.stat().st_size for path in paths) <= outputs.MOST_BYTES


def write_run(out, name, luck, said="", **changes):
    """What scmo run leaves. All that depends on `luck` differs between two real runs."""
    picture = io.BytesIO()
    Image.new("RGB", (4, 4), "navy").save(picture, "png", compress_level=luck)
    widget = {outputs._WIDGET: {"model_id": f"id{luck}"}, "text/markdown": "Sliders."}
    printed = f"1 plan by exact in {luck} s.\n"
    shown = [
        new_output("stream", name="stdout", text=printed[:luck]),
        new_output("stream", name="stdout", text=printed[luck:]),
        new_output("display_data", {"image/png": base64.b64encode(picture.getvalue()).decode()}),
        new_output("display_data", {"text/markdown": f"5 plans by auto in {luck}.2 s.{said}"}),
        new_output("display_data", {"text/markdown": f"*Runs: {luck} from the cache.*"}),
        new_output("stream", name="stderr", text=f"{luck} s are left"),
        new_output("execute_result", widget, execution_count=luck),
    ]
    cells = [
        new_code_cell(f"out = {str(out)!r}", metadata={"tags": ["injected-parameters"]}),
        new_code_cell("draw()", outputs=shown, metadata={"papermill": {"duration": luck}}),
    ]
    (folder := out / "study" / "notebooks").mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=cells), folder / f"{name}.ipynb")
    run = {"changed": [], "parameters": {"profile": "published"}} | changes
    record = {"format": 1, "paper": "study", "notebook": name, "profile": "published", "run": run}
    record |= {"exhibits": [], "claims": [], "files": {}, "disagreements": []}
    (out / "study" / f"{name}.json").write_text(json.dumps(record))


@pytest.fixture
def notebooks(tmp_path):
    (folder := tmp_path / "notebooks" / "study").mkdir(parents=True)
    for name in "ab":
        cells = [new_markdown_cell("# Title"), new_code_cell("draw()")]
        nbformat.write(new_notebook(cells=cells), folder / f"{name}.ipynb")
        write_run(tmp_path / "out", name, luck=1)
    return folder.parent


def test_two_runs_give_the_same_files_and_only_an_edit_to_code_outdates_them(notebooks, tmp_path):
    path = notebooks / "study" / "a.ipynb"
    assert not outputs.is_current(path)
    outputs.refresh(notebooks, tmp_path / "out")
    first = path.read_bytes()
    write_run(tmp_path / "out", "a", luck=7)
    outputs.refresh(notebooks, tmp_path / "out")
    assert path.read_bytes() == first

    notebook = nbformat.read(path, 4)
    printed, *shown = notebook.cells[1].outputs
    assert printed.text == "1 plan by exact.\n"
    picture, answer, sliders = (output.data for output in shown)
    drawn = Image.open(io.BytesIO(base64.b64decode(picture["image/png"]))).convert("RGB")
    assert drawn.getpixel((0, 0)) == (0, 0, 128)
    assert [answer, sliders] == [{"text/markdown": own} for own in ("5 plans by auto.", "Sliders.")]
    for cell, is_current in zip(notebook.cells, (True, False), strict=True):
        cell.source += " # edited"
        nbformat.write(notebook, path)
        assert outputs.is_current(path) == is_current
    with pytest.raises(InputError, match="has changed since"):
        outputs.refresh(notebooks, tmp_path / "out")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda out: (out / "study" / "b.json").unlink(), "was not run"),
        (lambda out: (out / "study" / "notebooks" / "b.failed.txt").touch(), "failed"),
        (lambda out: write_run(out, "b", 1, changed=["seed"]), "without -p"),
        (lambda out: write_run(out, "b", 1, parameters={"profile": "quick"}), "published"),
        (lambda out: write_run(out, "b", 1, said=f" See {out}."), "names the path"),
        (lambda out: write_run(out, "b", 1, said="x" * 20_000), "The limit is"),
    ],
)
def test_one_unfit_run_leaves_all_notebooks_alone(spoil, message, notebooks, tmp_path, monkeypatch):
    monkeypatch.setattr(outputs, "MOST_BYTES", 20_000)
    spoil(tmp_path / "out")
    with pytest.raises(InputError, match=message):
        outputs.refresh(notebooks, tmp_path / "out")
    assert "output_type" not in (notebooks / "study" / "a.ipynb").read_text()
