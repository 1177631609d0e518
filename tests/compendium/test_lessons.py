"""What a lesson calls: the library's source, plain tables, and the package beside the notebook."""

import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from studies import notebook

from scmo_lib import InputError
from scmo_lib.compendium import Record, listing, record, show_source


@numba.njit
def halve(values):
    """Halve each value.

    Parameters
    ----------
    values
        Any numbers.
    """
    for _ in range(0):
        pass
    for k in range(len(values)):
        values[k] /= 2  # in place
    return values


def cost():
    """Eq. 1::

    a x <= b
    """


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    for module in (listing, record):
        monkeypatch.setattr(module, "display", lambda output, **_: outputs.append(output))
    return outputs


def test_source_is_shown_with_its_inequality_but_without_its_reference_text(shown):
    show_source(halve, cost)
    (text,) = (output.data for output in shown)
    assert 'def halve(values):\n    """Halve each value."""\n    for _ in' in text
    assert "a x <= b" in text and "Any numbers" not in text


def test_only_the_main_loop_is_shown(shown):
    show_source(halve, loop=True)
    assert shown[0].data.endswith(
        "of halve:\nfor k in range(len(values)):\n    values[k] /= 2  # in place\n```"
    )
    with pytest.raises(InputError, match="cost has no loop"):
        show_source(cost, loop=True)


def test_a_table_is_shown_in_words_without_a_negative_zero_or_nan(shown, tmp_path):
    table = pd.DataFrame({"cost_gap_percent": [-1e-9, np.nan, 12.5]}, index=["nsga2", "bat", "pso"])
    Record("paper", "01", out=str(tmp_path)).show(table)
    words = "Item Cost gap (%) NSGA-II 0.00 Bat – PSO 12.50"
    assert shown[0]["text/plain"].split() == words.split()


BODY = """
import pandas as pd
from scmo_lib.compendium import Record
book = Record("study", NAME, profile, out)
from study import runs
values = book.run(runs.scaled, [{"size": size} for size in sizes], jobs=2)
book.table("extra_values", pd.DataFrame({"value": values}), "", data="generated")
book.finish()
"""


def study(folder, factor):
    path = notebook(folder, body=BODY)
    (package := path.parent / "study").mkdir(exist_ok=True)
    (package / "__init__.py").touch()
    (package / "runs.py").write_text(f"def scaled(size):\n    return {factor} * size\n")
    return path


def values(out):
    return pd.read_csv(out / "study" / "extra_values.csv")["value"].tolist()


def test_the_package_beside_a_notebook_is_found_from_any_folder_and_an_edit_counts(tmp_path, scmo):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    path = study(tmp_path, 3)
    command = [sys.executable, "-m", "papermill", path, "x.ipynb", "-k", "python3"]
    command += ["-p", "out", "out"]
    subprocess.run(command, cwd=elsewhere, stdin=subprocess.DEVNULL, check=True)
    assert values(elsewhere / "out") == [3, 6]
    assert scmo("run", study(tmp_path, 10), "--out", elsewhere / "out")[0] == 0
    assert values(elsewhere / "out") == [10, 20]
    page = (elsewhere / "out" / "study" / "notebooks" / "good.html").read_text("utf-8")
    assert 'id="extra_values.csv"' in page and 'href="../../study/extra_values.csv"' in page
