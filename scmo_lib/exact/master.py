"""The master problem of Benders decomposition: the design, and what cuts say it can earn."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from scmo_lib.exact.blocks import Cut, Unsolved
from scmo_lib.exact.program import Program
from scmo_lib.exact.session import load_highs

_GROUPS = 4  # blocks share this many pairs of estimates: more learn faster, but solve slower
_NEGLIGIBLE = 1e-8  # HiGHS drops coefficients near this size, so they are moved to the bound


class Master:
    """Its columns are the design, then two estimates, one an objective, for each group of blocks.

    A cut limits a weighted sum of a group's two estimates. It does not depend on any floor on the
    second objective, so the cuts found for one point of a front serve all the others.
    """

    def __init__(
        self, program: Program, rows: np.ndarray, design: np.ndarray, gains: np.ndarray,
        blocks: int, unit: float, stop: Callable[[], bool] | None,
    ) -> None:  # fmt: skip
        self.groups, self.unit = min(blocks, _GROUPS), unit
        self.size = len(design)
        self._lower, self._upper = program.lower[design], program.upper[design]
        self._integer = program.integer[design]
        self._relief = _relief(program, design, rows)
        self._totals = np.c_[gains[:, design] / unit, np.tile(np.eye(2), self.groups)]
        free = np.full(2 * self.groups, np.inf)
        rules = sp.hstack([program.matrix[rows][:, design], sp.csr_array((len(rows), len(free)))])
        self._highs: Any = load_highs(
            sp.vstack([sp.csr_array(self._totals[1:]), rules], format="csr"),
            (np.r_[-np.inf, program.row_lower[rows]], np.r_[np.inf, program.row_upper[rows]]),
            (np.r_[self._lower, -free], np.r_[self._upper, free]),
            np.r_[self._integer, np.zeros(len(free))],
        )
        options = {"mip_rel_gap": 0.0, "mip_allow_restart": False, "mip_heuristic_effort": 0.0}
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            options[f"mip_heuristic_run_{heuristic}"] = False  # they cost more than a small tree
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        if stop:
            self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))

    def exclude(self, cut: Cut) -> None:
        """Add a cut from a block that has no plan at some design."""
        size = max(np.abs(cut.slopes).max(initial=0.0), abs(cut.constant), _NEGLIGIBLE)
        self._add(-cut.slopes / size, np.zeros(2 * self.groups), cut.constant / size)

    def learn(self, cuts: Sequence[Cut], weights: np.ndarray) -> None:
        """Add the cuts from all blocks at one design."""
        for group in range(self.groups):
            members = cuts[group :: self.groups]
            slopes = np.sum([cut.slopes for cut in members], axis=0)
            constant = sum(cut.constant for cut in members)
            estimates = np.kron(np.eye(self.groups)[group], weights)
            self._add(-slopes / self.unit, estimates, constant / self.unit)

    def solve(
        self, objective: int, floor: float, weight: float, tolerance: float, seconds: float
    ) -> tuple[np.ndarray | None, float]:
        """The most promising design, and a bound, both without the objectives' constants.

        The cheapest capacity is handed out for free, up to a total of `tolerance`. That keeps the
        bound valid, and spares the many rounds that would else go on saving trifles.
        """
        highs, cost = self._highs, self._totals[objective].copy()
        rate = weight / (1 - weight) if math.isfinite(floor) else 0.0
        price = np.maximum(-(cost + rate * self._totals[1])[: self.size], 0.0)
        gift = (price + 1e-3 * tolerance / self.unit * self._relief) * (self._relief > 0)
        cheapest = np.argsort(gift)
        cheapest = cheapest[np.cumsum(gift[cheapest]) <= tolerance / self.unit]
        cost[cheapest] += gift[cheapest]
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.changeRowBounds(0, floor / self.unit, np.inf)
        highs.setOptionValue("mip_abs_gap", tolerance / self.unit)
        discrete = self._integer.any()
        highs.setOptionValue("time_limit", seconds + (0.0 if discrete else highs.getRunTime()))
        highs.run()
        status, info = highs.getModelStatus().name, highs.getInfo()
        if status == "kInfeasible":
            return None, -math.inf
        if status in ("kTimeLimit", "kInterrupt"):
            return None, info.mip_dual_bound * self.unit if discrete else math.inf
        if status != "kOptimal":
            raise Unsolved("error")
        x = np.array(highs.getSolution().col_value[: self.size])
        bound = info.mip_dual_bound if discrete else info.objective_function_value
        return np.where(self._integer, x.round(), x) + 0.0, bound * self.unit

    def _add(self, on_design: np.ndarray, on_estimates: np.ndarray, limit: float) -> None:
        reach = np.maximum(np.abs(self._lower), np.abs(self._upper))
        small = (np.abs(on_design) < _NEGLIGIBLE) | (reach == 0)
        limit += np.abs(on_design[small]) @ reach[small]
        row = np.r_[np.where(small, 0.0, on_design), on_estimates]
        columns = np.flatnonzero(row).astype(np.int32)
        self._highs.addRow(-np.inf, limit, len(columns), columns, row[columns])


def _relief(program: Program, design: np.ndarray, rules: np.ndarray) -> np.ndarray:
    """From 0 to 1, how much room each binary makes in the blocks; 0 if it ever takes room away."""
    rows = np.setdiff1d(np.arange(len(program.row_lower)), rules)
    entries = program.matrix[rows][:, design].tocoo()
    where = rows[entries.row]
    ahead = np.where(entries.data > 0, program.row_upper[where], program.row_lower[where])
    room = np.bincount(entries.col, np.abs(entries.data), len(design))
    room[entries.col[np.isfinite(ahead) & (entries.data != 0)]] = 0.0
    room *= (program.lower[design] == 0) & (program.upper[design] == 1)
    return room / max(room.max(initial=0.0), 1e-300)


def trimmed(program: Program, design: np.ndarray, gains: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The best design under which the rest of `x` stays feasible, no worse in either objective."""
    own, now = program.matrix[:, design], x[design]
    rows = np.flatnonzero(abs(own).sum(axis=1))
    own, values = own[rows], gains[:, design] @ now
    rest = program.matrix[rows] @ x - own @ now
    low = np.minimum(program.row_lower[rows] - rest, own @ now)
    high = np.maximum(program.row_upper[rows] - rest, own @ now)
    highs: Any = load_highs(
        sp.vstack([own, sp.csr_array(gains[:, design])], format="csr"),
        (np.r_[low, values], np.r_[high, np.inf, np.inf]),
        (program.lower[design], program.upper[design]),
        program.integer[design],
    )
    columns = np.arange(len(design), dtype=np.int32)
    highs.changeColsCost(len(design), columns, gains[:, design].sum(axis=0))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", 1000)
    highs.run()
    if highs.getModelStatus().name != "kOptimal":
        return now
    found = np.array(highs.getSolution().col_value)
    found = np.where(program.integer[design], found.round(), found)
    # Within its tolerance, the solver may have used a sliver of a binary that is now rounded away.
    fits = (own @ found >= low - 1e-7).all() and (own @ found <= high + 1e-7).all()
    return found if fits and (gains[:, design] @ found >= values).all() else now
