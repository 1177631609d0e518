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


def test_the_manual_says_which_of_colabs_packages_our_bounds_replace():
    page = (ROOT / "docs" / "classroom.md").read_text("utf-8")
    bounds = {own.name: own.specifier for own in map(Requirement, PROJECT["dependencies"])}
    for fate, allowed in (("Keeps", True), ("Replaces", False)):
        (row,) = re.findall(rf"(?m)^\| {fate} \|.*", page)
        versions = dict(re.findall(r"([a-z-]+) (\d[\d.]*\d)", row.lower()))
        ours = versions.keys() & bounds.keys()
        assert len(ours) >= 2
        for name in ours:
            assert (versions[name] in bounds[name]) == allowed, name
