"""The levels of the decomposition inside `auto`: one for each point that will be reported.

A level's bound is tight only for that level's own plan. Near the end of a front, where the first
objective falls steeply, a plan between two levels would have a gap many times as wide.
"""

import numpy as np

from scmo_lib._engine.benders.state import Benders
from scmo_lib._engine.benders.subproblem import Subproblem
from scmo_lib._engine.benders.two_stage import Levels
from scmo_lib._engine.hybrid.pool import Pool


class PoolLevels(Levels):
    """Levels from one end of the front in `pool` to the other."""

    def __init__(self, benders: Benders, pool: Pool) -> None:
        super().__init__(benders, max(pool.size, 2), min(0.01, max(pool.gap, 0.005)), None)
        self._pool = pool

    def spread(self, worst: float) -> np.ndarray:
        """Steps of equal area along the front, which dominate about the most volume."""
        values = np.array([point.values for point in self._pool.chosen()])
        areas = np.abs(np.diff(values, axis=0)).prod(axis=1)
        way = np.r_[0.0, np.sqrt(areas).cumsum()]
        second = values[:, 1]
        # At the very end there is no room left to round the blocks' integers.
        last = np.interp(second[-1] - self.gap * np.ptp(second), second, way)
        return np.interp(np.linspace(0, last, self.points)[1:], way, second)

    def waits(self, level: Subproblem) -> bool:
        """A rough round is only for the wide gaps.

        The front may be vertical at the last level, so that gets at most half of the time.
        """
        others = sum(other.seconds for other in self.levels[:-1])
        if level is self.levels[-1] and level.seconds > others:
            return False
        return not self.solved(level) if self.looseness > 1 else super().waits(level)

    def keep_their_plans(self) -> None:
        """Keep in the pool only the best plan at each level, if the levels have been set."""
        pool = self._pool
        if len(self.levels) > 1:
            floors = np.array([level.floor for level in self.levels])
            reached = (pool.values + pool.round_off(pool.values))[:, 1] >= floors[:, None]
            pool.keep(np.unique(np.where(reached, pool.values[:, 0], -np.inf).argmax(axis=1)))
