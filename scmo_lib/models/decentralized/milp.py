"""The `decentralized` MILP: one function for each group of constraints.

Equation numbers are those of Mohebbi, Alamtabriz, Ershadi and Azizi, "Designing a resilient supply
chain network with a decentralized strategy under uncertainty", doi:10.30765/er.2622.
docs/mohebbi2025.md explains each departure.

The indices are i (supplier), j (producer), l (warehouse), k (wholesaler), f (any of these),
p (product), r (region) and s (scenario). A constraint holds for all indices that it does not sum.
"""

from collections.abc import Mapping
from typing import Any

import linopy
import numpy as np
import xarray as xr

from scmo_lib.models.decentralized.schema import LANES, SCHEMA, TIERS, checked_input, has_distances
from scmo_lib.models.formulation import Formulation, add_variable
from scmo_lib.models.schema import allowed
from scmo_lib.uncertainty.scenario import robust_objective


def build(instance: xr.Dataset, **settings: Any) -> Formulation:
    """State the model of a network spread over regions as a mixed-integer linear programme.

    Parameters
    ----------
    instance, **settings
        The parameters and the settings of `SCHEMA`. The robust cost's weights are settings.

    Examples
    --------
    >>> from scmo_lib.models import decentralized
    >>> data = decentralized.example().assign(distance=0)
    >>> list(decentralized.build(data).objectives)
    ['cost', 'risk']
    """
    data, settings = checked_input(instance, settings)
    model = linopy.Model()
    construction, risk = add_sites(model, data)
    costs = {"construction": construction} | add_network(model, data, settings["variant"])
    if has_distances(data):
        costs["transport"] += sum(add_distance(model, data, lane) for lane in LANES)
    cost, terms = add_scenarios(model, data, costs, settings)
    milp = Formulation(model, {"cost": cost, "risk": risk}, SCHEMA.objectives, terms)
    return milp.with_origin(SCHEMA.name, data, settings)


def add_sites(model: linopy.Model, data: xr.Dataset) -> tuple[Any, Any]:
    """The choice of regions. Returns its terms of Eq. 1, and the risk of Eq. 2.

    construction = Σ_f,r site_cost[f,r] · site[f,r]
    risk = Σ_f,r risk[f,r] · site[f,r]
    """
    x = model.variables
    for tier in TIERS:  # XI, YJ, ZL and UK
        possible = allowed(data, f"{tier}_site_exists")
        add_variable(model, data, f"{tier}_site", tier, "region", binary=True, where=possible)
    place_facilities(model, data)
    construction = sum((data[f"{tier}_site_cost"] * x[f"{tier}_site"]).sum() for tier in TIERS)
    risk = sum((data[f"{tier}_risk"] * x[f"{tier}_site"]).sum() for tier in TIERS)
    return construction, risk


def add_network(model: linopy.Model, data: xr.Dataset, variant: str) -> dict[str, Any]:
    """The part of the model that links the facilities. Returns its costs by type."""
    add_network_variables(model, data, variant)
    limit_capacities(model, data)
    balance_flows(model, data)
    if variant == "printed":
        assign_as_printed(model, data)
    else:
        assign_sources(model, data)
        trace_routes(model)
        forbid_idle_assignments(model)
        tie_flows_to_lanes(model, data)
        count_losses(model, data)
    return network_costs(model, data, variant)


def add_network_variables(model: linopy.Model, data: xr.Dataset, variant: str) -> None:
    """The assignments, which are binary, and the flows. Each is decided for every product."""

    def choice(name: str, dims: tuple[str, ...], *switches: str) -> None:
        possible = allowed(data, *switches)
        add_variable(model, data, name, *dims, "product", binary=True, where=possible)

    choice("supply_lane", LANES["supply"], "supply_lane_exists", "can_order")  # X
    choice("factory_lane", LANES["factory"], "factory_lane_exists")  # Y
    choice("market_lane", LANES["market"], "market_lane_exists")  # V
    choice("produces", ("producer",), "can_produce")  # Z
    choice("stores", ("warehouse",))  # Q
    choice("purchases", ("producer", "wholesaler"), "can_purchase")  # W
    for lane, ends in LANES.items():  # QI, QJ and QK
        add_variable(model, data, f"{lane}_flow", *ends, "product")
    add_variable(model, data, "stock", "warehouse", "product")  # QL
    add_variable(model, data, "unmet", "scenario", "wholesaler", "product")  # the error of Eq. 20
    if variant == "corrected":
        add_variable(model, data, "route", "producer", "warehouse", "wholesaler", "product")


def place_facilities(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 6 to 10: each facility f stands in one region, and a region holds only so many.

        Σ_r site[f,r] = 1
        Σ_f site[f,r] ≤ region_limit[r]

    Eq. 10 is printed as an equality. Where that can hold at all, the limit implies it.
    """
    x = model.variables
    for tier in TIERS:
        model.add_constraints(x[f"{tier}_site"].sum("region") == 1, name=f"{tier}_placed")
    facilities = sum(x[f"{tier}_site"].sum(tier) for tier in TIERS)
    model.add_constraints(facilities <= data.region_limit, name="region_limit")


def limit_capacities(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 11 to 14: no facility handles more than its capacity.

        Σ_j,p supply_flow[i,j,p] ≤ supplier_capacity[i]
        Σ_l,p factory_flow[j,l,p] ≤ producer_capacity[j]
        Σ_p stock[l,p] ≤ warehouse_capacity[l]
        Σ_l,p market_flow[l,k,p] ≤ wholesaler_capacity[k]

    All products share a facility's capacity.
    """
    x = model.variables
    handled = {
        "supplier": x["supply_flow"].sum("producer"),
        "producer": x["factory_flow"].sum("warehouse"),
        "warehouse": x["stock"],
        "wholesaler": x["market_flow"].sum("warehouse"),
    }
    for tier, units in handled.items():
        name = f"{tier}_capacity"
        model.add_constraints(units.sum("product") <= data[name], name=name)


def balance_flows(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 15 to 18: what enters a facility leaves it, and the wholesalers get their demand.

        Σ_i supply_flow[i,j,p] = Σ_l factory_flow[j,l,p]
        Σ_j factory_flow[j,l,p] = stock[l,p]
        Σ_k market_flow[l,k,p] = stock[l,p]
        Σ_l market_flow[l,k,p] ≥ demand[k,p]

    The model has one period, so `stock` is what passes through a warehouse.
    """
    x = model.variables
    made = x["factory_flow"].sum("warehouse")
    shipped = x["market_flow"].sum("wholesaler")
    model.add_constraints(x["supply_flow"].sum("supplier") == made, name="producer_balance")
    model.add_constraints(x["factory_flow"].sum("producer") == x["stock"], name="warehouse_inflow")
    model.add_constraints(shipped == x["stock"], name="warehouse_outflow")
    model.add_constraints(x["market_flow"].sum("warehouse") >= data.demand, name="demand")


def assign_as_printed(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 3 to 5 as printed: every warehouse and wholesaler has one source for every product.

        Σ_j factory_lane[j,l,p] = 1
        stores[l,p] = can_store[l,p]
        Σ_l market_lane[l,k,p] = 1

    No printed equation ties the flows to these lanes.
    """
    x = model.variables
    model.add_constraints(x["factory_lane"].sum("producer") == 1, name="one_producer")
    model.add_constraints(x["stores"] == data.can_store, name="can_store")
    model.add_constraints(x["market_lane"].sum("warehouse") == 1, name="one_warehouse")


def assign_sources(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 3 to 5, corrected: a facility has one source for each product that it needs.

        Σ_i supply_lane[i,j,p] = produces[j,p]
        Σ_j factory_lane[j,l,p] = stores[l,p]
        stores[l,p] ≤ can_store[l,p]
        Σ_l market_lane[l,k,p] = 1 if demand[k,p] > 0, and else 0

    The first line is what the text under Eq. 3 says.
    """
    x = model.variables
    wanted = (data.demand > 0).astype(float)
    model.add_constraints(x["supply_lane"].sum("supplier") == x["produces"], name="one_supplier")
    model.add_constraints(x["factory_lane"].sum("producer") == x["stores"], name="one_producer")
    model.add_constraints(x["stores"] <= data.can_store, name="can_store")
    model.add_constraints(x["market_lane"].sum("warehouse") == wanted, name="one_warehouse")


def trace_routes(model: linopy.Model) -> None:
    """Not in the paper: `route` is 1 for the producer and warehouse through which a demand is met.

        Σ_j route[j,l,k,p] = market_lane[l,k,p]
        Σ_l route[j,l,k,p] = purchases[j,k,p]
        route[j,l,k,p] ≤ factory_lane[j,l,p]
        factory_lane[j,l,p] ≤ produces[j,p]
        purchases[j,k,p] ≤ produces[j,p]

    So it is the product of two binaries, which gives a much tighter relaxation than a large M on
    each lane. Either of the last two lines could be left out: it only tightens the relaxation.
    """
    x = model.variables
    model.add_constraints(x["route"].sum("producer") == x["market_lane"], name="route_ends_on_lane")
    model.add_constraints(x["route"].sum("warehouse") == x["purchases"], name="route_is_purchased")
    model.add_constraints(x["route"] <= x["factory_lane"], name="route_starts_on_lane")
    model.add_constraints(x["factory_lane"] <= x["produces"], name="ships_what_it_makes")
    model.add_constraints(x["purchases"] <= x["produces"], name="sells_what_it_makes")


def forbid_idle_assignments(model: linopy.Model) -> None:
    """Not in the paper: a facility keeps or makes only the products that it ships.

        stores[l,p] ≤ Σ_k market_lane[l,k,p]
        produces[j,p] ≤ Σ_l factory_lane[j,l,p]

    With a large λ in Eq. 23, an idle assignment could pay by making a cheap scenario dearer.
    """
    x = model.variables
    model.add_constraints(x["stores"] <= x["market_lane"].sum("wholesaler"), name="no_idle_store")
    lanes_out = x["factory_lane"].sum("warehouse")
    model.add_constraints(x["produces"] <= lanes_out, name="no_idle_production")


def tie_flows_to_lanes(model: linopy.Model, data: xr.Dataset) -> None:
    """Not in the paper: a product moves only on the lanes that are chosen, and paid, for it.

        market_flow[l,k,p] = demand[k,p] · market_lane[l,k,p]
        factory_flow[j,l,p] = Σ_k demand[k,p] · route[j,l,k,p]
        supply_flow[i,j,p] ≤ M[i,p] · supply_lane[i,j,p]

    M is the supplier's capacity or the product's whole demand, whichever is less.
    """
    x = model.variables
    delivered = data.demand * x["market_lane"]
    routed = (data.demand * x["route"]).sum("wholesaler")
    most = np.minimum(data.supplier_capacity, data.demand.sum("wholesaler"))
    model.add_constraints(x["market_flow"] == delivered, name="market_flow_on_lane")
    model.add_constraints(x["factory_flow"] == routed, name="factory_flow_on_lane")
    model.add_constraints(x["supply_flow"] <= most * x["supply_lane"], name="supply_flow_on_lane")


def count_losses(model: linopy.Model, data: xr.Dataset) -> None:
    """The errors of Eq. 20: in a scenario, a demand loses the share of the worst lane on its route.

        unmet[s,k,p] ≥ demand[k,p] · Σ_j,l route[j,l,k,p]
                       · max(factory_lane_loss[s,j,l], market_lane_loss[s,l,k])
        unmet[s,k,p] ≥ demand[k,p] · (Σ_i supply_lane_loss[s,i,j] · supply_lane[i,j,p]
                       − M[s,j] · (1 − purchases[j,k,p]))

    M is the largest loss on a lane to producer j, so the second inequality binds only for the
    producer from which the wholesaler buys. Routes are fixed before the scenario is known.
    """
    x = model.variables
    loss = np.maximum(data.factory_lane_loss, data.market_lane_loss)
    if loss.any():
        lost = (x["route"] * loss).sum(["producer", "warehouse"])
        model.add_constraints(x["unmet"] >= lost * data.demand, name="loss_after_producer")
    if data.supply_lane_loss.any():
        lost = (x["supply_lane"] * data.supply_lane_loss).sum("supplier")
        excused = data.supply_lane_loss.max("supplier") * (1 - x["purchases"])
        least = (lost - excused) * data.demand
        model.add_constraints(x["unmet"] >= least, name="loss_before_producer")


def add_distance(model: linopy.Model, data: xr.Dataset, lane: str) -> linopy.LinearExpression:
    """Not in the paper: what distance adds to the cost of one kind of lane, from a to b.

        Σ_r origin[a,b,p,r] = lane[a,b,p]
        origin[a,b,p,r] ≤ site[a,r]
        Σ_q haul[b,p,r,q] = Σ_a origin[a,b,p,r]
        Σ_r haul[b,p,r,q] ≤ site[b,q]

    Facility b gets a product over one lane at most. `origin` is 1 for that lane and the region r in
    which it starts, and `haul` for r and the region q in which it ends. This makes a product of
    three binaries linear. Returns Σ distance_cost[p] · distance[r,q] · haul[b,p,r,q].
    """
    x = model.variables
    start, end = LANES[lane]
    origin = add_variable(model, data, f"{lane}_origin", start, end, "product", "region")
    haul = add_variable(model, data, f"{lane}_haul", end, "product", "region", "to_region")
    departures = haul.sum("to_region")
    arrivals = haul.sum("region").rename(to_region="region")
    model.add_constraints(origin.sum("region") == x[f"{lane}_lane"], name=f"{lane}_origin_on_lane")
    model.add_constraints(origin <= x[f"{start}_site"], name=f"{lane}_origin_at_site")
    model.add_constraints(departures == origin.sum(start), name=f"{lane}_haul_from_origin")
    model.add_constraints(arrivals <= x[f"{end}_site"], name=f"{lane}_haul_to_site")
    return (haul * (data.distance_cost * data.distance)).sum()


def network_costs(model: linopy.Model, data: xr.Dataset, variant: str) -> dict[str, Any]:
    """The other terms of Eq. 1. Each is a fixed charge on an assignment, whatever its flow.

    The printed equation has no ordering cost.
    """
    x = model.variables
    ordering = (data.order_cost * x["supply_lane"]).sum()
    return {
        "transport": sum((data[f"{lane}_lane_cost"] * x[f"{lane}_lane"]).sum() for lane in LANES),
        "ordering": 0 * ordering if variant == "printed" else ordering,
        "production": (data.production_cost * x["produces"]).sum(),
        "storage": (data.storage_cost * x["stores"]).sum(),
        "purchase": (data.purchase_cost * x["purchases"]).sum(),
    }


def add_scenarios(
    model: linopy.Model, data: xr.Dataset, costs: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Eqs. 20 to 23: the robust cost, and the terms that it is the sum of.

        cost = Σ_s probability[s] · (ξ[s] + 2 λ θ[s] + ω Σ_k,p unmet[s,k,p])
        ξ[s] = Σ_c cost_factor[s,c] · costs[c]
        ξ[s] − Σ_s' probability[s'] · ξ[s'] + θ[s] ≥ 0

    c is a type of cost, λ is `deviation_weight`, and ω is `infeasibility_weight`.
    `robust_objective` adds the last two lines and their variables ξ and θ ≥ 0.
    """
    factor = {kind: data.cost_factor.sel(cost_type=kind, drop=True) for kind in costs}
    robust = robust_objective(
        model,
        sum(cost * factor[kind] for kind, cost in costs.items()),
        data.probability,
        errors=model.variables["unmet"],
        deviation_weight=settings["deviation_weight"],
        infeasibility_weight=settings["infeasibility_weight"],
    )
    terms = {kind: float(factor[kind] @ data.probability) * costs[kind] for kind in costs}
    terms["deviation"] = settings["deviation_weight"] * robust.deviation
    terms["unmet_demand"] = settings["infeasibility_weight"] * robust.infeasibility
    return robust.total, terms
