"""What ``scmo bench`` measures. docs/performance.md has the method and the results."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from scmo_lib._files import csv_text, write_atomically
from scmo_lib.bench import decoding, edits, fronts, networks, peers, release, sizes, system
from scmo_lib.compendium.claims import number
from scmo_lib.errors import require_known, require_range

__all__: list[str] = []

_PARTS: dict[str, tuple[Callable[[int], pd.DataFrame], str]] = {
    "nsga2": (peers.nsga2, "NSGA-II against pymoo's and pygmo's: medians over the seeds"),
    "nsga3": (peers.nsga3, "NSGA-III against pymoo's: medians over the seeds"),
    "sourcing": (peers.on_sourcing, "NSGA-II against pymoo's on sourcing, with the same decoder"),
    "fronts": (fronts.against_pyaugmecon, "Complete fronts against PyAUGMECON's, on one core"),
    "jobs": (fronts.two_cores, "An exact front on one core and on two"),
    "sweeps": (fronts.sweeps, "Changing a loaded model against building it again"),
    "models": (sizes.decoders, "Each decoder by size, in a process of its own"),
    "decoding": (decoding.decoding, "Searches on closed_loop against its exact fronts"),
    "edits": (edits.edits, "An evaluation of an edited model, as a multiple of a plain one"),
    "networks": (networks.networks, "Plain networks against the textbook MILP in the same HiGHS"),
    "release": (release.release, "This code against the checkout that SCMO_BASELINE names"),
    "decomposition": (fronts.gaps, "Proven gaps on closed_loop, in up to two hours"),
    "own_data": (sizes.own_data, "Reading, solving and writing sourcing beyond the paper's sizes"),
    "start": (system.start, "Starting a process"),
    "figures": (system.figures, "One figure against its whole notebook"),
    "cores": (system.cores, "The same runs on one core and on two"),
    "study": (system.study, "The studies of rezaei2024, as `make figures` recorded them"),
}


def run(parts: Sequence[str], repeats: int, out: Path | None) -> Iterator[str]:
    """Each part's title, then its table once it is measured. No parts means all."""
    require_range("--repeats", repeats, 1, whole=True)
    for name in parts:
        require_known("part", name, _PARTS)
    for name in parts or _PARTS:
        measure, title = _PARTS[name]
        yield f"{name}: {title}"
        table = measure(repeats)
        if out:
            write_atomically(out / f"{name}.csv", csv_text(table, "%.6g"))
        yield table.to_string(index=False, float_format=number, na_rep="") + "\n"
