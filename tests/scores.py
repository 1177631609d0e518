"""A study of the benchmark problems whose scores are given by hand."""

import math

import numpy as np

from scmo_lib import benchmarks


def study_of(shares, distance=lambda share: 1 - share):
    """`shares` has, by problem and algorithm, the share of each seed. 0 is a run with no points."""
    cases = {name: benchmarks.load(name) for name in shares}
    trials = {
        (name, algorithm, seed): {
            "evaluations": [50, 100],
            "hypervolume": [share / 2, share],
            "igd_plus": distance(share) if share else math.inf,
            "points": int(share > 0),
            "front": np.full((1, len(cases[name].objectives)), share),
            "seconds": 1.0,
        }
        for name, by_algorithm in shares.items()
        for algorithm, runs in by_algorithm.items()
        for seed, share in enumerate(runs)
    }
    return benchmarks.Study(trials, cases, dict.fromkeys(shares, 100), 100, [])
