"""The exact front in two independent parts, for instances without distances."""

import math
import time
from dataclasses import replace
from typing import Any

import linopy
import numpy as np
import xarray as xr

from scmo_lib.errors import InputError
from scmo_lib.exact.epsilon import Points, pareto_front
from scmo_lib.exact.results import Front, relative_gap
from scmo_lib.exact.single import optimize
from scmo_lib.models.decentralized import milp
from scmo_lib.models.decentralized.schema import TIERS


def split_front(
    instance: xr.Dataset,
    points: Points = 20,
    *,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    **settings: Any,
) -> Front:
    """The front of ``build(instance, **settings)``, with the network solved only once.

    Without distances and with λ = 0, no constraint or term joins the sites to the network. Risk
    depends on the sites alone, so every point of the front uses the same cheapest network, and
    only the small problem of the sites has to be swept.

    `points`, `gap` and `time_limit` are those of `scmo_lib.exact.pareto_front`. The network may
    take three quarters of the time, and each point's bound allows for the gap that it leaves.
    """
    data, settings = milp.checked_input(instance, settings)
    if milp.has_distances(data) or settings["deviation_weight"]:
        raise InputError(
            "Distances and deviation_weight join the sites to the network, so the front cannot "
            "be split. Use build(instance).front()."
        )
    began, model = time.perf_counter(), linopy.Model()
    costs = milp.add_network(model, data, settings["variant"])
    cost, _ = milp.add_scenarios(model, data, costs, settings)
    network = optimize(model, cost, "min", gap=gap, time_limit=0.75 * time_limit)

    model = linopy.Model()
    construction, risk = milp.add_sites(model, data)
    left = 0.0 if network.plan is None else max(0.0, time_limit - time.perf_counter() + began)
    objectives = {"cost": construction, "risk": risk}
    sites = pareto_front(model, minimize=objectives, points=points, gap=gap, time_limit=left)
    if network.plan is None:
        return replace(sites, status=network.status)

    factor = data.cost_factor.sel(cost_type="construction", drop=True)
    scale = float(factor @ data.probability)
    if scale == 0 and len(sites):  # construction is free, so the safest sites beat all others
        sites = replace(
            sites,
            objectives=sites.objectives.tail(1).reset_index(drop=True),
            details=sites.details.tail(1).reset_index(drop=True),
            plans=sites.plans[-1:],
            payoff=sites.payoff.tail(1).reindex(sites.payoff.index).bfill(),
        )
    total = network.value + scale * sites.objectives.cost
    bound = network.bound + scale * sites.details.bound
    details = sites.details.assign(bound=bound, gap=list(map(relative_gap, total, bound)))
    if network.status != "optimal":
        details["status"] = network.status
    return Front(
        status=sites.status if network.status == "optimal" else network.status,
        objectives=sites.objectives.assign(cost=total),
        details=details,
        plans=tuple(joined_plan(data, plan, network.plan, factor) for plan in sites.plans),
        payoff=sites.payoff.assign(cost=network.value + scale * sites.payoff.cost),
        log=sites.log,
    )


def joined_plan(
    data: xr.Dataset, sites: xr.Dataset, network: xr.Dataset, factor: xr.DataArray
) -> xr.Dataset:
    """One plan from its two parts. `factor` scales the construction cost in each scenario."""
    construction = sum(
        np.vdot(data[f"{tier}_site_cost"].values, sites[f"{tier}_site"].values) for tier in TIERS
    )
    cost = network.scenario_cost.values + factor.values * construction
    saving = np.maximum(0, cost @ data.probability.values - cost)
    changed = {"scenario_cost": ("scenario", cost), "scenario_saving": ("scenario", saving)}
    return network.assign(changed | dict(sites.data_vars))
