"""How `auto` goes about each model, once the search has had its turn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import linopy
import numpy as np
import xarray as xr

from scmo_lib.auto.clock import Halt, Infeasible
from scmo_lib.auto.flat import Flat
from scmo_lib.auto.pool import Pool
from scmo_lib.auto.relax import Relaxed
from scmo_lib.auto.settle import Settler
from scmo_lib.auto.two_stage import TwoStage
from scmo_lib.exact.decomposition import decomposed_front
from scmo_lib.exact.session import Session
from scmo_lib.models import closed_loop, decentralized, passive_defense, sourcing
from scmo_lib.models.closed_loop.schema import DESIGN, OPERATIONS
from scmo_lib.models.decentralized import milp as network_milp
from scmo_lib.models.decentralized.schema import TIERS
from scmo_lib.models.decentralized.split import _join
from scmo_lib.models.formulation import Formulation

Settings = Mapping[str, Any]

_SMALL = 10_000  # most variables at which branch and bound adds to the decomposition


@dataclass(frozen=True)
class Recipe:
    """`programme` follows a search that takes the share `search` of the time.

    It needs about `seconds` on the reference machine to build its model and find a first plan.
    """

    search: float
    seconds: float
    programme: Callable[[Pool, np.random.Generator], None]


def recipe_for(model: str, data: xr.Dataset, settings: Settings, variables: int) -> Recipe:
    if model == "sourcing":
        build = partial(sourcing.build, data, **settings)
        return Recipe(0.05, 1.5 + 5e-5 * variables, partial(_whole, build, ()))
    if model == "passive_defense":
        build = partial(passive_defense.build, data, **settings)
        design: Sequence[str] = ("open_distributor", "open_retailer")
        return Recipe(0.4, 4.0 + 5e-5 * variables, partial(_whole, build, design))
    if model == "closed_loop":
        return Recipe(0.05, 3.0 + 2.5e-5 * variables, partial(_by_blocks, data, settings))
    if network_milp.has_distances(data) or settings["deviation_weight"]:
        build, design = partial(decentralized.build, data, **settings), [f"{t}_site" for t in TIERS]
        return Recipe(0.3, 4.0 + 1e-4 * variables, partial(_whole, build, design))
    return Recipe(0.05, 3.0 + 1e-5 * variables, partial(_in_two_parts, data, settings))


def _whole(
    build: Callable[[], Formulation], design: Sequence[str], pool: Pool, rng: np.random.Generator
) -> None:
    """Polish the search's designs, round the relaxation, and then branch and bound."""
    clock = pool.clock
    clock.say("building the model")
    flat = Flat(build())
    clock.check()
    relaxed = Relaxed(flat, pool)
    if design:
        with clock.stage("polishing flows", 0.6):
            relaxed.polish(design)
    with clock.stage("rounding the relaxation", 0.5 if design else 0.8):
        relaxed.sweep(rng)
    pool.thin()
    with clock.stage("bounding by the relaxation", 0.6):
        relaxed.bound()
    with clock.stage("branch and bound"):
        Settler(flat, pool).run(rng)


def _by_blocks(data: xr.Dataset, settings: Settings, pool: Pool, rng: np.random.Generator) -> None:
    """Decompose by period and scenario. A small model is then finished as a whole."""
    clock = pool.clock
    clock.say("building the model")
    flat = Flat(closed_loop.build(data, **settings))
    small, count = flat.program.size <= _SMALL, data.sizes["period"] * data.sizes["scenario"]
    places = [flat.layout.places[name].values.reshape(-1, count) for name in OPERATIONS]
    with clock.stage("decomposing by weights", 0.25 if small else 1.0):
        stages = TwoStage(flat, pool, flat.layout.columns(DESIGN), np.concatenate(places).T)
        stages.run(rounds=0 if small else np.inf)
    if any(pool.gap_of(point) > pool.gap for point in pool.chosen()) or small or not pool.points:
        with clock.stage("decomposing by levels", 0.7 if small else 1.0):
            _by_levels(flat, pool)
    if small:
        with clock.stage("branch and bound"):
            Settler(flat, pool).run(rng)


def _by_levels(flat: Flat, pool: Pool) -> None:
    """Close the gaps that no weighting can: those where the front bends inwards."""
    pool.clock.check()
    milp = flat.formulation
    front = decomposed_front(
        milp.model,
        design=list(DESIGN),
        maximize={"profit": milp.objectives["profit"]},
        minimize={"impact": milp.objectives["impact"]},
        points=max(pool.size, 2),
        gap=0.01,
        time_limit=pool.clock.left,
        stop=pool.clock.poll,
    )
    if front.status == "infeasible" and not pool.points:
        raise Infeasible
    for values, plan in zip(front.objectives.to_numpy(), front.plans, strict=True):
        pool.add(values * pool.signs, flat.layout.writer(flat.layout.vector(plan)))
    for level, bound in front.log[["impact_level", "bound"]].fillna(np.inf).to_numpy():
        pool.limit(np.array([1.0, 0.0]), bound, np.array([-np.inf, -level]))


def _in_two_parts(
    data: xr.Dataset, settings: Settings, pool: Pool, rng: np.random.Generator
) -> None:
    """As `decentralized.split_front`: the network is solved once, and only the sites are swept."""
    clock, model = pool.clock, linopy.Model()
    clock.say("building the model")
    costs = network_milp.add_network(model, data, settings["variant"])
    cost = {"cost": network_milp.add_scenarios(model, data, costs, settings)[0]}
    flat = Flat(Formulation(model, cost, {"cost": "min"}, {}))
    session = Session(model, cost, {"cost": "min"}, gap=pool.gap / 4, stop=clock.poll)
    clock.check()
    model = linopy.Model()
    construction, risk = network_milp.add_sites(model, data)
    factor = data.cost_factor.sel(cost_type="construction", drop=True)

    with clock.stage("solving the network", 0.8):
        start = flat.layout.vector(pool.chosen()[0].plan()) if pool.points else None
        network = session.solve(np.ones(1), np.full(1, -np.inf), clock.left, start)
    if network.x is None or network.values is None:
        raise Infeasible if network.status == "infeasible" and not pool.points else Halt
    write, value = flat.layout.writer(network.x), float(network.values[0])
    objectives = {"cost": float(factor @ data.probability) * construction - value, "risk": risk}

    def joined(sites: Callable[[], xr.Dataset]) -> xr.Dataset:
        return _join(data, sites(), write(), factor)

    sites = Pool(pool.senses, pool.size, pool.gap / 2, clock)
    _whole(partial(Formulation, model, objectives, pool.senses, {}), (), sites, rng)
    for point in sites.points:
        pool.add(point.values, partial(joined, point.plan))
    for limit in sites.limits:
        slack = limit.weights[0] * (network.bound - value)
        pool.limit(limit.weights, limit.cap + slack, limit.floors)
    if sites.complete and network.status == "optimal":
        pool.only_proven()
        pool.complete = True
