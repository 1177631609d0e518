"""The `sourcing` MILP: one function for each group of constraints, and one for each objective.

Equation numbers are those of Rezaei and Liu, "Robust supply chain network design with resilient
supplier selection under disruption risks". docs/rezaei_jarie.md explains each departure.

The indices are s (supplier), i (material), p (product), m (market) and t (period). A constraint
holds for every value of the indices that it does not sum over.
"""

import math
from collections.abc import Mapping
from typing import Any

import linopy
import xarray as xr

from scmo_lib.models.formulation import Formulation, add_variable
from scmo_lib.models.schema import allowed
from scmo_lib.models.sourcing.schema import SCHEMA, demand_levels, usable, with_capacities
from scmo_lib.uncertainty.budgeted import protection


def build(instance: xr.Dataset, **settings: Any) -> Formulation:
    """State the robust sourcing model as a mixed-integer linear programme.

    Parameters
    ----------
    instance, **settings
        The parameters and the settings of `SCHEMA`. The budgets of uncertainty are settings.

    Examples
    --------
    >>> from scmo_lib.models import sourcing
    >>> model = sourcing.build(sourcing.example(), gamma_time=1.5, time_deviation=0.1)
    >>> model.optimize("profit").status
    'optimal'
    """
    instance = SCHEMA.validate(instance)
    settings = SCHEMA.resolve(settings)
    data = with_capacities(instance, settings)

    model = linopy.Model()
    add_variables(model, data)
    meet_demand(model, data, settings)
    limit_sales(model, data, settings)
    balance_stocks(model, data)
    limit_time(model, data, settings)
    limit_orders(model, data, settings)
    limit_closing_stock(model, settings)

    income = revenue(model, data)
    spending = costs(model, data)
    objectives = {"profit": income - sum(spending.values()), "resilience": resilience(model, data)}
    milp = Formulation(model, objectives, SCHEMA.objectives, {"revenue": income, **spending})
    return milp.with_origin(SCHEMA.name, instance, settings)


def add_variables(model: linopy.Model, data: xr.Dataset) -> None:
    """Eq. 9: every decision is made for each period, and none is negative."""

    def add(name: str, *dims: str, **options: Any) -> None:
        add_variable(model, data, name, *dims, "period", **options)

    add("order", "supplier", "material")  # x
    add("ordered", "supplier", binary=True)  # vf
    add("production", "product")  # y
    add("shipment", "product", "market", where=allowed(data, "outbound_exists"))  # qs
    add("sales", "product", "market")  # the part of qs that is paid for
    add("shortage", "product", "market")  # u
    add("material_stock", "material")  # ir
    add("product_stock", "product")  # ip


def meet_demand(model: linopy.Model, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
    """Eqs. 3 and 30: the demand that is planned for is either shipped or short.

        shipment[p,m,t] + shortage[p,m,t] = demand[p,m,t] · (1 + gamma_demand · demand_deviation)

    Where the instance says that a demand must be served, its shortage is 0.
    """
    x = model.variables
    planned, _ = demand_levels(data, settings)
    model.add_constraints(x["shipment"] + x["shortage"] == planned, name="demand")
    if "must_serve" in data:
        model.add_constraints(data.must_serve * x["shortage"] <= 0, name="must_serve")


def limit_sales(model: linopy.Model, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
    """Not in the paper: only what is shipped, up to the nominal demand, earns revenue.

        sales[p,m,t] ≤ shipment[p,m,t]
        sales[p,m,t] ≤ demand[p,m,t]

    In the printed variant, the second limit is the demand planned for, so every shipment is sold.
    """
    x = model.variables
    _, paying = demand_levels(data, settings)
    model.add_constraints(x["sales"] <= x["shipment"], name="sales_within_shipment")
    model.add_constraints(x["sales"] <= paying, name="sales_within_demand")


def balance_stocks(model: linopy.Model, data: xr.Dataset) -> None:
    """Eqs. 4 and 5: a stock grows by what is made and not shipped, or bought and not used.

        product_stock[p,t] − product_stock[p,t−1] = production[p,t] − Σ_m shipment[p,m,t]
        material_stock[i,t] − material_stock[i,t−1]
            = Σ_s order[s,i,t] − Σ_p bill_of_materials[i,p] · production[p,t]

    The first period opens with no stock.
    """
    x = model.variables
    used = (data.bill_of_materials * x["production"]).sum("product")
    unshipped = x["production"] - x["shipment"].sum("market")
    unused = x["order"].sum("supplier") - used
    model.add_constraints(_growth(x["product_stock"], data) == unshipped, name="product_balance")
    model.add_constraints(_growth(x["material_stock"], data) == unused, name="material_balance")


def limit_time(model: linopy.Model, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
    """Eqs. 6 and 26 to 29: production fits the plant's time, even if Γ products run slow.

        Σ_p processing_time[p] · production[p,t] + Γ λ[t] + Σ_p ρ[p,t] ≤ available_time[t]
        λ[t] + ρ[p,t] ≥ time_deviation · processing_time[p] · production[p,t]

    Γ is `gamma_time`. `protection` adds the second inequality and its variables λ, ρ ≥ 0.
    """
    time = data.processing_time * model.variables["production"]
    delay = settings["time_deviation"] * time
    margin = protection(model, delay, "product", settings["gamma_time"], "time")
    model.add_constraints(time.sum("product") + margin <= data.available_time, name="time")


def limit_orders(model: linopy.Model, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
    """Eqs. 7 and 8: a supplier has one capacity for all periods, and delivers only on an order.

        Σ_t order[s,i,t] ≤ supplier_capacity[s,i]
        order[s,i,t] ≤ M[s,i] · ordered[s,t]

    The paper leaves M open. Here it is the `largest_order` that a plan can place.
    """
    x = model.variables
    most = largest_order(data, settings)
    bought = x["order"].sum("period")
    model.add_constraints(bought <= data.supplier_capacity, name="supplier_capacity")
    model.add_constraints(x["order"] <= most * x["ordered"], name="order_placed")


def limit_closing_stock(model: linopy.Model, settings: Mapping[str, Any]) -> None:
    """Not in the paper: an optional limit on what is left after the last period, T.

        material_stock[i,T] ≤ closing_stock_cap
        product_stock[p,T] ≤ closing_stock_cap

    Without it, the most resilient plan buys all that the suppliers offer.
    """
    cap = settings["closing_stock_cap"]
    if math.isfinite(cap):
        for stock in ("material_stock", "product_stock"):
            closing = model.variables[stock].isel(period=[-1])
            model.add_constraints(closing <= cap, name=f"closing_{stock}")


def revenue(model: linopy.Model, data: xr.Dataset) -> linopy.LinearExpression:
    """The first term of the profit, Eq. 1: Σ price[p,t] · sales[p,m,t]."""
    return (data.price * model.variables["sales"]).sum()


def costs(model: linopy.Model, data: xr.Dataset) -> dict[str, linopy.LinearExpression]:
    """The eight costs that Eq. 1 subtracts from the revenue, each summed over all its indices."""
    x = model.variables
    return {
        "production": (data.production_cost * x["production"]).sum(),
        "ordering": (data.order_cost * x["ordered"]).sum(),
        "inbound_transport": (data.inbound_cost * x["order"]).sum(),
        "outbound_transport": (data.outbound_cost * x["shipment"]).sum(),
        "material_holding": (data.material_holding_cost * x["material_stock"]).sum(),
        "product_holding": (data.product_holding_cost * x["product_stock"]).sum(),
        "purchasing": (data.purchase_cost * x["order"]).sum(),
        "shortage": (data.shortage_cost * x["shortage"]).sum(),
    }


def resilience(model: linopy.Model, data: xr.Dataset) -> linopy.LinearExpression:
    """The second objective, Eq. 2: Σ resilience[s] · order[s,i,t]."""
    return (data.resilience * model.variables["order"]).sum()


def largest_order(data: xr.Dataset, settings: Mapping[str, Any]) -> xr.DataArray:
    """The supplier's capacity; or what is usable, if closing stock is capped and that is less."""
    cap = settings["closing_stock_cap"]
    if math.isinf(cap):
        return data.supplier_capacity
    return data.supplier_capacity.clip(max=usable(data, settings, cap))


def _growth(stock: linopy.Variable, data: xr.Dataset) -> linopy.LinearExpression:
    """Closing less opening stock of each period. The first period opens with none."""
    after_first = xr.ones_like(data.available_time).cumsum() > 1
    return stock - after_first * stock.roll(period=1)
