"""Inequalities that tie the flow on each lane to the opening of its site.

A site's capacity is far more than one customer takes. With only ``all flows <= capacity * open``,
the relaxation opens a sliver of every site and uses the best lanes of each. A tie says
``flow <= demand * open`` for one lane. It cuts off no plan, and it often makes the relaxed optimum
a plan. This is the strong formulation of facility location.

Ties change only what the solver is given. Plans are still checked against the model itself.
"""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from scmo_lib._engine.deadline import Deadline, Stopped
from scmo_lib._engine.milp.big_m import tightened
from scmo_lib._engine.milp.highs import Solver
from scmo_lib._engine.milp.linear import FEASIBLE, Linear
from scmo_lib._engine.milp.program import Program

_MANY = 250_000  # ties, beyond which only those are stated that a relaxed optimum breaks
_AMOUNTS = 2.0**-13, 2.0**20  # a scaled amount outside this range would strain the tolerances


@dataclass(frozen=True)
class Ties:
    """``flows @ x <= most * (sites @ x)`` for every plan x, with a row for each tie.

    A row of `flows` marks columns that are never negative, and no column is in two rows. A row of
    `sites` marks the binaries that open one site. `most` is in the units of the plan.
    """

    flows: sp.csr_array
    sites: sp.csr_array
    most: np.ndarray


def tied(program: Program, ties: Ties, deadline: Deadline) -> Program:
    """A copy of `program` whose solvers get the ties, in place of the rows that these imply."""
    linear = tightened(program.linear)
    flows, limits = _scaled(ties, program.layout.units, linear.upper > 0)
    linear = _without_implied_rows(_with_bounds(linear, flows, limits), flows, limits)
    rows = sp.csr_array(flows - limits)[np.diff(limits.indptr) > 0]
    if rows.shape[0] > _MANY:
        with deadline.within(deadline.left / 2):
            needed = _broken_by_relaxations(linear, rows, program.gains, deadline)
        rows = sp.vstack([rows[needed], _summed_by_site(rows[~needed])])
    strong = copy.copy(program)
    strong.strengthened = linear.with_rows(rows, upper=0.0)
    return strong


def _scaled(ties: Ties, units: np.ndarray, usable: np.ndarray) -> tuple[sp.csr_array, sp.csr_array]:
    """The two sides of the ties, in the units of the program. A tiny amount is raised."""
    flows = sp.csr_array(ties.flows @ sp.diags_array(units * usable))
    unit = flows.max(axis=1).toarray()
    kept = (unit > 0) & (ties.most <= _AMOUNTS[1] * unit)
    most = ties.most[kept] / unit[kept]
    most = np.where(most > 0, most.clip(_AMOUNTS[0]), 0.0)
    flows = sp.diags_array(1 / unit[kept]) @ flows[kept]
    limits = sp.diags_array(most) @ ties.sites[kept]
    return sp.csr_array(flows), sp.csr_array(limits)


def _with_bounds(linear: Linear, flows: sp.csr_array, limits: sp.csr_array) -> Linear:
    """No flow is more than its tie allows when the site is open."""
    entries = flows.tocoo()
    upper = linear.upper.copy()
    np.minimum.at(upper, entries.col, (limits @ linear.upper)[entries.row] / entries.data)
    return replace(linear, upper=upper)


def _without_implied_rows(linear: Linear, flows: sp.csr_array, limits: sp.csr_array) -> Linear:
    """Leave out each upper limit that holds even if every lane carries all that its tie allows.

    Such a row is typically a capacity that stands for "no limit". It joins all lanes of a site, and
    can make the simplex method ten times slower.
    """
    by_column = flows.tocsc()
    is_tied = np.diff(by_column.indptr) > 0
    entries = linear.matrix[:, is_tied].tocoo()
    # A row counts each tie as many times as the heaviest of that tie's flows needs.
    shape = len(linear.row_lower), flows.shape[0]
    pairs = np.ravel_multi_index((entries.row, by_column.indices[entries.col]), shape)
    pairs, pair = np.unique(pairs, return_inverse=True)
    times = np.zeros(len(pairs))
    np.maximum.at(times, pair, entries.data / by_column.data[entries.col])
    carried = sp.csr_array((times, np.unravel_index(pairs, shape)), shape) @ limits
    rows = linear.matrix @ sp.diags_array(1.0 * ~is_tied) + carried
    most = rows.maximum(0) @ linear.upper + rows.minimum(0) @ linear.lower
    round_off = 1e-12 * carried.sum(axis=1)
    implied = np.isinf(linear.row_lower) & (most <= linear.row_upper + round_off)
    return linear.part(np.flatnonzero(~implied), np.arange(len(linear.lower)))


def _broken_by_relaxations(
    linear: Linear, rows: sp.csr_array, gains: np.ndarray, deadline: Deadline
) -> np.ndarray:
    """Mark the ties that it takes until each objective's relaxed optimum meets them all."""
    needed = np.zeros(rows.shape[0], bool)
    with suppress(Stopped):
        for cost in gains[gains.any(axis=1)]:
            solver = Solver(linear.with_rows(rows[needed], upper=0.0).relaxed(), deadline)
            solver.set_objective(cost)
            while True:
                x = solver.optimum().x
                broken = np.zeros_like(needed) if x is None else ~needed & (rows @ x > FEASIBLE)
                if not broken.any():
                    break
                needed |= broken
                solver.add_rows(rows[broken], 0.0)
    return needed


def _summed_by_site(rows: sp.csr_array) -> sp.csr_array:
    """One row for each site, which still keeps these lanes empty while the site is closed."""
    sites, site = np.unique(rows.argmin(axis=1), return_inverse=True)
    members = np.ones(len(site)), (site, np.arange(len(site)))
    return sp.csr_array(members, (len(sites), len(site))) @ rows
