"""The `passive_defense` MILP: one function for each group of constraints.

Equation numbers are those of Ayoughi et al., doi:10.30473/coam.2022.60472.1173, and
docs/ayoughi2022.md explains each departure. The paper gives every flow a vehicle index, but no
coefficient depends on it. Flows here are the sums over vehicles, which `dispatch` shares out again.

The indices are i (supplier), j (plant), k (distributor), l (retailer), s (product), v (vehicle) and
t (period). A constraint holds for every value of the indices that it does not sum over.
"""

from typing import Any

import linopy
import numpy as np
import xarray as xr

from scmo_lib.models.formulation import Formulation, add_variable
from scmo_lib.models.passive_defense.crisp import defuzzify, too_close
from scmo_lib.models.passive_defense.schema import LANES, SCHEMA
from scmo_lib.models.schema import allowed


def build(instance: xr.Dataset, **settings: Any) -> Formulation:
    """State the crisp equivalent of the model as a mixed-integer linear programme.

    Parameters
    ----------
    instance, **settings
        The parameters and the settings of `SCHEMA`.

    Examples
    --------
    >>> from scmo_lib.models import passive_defense
    >>> list(passive_defense.build(passive_defense.example(), alpha=0.5).objectives)
    ['quality', 'social', 'cost', 'shortage', 'environment', 'risk']
    """
    settings = SCHEMA.resolve(settings)
    instance = SCHEMA.validate(instance)
    data = defuzzify(instance, settings)
    printed = settings["variant"] == "printed"

    model = linopy.Model()
    add_variables(model, data)
    balance_flows(model)
    balance_stocks(model, data)
    limit_sites(model, data)
    open_some_sites(model)
    limit_loads(model, data)
    limit_returns(model, data)
    if printed:
        meet_demand_as_printed(model, data)
        limit_withdrawals(model)
        require_flexibility(model, data, of_each_supplier=True)
        count_trips(model)
    else:
        meet_demand(model, data)
        require_flexibility(model, data, of_each_supplier=False)
        disperse_sites(model, data)

    spending = costs(model, data)
    values = objectives(model, data, sum(spending.values()), printed)
    milp = Formulation(model, values, SCHEMA.objectives, spending)
    return milp.with_origin(SCHEMA.name, instance, settings)


def add_variables(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 41 and 42: sites and trips are binary, and no flow, stock or shortage is negative."""
    add_variable(model, data, "open_distributor", "distributor", binary=True)  # y_k
    add_variable(model, data, "open_retailer", "retailer", binary=True)  # y_l
    exists = {flow: allowed(data, f"{flow}_exists") for flow in LANES}
    exists["purchase"] = exists["purchase"] & allowed(data, "can_order")
    exists["transfer"] = exists["transfer"] & (data.retailer != data.to_retailer)
    for flow, ends in LANES.items():
        add_variable(model, data, flow, *ends, "product", "period", where=exists[flow])  # x and Q
        add_variable(model, data, f"{flow}_trip", *ends, "vehicle", "period", binary=True)  # z
    add_variable(model, data, "plant_stock", "plant", "product", "period")  # U_j
    add_variable(model, data, "distributor_stock", "distributor", "product", "period")  # U_k
    model.add_variables(0, data.demand, name="unmet")  # q


def balance_flows(model: linopy.Model) -> None:
    """Eqs. 8 and 9: a distributor or a plant sends on or stores all that it receives.

        Σ_j (shipment + stock_shipment)[j,k,s,t] = Σ_l delivery[k,l,s,t] + storing[k,s,t]
        Σ_i purchase[i,j,s,t] = Σ_k shipment[j,k,s,t] + storing[j,s,t]

    The right sides are what the distributor has `handled`, and what the plant has `made`.
    """
    x = model.variables
    received = (x["shipment"] + x["stock_shipment"]).sum("plant")
    model.add_constraints(received == handled(model), name="distributor_balance")
    model.add_constraints(x["purchase"].sum("supplier") == made(model), name="plant_balance")


def balance_stocks(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 10 to 13: a warehouse's stock grows by what is stored and not withdrawn.

        stock[j,s,t] − stock[j,s,t−1] = storing[j,s,t] − Σ_k stock_shipment[j,k,s,t]
        stock[k,s,t] − stock[k,s,t−1] = storing[k,s,t] − Σ_l stock_delivery[k,l,s,t]

    The first period opens with no stock.
    """
    after_first = data.period != data.period.values[0]
    for site, units in withdrawn(model).items():
        stock = model.variables[f"{site}_stock"]
        growth = stock - after_first * stock.roll(period=1)
        kept = model.variables[f"{site}_storing"] - units
        model.add_constraints(growth == kept, name=f"{site}_stock_balance")


def limit_sites(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 16 to 20: each site and warehouse has a capacity, unless it is closed.

        Σ_js purchase[i,j,s,t] ≤ supplier_capacity[i]
        Σ_s made[j,s,t] ≤ plant_capacity[j]
        Σ_s handled[k,s,t] ≤ distributor_capacity[k] · open[k]
        Σ_s stock[j,s,t] ≤ room[j]
        Σ_s stock[k,s,t] ≤ room[k] · open[k]

    The room is the warehouse's capacity. As printed, it is the capacity of the site itself.
    """
    x = model.variables
    is_open = x["open_distributor"]
    bought = x["purchase"].sum(["plant", "product"])
    model.add_constraints(bought <= data.supplier_capacity, name="supplier_capacity")
    model.add_constraints(made(model).sum("product") <= data.plant_capacity, name="plant_capacity")
    most = data.distributor_capacity * is_open
    model.add_constraints(handled(model).sum("product") <= most, name="distributor_capacity")
    stock = x["plant_stock"].sum("product")
    model.add_constraints(stock <= data.plant_room, name="plant_warehouse")
    stock = x["distributor_stock"].sum("product")
    model.add_constraints(stock <= data.distributor_room * is_open, name="distributor_warehouse")


def open_some_sites(model: linopy.Model) -> None:
    """Eqs. 21 and 22: a centre of each kind opens, Σ_k open[k] ≥ 1 and Σ_l open[l] ≥ 1."""
    for site in ("distributor", "retailer"):
        model.add_constraints(model.variables[f"open_{site}"].sum() >= 1, name=f"some_{site}")


def limit_loads(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 29 to 36: a lane carries no more than the vehicles that drive it.

        Σ_s flow[lane,s,t] ≤ Σ_v trip_load[v] · trip[lane,v,t]

    A trip's load is the vehicle's capacity. As printed, it is a big M.
    """
    x = model.variables
    for flow in LANES:
        room = (data.trip_load * x[f"{flow}_trip"]).sum("vehicle")
        model.add_constraints(x[flow].sum("product") <= room, name=f"{flow}_vehicles")


def limit_returns(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 37 and 46: Σ_ijt return_rate[i,s,t] · purchase[i,j,s,t] ≤ R0 · Σ_lt demand[l,s,t]."""
    returned = (data.return_rate * model.variables["purchase"]).sum(["supplier", "plant", "period"])
    model.add_constraints(returned <= data.returns_allowed, name="returns")


def meet_demand(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 7 and 45, corrected: demand is met by what stays at an open sales centre, or is unmet.

        arriving[l,s,t] = Σ_k (delivery + stock_delivery)[k,l,s,t] + Σ_l' transfer[l',l,s,t]
        arriving[l,s,t] − Σ_l' transfer[l,l',s,t] + unmet[l,s,t] = demand[l,s,t]
        arriving[l,s,t] ≤ Σ_l' demand[l',s,t] · open[l]

    Two more inequalities cut off no plan, but tighten the linear relaxation:

        unmet[l,s,t] ≥ demand[l,s,t] · (1 − open[l])
        Σ_l (delivery + stock_delivery)[k,l,s,t] ≤ Σ_l demand[l,s,t] · open[k]
    """
    x = model.variables
    sent = x["delivery"] + x["stock_delivery"]
    passed_on = x["transfer"].sum("retailer").rename(to_retailer="retailer")
    arriving = sent.sum("distributor") + passed_on
    leaving = x["transfer"].sum("to_retailer")
    total = data.demand.sum("retailer")
    model.add_constraints(arriving - leaving + x["unmet"] == data.demand, name="demand")
    model.add_constraints(arriving <= total * x["open_retailer"], name="arrivals_if_open")
    sellable = data.demand * x["open_retailer"]
    model.add_constraints(x["unmet"] + sellable >= data.demand, name="sales_if_open")
    most = total * x["open_distributor"]
    model.add_constraints(sent.sum("retailer") <= most, name="deliveries_if_open")


def meet_demand_as_printed(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 7 and 45, as printed: what a sales centre sends away counts towards its own demand.

    Σ_k (delivery + stock_delivery)[k,l,s,t] + Σ_l' transfer[l,l',s,t] + unmet[l,s,t]
        = demand[l,s,t]
    """
    x = model.variables
    delivered = (x["delivery"] + x["stock_delivery"]).sum("distributor")
    counted = delivered + x["transfer"].sum("to_retailer")
    model.add_constraints(counted + x["unmet"] == data.demand, name="demand")


def limit_withdrawals(model: linopy.Model) -> None:
    """Eqs. 14 and 15, only as printed: withdrawn[site,s,t] ≤ storing[site,s,t] at a warehouse."""
    for site, units in withdrawn(model).items():
        stored = model.variables[f"{site}_storing"]
        model.add_constraints(units <= stored, name=f"{site}_stock_stays")


def require_flexibility(model: linopy.Model, data: xr.Dataset, of_each_supplier: bool) -> None:
    """Eq. 38: purchases, weighted by their supplier's flexibility, reach a minimum.

        Σ_ij flexibility[i,s,t] · purchase[i,j,s,t] ≥ F0

    As printed, there is no sum over i: each supplier alone must reach it.
    """
    over = ["plant"] if of_each_supplier else ["supplier", "plant"]
    flexible = (data.flexibility * model.variables["purchase"]).sum(over)
    model.add_constraints(flexible >= data.minimum_flexibility, name="flexibility")


def disperse_sites(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 39 and 40, corrected: open[a] + open[b] ≤ 1 if a and b are nearer than DK or DL."""
    for site in ("distributor", "retailer"):
        pairs = np.argwhere(np.triu(too_close(data, site)))
        if len(pairs):
            member = np.eye(data.sizes[site])[pairs].sum(axis=1)
            coords = {f"{site}_pair": np.arange(len(pairs)), site: data[site]}
            both = (xr.DataArray(member, coords) * model.variables[f"open_{site}"]).sum(site)
            model.add_constraints(both <= 1, name=f"{site}_dispersion")


def count_trips(model: linopy.Model) -> None:
    """Eqs. 23 to 28, only as printed: every site is visited, and the vehicles leave it again.

    trips in[site,t] = trips out[site,t], at each plant, distributor and plant's warehouse
    trips in[site,t] ≥ 1, at each plant, distributor and sales centre
    """

    def trips(flow: str, *over: str) -> linopy.LinearExpression:
        return model.variables[f"{flow}_trip"].sum([*over, "vehicle"])

    to_plant = trips("purchase", "supplier")
    from_plant = trips("plant_storing") + trips("shipment", "distributor")
    to_distributor = trips("shipment", "plant") + trips("stock_shipment", "plant")
    from_distributor = trips("delivery", "retailer") + trips("distributor_storing")
    from_warehouse = trips("stock_shipment", "distributor")
    to_retailer = trips("delivery", "distributor") + trips("stock_delivery", "distributor")
    model.add_constraints(to_plant == from_plant, name="plant_trips")
    model.add_constraints(to_distributor == from_distributor, name="distributor_trips")
    model.add_constraints(trips("plant_storing") == from_warehouse, name="warehouse_trips")
    model.add_constraints(to_plant >= 1, name="plant_visited")
    model.add_constraints(to_distributor >= 1, name="distributor_visited")
    model.add_constraints(to_retailer >= 1, name="retailer_visited")


def costs(model: linopy.Model, data: xr.Dataset) -> dict[str, linopy.LinearExpression]:
    """The four costs of Eqs. 1 and 43, each summed over all its indices."""

    def spent(*names: str) -> linopy.LinearExpression:
        return sum((data[f"{name}_cost"] * model.variables[name]).sum() for name in names)

    return {
        "opening": spent("open_distributor", "open_retailer"),
        "transport": spent(*LANES),
        "holding": spent("plant_stock", "distributor_stock"),
        "ordering": (data.ordering * model.variables["purchase"]).sum(),
    }


def objectives(model: linopy.Model, data: xr.Dataset, cost: Any, printed: bool) -> dict[str, Any]:
    """Eqs. 1 to 6, with the coefficients of `defuzzify`. As printed, stock is sent at no risk."""
    x = model.variables
    exposed = x["delivery"] if printed else x["delivery"] + x["stock_delivery"]
    supply_risk = (data.supplier_risk * x["purchase"]).sum()
    distributor_jobs = (data.distributor_social * x["open_distributor"]).sum()
    return {
        "quality": (data.quality * x["purchase"]).sum(),  # Eq. 3
        "social": distributor_jobs + (data.retailer_social * x["open_retailer"]).sum(),  # Eq. 4
        "cost": cost,  # Eqs. 1 and 43
        "shortage": (data.shortage * x["unmet"]).sum(),  # Eqs. 2 and 44
        "environment": (data.impact * made(model)).sum(),  # Eq. 5
        "risk": supply_risk + (data.distributor_risk * exposed).sum(),  # Eq. 6
    }


def made(model: linopy.Model) -> linopy.LinearExpression:
    """What each plant ships directly or stores."""
    return model.variables["shipment"].sum("distributor") + model.variables["plant_storing"]


def handled(model: linopy.Model) -> linopy.LinearExpression:
    """What each distributor delivers directly or stores."""
    return model.variables["delivery"].sum("retailer") + model.variables["distributor_storing"]


def withdrawn(model: linopy.Model) -> dict[str, linopy.LinearExpression]:
    """What leaves the warehouses of the plants, and those of the distributors."""
    return {
        "plant": model.variables["stock_shipment"].sum("distributor"),
        "distributor": model.variables["stock_delivery"].sum("retailer"),
    }
