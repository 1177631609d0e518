"""Judge a decoder's plans by a MILP that a user has edited.

A decoder's plans meet the MILP as it was built, with the same objectives, or else it reports a
violation. So only the rows, bounds and objectives that differ are computed. They are sparse
matrices over the entries of the variables that they use, and each is applied to many plans at once.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from scmo_lib._engine.milp.linear import FEASIBLE
from scmo_lib._engine.milp.program import Program
from scmo_lib._problem import Decoded, Problem, checked_keys

_TOLERANCE = FEASIBLE / 100  # so that a plan which passes here also passes `Program.violations`
_ROUND_OFF = 1e-13  # of a row's integer terms, as in `Linear.excess`
_ENTRIES = 1_000_000  # of the plans that are held as arrays at once


def edited_problem(
    problem: Problem,
    program: Program,
    *,
    objectives: Mapping[str, Any],
    constraints: Collection[str],
    domains: Collection[str],
    loosened: bool,
) -> Problem:
    """The problem whose plans are those of `problem`, judged by `program`.

    `objectives`, `constraints` and `domains` (of variables) are those that are new or changed. If a
    constraint may have been `loosened`, a plan that the decoder rejects is checked against all.
    """
    model, names, decode = program.model, list(program.senses), problem.decode
    assert decode is not None
    edited = _Rows(program, objectives.values(), constraints, domains)
    whole = _Rows(program, (), model.constraints, model.variables) if loosened else None
    computed = [names.index(name) for name in objectives]
    kept = [k for k, name in enumerate(names) if name not in objectives]
    sources = [list(problem.senses).index(names[k]) for k in kept]
    batch = max(1, _ENTRIES // sum(place.size for place in program.layout.places.values()))

    def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        keys = checked_keys(keys, problem.n_keys)
        values = np.empty((len(keys), len(names)))
        violation = np.empty(len(keys))
        for start in range(0, len(keys), batch):
            rows = slice(start, start + batch)
            plans = decode(keys[rows])
            own = plans.violation
            if whole is not None and own.any():
                own = np.where(own > 0, whole.judge(plans)[1], 0.0)
            values[rows, kept] = plans.objectives[:, sources]
            values[rows, computed], excess = edited.judge(plans)
            violation[rows] = own + excess
        return values, violation

    return replace(problem, senses=dict(program.senses), evaluate=evaluate, decode=None)


class _Rows:
    """Some objectives, constraints and domains of a program, over the columns that they use."""

    def __init__(
        self,
        program: Program,
        objectives: Collection[Any],
        constraints: Collection[str],
        domains: Collection[str],
    ) -> None:
        linear, layout = program.linear, program.layout
        rows = np.concatenate([[-1], *(program.rows(name).ravel() for name in constraints)])
        rows = rows[rows >= 0]
        bounded = layout.columns(domains)
        identity = sp.eye_array(program.size, format="csr")
        matrix = sp.vstack([sp.csr_array(linear.matrix)[rows], identity[bounded]], format="csr")
        self._lower = np.r_[linear.row_lower[rows], linear.lower[bounded]][:, None]
        self._upper = np.r_[linear.row_upper[rows], linear.upper[bounded]][:, None]
        self._least = _TOLERANCE / np.r_[program.row_units[rows].clip(1), np.ones(len(bounded))]
        limits = np.abs(np.nan_to_num(np.c_[self._lower, self._upper], posinf=0.0, neginf=0.0))
        self._weights = 1 / (1 + limits.max(axis=1))  # an excess counts as a share of its limit

        gains = np.zeros((len(objectives), program.size))
        self._constants = np.zeros(len(objectives))
        for k, expression in enumerate(objectives):
            gains[k], self._constants[k] = program.coefficients(expression)

        used = np.append(gains.any(axis=0), False)  # the spare place is for masked entries
        used[matrix.indices] = True
        self._entries: dict[str, tuple[tuple[Any, ...], np.ndarray]] = {}
        found = [np.empty(0, int)]
        for name, place in layout.places.items():
            entries = np.flatnonzero(used[place.values])
            if len(entries):
                self._entries[name] = place.dims, entries
                found.append(place.values.ravel()[entries])
        columns = np.concatenate(found)
        to_scaled = sp.diags_array(1 / layout.units[columns])
        shares = sp.diags_array(np.where(linear.integer[columns], _ROUND_OFF, _TOLERANCE))
        self._matrix = sp.csr_array(matrix[:, columns] @ to_scaled)
        self._allowance = sp.csr_array(abs(self._matrix) @ shares)
        self._gains = sp.csr_array(gains[:, columns] / layout.units[columns])
        self._whole = np.flatnonzero(linear.integer[columns] & np.isin(columns, bounded))

    def judge(self, plans: Decoded) -> tuple[np.ndarray, np.ndarray]:
        """Each plan's objective values, and the sum of its excesses."""
        x = self._vectors(plans)
        activity = self._matrix @ x
        beyond = np.maximum(self._lower - activity, activity - self._upper)
        beyond -= self._least[:, None] + self._allowance @ np.abs(x)
        fraction = np.abs(x[self._whole] - x[self._whole].round()) - _TOLERANCE
        excess = self._weights @ np.maximum(beyond, 0.0) + np.maximum(fraction, 0.0).sum(axis=0)
        return (self._gains @ x).T + self._constants, excess

    def _vectors(self, plans: Decoded) -> np.ndarray:
        """The entries that are used, with a column for each plan."""
        count = len(plans.violation)
        parts = [np.empty((0, count))]
        for name, (wanted, entries) in self._entries.items():
            dims, compute = plans.variables[name]
            array = compute().transpose(*(1 + dims.index(dim) for dim in wanted), 0)
            parts.append(array.reshape(-1, count)[entries])
        return np.concatenate(parts)
