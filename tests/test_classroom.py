"""Binder reads environment.yml as we mean it, and our bounds leave Colab's kernel alone."""

import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
CONDA = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]


def test_binder_finds_one_version_of_python_that_scmo_supports():
    (python,) = [entry for entry in CONDA if str(entry).startswith("python")]
    version = re.fullmatch(r"python=(\d+\.\d+)", python)
    assert version, "Binder takes a range for Python 3.10"
    assert version[1] in Requirement(f"python{PROJECT['requires-python']}").specifier


def test_binder_installs_the_checkout_with_the_locked_versions_and_no_extra():
    (section,) = [entry["pip"] for entry in CONDA if isinstance(entry, dict)]
    options = dict(line.split() for line in section if line.startswith("--"))
    assert options == {"--constraint": "requirements.lock", "--editable": "."}
    assert "pip" in CONDA
