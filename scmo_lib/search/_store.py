"""One array for all the chromosomes of a run, so that selecting individuals copies no keys.

A chromosome may have half a million keys, and copying it then takes about as long as decoding it.
So the populations of `hybrid_pso` hold row numbers of a `Store` in place of their keys. Joining,
sorting and thinning them moves only those numbers, and several populations can share a row.
"""

from dataclasses import replace

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib._problem import CheckedDecoder
from scmo_lib.search.population import Population
from scmo_lib.search.run import Result, Run

_BLOCK_KEYS = 2**19  # 4 MB, which stay in the processor's cache while they are changed and decoded


class Store:
    """The chromosomes of `run`, in the rows of `keys`. It grows if `size` rows are too few.

    Its algorithms make only keys from 0 to 1, so the run skips a decoder's check of the keys.
    """

    def __init__(self, run: Run, size: int) -> None:
        self.run = run
        self.keys = np.empty((size, run.problem.n_keys))
        self._free = np.ones(size, bool)
        # Our decoders only read the keys. A user's function may keep them, or repair them in place.
        evaluate = run.problem.evaluate
        self.only_read = isinstance(evaluate, CheckedDecoder)
        if isinstance(evaluate, CheckedDecoder):
            run.problem = replace(run.problem, evaluate=evaluate.unchecked)

    def _new_rows(self, count: int) -> np.ndarray:
        """Reserve the first `count` free rows. A row that is never written to takes no memory."""
        while np.count_nonzero(self._free) < count:
            self.keys = np.concatenate((self.keys, np.empty_like(self.keys)))
            self._free = np.concatenate((self._free, np.ones_like(self._free)))
        rows = np.flatnonzero(self._free)[:count]
        self._free[rows] = False
        return rows

    def keep_only(self, *groups: Population) -> None:
        """Free every row that none of the groups refers to."""
        self._free[:] = True
        for group in groups:
            self._free[group.keys] = False

    def copy(self, rows: np.ndarray) -> np.ndarray:
        """New rows with the same keys as `rows`."""
        copies = self._new_rows(len(rows))
        _copy_rows(self.keys, rows, copies)
        return copies

    def add(self, group: Population) -> Population:
        """Store the keys of `group`, and return it with row numbers in their place."""
        rows = self._new_rows(len(group))
        self.keys[rows] = group.keys
        return replace(group, keys=rows)

    def blocks(self, count: int) -> list[slice]:
        """Slices that go through `count` chromosomes, a few at a time if they are long."""
        length = max(1, _BLOCK_KEYS // self.keys.shape[1])
        return [slice(start, start + length) for start in range(0, count, length)]

    def evaluate(self, rows: np.ndarray) -> Population:
        """`Run.evaluate`, with row numbers in place of the keys."""
        rows = rows[: self.run.left]
        costs = np.empty((len(rows), len(self.run.problem.senses)))
        violation = np.empty(len(rows))
        for block in self.blocks(len(rows)):
            evaluated = self.run.evaluate(self.keys.take(rows[block], axis=0))
            if not self.only_read:
                self.keys[rows[block]] = evaluated.keys
            costs[block] = evaluated.costs
            violation[block] = evaluated.violation
        return Population(rows, costs, violation)

    def result(self, best: Population) -> Result:
        """`Run.result`, with the keys in place of the row numbers again."""
        result = self.run.result(best)
        return replace(result, keys=self.keys[result.keys])


@kernel
def _copy_rows(keys: np.ndarray, rows: np.ndarray, copies: np.ndarray) -> None:
    """``keys[copies] = keys[rows]``, without the array that numpy would make in between."""
    for i in range(len(rows)):
        original = keys[rows[i]]
        copy = keys[copies[i]]
        for j in range(len(original)):
            copy[j] = original[j]
