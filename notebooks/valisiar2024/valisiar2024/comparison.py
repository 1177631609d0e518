"""New runs of the three hybrids and two controls, on the paper's sizes."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from scmo_lib import search
from scmo_lib.compendium import Record, published, seed_for, sources, stored
from scmo_lib.models import closed_loop
from valisiar2024 import tuning
from valisiar2024.ranking import HYBRIDS

_UNKNOWNS = ["least_surviving", "price_span", "fleet_factor"]
_CONTROLS = {0: ["random_search", "nsga2"], 1: ["random_search"]}  # by run
_CONTROL_SITES = 80  # a size with no more sites has controls, as small ones do
_COSTLY = [  # the factors of Table 4 that set the number of evaluations
    "population",
    "ants",
    "crossover_rate",
    "mutation_rate",
    "iterations_per_psi",
]

Run = tuple[str, int]  # a row of Table 2, and the number of an instance
Levels = dict[str, dict[str, float]]


def tuned_levels(**given: list[int]) -> Levels:
    """The levels that the stored tuning chose, but for those `given`."""
    runs = stored.read(sources.RESULTS / "valisiar2024", "03_tuning").values()
    tuned = {run.value["algorithm"]: run.value["levels"] for run in runs}
    printed = published("valisiar2024", "table_04")
    for name, numbers in given.items():
        pairs = zip(tuned[name], numbers, strict=False)
        for row, (factor, number) in enumerate(pairs):
            level = printed.loc[name][f"level_{number}"].iloc[row]
            tuned[name][factor] = float(level)
    return tuned


def smallest_levels(levels: Levels) -> Levels:
    """These levels, with the smallest of each factor that costs time."""
    smallest = {name: dict(own) for name, own in levels.items()}
    for (name, factor), level in tuning.levels().min(axis="columns").items():
        if factor in _COSTLY:
            smallest[name][factor] = float(level)
    return smallest


@dataclass(frozen=True)
class Study:
    """Which sizes are run, how often and for how long.

    Only the small sizes have replicates, and the large ones take the smallest
    levels. `evaluations` can cut the runs of each of the three groups short,
    and 0 lets them run to their end.
    """

    small: list[str]
    medium: list[str]
    large: list[str]
    evaluations: list[int]
    replicates: int
    levels: Levels
    seed: int

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """Table 2."""
        return published("valisiar2024", "table_02")

    @cached_property
    def limits(self) -> dict[str, int]:
        """The limit on evaluations for each size that is run."""
        groups = (self.small, self.medium, self.large)
        pairs = zip(groups, self.evaluations, strict=True)
        return {name: limit for group, limit in pairs for name in group}

    @property
    def counted(self) -> list[str]:
        """The small sizes, and the others whose runs are not cut short."""
        whole = [name for name, limit in self.limits.items() if not limit]
        return list(dict.fromkeys(self.small + whole))

    def levels_for(self, problem: str) -> Levels:
        """The levels at which the hybrids run on a size."""
        large = problem in self.large
        return smallest_levels(self.levels) if large else self.levels

    def budget(self, problem: str, levels: Levels) -> int:
        """The evaluations of ACO-TLBO's iterations at these levels."""
        own = levels["aco_tlbo"]
        psi = tuning.site_count(self.sizes.loc[problem])
        each = own["ants"] + 2 * own["population"]
        return int(own["iterations_per_psi"] * psi * each)

    @cached_property
    def protocol(self) -> pd.DataFrame:
        """Table 2, with the tuned budget and how much of it a size gets."""
        rows: dict[str, dict[str, Any]] = {}
        for name in self.sizes.index:
            tuned = self.budget(name, self.levels)
            rows[name] = {"tuned_evaluations": tuned, "runs": 0}
            if name in self.limits:
                whole = self.budget(name, self.levels_for(name))
                given = min(self.limits[name] or whole, whole)
                rows[name] |= {
                    "runs": self.replicates if name in self.small else 1,
                    "levels": "smallest" if name in self.large else "tuned",
                    "percent_of_tuned": round(100 * given / tuned, 1),
                }
        return self.sizes.join(pd.DataFrame(rows.values(), list(rows)))

    @cached_property
    def runs(self) -> list[Run]:
        """Every instance that the hybrids search."""
        counts = self.protocol.runs
        return [(name, n) for name in self.limits for n in range(counts[name])]

    @property
    def scope(self) -> str:
        """A few sentences on the runs that count, and on the other sizes."""
        limit = self.evaluations[0]
        budget = f"{limit:,} evaluations" if limit else "the tuned budget"
        instances = "instance" if self.replicates == 1 else "instances"
        each = "each of " if len(self.small) > 1 else ""
        text = (
            f"Each hybrid ran on {self.replicates} synthetic {instances} of "
            f"{each}{named(self.small)}, with {budget}."
        )
        medium = [name for name in self.medium if name in self.counted]
        large = [name for name in self.large if name in self.counted]
        cut = [name for name in self.limits if name not in self.counted]
        others = [name for name in self.sizes.index if name not in self.limits]
        sentences = {
            "It ran once on {}, with the tuned budget.": medium,
            "It ran once on {}, at the smallest printed levels.": large,
            "The runs on {} were cut short, and do not count.": cut,
            "We did not run {}.": others,
        }
        for sentence, sizes in sentences.items():
            if sizes:
                text += " " + sentence.format(named(sizes))
        return text


def named(problems: list[str]) -> str:
    """Rows of Table 2 in words, such as "problems 1, 2 and the case"."""
    words = sorted((name for name in problems if name != "case"), key=int)
    start = "problems " if len(words) > 1 else "problem " if words else ""
    if "case" in problems:
        words.append("the case's size")
    if len(words) < 2:
        return start + "".join(words)
    return f"{start}{', '.join(words[:-1])} and {words[-1]}"


def sample(book: Record, study: Study) -> pd.DataFrame:
    """The unknowns of each run. The first run of a size has the defaults."""
    table = book.sample(_UNKNOWNS, len(study.runs), study.seed)
    names = ["problem", "run"]
    table.index = pd.MultiIndex.from_tuples(study.runs, names=names)
    first = table.index.get_level_values("run") == 0
    defaults = [own.default for own in book.unknowns(*_UNKNOWNS).values()]
    table.loc[first, _UNKNOWNS] = defaults
    table.loc[first, "instance"] = study.seed
    return table


def arguments_of(
    study: Study, sample: pd.DataFrame, run: Run
) -> dict[str, Any]:
    """The generator's arguments for a run."""
    drawn = {name: float(sample[name][run]) for name in _UNKNOWNS}
    seed = {"seed": int(sample.instance[run])}
    return study.sizes.loc[run[0]].to_dict() | drawn | seed


def search_once(
    arguments: dict[str, Any],
    method: str,
    evaluations: int,
    options: dict[str, Any],
    seed: int,
) -> dict[str, Any]:
    """A method's front, and its processor seconds."""
    problem = closed_loop.problem(closed_loop.generate(**arguments))
    # This loads the compiled decoder before the clock starts.
    getattr(search, method)(problem, 60, population=10)
    began = time.process_time()
    found = getattr(search, method)(problem, evaluations, seed=seed, **options)
    return {
        "front": found.objectives.to_numpy().round(2),
        "seconds": time.process_time() - began,
    }


@dataclass(frozen=True)
class Searches:
    """The front and the processor seconds of each method, by run."""

    fronts: dict[Run, dict[str, pd.DataFrame]]
    seconds: dict[Run, dict[str, float]]


def search_all(book: Record, study: Study, sample: pd.DataFrame) -> Searches:
    """Run the hybrids on every instance, and the controls on some."""
    keys = []
    for run in study.runs:
        problem, number = run
        sites = tuning.site_count(study.sizes.loc[problem])
        cheap = problem in study.small or sites <= _CONTROL_SITES
        controls = _CONTROLS.get(number, []) if cheap else []
        keys += [(run, method) for method in HYBRIDS + controls]
    tasks = [_task(study, sample, run, method) for run, method in keys]
    results = book.run(
        search_once,
        tasks,
        checks=[task | {"evaluations": 600} for task in tasks[:5]],
        quality=lambda run, _: run["front"][:, 0].max(),
        tolerance=0.2,
    )
    found = Searches({}, {})
    for (run, method), own in zip(keys, results, strict=True):
        front = pd.DataFrame(own["front"], columns=["profit", "impact"])
        found.fronts.setdefault(run, {})[method] = front
        found.seconds.setdefault(run, {})[method] = own["seconds"]
    return found


def _task(
    study: Study, sample: pd.DataFrame, run: Run, method: str
) -> dict[str, Any]:
    """A control gets ACO-TLBO's population and number of evaluations."""
    problem = run[0]
    levels = study.levels_for(problem)
    if method in HYBRIDS:
        options = dict(levels[method])
        psi = tuning.site_count(study.sizes.loc[problem])
        options["iterations"] = int(options.pop("iterations_per_psi") * psi)
        most = 10**9
    else:
        options = {"population": levels["aco_tlbo"]["population"]}
        most = study.budget(problem, levels)
    return {
        "arguments": arguments_of(study, sample, run),
        "method": method,
        "evaluations": study.limits[problem] or most,
        "options": options,
        "seed": seed_for(study.seed, *run, method),
    }


def seconds_to_decode(arguments: dict[str, Any]) -> float:
    """The processor time of one evaluation."""
    problem = closed_loop.problem(closed_loop.generate(**arguments))
    keys = np.random.default_rng(0).random((11, problem.n_keys))
    problem.evaluate(keys[:1])
    began = time.process_time()
    problem.evaluate(keys[1:])
    return (time.process_time() - began) / 10


def cost_of_a_run(book: Record, study: Study, problem: str) -> str:
    """A sentence on how long a size would take at the tuned budget."""
    task = {"arguments": study.sizes.loc[problem].to_dict()}
    [each] = book.run(seconds_to_decode, [task])
    total = each * study.protocol.tuned_evaluations[problem]
    rough = float(f"{total:.2g}")
    return (
        f"On problem {problem} an evaluation takes {1e3 * each:.2g} ms, so "
        f"one run of ACO-TLBO at its tuned budget takes about {rough:,g} s."
    )
