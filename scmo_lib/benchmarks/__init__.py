"""Synthetic test problems with reference fronts and proven bounds, and comparisons on them.

docs/benchmarks.md lists the problems and explains the proof. docs/comparing.md shows `compare`.
"""

from scmo_lib.benchmarks.comparison import compare
from scmo_lib.benchmarks.comparison.entrants import BASELINE
from scmo_lib.benchmarks.comparison.study import Study
from scmo_lib.benchmarks.suite import Benchmark, load, names

__all__ = ["BASELINE", "Benchmark", "Study", "compare", "load", "names"]
