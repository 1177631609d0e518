"""The runs that compare the hybrid PSO with NSGA-II and random sampling."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ayoughi2022 import printed
from scmo_lib.compendium import Record, seed_for
from scmo_lib.errors import InputError
from scmo_lib.models import passive_defense
from scmo_lib.search import nsga2, random_search
from scmo_lib.search.hybrid_pso import hybrid_pso, site_nsga2

Task = dict[str, Any]
Cases = dict[Any, dict[str, Task]]  # by case, and by the name of the run
Results = dict[Any, dict[str, dict[str, Any]]]  # likewise
Name = tuple[str, int]  # a problem's group and number

ORDER = ["cost", "shortage", "quality", "social", "environment", "risk"]
SENSES = {name: passive_defense.SCHEMA.objectives[name] for name in ORDER}
COUNTS = {"six": 6, "three": 3}
CONTROL_KEYS = 100_000  # the longest chromosome that is sampled at random
_BRIEF = {"pso": 7500, "swarm": 600, "sbx": 600, "random": 600}  # evaluations


def search(
    size: dict[str, Any],
    instance: int,
    count: int,
    decoder: Any,
    algorithm: str,
    evaluations: int,
    options: dict[str, Any],
    seed: int,
) -> dict[str, Any]:
    """One run on the first `count` objectives: its front and its time."""
    whole = passive_defense.problem(
        passive_defense.generate(**size, seed=instance), decoder=decoder
    )
    problem = whole.only(*ORDER[:count])
    solve = {
        "pso": hybrid_pso,
        "swarm": site_nsga2,
        "sbx": nsga2,
        "random": random_search,
    }[algorithm]
    # A first short run loads the compiled code before the clock starts.
    solve(problem, 400, **options | {"population": 4})  # type: ignore[operator]
    began = time.process_time()
    front = solve(problem, evaluations, seed=seed, **options).objectives  # type: ignore[operator]
    return {"front": front.round(3), "seconds": time.process_time() - began}


def budgets(iterations: int) -> tuple[int, int]:
    """The evaluations of the PSO and of NSGA-II in so many iterations."""
    return 150 * (31 + 19 * iterations), 200 * (1 + iterations)


def chromosome_length(size: Any) -> Any:
    """The number of keys, for one problem's sizes or for a table of them."""
    suppliers = size["suppliers"]
    plants = size["plants"]
    centres = size["distributors"]
    shops = size["retailers"]
    lanes = suppliers * plants + 2 * centres * (plants + shops) + shops**2
    block = lanes + shops + plants + centres
    return shops + centres + size["periods"] * size["products"] * block


def sizes() -> pd.DataFrame:
    """The sizes of all 22 problems, with the length of each chromosome."""
    listed = printed.sizes()
    return listed.assign(keys=chromosome_length(listed))


def choose(
    problems: Sequence[int], shortened: int, most_keys: int
) -> tuple[list[Name], list[Name]]:
    """The problems that run in full, and those whose runs are shortened.

    Each group gives as many of its shortest chromosomes as `problems` asks.
    """
    lengths = sizes()["keys"]
    chosen = []
    for wanted, group in zip(problems, printed.SIZE_TABLES, strict=True):
        own = lengths[group]
        shortest = own[own <= most_keys].nsmallest(wanted)
        chosen += [(group, number) for number in sorted(shortest.index)]
    in_full = len(chosen) - shortened
    if shortened < 0 or in_full < 2:
        raise InputError("At least two problems must run in full.")
    return chosen[:in_full], chosen[in_full:]


def in_words(names: Sequence[Name]) -> str:
    """Such as ``small 1, 2 and medium 1``."""
    numbers: dict[str, list[str]] = {}
    for group, number in names:
        numbers.setdefault(group, []).append(str(number))
    groups = [f"{group} {', '.join(own)}" for group, own in numbers.items()]
    return " and ".join(groups) or "none"


def scope(
    complete: Sequence[Name], cut: Sequence[Name], iterations: int, few: int
) -> str:
    """A list of the problems that ran in full, were shortened, or did not."""
    if len(complete) == len(sizes()):
        return f"All {len(complete)} problems ran for {iterations} iterations."
    lines = [
        f"- Run for {iterations} iterations: {len(complete)} problems, "
        f"namely {in_words(complete)}."
    ]
    if cut:
        lines.append(
            f"- Shortened to {few} iterations, and left out of every test: "
            f"{in_words(cut)}."
        )
    others = len(sizes()) - len(complete) - len(cut)
    if others:
        lines.append(f"- Not run: the other {others}.")
    return "\n".join(lines)


def tasks_for(
    problem: Name,
    instance: int,
    count: int,
    reading: Mapping[str, Any],
    iterations: int,
    seed: int,
) -> dict[str, Task]:
    """The four runs on one instance, under one reading of the paper.

    ``short_pso`` and ``random`` get as many evaluations as NSGA-II.
    """
    size = printed.sizes().to_dict("index")[problem]
    long, short = budgets(iterations)
    swarm = {
        "population": 150,
        "vns_steps": 15,
        "archive_size": 200,
        "repair": reading["repair"],
    }
    settings = {
        "pso": ("pso", long, swarm),
        "nsga2": (reading["operators"], short, _genetic(size, reading)),
        "short_pso": ("pso", short, swarm),
        "random": ("random", short, {"population": 200}),
    }
    tasks = {}
    for name, (algorithm, evaluations, options) in settings.items():
        tasks[name] = {
            "size": size | {"cover": reading["cover"]},
            "instance": instance,
            "count": count,
            "decoder": "matrix",
            "algorithm": algorithm,
            "evaluations": evaluations,
            "options": options,
            "seed": seed_for(seed, instance, algorithm),
        }
    return tasks


def _genetic(
    size: Mapping[str, int], reading: Mapping[str, Any]
) -> dict[str, Any]:
    """NSGA-II's options. A rate for each gene becomes one for a child."""
    options = {"population": 200, "crossover_rate": 0.85}
    genes = chromosome_length(size)
    if reading["operators"] == "swarm":
        options["repair"] = reading["repair"]
        genes = size["retailers"] + size["distributors"]
    chances = genes if reading["mutation"] == "gene" else 1
    options["mutation_rate"] = round(1 - 0.99**chances, 4)
    return options


def defaults(book: Record) -> dict[str, Any]:
    """Our default for everything that the paper leaves open."""
    return {name: own.default for name, own in book.unknowns().items()}


def on_problems(
    book: Record, iterations: Mapping[Name, int], seed: int
) -> Results:
    """Both algorithms on each problem, with six and with three objectives.

    Random sampling runs too, unless the chromosome is very long.
    """
    reading = defaults(book)
    lengths = sizes()["keys"]
    cases: Cases = {}
    for problem in reversed(list(iterations)):  # the longest runs go first
        instance = seed_for(seed, *problem)
        for word, count in COUNTS.items():
            tasks = tasks_for(
                problem, instance, count, reading, iterations[problem], seed
            )
            del tasks["short_pso"]
            if lengths[problem] > CONTROL_KEYS:
                del tasks["random"]
            cases[word, problem] = tasks
    return _run_all(book, cases)


def against_random(
    book: Record, instances: int, iterations: int, seed: int
) -> Results:
    """Three searches and random sampling, with two to six objectives."""
    reading = defaults(book)
    informed = {
        "decoder": "policy",
        "algorithm": "sbx",
        "options": {"population": 200},
    }
    cases: Cases = {}
    for count in range(2, 7):
        for n in range(instances):
            instance = seed_for(seed, "control", n)
            tasks = tasks_for(
                ("medium", 1), instance, count, reading, iterations, seed
            )
            del tasks["pso"]
            tasks["informed"] = tasks["nsga2"] | informed
            cases[count, n] = tasks
    return _run_all(book, cases)


def on_sample(
    book: Record, sample: pd.DataFrame, iterations: int, seed: int
) -> Results:
    """The four runs at each point of a sample of the unknowns."""
    cases: Cases = {}
    for n, point in sample.to_dict("index").items():
        count = COUNTS[point["objectives"]]
        cases[n] = tasks_for(
            ("medium", 1), point["instance"], count, point, iterations, seed
        )
    return _run_all(book, cases)


def _run_all(book: Record, cases: Cases) -> Results:
    tasks = [task for own in cases.values() for task in own.values()]
    by_size = sorted(tasks, key=lambda task: -sum(task["size"].values()))
    smallest = {task["algorithm"]: task for task in by_size}
    checks = [
        task | {"evaluations": _BRIEF[algorithm]}
        for algorithm, task in smallest.items()
    ]
    found = book.run(
        search, tasks, checks=checks, quality=_least_cost, tolerance=0.35
    )
    in_order = iter(found)
    results: Results = {}
    for case, own in cases.items():
        results[case] = {name: next(in_order) for name in own}
    return results


def _least_cost(run: dict[str, Any], task: Mapping[str, Any]) -> float:
    return run["front"]["cost"].min()


def random_plans(count: int, seed: int) -> pd.DataFrame:
    """Feasible random plans on the first instance of `against_random`."""
    size = printed.sizes().to_dict("index")["medium", 1]
    instance = passive_defense.generate(
        **size, seed=seed_for(seed, "control", 0)
    )
    problem = passive_defense.problem(instance, decoder="matrix")
    keys = np.random.default_rng(seed).random((count, problem.n_keys))
    values, violation = problem.evaluate(keys)
    return pd.DataFrame(values[violation == 0], columns=list(problem.senses))
