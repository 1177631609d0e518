"""Kernels that make new chromosomes from old ones. Keys stay between 0 and 1.

Crossovers pair rows 0 and 1, 2 and 3, and so on. All operators change `keys` in place, and
`rate` is the chance that a pair, or a row, is touched at all.
"""

import numpy as np

from scmo_lib._jit import kernel


def tournament(size: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """The winners of `count` binary tournaments in a population that is sorted best first."""
    draws = rng.random((2, count))
    return (np.minimum(draws[0], draws[1]) * size).astype(np.int64)


@kernel
def two_point_crossover(keys: np.ndarray, rate: float, rng: np.random.Generator) -> None:
    """Exchange the stretch between two random cuts."""
    n = keys.shape[1]
    for row in range(0, len(keys) - 1, 2):
        if rng.random() < rate:
            one = int(rng.random() * n)
            other = int(rng.random() * n)
            for j in range(min(one, other), max(one, other) + 1):
                keys[row, j], keys[row + 1, j] = keys[row + 1, j], keys[row, j]


@kernel
def swap_mutation(keys: np.ndarray, rate: float, rng: np.random.Generator) -> None:
    """Exchange the keys at two different, random places."""
    n = keys.shape[1]
    for row in range(len(keys)):
        if rng.random() < rate:
            one = int(rng.random() * n)
            other = (one + 1 + int(rng.random() * (n - 1))) % n
            keys[row, one], keys[row, other] = keys[row, other], keys[row, one]


@kernel
def _spread(u: float, closeness: float, eta: int) -> float:
    """SBX's spread factor, from the distribution cut off at a bound `1 / closeness` away."""
    u *= 2 - closeness ** (eta + 1)
    base = u if u <= 1 else 1 / (2 - u)
    if eta == 15:  # the usual index: four square roots are much quicker than one power
        return np.sqrt(np.sqrt(np.sqrt(np.sqrt(base))))
    return np.exp(np.log(base) / (eta + 1))


@kernel
def simulated_binary_crossover(
    keys: np.ndarray, rate: float, eta: int, rng: np.random.Generator
) -> None:
    """Deb and Agrawal's bounded SBX on half of the keys. A large `eta` stays near the parents."""
    crossed = np.empty(keys.shape[1], np.int64)
    for row in range(0, len(keys) - 1, 2):
        if rng.random() >= rate:
            continue
        count = 0
        coins = 0
        for j in range(keys.shape[1]):
            if j % 32 == 0:  # one draw supplies 32 random bits
                coins = int(rng.random() * 2.0**32)
            heads = (coins >> (j % 32)) & 1
            differ = abs(keys[row, j] - keys[row + 1, j]) > 1e-14
            crossed[count] = j
            count += heads & differ  # quicker than a branch that cannot be predicted
        for j in crossed[:count]:
            low = min(keys[row, j], keys[row + 1, j])
            high = max(keys[row, j], keys[row + 1, j])
            middle = (low + high) / 2
            half = (high - low) / 2
            u = 2 * rng.random()
            side = int(u)  # which child gets the lower value
            u -= side
            lower = middle - half * _spread(u, half / middle, eta)
            upper = middle + half * _spread(u, half / (1 - middle), eta)
            keys[row + side, j] = max(0.0, lower)
            keys[row + 1 - side, j] = min(1.0, upper)


@kernel
def polynomial_mutation(keys: np.ndarray, rate: float, eta: int, rng: np.random.Generator) -> None:
    """Deb's bounded polynomial mutation of each key with probability 1/n (at most ½)."""
    n = keys.shape[1]
    log_miss = np.log1p(-min(0.5, 1 / n))
    for row in range(len(keys)):
        if rng.random() >= rate:
            continue
        j = int(np.log(1 - rng.random()) / log_miss)  # jump straight to the next mutated key
        while j < n:
            x = keys[row, j]
            u = 2 * rng.random()
            if u < 1:
                step = (u + (1 - u) * (1 - x) ** (eta + 1)) ** (1 / (eta + 1)) - 1
            else:
                step = 1 - (2 - u + (u - 1) * x ** (eta + 1)) ** (1 / (eta + 1))
            keys[row, j] = min(1.0, max(0.0, x + step))
            j += 1 + int(np.log(1 - rng.random()) / log_miss)


@kernel
def cross_and_mutate(
    keys: np.ndarray, sbx: bool, crossover: float, mutation: float, rng: np.random.Generator
) -> None:
    """Turn parents into children. The arguments are those of `breed`.

    The steps share one kernel because passing `rng` from Python takes as long as a step does.
    """
    if sbx:
        simulated_binary_crossover(keys, crossover, 15, rng)
        polynomial_mutation(keys, mutation, 20, rng)
    else:
        two_point_crossover(keys, crossover, rng)
        swap_mutation(keys, mutation, rng)


def breed(
    parents: np.ndarray, sbx: bool, crossover: float, mutation: float, rng: np.random.Generator
) -> np.ndarray:
    """As many children as `parents`, which are sorted best first: select, cross and mutate.

    Of two parents drawn at random, the one that stands first is selected.

    Parameters
    ----------
    parents, rng
        A row of keys for each parent, and the source of random numbers.
    sbx
        Chooses SBX (η = 15) and polynomial mutation (η = 20) over two-point crossover and swap.
    crossover, mutation
        The chance that a pair of parents is crossed, and that a child is mutated.
    """
    size = len(parents)
    draws = rng.random((size + size % 2, 2))
    keys = parents[(draws.min(axis=1) * size).astype(np.int64)].astype(float)
    cross_and_mutate(keys, sbx, crossover, mutation, rng)
    return keys[:size]
