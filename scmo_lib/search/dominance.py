"""Kernels for constrained dominance, sorting and crowding. Every objective is a cost here.

Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
NSGA-II", doi:10.1109/4235.996017. A feasible point beats an infeasible one, the smaller violation
wins between infeasible points, and Pareto dominance decides between feasible ones.
"""

import numpy as np

from scmo_lib._jit import kernel


@kernel
def _no_worse(a: np.ndarray, i: int, b: np.ndarray, j: int) -> bool:
    for k in range(a.shape[1]):  # noqa: SIM110 (numba cannot compile all() over a generator)
        if a[i, k] > b[j, k]:
            return False
    return True


@kernel
def dominates(
    a: np.ndarray, a_violation: np.ndarray, b: np.ndarray, b_violation: np.ndarray
) -> np.ndarray:
    """Whether each row of `a` dominates the same row of `b`."""
    wins = np.empty(len(a), np.bool_)
    for i in range(len(a)):
        if a_violation[i] > 0 or b_violation[i] > 0:
            wins[i] = a_violation[i] < b_violation[i]
        else:
            wins[i] = _no_worse(a, i, b, i) and not _no_worse(b, i, a, i)
    return wins


@kernel
def _after(costs: np.ndarray, violation: np.ndarray, i: int, j: int) -> bool:
    if violation[i] != violation[j]:
        return violation[i] > violation[j]
    for k in range(costs.shape[1]):
        if costs[i, k] != costs[j, k]:
            return costs[i, k] > costs[j, k]
    return False


@kernel
def _lexicographic_order(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """A stable merge sort by violation, then by each cost in turn."""
    n = len(costs)
    order, merged = np.arange(n), np.empty(n, np.int64)
    width = 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for slot in range(start, end):
                if left == middle or (
                    right < end and _after(costs, violation, order[left], order[right])
                ):
                    merged[slot] = order[right]
                    right += 1
                else:
                    merged[slot] = order[left]
                    left += 1
        order, merged = merged, order
        width *= 2
    return order


@kernel
def _beaten(costs: np.ndarray, i: int, newest: int, previous: np.ndarray) -> bool:
    """Whether a front, a linked list of points that sort before `i`, dominates `i`."""
    while newest >= 0:
        if _no_worse(costs, newest, costs, i):
            return True
        if costs.shape[1] == 2:  # the newest member has the front's best second cost
            return False
        newest = previous[newest]
    return False


@kernel
def _ranks(costs: np.ndarray, violation: np.ndarray, order: np.ndarray) -> np.ndarray:
    n = len(costs)
    rank, newest, previous = np.empty(n, np.int64), np.full(n, -1), np.full(n, -1)
    fronts, last = 0, -1
    for i in order:
        if (
            last >= 0
            and violation[i] == violation[last]
            and (violation[i] > 0 or not _after(costs, violation, i, last))
        ):
            rank[i] = rank[last]
        elif violation[i] > 0:
            rank[i] = fronts
        else:
            low, high = 0, fronts
            while low < high:
                middle = (low + high) // 2
                if _beaten(costs, i, newest[middle], previous):
                    low = middle + 1
                else:
                    high = middle
            rank[i] = low
            previous[i], newest[low] = newest[low], i
        fronts, last = max(fronts, int(rank[i]) + 1), i
    return rank


@kernel
def ranks(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The front of each point, from 0.

    Points are taken in lexicographic order, so none can dominate an earlier one, and each finds
    its front by bisection. With two objectives that takes O(n log n).
    """
    return _ranks(costs, violation, _lexicographic_order(costs, violation))


@kernel
def non_dominated(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The indices of the first front in lexicographic order, with only the first of any twins."""
    order = _lexicographic_order(costs, violation)
    kept, previous = np.empty(len(costs), np.int64), np.full(len(costs), -1)
    count, newest = 0, -1
    for i in order:
        if violation[i] > violation[order[0]]:
            break
        if not _beaten(costs, i, newest, previous):
            previous[i], newest = newest, i
            kept[count] = i
            count += 1
    return kept[:count]


@kernel
def _crowding(costs: np.ndarray, rank: np.ndarray, order: np.ndarray) -> np.ndarray:
    n, objectives = costs.shape
    distance, zeros = np.zeros(n), np.zeros(n)
    fronts = rank.max() + 1 if n else 0
    for k in range(objectives):
        if k and objectives > 2:  # with two, a front in order of one cost is in order of both
            order = _lexicographic_order(costs[:, k : k + 1].copy(), zeros)
        first, last, before = np.full(fronts, -1), np.full(fronts, -1), np.full(n, -1)
        gap = np.zeros(n)
        for i in order:
            j = before[i] = last[rank[i]]
            if j < 0:
                first[rank[i]] = i
            elif before[j] >= 0:
                gap[j] = abs(costs[i, k] - costs[before[j], k])
            last[rank[i]] = i
        for i in range(n):
            low, high = first[rank[i]], last[rank[i]]
            span = abs(costs[high, k] - costs[low, k])
            if (i == low or i == high) and (span > 0 or k == 0):  # noqa: SIM109
                distance[i] = np.inf
            elif span > 0:
                distance[i] += gap[i] / span
    return distance


@kernel
def crowding(costs: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The crowding distance of each point within its front; infinite at the front's ends."""
    return _crowding(costs, rank, _lexicographic_order(costs, np.zeros(len(costs))))


@kernel
def best_first(costs: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Indices in NSGA-II's crowded order: by front, then the less crowded first."""
    order = _lexicographic_order(costs, violation)
    rank = _ranks(costs, violation, order)
    tightness = -_crowding(costs, rank, order).reshape(-1, 1)
    return _lexicographic_order(tightness, rank.astype(np.float64))


@kernel
def thin(costs: np.ndarray, size: int) -> np.ndarray:
    """The indices of `size` points of a front, after dropping the most crowded one by one."""
    n, objectives = costs.shape
    below, above = np.full((n, objectives), -1), np.full((n, objectives), -1)
    span = np.empty(objectives)
    for k in range(objectives):
        order = _lexicographic_order(costs[:, k : k + 1].copy(), np.zeros(n))
        span[k] = costs[order[-1], k] - costs[order[0], k] if n else 0.0
        for position in range(1, n):
            below[order[position], k] = order[position - 1]
            above[order[position - 1], k] = order[position]
    alive, stale, distance = np.ones(n, np.bool_), np.ones(n, np.bool_), np.zeros(n)
    for _ in range(n - size):
        worst = -1
        for i in range(n):
            if alive[i] and stale[i]:
                distance[i], stale[i] = 0.0, False
                for k in range(objectives):
                    if span[k] > 0 and min(below[i, k], above[i, k]) < 0:
                        distance[i] = np.inf
                    elif span[k] > 0:
                        distance[i] += (costs[above[i, k], k] - costs[below[i, k], k]) / span[k]
            if alive[i] and (worst < 0 or distance[i] < distance[worst]):
                worst = i
        alive[worst] = False
        for k in range(objectives):
            low, high = below[worst, k], above[worst, k]
            if low >= 0:
                above[low, k], stale[low] = high, True
            if high >= 0:
                below[high, k], stale[high] = low, True
    return np.nonzero(alive)[0]
