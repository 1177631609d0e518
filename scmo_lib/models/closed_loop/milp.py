"""The `closed_loop` MILP: one function for each group of constraints, and one for each objective.

Equation numbers are those of Vali-Siar, Shekarabi and Roghanian, doi:10.5267/dsl.2024.7.005.
docs/valisiar2024.md explains each departure, and the two corrections that ``printed`` leaves out.

The indices are i (supplier), p (factory), j (DC), c (zone), k (collector), r (remanufacturer),
h (recycler), w (any site), e (product), v (vehicle type), and the levels a (fortification),
o (capacity) and l (price). Operations also have a period and a scenario, which the docstrings leave
out. A dot in place of an index is a sum over it, and so is a vehicle index that is left out. A
constraint holds for every value of the other indices.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from scmo_lib._memory import MOST_VARIABLES, require_masked
from scmo_lib.errors import InputError
from scmo_lib.models.closed_loop.algebra import Builder, Terms
from scmo_lib.models.closed_loop.schema import (
    DESIGN,
    EXPANDABLE,
    FLOWS,
    FORTIFIED,
    MARKETS,
    OPERATIONS,
    SALES,
    SCHEMA,
    SHIPPERS,
    count_variables,
    has_lane,
    list_level,
)
from scmo_lib.models.formulation import Formulation
from scmo_lib.models.schema import allowed


def build(instance: xr.Dataset, **settings: Any) -> Formulation:
    """State the two-stage stochastic model as a mixed-integer linear programme.

    Parameters
    ----------
    instance, **settings
        The parameters and the settings of `SCHEMA`. Each of the `STRATEGIES` is a setting.

    Examples
    --------
    >>> from scmo_lib.models import closed_loop
    >>> model = closed_loop.build(closed_loop.example(), dual_channel=False)
    >>> model.model.constraints["dc_capacity"].labels.dims
    ('dc', 'period', 'scenario')
    """
    data = SCHEMA.validate(instance)
    settings = SCHEMA.resolve(settings)
    count = count_variables(data)
    if count > MOST_VARIABLES:
        raise InputError(
            f"The MILP of this instance has {count:,} variables, and at most "
            f"{MOST_VARIABLES:,} are built. Use a search algorithm, exact_front or fewer scenarios."
        )
    require_masked(SCHEMA.variables(data.sizes) - count)
    return state(data, settings).with_origin(SCHEMA.name, data, settings)


def state(data: xr.Dataset, settings: Mapping[str, Any]) -> Formulation:
    """The MILP of checked data and settings. The data may hold only some periods and scenarios."""
    model = Builder(data)
    add_variables(model, data, settings)
    choose_levels(model)
    keep_existing_sites(model, data)
    if not settings["multiple_sourcing"]:
        buy_from_one_supplier(model, data)
    balance_forward_flows(model)
    balance_reverse_flows(model, data)
    for market in MARKETS:
        meet_demand(model, data, market)
    limit_sites(model, data)
    if settings["variant"] == "corrected":
        limit_lateral_shipments(model, data)
    limit_vehicles(model, data)

    income = revenue(model, data)
    spending = costs(model, data)
    objectives = {
        "profit": model.total(income - sum(spending.values(), Terms())),
        "impact": model.total(impact(model, data, settings)),
    }
    terms = {name: model.total(term) for name, term in {"revenue": income, **spending}.items()}
    return Formulation(model.linopy_model, objectives, SCHEMA.objectives, terms)


def add_variables(model: Builder, data: xr.Dataset, settings: Mapping[str, Any]) -> None:
    """Eq. 48: the design and the choice of prices are binary, and no amount is negative.

    A variable is held at 0 where it needs a strategy that is off. A flow has no variable at all
    where its lane does not exist, and a plan has 0 there.
    """
    price_levels = np.arange(data.sizes["price_level"])
    listed = price_levels == list_level(len(price_levels), settings["list_price"])
    prices = xr.Variable("price_level", listed | settings["dynamic_pricing"])
    unfortified = np.arange(data.sizes["fortification_level"]) == 0
    levels = xr.Variable("fortification_level", unfortified | settings["fortification"])
    vehicles = (data.third_party == 0) | settings["backup_vehicles"]
    offered: dict[str, Any] = {
        "contract": not settings["multiple_sourcing"],
        **{f"{site}_open": levels for site in FORTIFIED},
        **{f"{site}_expanded": settings["capacity_expansion"] for site in EXPANDABLE},
        **{f"{market}price_chosen": prices for market in MARKETS},
        "factory_to_zone": settings["dual_channel"],
        "dc_to_dc": (data.dc != data.to_dc) & settings["lateral_transshipment"],
        "remanufacturer_to_dc": allowed(data, "can_remanufacture"),
        "production": allowed(data, "can_produce"),
        "extra_production": allowed(data, "can_produce") & settings["capacity_expansion"],
    }
    for name, dims in (DESIGN | OPERATIONS).items():
        where = xr.as_variable(offered.get(name, True))
        exists = has_lane(data, name).variable
        if name in FLOWS:
            where = where & vehicles.variable & exists
        binary = name in DESIGN or name.endswith("chosen")
        upper = xr.where(where, 1.0 if binary else np.inf, 0.0)
        model.add_variables(name, dims, upper, integer=binary, exists=exists)


def choose_levels(model: Builder) -> None:
    """Eqs. 3, 5, 6, 31 and 32: a site has at most one fortification level or capacity level.

    open[w,·] ≤ 1              for factories, remanufacturers and recyclers
    expanded[w,·] ≤ open[w]    for DCs and collectors
    """
    x = model.variables
    for site in FORTIFIED:
        levels = x[f"{site}_open"].sum("fortification_level")
        model.add_constraints(levels <= 1.0, name=f"one_{site}_level")
    for site in EXPANDABLE:
        levels = x[f"{site}_expanded"].sum("capacity_level")
        model.add_constraints(levels <= x[f"{site}_open"], name=f"one_{site}_level")


def keep_existing_sites(model: Builder, data: xr.Dataset) -> None:
    """Eqs. 4, 7 and 8: every existing factory stays, and only a few existing DCs may close.

    factory_open[p,·] ≥ factory_exists[p]
    dc_closed[j] = dc_exists[j] · (1 − dc_open[j])
    dc_closed[·] ≤ closure_limit
    """
    x = model.variables
    opened = x["factory_open"].sum("fortification_level")
    model.add_constraints(opened >= data.factory_exists, name="factory_stays")
    kept = x["dc_open"] * data.dc_exists
    model.add_constraints(x["dc_closed"] + kept == data.dc_exists, name="dc_closes")
    model.add_constraints(x["dc_closed"].sum("dc") <= data.closure_limit, name="closure_limit")


def buy_from_one_supplier(model: Builder, data: xr.Dataset) -> None:
    """Not in the paper: without multiple sourcing, a factory buys only under its one contract.

    contract[·,p] ≤ 1
    supplier_to_factory[i,p] ≤ supplier_surviving[i] · supplier_capacity[i] · contract[i,p]
    """
    x = model.variables
    model.add_constraints(x["contract"].sum("supplier") <= 1.0, name="one_contract")
    bought = x["supplier_to_factory"].sum("vehicle")
    offer = x["contract"] * data.supplier_capacity * data.supplier_surviving
    model.add_constraints(bought <= offer, name="bought_under_contract")


def balance_forward_flows(model: Builder) -> None:
    """Eqs. 9 to 11: a product takes a unit of material, and no factory or DC keeps stock.

        supplier_to_factory[·,p] + recycler_to_factory[·,p] = made[p,·]
        made[p,e] = factory_to_dc[p,·,e] + factory_to_zone[p,·,e]
        factory_to_dc[·,j,e] + dc_to_dc[·,j,e] = dc_to_dc[j,·,e] + dc_to_zone[j,·,e]

    What is made is production + extra_production.
    """
    made = model.variables["production"] + model.variables["extra_production"]
    material = inflow(model, "supplier_to_factory", "recycler_to_factory")
    model.add_constraints(material == made.sum("product"), name="material_balance")
    shipped = outflow(model, "factory_to_dc", "factory_to_zone")
    model.add_constraints(made == shipped, name="factory_balance")
    received = inflow(model, "factory_to_dc", "dc_to_dc").rename(to_dc="dc")
    model.add_constraints(received == outflow(model, "dc_to_dc", "dc_to_zone"), name="dc_balance")


def balance_reverse_flows(model: Builder, data: xr.Dataset) -> None:
    """Eqs. 19 to 24: a share of sales comes back, and shares of that are fit for a new use.

    zone_to_collector[c,·,e] ≤ return_share[c,e] · (dc_to_zone[·,c,e] + factory_to_zone[·,c,e])
    collector_to_remanufacturer[k,·,e] ≤ remanufacturable_share[e] · zone_to_collector[·,k,e]
    collector_to_recycler[k,·,e] ≤ recyclable_share[e] · zone_to_collector[·,k,e]
    collector_to_remanufacturer[·,r,e] = remanufacturer_to_dc[r,·,e]
    remanufacturer_to_dc[·,j,e] = remanufactured_to_zone[j,·,e]
    recycler_to_factory[h,·] + recycler_to_chain[h,·]
        = recycling_yield · collector_to_recycler[·,h,·]
    """
    returnable = inflow(model, "dc_to_zone", "factory_to_zone") * data.return_share
    model.add_constraints(outflow(model, "zone_to_collector") <= returnable, name="returns")
    for site, fit in ("remanufacturer", "remanufacturable"), ("recycler", "recyclable"):
        most = inflow(model, "zone_to_collector") * data[f"{fit}_share"]
        model.add_constraints(outflow(model, f"collector_to_{site}") <= most, name=fit)
    for site, arriving, leaving in (
        ("remanufacturer", "collector_to_remanufacturer", "remanufacturer_to_dc"),
        ("dc", "remanufacturer_to_dc", "remanufactured_to_zone"),
    ):
        balance = inflow(model, arriving) == outflow(model, leaving)
        model.add_constraints(balance, name=f"remanufactured_at_{site}")
    shipped = outflow(model, "recycler_to_factory", "recycler_to_chain")
    won = inflow(model, "collector_to_recycler").sum("product") * data.recycling_yield
    model.add_constraints(shipped == won, name="recycler_balance")


def meet_demand(model: Builder, data: xr.Dataset, market: str) -> None:
    """Eqs. 12 to 18, 25, 26 and 45 to 47: a buyer sees one price, and gets a share of its demand.

        sold[c,e] + shortage[c,e,·] = Σ_l demand[c,e,l] · price_chosen[c,e,l]
        price_chosen[c,e,·] = 1
        shortage[c,e,l] ≤ demand[c,e,l] · price_chosen[c,e,l]
        shortage[c,·,·] ≤ (1 − responsiveness[c]) · Σ_e Σ_l demand[c,e,l] · price_chosen[c,e,l]

    The same holds for remanufactured products, and for the chains that buy recycled material.
    """
    chosen = model.variables[f"{market}price_chosen"]
    shortage = model.variables[f"{market}shortage"]
    demand = chosen * data[f"{market}demand"]
    met_or_short = inflow(model, *SALES[market]) + shortage.sum("price_level")
    model.add_constraints(met_or_short == demand.sum("price_level"), name=f"{market}demand")
    model.add_constraints(chosen.sum("price_level") == 1.0, name=f"one_{market}price")
    model.add_constraints(shortage <= demand, name=f"{market}shortage_within_demand")
    excess = shortage - demand * (1 - data[f"{market}responsiveness"])
    name = f"{market}responsiveness"
    model.add_constraints(excess.sum("product", "price_level") <= 0.0, name=name)


def limit_sites(model: Builder, data: xr.Dataset) -> None:
    """Eqs. 27 to 30 and 33 to 36: a site handles no more than the capacity that survives.

        used[i] ≤ surviving[i] · capacity[i] · supplier_selected[i]
        used[w] ≤ Σ_a surviving[w,a] · capacity[w] · open[w,a]
        used[w] ≤ surviving[w] · (capacity[w] · open[w] + Σ_o expansion[w,o] · expanded[w,o])
        extra_production[p,·] ≤ extra_capacity[p] · factory_open[p,·]

    The second is for plants and a factory's direct channel, and the third for DCs and collectors.
    """
    x = model.variables
    for name, site, used in (
        ("supplier", "supplier", outflow(model, "supplier_to_factory")),
        ("factory", "factory", x["production"]),
        ("direct", "factory", outflow(model, "factory_to_zone")),
        ("dc", "dc", outflow(model, "dc_to_zone", "remanufactured_to_zone")),
        ("collector", "collector", inflow(model, "zone_to_collector")),
        ("recycler", "recycler", outflow(model, "recycler_to_factory", "recycler_to_chain")),
        ("remanufacturer", "remanufacturer", outflow(model, "remanufacturer_to_dc")),
    ):
        opened = x["supplier_selected" if site == "supplier" else f"{site}_open"]
        capacity = opened * data[f"{name}_capacity"]
        if site in EXPANDABLE:
            capacity += x[f"{site}_expanded"] * data[f"{site}_expansion"]
        left = (capacity * data[f"{name}_surviving"]).sum("fortification_level", "capacity_level")
        model.add_constraints(used.sum("product") <= left, name=f"{name}_capacity")
    extra = x["factory_open"].sum("fortification_level") * data.extra_capacity
    model.add_constraints(x["extra_production"].sum("product") <= extra, name="extra_capacity")


def limit_lateral_shipments(model: Builder, data: xr.Dataset) -> None:
    """A correction of Eq. 33, which lets a closed DC pass goods on to another.

    dc_to_dc[j,·,·] ≤ dc_open[j] · Σ_c Σ_e max_l demand[c,e,l]
    """
    sent = outflow(model, "dc_to_dc").sum("product")
    most = model.variables["dc_open"] * data.demand.max("price_level").sum(["zone", "product"])
    model.add_constraints(sent <= most, name="lateral_from_open_dc")


def limit_vehicles(model: Builder, data: xr.Dataset) -> None:
    """Eqs. 37 to 44: a site's own vehicles carry what leaves it, and all sites share hired ones.

    load[w,v] ≤ vehicle_capacity[v] · vehicles[w,v] · vehicles_surviving[w,v]    for own types
    load[·,v] ≤ vehicle_capacity[v] · third_party_vehicles[v]                    for hired types
    """
    loads = {flow: model.variables[flow].sum(OPERATIONS[flow][1], "product") for flow in FLOWS}
    for site in SHIPPERS:
        load = sum((loads[flow] for flow in FLOWS if OPERATIONS[flow][0] == site), Terms())
        fleet = data[f"{site}_vehicles"] * data[f"{site}_vehicles_surviving"]
        own = load * (1 - data.third_party)
        model.add_constraints(own <= data.vehicle_capacity * fleet, name=f"{site}_vehicles")
    hired = sum(loads.values(), Terms()).sum(*SHIPPERS) * data.third_party
    room = data.vehicle_capacity * data.third_party_vehicles
    model.add_constraints(hired <= room, name="third_party_vehicles")


def revenue(model: Builder, data: xr.Dataset) -> Terms:
    """Eq. 1-1: the expectation of Σ price · (demand · price_chosen − shortage) in all markets."""
    x = model.variables
    income = Terms()
    for market in MARKETS:
        sold = x[f"{market}price_chosen"] * data[f"{market}demand"] - x[f"{market}shortage"]
        income += sold * (data[f"{market}price"] * data.probability)
    return income


def costs(model: Builder, data: xr.Dataset) -> dict[str, Terms]:
    """What Eq. 1 subtracts: fixed costs (1-2), and expected transport (1-3) and others (1-4)."""
    x = model.variables
    fixed = [
        x["supplier_selected"] * data.supplier_fixed_cost,
        *(x[f"{site}_open"] * data[f"{site}_fixed_cost"] for site in (*FORTIFIED, "collector")),
        x["dc_open"] * data.dc_fixed_cost * (1 - data.dc_exists),
        x["dc_closed"] * data.dc_closing_cost,
        *(x[f"{site}_expanded"] * data[f"{site}_expansion_cost"] for site in EXPANDABLE),
    ]
    delivered = x["dc_to_zone"] + x["remanufactured_to_zone"]
    collected = x["zone_to_collector"]
    recovered = x["collector_to_remanufacturer"] + x["collector_to_recycler"]
    penalties = [x[f"{market}shortage"] * data[f"{market}shortage_cost"] for market in MARKETS]
    running = {
        "transport": _transport(model, data, "cost"),
        "material": x["supplier_to_factory"] * data.material_cost,
        "production": x["production"] * data.production_cost,
        "extra_production": x["extra_production"] * data.extra_production_cost,
        "handling": delivered * data.dc_handling_cost + collected * data.collector_handling_cost,
        "recycling": (x["recycler_to_factory"] + x["recycler_to_chain"]) * data.recycling_cost,
        "remanufacturing": x["remanufacturer_to_dc"] * data.remanufacturing_cost,
        "disposal": (collected - recovered) * data.disposal_cost,
        "shortage": sum(penalties, Terms()),
    }
    expected = {name: cost * data.probability for name, cost in running.items()}
    return {"fixed": sum(fixed, Terms()), **expected}


def impact(model: Builder, data: xr.Dataset, settings: Mapping[str, Any]) -> Terms:
    """Eq. 2: the impact of open sites (2-1), and that expected of processes and transport.

    Waste is what is sold and not recovered. As printed, it is what is collected and not recovered.
    """
    x = model.variables
    sites = [x[f"{site}_open"] * data[f"{site}_fixed_impact"] for site in (*FORTIFIED, *EXPANDABLE)]
    sold = x["dc_to_zone"] + x["factory_to_zone"]
    used = sold if settings["variant"] == "corrected" else x["zone_to_collector"]
    running = (
        (x["production"] + x["extra_production"]) * data.production_impact
        + (x["recycler_to_factory"] + x["recycler_to_chain"]) * data.recycling_impact
        + x["remanufacturer_to_dc"] * data.remanufacturing_impact
        + (used - x["collector_to_remanufacturer"] - x["collector_to_recycler"])
        * data.disposal_impact
        + _transport(model, data, "impact")
    )
    return sum(sites, Terms()) + running * data.probability


def inflow(model: Builder, *flows: str) -> Terms:
    """What these flows bring to each site, from all origins and on all vehicles."""
    return sum((model.variables[f].sum(OPERATIONS[f][0], "vehicle") for f in flows), Terms())


def outflow(model: Builder, *flows: str) -> Terms:
    """What these flows take from each site, to all destinations and on all vehicles."""
    return sum((model.variables[f].sum(OPERATIONS[f][1], "vehicle") for f in flows), Terms())


def _transport(model: Builder, data: xr.Dataset, rate: str) -> Terms:
    legs = (model.variables[flow] * data[f"{lane}_{rate}"] for flow, lane in FLOWS.items())
    return sum(legs, Terms())
