"""Kernels for constrained dominance, sorting and crowding. Every objective is a cost here.

Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
NSGA-II", doi:10.1109/4235.996017. A feasible point beats an infeasible one, the smaller violation
wins between infeasible points, and Pareto dominance decides between feasible ones.
"""

import numpy as np

from scmo_lib._jit import kernel


@kernel
def _beats(a: np.ndarray, a_violation: float, b: np.ndarray, b_violation: float) -> bool:
    """Whether the point with the costs `a` dominates the one with the costs `b`."""
    if a_violation > 0 or b_violation > 0:
        return a_violation < b_violation
    better = False
    worse = False
    for k in range(len(a)):
        better |= a[k] < b[k]
        worse |= a[k] > b[k]
    return better and not worse


@kernel
def dominates(
    a: np.ndarray, a_violation: np.ndarray, b: np.ndarray, b_violation: np.ndarray
) -> np.ndarray:
    """Whether each row of `a` dominates the same row of `b`."""
    wins = np.empty(len(a), np.bool_)
    for i in range(len(a)):
        wins[i] = _beats(a[i], a_violation[i], b[i], b_violation[i])
    return wins


@kernel
def _sorted_by(value: np.ndarray, order: np.ndarray) -> np.ndarray:
    """`order` rearranged by `value`. Ties keep their places."""
    return order[np.argsort(value[order], kind="mergesort")]


@kernel
def _lexicographic_order(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """A stable order by violation, then by each cost in turn."""
    n, objectives = costs.shape
    order = _sorted_by(costs[:, 0], np.arange(n))
    in_order = True
    for place in range(1, n):
        i = order[place - 1]
        j = order[place]
        k = 0
        while k < objectives - 1 and costs[i, k] == costs[j, k]:
            k += 1
        in_order &= costs[i, k] <= costs[j, k]
    if not in_order:  # the first cost has ties that the others must break
        order = np.arange(n)
        for k in range(objectives - 1, -1, -1):
            order = _sorted_by(costs[:, k], order)
    return _sorted_by(violation, order) if violation.any() else order


@kernel
def _front_dominates(costs: np.ndarray, i: int, newest: int, previous: np.ndarray) -> bool:
    """Whether a front, a linked list of points that sort before `i`, dominates `i`."""
    while newest >= 0:
        k = 1
        while k < costs.shape[1] and costs[newest, k] <= costs[i, k]:
            k += 1
        if k == costs.shape[1]:
            return True
        # With two objectives, the newest member has the front's best second cost.
        newest = previous[newest] if costs.shape[1] > 2 else -1
    return False


@kernel
def _ranks(costs: np.ndarray, violation: np.ndarray, order: np.ndarray) -> np.ndarray:
    """In lexicographic `order` no point dominates an earlier one, so bisection finds its front."""
    n, objectives = costs.shape
    rank = np.empty(n, np.int64)
    newest = np.full(n, -1)  # for each front, the point that joined it last
    previous = np.full(n, -1)  # for each point, the one that joined its front before it
    fronts = 0
    last = -1
    for i in order:
        tied = last >= 0 and violation[i] == violation[last]
        if tied and violation[i] == 0:
            for k in range(objectives):
                tied &= costs[i, k] == costs[last, k]
        if tied:
            rank[i] = rank[last]
        elif violation[i] > 0:
            rank[i] = fronts
        else:
            low = 0
            high = fronts
            while low < high:
                middle = (low + high) >> 1
                if _front_dominates(costs, i, newest[middle], previous):
                    low = middle + 1
                else:
                    high = middle
            rank[i] = low
            previous[i] = newest[low]
            newest[low] = i
        fronts = max(fronts, int(rank[i]) + 1)
        last = i
    return rank


@kernel
def ranks(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The front of each point, from 0.

    Parameters
    ----------
    costs
        A row for each point, and a column for each objective.
    violation
        Each point's violation of the constraints, which is 0 if it is feasible.

    Examples
    --------
    >>> ranks(np.array([[1.0, 4.0], [3.0, 3.0], [2.0, 2.0]]), np.zeros(3))
    array([0, 1, 0])
    """
    return _ranks(costs, violation, _lexicographic_order(costs, violation))


@kernel
def non_dominated(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The indices of the first front in lexicographic order, without duplicate points."""
    order = _lexicographic_order(costs, violation)
    kept = np.empty(len(costs), np.int64)
    previous = np.full(len(costs), -1)
    count = 0
    newest = -1
    for i in order:
        if violation[i] > violation[order[0]]:
            break
        if not _front_dominates(costs, i, newest, previous):
            previous[i] = newest
            newest = i
            kept[count] = i
            count += 1
    return kept[:count]


@kernel
def _crowding(costs: np.ndarray, rank: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The distances in all fronts at once. `order` is lexicographic."""
    n, objectives = costs.shape
    distance = np.zeros(n)
    fronts = rank.max() + 1 if n else 0
    for k in range(objectives):
        if k and objectives > 2:  # with two objectives, one sort orders the front by both
            order = _sorted_by(costs[:, k], np.arange(n))
        first = np.full(fronts, -1)  # the two ends of each front
        last = np.full(fronts, -1)
        before = np.full(n, -1)  # each point's lower neighbour in its front
        gap = np.zeros(n)  # the distance between each point's two neighbours
        for i in order:
            j = last[rank[i]]
            before[i] = j
            if j < 0:
                first[rank[i]] = i
            elif before[j] >= 0:
                gap[j] = abs(costs[i, k] - costs[before[j], k])
            last[rank[i]] = i
        for i in range(n):
            span = abs(costs[last[rank[i]], k] - costs[first[rank[i]], k])
            at_an_end = i == first[rank[i]] or i == last[rank[i]]
            if at_an_end and (span > 0 or k == 0):
                distance[i] = np.inf
            elif span > 0:
                distance[i] += gap[i] / span
    return distance


@kernel
def crowding(costs: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The crowding distance of each point within its front; infinite at the front's ends.

    It adds up, over the objectives, the gap between a point's two neighbours as a share of the
    front's range.

    Parameters
    ----------
    costs, rank
        What `ranks` takes and returns.

    Examples
    --------
    >>> costs = np.array([[0.0, 8.0], [1.0, 4.0], [2.0, 2.0], [4.0, 0.0]])
    >>> crowding(costs, ranks(costs, np.zeros(4))).tolist()
    [inf, 1.25, 1.25, inf]
    """
    return _crowding(costs, rank, _lexicographic_order(costs, np.zeros(len(costs))))


@kernel
def _crowded_score(costs: np.ndarray, violation: np.ndarray) -> tuple[np.ndarray, ...]:
    """A score that is least in the first front, and within a front for the least crowded.

    It comes with the crowding distances and the lexicographic order.
    """
    order = _lexicographic_order(costs, violation)
    rank = _ranks(costs, violation, order)
    distance = _crowding(costs, rank, order)
    return rank + 0.5 / (1 + distance), distance, order


@kernel
def best_first(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Indices in NSGA-II's crowded order: by front, then the less crowded first.

    Parameters
    ----------
    costs, violation
        As for `ranks`.
    """
    score, _, _ = _crowded_score(costs, violation)
    return np.argsort(score, kind="mergesort")


@kernel
def survivors(costs: np.ndarray, violation: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first `size` indices of `best_first`, and the crowding distances of those points.

    They come in lexicographic order, which spares one sort now and shortens the next.
    """
    score, distance, order = _crowded_score(costs, violation)
    size = min(size, len(score))
    worst = np.partition(score, size - 1)[size - 1]
    kept = score < worst
    kept[np.flatnonzero(score == worst)[: size - kept.sum()]] = True
    rows = order[kept[order]]
    return rows, distance[rows]


@kernel
def tournament_winners(
    costs: np.ndarray, violation: np.ndarray, distance: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    """The winner of each binary tournament: the one that dominates, or else the less crowded.

    `distance` has each point's crowding distance, and `rivals` the indices of two points in each
    row. The first of them wins a tie.
    """
    winners = np.empty(len(rivals), np.int64)
    for row in range(len(rivals)):
        one = rivals[row, 0]
        other = rivals[row, 1]
        if _beats(costs[one], violation[one], costs[other], violation[other]):
            winners[row] = one
        elif _beats(costs[other], violation[other], costs[one], violation[one]):
            winners[row] = other
        else:
            winners[row] = other if distance[other] > distance[one] else one
    return winners


@kernel
def thin(costs: np.ndarray, size: int) -> np.ndarray:
    """The indices of `size` points of a front, after dropping the most crowded one by one."""
    n, objectives = costs.shape
    below = np.full((n, objectives), -1)  # each point's neighbours in each objective
    above = np.full((n, objectives), -1)
    span = np.empty(objectives)
    for k in range(objectives):
        order = _sorted_by(costs[:, k], np.arange(n))
        span[k] = costs[order[-1], k] - costs[order[0], k] if n else 0.0
        for place in range(1, n):
            below[order[place], k] = order[place - 1]
            above[order[place - 1], k] = order[place]

    alive = np.ones(n, np.bool_)
    stale = np.ones(n, np.bool_)  # whether a point's distance must be computed again
    distance = np.zeros(n)
    for _ in range(n - size):
        worst = -1
        for i in range(n):
            if alive[i] and stale[i]:
                stale[i] = False
                distance[i] = 0.0
                for k in range(objectives):
                    if span[k] > 0 and min(below[i, k], above[i, k]) < 0:
                        distance[i] = np.inf
                    elif span[k] > 0:
                        distance[i] += (costs[above[i, k], k] - costs[below[i, k], k]) / span[k]
            if alive[i] and (worst < 0 or distance[i] < distance[worst]):
                worst = i
        alive[worst] = False
        for k in range(objectives):
            low = below[worst, k]
            high = above[worst, k]
            if low >= 0:
                above[low, k] = high
                stale[low] = True
            if high >= 0:
                below[high, k] = low
                stale[high] = True
    return np.nonzero(alive)[0]
