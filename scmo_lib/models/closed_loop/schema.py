"""The data of the `closed_loop` model, with the symbols of Vali-Siar, Shekarabi and Roghanian."""

import math
from collections.abc import Mapping

import xarray as xr

from scmo_lib.errors import InputError
from scmo_lib.models.schema import (
    VARIANT,
    Index,
    Parameter,
    Schema,
    Setting,
    allowed,
    first_place,
    switch,
)

BLOCK = ("period", "scenario")
SITES = ("supplier", "factory", "dc", "zone", "collector", "remanufacturer", "recycler", "chain")
SHIPPERS = SITES[:-1]
FORTIFIED = ("factory", "remanufacturer", "recycler")
EXPANDABLE = ("dc", "collector")

# Each kind of lane, with the indices of its two ends.
LANES = {
    "supplier_to_factory": ("supplier", "factory"),
    "factory_to_dc": ("factory", "dc"),
    "factory_to_zone": ("factory", "zone"),
    "dc_to_dc": ("dc", "to_dc"),
    "dc_to_zone": ("dc", "zone"),
    "zone_to_collector": ("zone", "collector"),
    "collector_to_remanufacturer": ("collector", "remanufacturer"),
    "collector_to_recycler": ("collector", "recycler"),
    "remanufacturer_to_dc": ("remanufacturer", "dc"),
    "recycler_to_factory": ("recycler", "factory"),
    "recycler_to_chain": ("recycler", "chain"),
}
# Each flow variable, with the lane that it travels on. Material flows have no product index.
FLOWS = {name: name for name in LANES} | {"remanufactured_to_zone": "dc_to_zone"}
_MATERIAL = ("supplier_to_factory", "recycler_to_factory", "recycler_to_chain")
# The prefix of each market's parameters and variables, with the indices of one of its prices.
MARKETS = {"": ("zone", "product"), "remanufactured_": ("zone", "product"), "recycled_": ("chain",)}
# The flows that meet each market's demand.
SALES = {
    "": ("dc_to_zone", "factory_to_zone"),
    "remanufactured_": ("remanufactured_to_zone",),
    "recycled_": ("recycler_to_chain",),
}

STRATEGIES = {
    "multiple_sourcing": "A factory may buy from many suppliers; else it contracts with one",
    "fortification": "Sites may be fortified; else all have the first fortification level",
    "capacity_expansion": "Factories may add capacity, and DCs and collectors a capacity level",
    "dual_channel": "Factories may ship straight to demand zones",
    "dynamic_pricing": "Prices follow the period and scenario; else all stay at list_price",
    "lateral_transshipment": "DCs may ship new products to each other",
    "backup_vehicles": "Third-party vehicles may be hired",
}

DESIGN = {
    "supplier_selected": ("supplier",),  # ss
    "contract": ("supplier", "factory"),  # not in the paper; 0 under multiple sourcing
    **{f"{site}_open": (site, "fortification_level") for site in FORTIFIED},  # x_wa
    **{f"{site}_open": (site,) for site in EXPANDABLE},  # x_w
    **{f"{site}_expanded": (site, "capacity_level") for site in EXPANDABLE},  # xcd
    "dc_closed": ("dc",),  # x'
}
OPERATIONS = {
    **{
        flow: (*LANES[lane], *(() if flow in _MATERIAL else ("product",)), "vehicle", *BLOCK)
        for flow, lane in FLOWS.items()
    },  # qr, qp, qm, f and f'
    "production": ("factory", "product", *BLOCK),  # ma
    "extra_production": ("factory", "product", *BLOCK),  # ac
    **{f"{m}price_chosen": (*dims, "price_level", *BLOCK) for m, dims in MARKETS.items()},  # v
    **{f"{m}shortage": (*dims, "price_level", *BLOCK) for m, dims in MARKETS.items()},  # ω
}


def list_level(levels: int, list_price: float) -> int:
    """The position of the one price level on offer without dynamic pricing."""
    return math.floor(list_price * (levels - 1) + 0.5)


def _variables(n: Mapping[str, int]) -> int:
    sizes = {**n, "to_dc": n["dc"]}
    return sum(math.prod(sizes[dim] for dim in dims) for dims in (DESIGN | OPERATIONS).values())


def has_lane(data: xr.Dataset, variable: str) -> xr.DataArray:
    """Where a variable's lane exists. That is everywhere for a variable that is no flow."""
    if variable not in FLOWS:
        return xr.DataArray(True)
    exists = allowed(data, f"{FLOWS[variable]}_exists")
    if variable == "remanufactured_to_zone":  # no DC has such goods unless they can reach one
        return exists & allowed(data, "remanufacturer_to_dc_exists").any()
    return exists


def count_variables(data: xr.Dataset) -> int:
    """The size of the MILP, which has flows only on the lanes that exist."""
    count = 0
    for name, dims in (DESIGN | OPERATIONS).items():
        exists = has_lane(data, name)
        others = (data.sizes[dim] for dim in dims if dim not in exists.dims)
        count += int(exists.sum()) * math.prod(others)
    return count


def _shares_fit(data: xr.Dataset) -> None:
    over = data.remanufacturable_share + data.recyclable_share > 1 + 1e-9
    if over.any():
        raise InputError(
            f"remanufacturable_share and recyclable_share sum to more than 1{first_place(over)}."
        )


# fmt: off
def _site_parameters(site: str) -> list[Parameter]:
    dims = (site, "fortification_level") if site in FORTIFIED else (site,)
    opening = "selecting" if site == "supplier" else "opening"
    parameters = [
        Parameter(f"{site}_fixed_cost", "fs" if site == "supplier" else "fe", dims, "money",
                  f"Cost of {opening} the {site}" + ", unless it exists" * (site == "dc")),
        Parameter(f"{site}_capacity", "cp", (site,), "units per period", "Undisrupted capacity"),
        Parameter(f"{site}_surviving", "λ" if site in FORTIFIED else "η", (*dims, *BLOCK), "share",
                  "Capacity that survives disruption", high=1, default=1),
    ]
    if site != "supplier":
        parameters.append(Parameter(f"{site}_fixed_impact", "eo", dims, "impact",
                                    f"Impact of having the {site} open"))
    if site in EXPANDABLE:
        parameters += [
            Parameter(f"{site}_handling_cost", "hc", (site,), "money per unit", "Cost of handling"),
            Parameter(f"{site}_expansion", "cl", (site, "capacity_level"), "units per period",
                      "Capacity that the level adds"),
            Parameter(f"{site}_expansion_cost", "fcd", (site, "capacity_level"), "money",
                      "Cost of the capacity level"),
        ]
    return parameters


def _fleet_parameters(site: str) -> list[Parameter]:
    return [
        Parameter(f"{site}_vehicles", "nv", (site, "vehicle", "period"), "vehicles",
                  f"Own vehicles that ship from the {site}; ignored for third-party types"),
        Parameter(f"{site}_vehicles_surviving", "φ", (site, "vehicle", *BLOCK), "share",
                  "Own vehicles that survive disruption", high=1, default=1),
    ]


def _lane_parameters(lane: str) -> list[Parameter]:
    dims = (*LANES[lane], "vehicle")
    way = "shipping from the " + lane.replace("_to_", " to the ")
    return [
        Parameter(f"{lane}_cost", "tc", dims, "money per unit", f"Cost of {way}"),
        Parameter(f"{lane}_impact", "et", dims, "impact per unit", f"Impact of {way}"),
    ]


def _market_parameters(market: str, goods: str, symbols: str) -> list[Parameter]:
    dims = MARKETS[market]
    price, demand, penalty, share = symbols.split()
    return [
        Parameter(f"{market}price", price, (*dims, "price_level"), "money per unit",
                  f"Prices on offer for {goods}"),
        Parameter(f"{market}demand", demand, (*dims, "price_level", *BLOCK), "units",
                  f"Demand for {goods} at each price"),
        Parameter(f"{market}shortage_cost", penalty, dims, "money per unit",
                  f"Penalty for unmet demand for {goods}"),
        Parameter(f"{market}responsiveness", share, dims[:1], "share",
                  f"Demand for {goods} that must be met in every period and scenario",
                  high=1, default=0),
    ]


_IMPACTS = (
    *(f"{site}_fixed_impact" for site in (*FORTIFIED, *EXPANDABLE)),
    *(f"{step}_impact" for step in ("production", "remanufacturing", "recycling", "disposal")),
    *(f"{lane}_impact" for lane in LANES),
)

SCHEMA = Schema(
    name="closed_loop",
    description="A network that makes, sells, collects, remanufactures and recycles products is "
                "designed once, then priced and run in each period of each disruption scenario.",
    indices=(
        Index("supplier", "Suppliers of raw material", "I"),
        Index("factory", "Existing and possible factories", "P"),
        Index("dc", "Existing and possible distribution centres", "J"),
        Index("to_dc", "The receiving end of a lateral shipment", same_as="dc"),
        Index("zone", "Demand zones", "C"),
        Index("collector", "Possible collection and inspection centres", "K"),
        Index("remanufacturer", "Possible remanufacturing centres", "R"),
        Index("recycler", "Possible recycling centres", "H"),
        Index("chain", "Other supply chains, which buy recycled material", "G"),
        Index("product", "Product types", "E"),
        Index("vehicle", "Own and third-party vehicle types", "V"),
        Index("fortification_level", "Fortification levels; the first is no fortification", "A",
              ordered=True),
        Index("capacity_level", "Capacity levels that a DC or a collector may add", "O"),
        Index("price_level", "Price levels, lowest first", "L", ordered=True),
        Index("period", "Planning periods"),
        Index("scenario", "Disruption scenarios", "S"),
    ),
    parameters=(
        Parameter("probability", "π", ("scenario",), "share", "Probability of the scenario",
                  high=1, sums_to_one="scenario"),
        *(p for site in ("supplier", *FORTIFIED, *EXPANDABLE) for p in _site_parameters(site)),
        Parameter("factory_exists", "P⁰", ("factory",), "0 or 1",
                  "Whether the factory exists, and so stays open", high=1, whole=True, default=0),
        Parameter("dc_exists", "J⁰", ("dc",), "0 or 1", "Whether the DC exists",
                  high=1, whole=True, default=0),
        Parameter("dc_closing_cost", "fcl", ("dc",), "money", "Cost of closing an existing DC",
                  default=0),
        Parameter("closure_limit", "ψ", (), "DCs", "Most existing DCs that may close",
                  whole=True, default=0),
        Parameter("direct_capacity", "cdp", ("factory",), "units per period",
                  "Most that the factory can ship straight to demand zones"),
        Parameter("direct_surviving", "λ'", ("factory", "fortification_level", *BLOCK), "share",
                  "Direct capacity that survives disruption", high=1, default=1),
        Parameter("extra_capacity", "cep", ("factory",), "units per period",
                  "Most production capacity that can be added"),
        Parameter("material_cost", "cr", ("supplier", "scenario"), "money per unit",
                  "Price of the raw material for one product"),
        Parameter("production_cost", "mc", ("factory", "product", "scenario"), "money per unit",
                  "Cost of making a product"),
        Parameter("extra_production_cost", "ce", ("factory", "product", "scenario"),
                  "money per unit", "Cost of making a product on added capacity"),
        Parameter("production_impact", "ep", ("factory", "product"), "impact per unit",
                  "Impact of making a product"),
        Parameter("remanufacturing_cost", "rm", ("remanufacturer", "product"), "money per unit",
                  "Cost of remanufacturing a product"),
        Parameter("remanufacturing_impact", "em", ("remanufacturer", "product"), "impact per unit",
                  "Impact of remanufacturing a product"),
        Parameter("recycling_cost", "rc", ("recycler",), "money per unit",
                  "Cost of a unit of recycled material"),
        Parameter("recycling_impact", "el", ("recycler",), "impact per unit",
                  "Impact of a unit of recycled material"),
        Parameter("recycling_yield", "δ", (), "share", "Material won from one product",
                  low=0.001, high=1),
        Parameter("disposal_cost", "dp", (), "money per unit",
                  "Cost of disposing of a collected product"),
        Parameter("disposal_impact", "es", ("product",), "impact per unit",
                  "Impact of a product that is disposed of or released"),
        Parameter("return_share", "α", ("zone", "product"), "share",
                  "Most of the new products sold that can be collected", high=1),
        Parameter("remanufacturable_share", "β", ("product",), "share",
                  "Most of the collected products that can be remanufactured", high=1),
        Parameter("recyclable_share", "γ", ("product",), "share",
                  "Most of the collected products that can be recycled", high=1),
        *_market_parameters("", "new products", "pr dm ud τ"),
        *_market_parameters("remanufactured_", "remanufactured products", "pr' dr udm τ"),
        *_market_parameters("recycled_", "recycled material", "prc drc udr τ̄"),
        Parameter("vehicle_capacity", "cpv", ("vehicle",), "units per period",
                  "What one vehicle carries"),
        Parameter("third_party", "V_tpl", ("vehicle",), "0 or 1",
                  "Whether the vehicle type is hired", high=1, whole=True, default=0),
        Parameter("third_party_vehicles", "nvt", ("vehicle", "period"), "vehicles",
                  "Vehicles for hire, shared by all lanes; ignored for own types", default=0),
        *(p for site in SHIPPERS for p in _fleet_parameters(site)),
        *(p for lane in LANES for p in _lane_parameters(lane)),
    ),
    settings=(
        *(Setting(name, True, description) for name, description in STRATEGIES.items()),
        Setting("list_price", 0.5,
                "The price level without dynamic pricing, from 0 (the first) to 1 (the last)",
                high=1.0),
        VARIANT,
    ),
    objectives={"profit": "max", "impact": "min"},
    decisions={
        "supplier_selected": "Whether the supplier is selected",
        "contract": "The factory's one supplier, where multiple sourcing is off",
        **{f"{s}_open": f"Whether the {s} is open at the fortification level" for s in FORTIFIED},
        **{f"{s}_open": f"Whether the {s} is open" for s in EXPANDABLE},
        **{f"{s}_expanded": f"Whether the {s} adds the capacity level" for s in EXPANDABLE},
        "dc_closed": "Whether the existing DC closes",
        "production": "Units made on regular capacity",
        "extra_production": "Units made on added capacity",
        **{flow: f"Units shipped: {flow.replace('_', ' ')}" for flow in FLOWS},
        **{f"{m}price_chosen": "Whether the price level is offered" for m in MARKETS},
        **{f"{m}shortage": "Units of demand left unmet" for m in MARKETS},
    },
    variables=_variables,
    rules=(_shares_fit,),
    switches=(
        *(switch(f"{lane}_exists", (*ends, "vehicle"), "Whether the lane exists")
          for lane, ends in LANES.items()),
        switch("can_produce", ("factory", "product", "scenario"),
               "Whether the factory can make the product"),
        switch("can_remanufacture", ("remanufacturer", "product"),
               "Whether the centre can remanufacture the product"),
    ),
    objective_inputs={"impact": _IMPACTS},
)
# fmt: on
