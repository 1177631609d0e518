"""The ACO-TLBO hybrid of Vali-Siar, Shekarabi and Roghanian (doi:10.5267/dsl.2024.7.005)."""

import numpy as np

from scmo_lib.errors import require_range
from scmo_lib.search.breeding import iteration_limit
from scmo_lib.search.population import Population, leaders
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def aco_tlbo(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 100,
    ants: int = 15,
    locality: float = 1.0,
    spread: float = 1.0,
    iterations: int | None = None,
) -> Result:
    """Ants sample around an archive, whose members then learn from teachers and from each other.

    An iteration takes ``ants + 2 * population`` evaluations. The defaults are the middle levels of
    the paper's Table 4. The random factor r of Eqs. 53 and 54 is drawn afresh for each key.

    Parameters
    ----------
    problem, budget, seed, start
        As for `Run`.
    population
        n_pop, the size of the archive.
    ants
        n_sample, the solutions sampled in an iteration.
    locality
        q. The smaller it is, the more the ants favour the best ranks.
    spread
        ζ, the width of a sample, against the mean distance to the other members.
    iterations
        Ends the run after this many, if the budget lasts.
    """
    size = checked_count("population", population, 2)
    require_range("ants", ants, 1, whole=True)
    require_range("locality", locality, 1e-9)
    require_range("spread", spread, 0, 1e9)
    limit = iteration_limit(iterations)
    # Eq. 51, with the square that Socha and Dorigo (2008) have and the paper lacks.
    weights = np.exp(-0.5 * (np.arange(size) / (locality * size)) ** 2)

    run = Run(problem, budget, seed, start)
    archive = run.sample(size).best(size)
    iteration = 0
    while iteration < limit and run.continues(archive):
        guides = run.rng.choice(size, int(ants), p=weights / weights.sum())  # Eq. 50
        archive = (archive + _sample(run, archive.keys, guides, spread)).best(size)
        archive, taught = _accept_improvements(run, archive, _teacher_phase(archive, run.rng))
        archive = archive.best(size)
        archive, learnt = _accept_improvements(run, archive, _learner_phase(archive.keys, run.rng))
        archive = (archive + taught + learnt).best(size)
        iteration += 1
    return run.result(archive)


def _sample(run: Run, keys: np.ndarray, guides: np.ndarray, spread: float) -> Population:
    """Eqs. 49 and 52: a Gaussian around each guide, scaled by the archive's spread in each key."""
    distance = np.array([np.abs(keys - keys[guide]).sum(axis=0) for guide in guides])
    sampled = run.rng.normal(keys[guides], spread * distance / (len(keys) - 1))
    return run.evaluate(sampled.clip(0, 1))


def _teacher_phase(learners: Population, rng: np.random.Generator) -> np.ndarray:
    """The steps of Eq. 53. Each learner's teacher is drawn from the first front."""
    teachers = leaders(learners, len(learners), rng)
    factor = rng.integers(1, 3, (len(learners), 1))  # TF
    return rng.random(teachers.shape) * (teachers - factor * learners.keys.mean(axis=0))


def _learner_phase(keys: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Eq. 54: away from a worse classmate, or towards a better one. `keys` are best first."""
    rank = np.arange(len(keys))
    mate = (rank + rng.integers(1, len(keys), len(keys))) % len(keys)
    return np.sign(mate - rank)[:, None] * rng.random(keys.shape) * (keys - keys[mate])


def _accept_improvements(
    run: Run, learners: Population, steps: np.ndarray
) -> tuple[Population, Population]:
    """Move the learners that their step improves. Returns the learners and the rejected moves."""
    moved = run.evaluate((learners.keys + steps).clip(0, 1))
    better = moved.dominates(learners[: len(moved)])
    return learners.replace(np.flatnonzero(better), moved[better]), moved[~better]
