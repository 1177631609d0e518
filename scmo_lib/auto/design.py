"""The first stage of a two-stage model: small integer programmes over the design alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from scmo_lib.auto.clock import Clock
from scmo_lib.auto.flat import Flat
from scmo_lib.auto.operations import Cut
from scmo_lib.exact.session import load_highs

Near = tuple[np.ndarray, float]  # a row and its upper limit, which keep a design near another

_NEGLIGIBLE = 1e-8  # HiGHS drops coefficients near this size, so they are moved to the limit


class Designer:
    """`columns` are the design's binaries, and `rules` the rows that hold nothing else."""

    def __init__(
        self, flat: Flat, matrix: sp.csc_array, columns: np.ndarray, rules: np.ndarray, clock: Clock
    ) -> None:
        self._program, self._rules, self._clock = flat.program, rules, clock
        self._matrix = matrix[:, columns].tocsr()
        self._bounds = flat.program.lower[columns], flat.program.upper[columns]

    def cover(
        self, price: np.ndarray, loads: Sequence[tuple[np.ndarray, np.ndarray]]
    ) -> np.ndarray | None:
        """The cheapest design that carries these loads on these rows, if one is found."""
        rows = np.concatenate([self._rules, *(rows for rows, _ in loads)])
        load = np.concatenate([np.zeros(len(self._rules)), *(load for _, load in loads)])
        slack = 1e-7 * (1 + np.abs(load))
        low = self._program.row_lower[rows] - load - slack
        high = self._program.row_upper[rows] - load + slack
        matrix = self._matrix[rows]
        highs: Any = load_highs(matrix, (low, high), self._bounds, np.ones(len(price)))
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        design = self._run(highs, -price / (np.abs(price).max() or 1.0), 1e-3, self._clock.left)[0]
        if design is None:
            return None
        room = matrix @ design
        return design if ((low - slack <= room) & (room <= high + slack)).all() else None

    def promising(
        self, price: np.ndarray, cuts: Sequence[Sequence[Cut]], tolerance: float, seconds: float,
        near: Near | None = None,
    ) -> tuple[np.ndarray | None, float]:  # fmt: skip
        """The design whose value by the cuts, a list for each block, less its price is highest.

        Returns it with a bound on that value.
        """
        unit, count = 10 * tolerance, len(cuts)
        block = np.repeat(np.arange(count), [len(own) for own in cuts])
        slopes = np.array([cut.slopes for own in cuts for cut in own]) / unit
        limits = np.array([cut.constant for own in cuts for cut in own]) / unit
        small = np.abs(slopes) < _NEGLIGIBLE
        limits += (np.abs(slopes) * small).sum(axis=1)
        parts = [
            [self._matrix[self._rules], None],
            [sp.csr_array(-slopes * ~small), sp.eye_array(count, format="csr")[block]],
        ]
        free = np.full(count, np.inf)
        highs = load_highs(
            sp.block_array(parts, format="csr"),
            (
                np.r_[self._program.row_lower[self._rules], np.full(len(limits), -np.inf)],
                np.r_[self._program.row_upper[self._rules], limits],
            ),
            (np.r_[self._bounds[0], -free], np.r_[self._bounds[1], free]),
            np.r_[np.ones(len(price)), np.zeros(count)],
        )
        if near:
            columns = np.flatnonzero(near[0]).astype(np.int32)
            highs.addRow(-np.inf, near[1], len(columns), columns, near[0][columns])
        design, bound = self._run(highs, np.r_[-price / unit, np.ones(count)], 0.1, seconds)
        return design, bound * unit

    def _run(
        self, highs: Any, cost: np.ndarray, gap: float, seconds: float
    ) -> tuple[np.ndarray | None, float]:
        self._clock.check()
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        options = {"mip_rel_gap": 0.0, "mip_abs_gap": gap, "mip_allow_restart": False}
        options |= {"time_limit": min(seconds, self._clock.left)}
        options |= {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins")}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if poll := self._clock.poll:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(poll()))
        highs.run()
        if highs.getModelStatus().name not in ("kOptimal", "kTimeLimit", "kInterrupt"):
            return None, math.inf
        info, x = highs.getInfo(), np.round(highs.getSolution().col_value[: len(self._bounds[0])])
        found = math.isfinite(info.objective_function_value)
        return x + 0.0 if found else None, info.mip_dual_bound
