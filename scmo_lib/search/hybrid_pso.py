"""The hybrid particle swarm of Ayoughi et al. (doi:10.30473/coam.2022.60472.1173), section 4.

A particle has no velocity. It moves to the best of five candidates: two children with its own best
position, two with the swarm's, and the end of a variable neighbourhood search (VNS). "Best" is by
Deb's rule: the earlier front, then the larger crowding distance.

`site_nsga2` is the paper's rival, NSGA-II, if it is given the swarm's crossover and moves.

The paper's chromosomes are so long that copying them would take most of the time. So a population's
`keys` are here row numbers of a `Store`, and the VNS makes its moves in place and can undo them.
"""

import math
from dataclasses import replace

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.errors import InputError, require_range
from scmo_lib.search import dominance, variation
from scmo_lib.search._store import Store
from scmo_lib.search.population import Population
from scmo_lib.search.problem import Problem
from scmo_lib.search.run import Budget, Result, Run, Start, checked_count


def hybrid_pso(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 150,
    vns_steps: int = 15,
    archive_size: int = 200,
    repair: float | None = None,
) -> Result:
    """Move a swarm by crossover and VNS, and return its Pareto archive.

    The two neighbourhoods belong to the chromosome's first two segments. Where there are more
    segments, those two are read as the paper's open-or-closed vectors: a move takes one key across
    ½, and redraws one key of the other segments in place of the paper's repair of the flows.
    Otherwise a move redraws one key. Each first particle is searched from a random start, where the
    paper uses one given solution, and only the end of a VNS is offered to the archive.

    Parameters
    ----------
    problem, budget, seed, start, population
        As for `nsga2`.
    vns_steps
        The length of a VNS, and of the parallel search that makes each first particle. The start
        takes ``population * (1 + 2 * vns_steps)`` evaluations, or more to replace repeats, and an
        iteration takes ``population * (4 + vns_steps)``.
    archive_size
        The most points that the archive holds. The most crowded are dropped.
    repair
        If given, crossover cuts only the two vectors of sites, as in section 4.4. Each child and
        each neighbour then has keys of the other segments redrawn, as many times as this share
        of their number.
    """
    size = checked_count("population", population, 2)
    steps = checked_count("vns_steps", vns_steps, 1)
    capacity = checked_count("archive_size", archive_size, 1)

    run = Run(problem, budget, seed, start)
    store = Store(run, 9 * size)  # a particle, its best, its five candidates, and the archive
    operators = _Operators(store, repair)
    first = store.add(run.sample(size))
    given = first[:0] if start is None else first  # the archive must not lose the user's points
    swarm = _first_swarm(store, operators, first, steps, given)
    own_best = swarm
    swarm_best = swarm.best(1)
    archive = (swarm + given).front(capacity)
    while run.continues(archive):
        store.keep_only(swarm, own_best, swarm_best, archive)
        own_children = operators.cross(swarm.keys, own_best.keys)  # Eq. 47
        swarm_children = operators.cross(swarm.keys, swarm_best.keys.repeat(size))
        candidates = store.evaluate(np.concatenate(own_children + swarm_children))
        candidates += _vns(store, swarm, operators, steps)
        archive = (archive + candidates).front(capacity)  # section 4.6
        if not run.left:  # some candidates may be missing
            break

        ranks = _pooled_ranks(run.rng, swarm_best, own_best, candidates)
        swarm_best_rank, own_best_ranks, candidate_ranks = np.split(ranks, [1, 1 + size])
        winners = _best_of_each(candidate_ranks, size)
        moved = candidates[winners]
        moved_ranks = candidate_ranks[winners]
        improved = moved_ranks < own_best_ranks  # section 4.5
        own_best = own_best.replace(improved, moved[improved])
        if moved_ranks.min() < swarm_best_rank[0]:
            swarm_best = moved[moved_ranks.argmin(keepdims=True)]

        pool = swarm + moved  # section 4.7
        survivors = dominance.best_first(pool.costs, pool.violation)[:size]
        swarm = pool[survivors]
        own_best = own_best[survivors % size]  # a survivor keeps its personal best
    return store.result(archive)


def site_nsga2(
    problem: Problem,
    budget: int | Budget,
    *,
    seed: int = 0,
    start: Start = None,
    population: int = 200,
    crossover_rate: float = 0.85,
    mutation_rate: float = 0.01,
    repair: float | None = None,
) -> Result:
    """NSGA-II with the crossover of `hybrid_pso`, and one of its two moves as the mutation.

    Parameters
    ----------
    problem, budget, seed, start, population, crossover_rate, mutation_rate
        As for `nsga2`.
    repair
        As for `hybrid_pso`.
    """
    size = checked_count("population", population, 2)
    require_range("crossover_rate", crossover_rate, 0, 1)
    require_range("mutation_rate", mutation_rate, 0, 1)

    run = Run(problem, budget, seed, start)
    store = Store(run, 3 * size)  # the parents, their children, and the mutants
    operators = _Operators(store, repair)
    parents = store.add(run.sample(size)).best(size)
    while run.continues(parents):
        store.keep_only(parents)
        rows = parents.keys[variation.tournament(size, size + size % 2, run.rng)]
        mothers = 2 * np.flatnonzero(run.rng.random(len(rows) // 2) < crossover_rate)
        rows[mothers], rows[mothers + 1] = operators.cross(rows[mothers], rows[mothers + 1])
        mutants = np.flatnonzero(run.rng.random(size) < mutation_rate)
        rows[mutants] = operators.move(rows[mutants], run.rng.integers(2, size=len(mutants)))
        parents = (parents + store.evaluate(rows[:size])).best(size)
    return store.result(parents)


class _Operators:
    """The paper's two neighbourhoods and its crossover. They leave their parents' rows alone."""

    def __init__(self, store: Store, repair: float | None) -> None:
        run = store.run
        segments = run.problem.segments or (run.problem.n_keys,)
        self.store = store
        self.rng = run.rng
        self.edges = np.cumsum([0, *(n for n in segments if n)])  # where the segments meet
        self.redraws = 0  # the keys that a repair redraws
        if repair is None:
            return
        require_range("repair", repair, 0, 1)
        if len(self.edges) <= 3:
            raise InputError("repair needs a chromosome with two segments of sites, and a third.")
        self.redraws = max(1, math.ceil(repair * (self.edges[-1] - self.edges[2])))

    def draw(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The random numbers of `count` moves, a row for each: four, and those of its repair."""
        moves = self.rng.random((4, count)).T.copy()
        further = max(self.redraws - 1, 0)  # the move itself redraws one flow
        return moves, self.rng.random((count, further))

    def move(self, rows: np.ndarray, neighbourhood: np.ndarray) -> np.ndarray:
        """A neighbour of each row, by operator 1 or 2."""
        moved = self.store.copy(rows)
        _move(self.store.keys, moved, neighbourhood, self.edges, *self.draw(len(rows)))
        return moved

    def cross(self, mothers: np.ndarray, fathers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Section 4.4: both children of a one-point crossover inside each segment that is cut."""
        edges = self.edges[:3] if self.redraws else self.edges
        lengths = np.diff(edges)
        draws = self.rng.random((len(mothers), len(lengths)))
        # A segment of one key cannot be cut, so it is exchanged with probability ½.
        cuts = np.where(lengths > 1, 1 + draws * (lengths - 1), 2 * draws).astype(np.int64)
        daughters = self.store.copy(mothers)
        sons = self.store.copy(fathers)
        _exchange_tails(self.store.keys, daughters, sons, edges, cuts)
        for children in (daughters, sons):
            repairs = self.rng.random((len(children), self.redraws))
            _repair_all(self.store.keys, children, self.edges, repairs)
        return daughters, sons


def _pooled_ranks(rng: np.random.Generator, *groups: Population) -> np.ndarray:
    """Each individual's rank by Deb's rule, from 0, when the groups are pooled.

    Ties are broken at random. The extreme points of the first front all have an infinite crowding
    distance, so a fixed order would make the same one the leader in every iteration.
    """
    costs = np.concatenate([group.costs for group in groups])
    violation = np.concatenate([group.violation for group in groups])
    shuffled = rng.permutation(len(costs))
    return np.argsort(shuffled[dominance.best_first(costs[shuffled], violation[shuffled])])


def _best_of_each(ranks: np.ndarray, size: int) -> np.ndarray:
    """The row of each particle's best candidate. Particle i has the rows i, i + size, and so on."""
    return ranks.reshape(-1, size).argmin(axis=0) * size + np.arange(size)


def _first_swarm(
    store: Store, operators: _Operators, first: Population, steps: int, kept: Population
) -> Population:
    """Section 4.2: distinct results of the parallel neighbourhood search, from `first`.

    A duplicate is replaced by a search from a random start. The store does not forget `kept`.
    """
    size = len(first)
    swarm = _parallel_search(store, first, operators, steps, kept)
    for _ in range(2):  # attempts to replace duplicates
        outcomes = np.column_stack((swarm.costs, swarm.violation))
        distinct = np.sort(np.unique(outcomes, axis=0, return_index=True)[1])
        if len(distinct) == size or store.run.progress >= 1:
            break
        starts = store.add(store.run.sample(size - len(distinct)))
        swarm = swarm[distinct]
        swarm += _parallel_search(store, starts, operators, steps, swarm, kept)
    return swarm


def _parallel_search(
    store: Store, current: Population, operators: _Operators, steps: int, *kept: Population
) -> Population:
    """In each step, a solution becomes the best of itself and one neighbour by each operator.

    The store forgets all other chromosomes, except those of `kept`.
    """
    run = store.run
    count = len(current)
    for _ in range(steps):
        if run.left < 2 * count or run.progress >= 1:
            break
        store.keep_only(current, *kept)
        neighbours = operators.move(np.tile(current.keys, 2), np.repeat([0, 1], count))
        pool = current + store.evaluate(neighbours)
        current = pool[_best_of_each(_pooled_ranks(run.rng, pool), count)]
    return current


def _vns(store: Store, start: Population, operators: _Operators, steps: int) -> Population:
    """Section 4.3, from each member of `start`.

    A few members at a time take all their steps, so that their keys stay in the processor's cache.
    The random numbers and the budget are shared out first, as if all took each step together.
    """
    size = len(start)
    paid = np.arange(steps * size).reshape(steps, size) < store.run.left
    draws = [operators.draw(size) for step in paid if step.any()]
    ends = start[:0]
    for block in store.blocks(size):
        members = start[np.arange(size)[block]]  # a copy, which the steps may change
        current = replace(members, keys=store.keys[members.keys])
        neighbourhood = np.zeros(len(current), np.int64)
        for (moves, repairs), count in zip(draws, paid[:, block].sum(axis=1), strict=False):
            own = moves[block][:count], repairs[block][:count]
            _step(store, current[:count], neighbourhood[:count], operators.edges, *own)
        ends += store.add(current)
    return ends


def _step(
    store: Store,
    current: Population,
    neighbourhood: np.ndarray,
    edges: np.ndarray,
    moves: np.ndarray,
    repairs: np.ndarray,
) -> None:
    """One step of a VNS, in place. A neighbour is accepted unless the old solution dominates it.

    If it dominates the old one, the search returns to operator 1, and else it takes the other one.
    """
    keys = current.keys
    places, before = _move(keys, np.arange(len(keys)), neighbourhood, edges, moves, repairs)
    new = store.run.evaluate(keys if store.only_read else keys.copy())
    neighbourhood[:] = np.where(new.dominates(current), 0, 1 - neighbourhood)
    accepted = ~current.dominates(new)
    np.copyto(current.costs, new.costs, where=accepted[:, None])
    np.copyto(current.violation, new.violation, where=accepted)
    if not store.only_read:
        keys[accepted] = new.keys[accepted]
    _undo(keys, ~accepted, places, before)


@kernel
def _exchange_tails(
    keys: np.ndarray, daughters: np.ndarray, sons: np.ndarray, edges: np.ndarray, cuts: np.ndarray
) -> None:
    """In each segment, exchange the keys of each pair of rows from the pair's cut on."""
    for pair in range(len(cuts)):
        daughter = keys[daughters[pair]]
        son = keys[sons[pair]]
        for segment in range(len(edges) - 1):
            for j in range(edges[segment] + cuts[pair, segment], edges[segment + 1]):
                daughter[j], son[j] = son[j], daughter[j]


@kernel
def _move(
    keys: np.ndarray,
    rows: np.ndarray,
    neighbourhood: np.ndarray,
    edges: np.ndarray,
    moves: np.ndarray,
    repairs: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Section 4.2: change a key of the segment that each row's `neighbourhood` names, and repair.

    Returns the places that were changed in each row, in order, and the values that they had.
    """
    has_flows = len(edges) > 3
    places = np.empty((len(rows), 1 + has_flows + repairs.shape[1]), np.int64)
    before = np.empty(places.shape)
    for i, row in enumerate(rows):
        own = keys[row]
        site_draw, value, flow_draw, flow_value = moves[i]
        segment = neighbourhood[i] % (len(edges) - 1)
        site = edges[segment] + int(site_draw * (edges[segment + 1] - edges[segment]))
        places[i, 0] = site
        before[i, 0] = own[site]
        if not has_flows:
            own[site] = value
            continue
        own[site] = value / 2 if own[site] > 0.5 else 1 - value / 2  # close or open it
        flow = edges[2] + int(flow_draw * (edges[-1] - edges[2]))
        places[i, 1] = flow
        before[i, 1] = own[flow]
        own[flow] = flow_value
        _repair(own, edges, repairs[i], places[i, 2:], before[i, 2:])
    return places, before


@kernel
def _repair(
    keys: np.ndarray, edges: np.ndarray, draws: np.ndarray, places: np.ndarray, before: np.ndarray
) -> None:
    """Redraw a flow of one chromosome for each of the `draws`. Note the `places` and old values."""
    for k, draw in enumerate(draws):
        scaled = draw * (edges[-1] - edges[2])
        flow = int(scaled)  # the whole part chooses the flow
        places[k] = edges[2] + flow
        before[k] = keys[places[k]]
        keys[places[k]] = scaled - flow  # and the fraction is its value


@kernel
def _repair_all(keys: np.ndarray, rows: np.ndarray, edges: np.ndarray, draws: np.ndarray) -> None:
    """`_repair` for each of the `rows`, for good."""
    places = np.empty(draws.shape[1], np.int64)
    before = np.empty(draws.shape[1])
    for i, row in enumerate(rows):
        _repair(keys[row], edges, draws[i], places, before)


@kernel
def _undo(keys: np.ndarray, chosen: np.ndarray, places: np.ndarray, before: np.ndarray) -> None:
    """Take back the `chosen` rows' moves. The last change goes first, as a place may come twice."""
    for row in np.flatnonzero(chosen):
        for k in range(places.shape[1] - 1, -1, -1):
            keys[row, places[row, k]] = before[row, k]
