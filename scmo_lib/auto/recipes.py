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
from scmo_lib.auto.links import links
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
from scmo_lib.models.decentralized.split import joined_plan
from scmo_lib.models.formulation import Formulation

Settings = Mapping[str, Any]

# Imported by name, so that the run cache sees which code a call of `auto` reaches.
_PACKAGES = {p.SCHEMA.name: p for p in (sourcing, decentralized, closed_loop, passive_defense)}
_SMALL = 10_000  # most variables at which branch and bound adds to the decomposition


@dataclass(frozen=True)
class Recipe:
    """`programme` follows a search that takes the share `search` of the time.

    It builds a model of `variables`, and has its first plan after about `seconds` on the reference
    machine of `machine.slowness`.
    """

    search: float
    variables: int
    seconds: float
    programme: Callable[[Pool, np.random.Generator], None]


def recipe_for(model: str, data: xr.Dataset, settings: Settings) -> Recipe:
    package = _PACKAGES[model]
    size, build = package.SCHEMA.variables(data.sizes), partial(package.build, data, **settings)
    if model == "closed_loop":
        search = 0.1 if size <= _SMALL else 0.03
        return Recipe(search, size, 3.0 + 2.5e-5 * size, partial(_by_blocks, data, settings))
    if model == "passive_defense":
        design = ["open_distributor", "open_retailer"]
        return Recipe(0.4, size, 5.0 + 5e-5 * size, partial(_whole, build, design))
    if model == "sourcing":
        return Recipe(0.05, size, 2.0 + 5e-5 * size, partial(_whole, build, ()))
    if not network_milp.has_distances(data):
        sites = data.sizes["region"] * sum(data.sizes[tier] for tier in TIERS)
        size = package.SCHEMA.variables({**data.sizes, "region": 0}) + sites
        if not settings["deviation_weight"]:
            return Recipe(0.05, size, 3.5 + 4e-5 * size, partial(_in_two_parts, data, settings))
    design = [f"{tier}_site" for tier in TIERS]
    return Recipe(0.3, size, 4.0 + 1e-4 * size, partial(_whole, build, design))


def _whole(
    build: Callable[[], Formulation], design: Sequence[str], pool: Pool, rng: np.random.Generator
) -> None:
    """Polish the search's designs, round the relaxation, and then branch and bound."""
    clock = pool.clock
    clock.say("building the model")
    flat = Flat(build())
    clock.check(flat.set_up)
    relaxed = Relaxed(flat, pool)
    if design:
        with clock.stage("polishing flows", 0.6):
            relaxed.polish(design)
    with clock.stage("rounding the relaxation", 0.5 if design else 0.7):
        relaxed.sweep(rng)
    with clock.stage("mixing neighbours"):
        relaxed.interpolate()
    pool.thin()
    with clock.stage("bounding by the relaxation", 0.6):
        relaxed.bound()
    del relaxed
    with clock.stage("branch and bound"):
        Settler(flat, pool).run(rng)


def _by_blocks(data: xr.Dataset, settings: Settings, pool: Pool, rng: np.random.Generator) -> None:
    """Decompose by period and scenario. A small model is then finished as a whole."""
    clock = pool.clock
    clock.say("building the model")
    flat = Flat(closed_loop.build(data, **settings))
    small, medium = flat.program.size <= _SMALL, flat.program.size <= 10 * _SMALL
    # The periods of a scenario have the same costs, so they follow each other.
    blocks = list(np.ndindex(data.sizes["scenario"], data.sizes["period"]))
    by_scenario = (flat.layout.places[name].values.swapaxes(-1, -2) for name in OPERATIONS)
    places = [columns.reshape(-1, len(blocks)) for columns in by_scenario]
    valid = (links(data, flat.layout, period, scenario) for scenario, period in blocks)
    clock.check(flat.set_up)
    stages = TwoStage(flat, pool, flat.layout.columns(DESIGN), np.concatenate(places).T, valid)
    began = clock.elapsed
    with clock.stage("decomposing by weights"):
        stages.start()
    # Weights give the better plans at first, and levels the better bounds in the end.
    ample = medium and clock.left > 20 * (clock.elapsed - began)
    with clock.stage("narrowing the gaps", 0.4 if ample else 1.0):
        clock.check()
        stages.improve(pool.size if small else 1000)
    del stages
    if small or not pool.proven():
        with clock.stage("decomposing by levels", 0.7 if small else 1.0):
            _by_levels(flat, pool)
    if small or (medium and not pool.proven()):
        with clock.stage("branch and bound"):
            Settler(flat, pool).run(rng)


def _by_levels(flat: Flat, pool: Pool) -> None:
    """Close the gaps that no weighting can: those where the front bends inwards."""
    pool.clock.check(3 * flat.set_up)
    milp = flat.formulation
    front = decomposed_front(
        milp.model,
        design=list(DESIGN),
        maximize={"profit": milp.objectives["profit"]},
        minimize={"impact": milp.objectives["impact"]},
        points=max(pool.size, 2),
        gap=min(0.01, max(pool.gap, 0.005)),
        time_limit=0.9 * pool.clock.left,  # it writes out its plans after that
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
    clock.check(flat.set_up)
    session = Session(model, cost, {"cost": "min"}, gap=pool.gap / 4, stop=clock.poll)
    clock.check()
    model = linopy.Model()
    construction, risk = network_milp.add_sites(model, data)
    factor = data.cost_factor.sel(cost_type="construction", drop=True)

    with clock.stage("solving the network", 0.7):
        start = flat.layout.vector(pool.chosen()[0].plan()) if pool.points else None
        network = session.solve(np.ones(1), np.full(1, -np.inf), clock.left, start)
    if network.x is None or network.values is None:
        raise Infeasible if network.status == "infeasible" and not pool.points else Halt
    write, value = flat.layout.writer(network.x), float(network.values[0])
    objectives = {"cost": float(factor @ data.probability) * construction - value, "risk": risk}

    def joined(sites: Callable[[], xr.Dataset]) -> xr.Dataset:
        return joined_plan(data, sites(), write(), factor)

    sites = Pool(pool.senses, pool.size, pool.gap / 2, clock)
    _whole(partial(Formulation, model, objectives, pool.senses, {}), (), sites, rng)
    for point in sites.points:
        pool.add(point.values, partial(joined, point.plan))
    for weights, cap, floors in zip(sites.weights, sites.caps, sites.floors, strict=True):
        pool.limit(weights, cap + weights[0] * (network.bound - value), floors)
    if sites.complete and network.status == "optimal":
        pool.only_proven()
        pool.complete = True
