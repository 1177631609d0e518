"""What a model declares about itself, for the solvers to exploit. All of it is optional."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
import xarray as xr

from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp.layout import Layout
from scmo_lib._engine.milp.program import Program
from scmo_lib._engine.milp.ties import Ties, tied

CHUNK = 500_000  # most variables of a model's blocks that are built at once, unless one has more

Selection = Mapping[str, slice]  # a range of positions along each of some indices


@dataclass(frozen=True)
class Inequalities:
    """``on_model @ x + on_auxiliary @ w <= upper``, which some w ≥ 0 meets for every plan x.

    `x` is in the units of the plan, and `w` in those of the rows.
    """

    on_model: sp.csr_array
    on_auxiliary: sp.csr_array
    upper: np.ndarray


@dataclass(frozen=True)
class Blocks:
    """Indices whose combinations of `labels` are independent blocks once the design is fixed.

    Neighbours in the last index should be the most alike. `variables` is the size of the whole
    MILP, which is never built. `build` gives a `Formulation` with the design and a selection of the
    blocks, each with the weight that it has in the whole. `inequalities` tighten its relaxation.
    """

    labels: Mapping[str, np.ndarray]
    variables: int
    build: Callable[[Selection], Any]
    inequalities: Callable[[Selection, Layout], Inequalities] | None = None


@dataclass(frozen=True)
class Parts:
    """A model in two parts that share no constraint.

    `common` has only the first objective, so every point of the front uses the same plan for it.
    `swept` has all the objectives. The model's first objective is that of `common` plus `weight`
    times that of `swept`. `join` makes one plan from a plan of each, in that order.
    """

    common: Program
    swept: Program
    weight: float
    join: Callable[[xr.Dataset, xr.Dataset], xr.Dataset]


@dataclass(frozen=True)
class Structure:
    """The structure of one instance with its settings.

    Attributes
    ----------
    design
        The names of the binary variables that are decided first, such as which sites open.
    blocks
        How a two-stage model with two objectives falls apart once the design is fixed.
    parts
        Builds the model in two independent parts, in place of the whole.
    variables
        The size of what is built. A model that leaves it at 0 gets its schema's count.
    search_share
        The share of its time that `auto` gives the search before it builds the model. With 0, it
        searches only if time is left and some point is not proven.
    first_plan_seconds
        About how long programming takes on one core until its plans beat a search's: a fixed time,
        and a time per variable. With less time than that, `auto` only searches.
    ties
        The inequalities that tie flows to their sites in the whole MILP. A model that declares
        them is left to branch and bound at once, so they should make its relaxation tight.
    """

    design: tuple[str, ...] = ()
    blocks: Blocks | None = None
    parts: Callable[[], Parts] | None = None
    variables: int = 0
    search_share: float = 0.2
    first_plan_seconds: tuple[float, float] = (4.0, 1e-4)
    ties: Callable[[Layout], Ties] | None = None

    def strengthen(self, program: Program, deadline: Deadline) -> Program:
        """The model's whole `program`, with its ties if it declares any."""
        return tied(program, self.ties(program.layout), deadline) if self.ties else program

    @property
    def footprint(self) -> int:
        """The size of a whole MILP that takes as much memory as a solve of this model does."""
        size = self.variables
        return min(size, CHUNK + size // 30) if self.blocks else size
