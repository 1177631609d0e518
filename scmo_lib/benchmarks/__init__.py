"""Synthetic test problems with reference fronts and proven bounds on hypervolume.

docs/benchmarks.md lists the problems and explains the proof.
"""

from scmo_lib.benchmarks.suite import Benchmark, load, names

__all__ = ["Benchmark", "load", "names"]
