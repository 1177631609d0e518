"""The decoders of `sourcing`. Every chromosome gives a feasible plan, unless demand is required.

Both serve one lot after another, which is the demand for one product in one period, and make it as
late as the protected time allows. Robust demand that earns no revenue forms lots of its own.
Materials then come from the suppliers in order of priority. Nothing is made that is not shipped.

The margin decoder serves lots in order of margin per unit of time. Its keys are:

=======================  =============================================================
1                        The position on the front, from least cost to buying all capacity
1                        How heavily material costs count against serving a demand
1                        How much resilience counts against cost in ranking suppliers
product × period         Raises or lowers the priority of that demand
supplier                 Raises or lowers the priority of that supplier
supplier × period        From 0.5 up, a new order is placed; else the last is enlarged
=======================  =============================================================

Rezaei and Liu (doi:10.5267/j.ijiec.2024.3.003, sections 5.2 and 7) say that a solution is a vector
of exclusive priorities, but not what is ranked. In the priority decoder, only the order of the keys
inside a segment matters, and equal keys rank by position. Three segments end with a threshold:

=======================  =============================================================
lot, and 1               Lots above the threshold are served, the highest first
product × market         A lot goes to its markets, the highest first
material × supplier, 1   A material comes from its suppliers, the highest first. Above
                         the threshold, all that a supplier has left is bought too
supplier × period, 1     Above the threshold a new order is placed; else the last is enlarged
=======================  =============================================================
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numpy as np
import xarray as xr

from scmo_lib._problem import CheckedDecoder, Decoded, Problem, Variables, checked_keys
from scmo_lib.errors import require_known
from scmo_lib.models.schema import allowed
from scmo_lib.models.sourcing import kernels
from scmo_lib.models.sourcing.kernels import Decisions, Limits
from scmo_lib.models.sourcing.schema import SCHEMA, demand_levels, with_capacities

# A function from rows of keys to their objectives, and the lengths of the chromosome's segments.
_Decoder = tuple[Callable[[np.ndarray, Decisions], np.ndarray], tuple[int, ...]]


def problem(
    instance: xr.Dataset, *, decoder: Literal["margin", "priority"] = "margin", **settings: Any
) -> Problem:
    """State the model as a search problem over random keys.

    Parameters
    ----------
    instance, **settings
        As for `build`.
    decoder
        ``"margin"`` starts from the best margins and prices, so even random keys give good plans.
        ``"priority"`` plans without any price, cost or score, which makes it a test of the search.

    Examples
    --------
    >>> from scmo_lib.models import sourcing
    >>> sourcing.problem(sourcing.example()).segments  # 4 products, periods and suppliers
    (3, 16, 4, 16)
    """
    require_known("decoder", decoder, ("margin", "priority"))
    data = SCHEMA.validate(instance)
    settings = SCHEMA.resolve(settings)
    data = with_capacities(data, settings)
    planned, _ = demand_levels(data, settings)
    required = data.get("must_serve", 0 * data.demand)
    owed = (planned * required).values.swapaxes(1, 2)

    # The kernels see no demand that has no lane, and a higher penalty on one that is required.
    urgency = _urgency(data) * required.any("period")
    reachable = data.demand * allowed(data, "outbound_exists")
    seen = data.assign(demand=reachable, shortage_cost=data.shortage_cost + urgency)
    due, paying = (level.values for level in demand_levels(seen, settings))
    cut_off = float((data.shortage_cost * (planned - due)).sum())
    limits = _limits(seen, settings, due, paying)
    decide, segments = (_by_margin if decoder == "margin" else _by_priority)(seen, limits, due)
    orders = (*limits.capacity.shape, data.sizes["period"])
    shapes = (orders, data.price.shape, limits.demand.shape)
    extra_penalty = urgency.values[:, None]
    write_out = _writer(data, settings, None if decoder == "margin" else paying)

    def room_for(count: int) -> Decisions:
        return Decisions(*(np.empty((count, *shape)) for shape in shapes))

    def run(keys: np.ndarray, plans: Decisions) -> tuple[np.ndarray, np.ndarray]:
        objectives = decide(keys, plans)
        violation = np.zeros(len(keys))
        if not owed.any():
            return objectives - (cut_off, 0.0), violation
        for row in range(len(keys)):
            shipped = plans.shipment[row].sum(axis=0)
            objectives[row, 0] += (extra_penalty * (due.swapaxes(1, 2) - shipped)).sum() - cut_off
            violation[row] = np.maximum(owed * (1 - 1e-9) - shipped, 0).sum() / owed.sum()
        return objectives, violation

    def evaluate(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plans = room_for(1)
        if not owed.any():
            return run(keys, plans)
        objectives = np.empty((len(keys), 2))
        violation = np.empty(len(keys))
        for row in range(len(keys)):  # the violation is read from the plan
            one = slice(row, row + 1)
            objectives[one], violation[one] = run(keys[one], plans)
        return objectives, violation

    def decode(keys: np.ndarray) -> Decoded:
        keys = checked_keys(keys, sum(segments))
        plans = room_for(len(keys))
        objectives, violation = run(keys, plans)
        return Decoded(objectives, violation, write_out(plans))

    def plan(keys: np.ndarray) -> xr.Dataset:
        return xr.Dataset(decode(np.array([keys])).first(), data.coords)

    checked = CheckedDecoder(evaluate, sum(segments))
    return Problem(sum(segments), SCHEMA.objectives, checked, plan, segments, decode)


def _urgency(data: xr.Dataset) -> xr.DataArray:
    """For each product, several times the most that a unit can cost."""
    periods = data.sizes["period"]
    bought = (data.purchase_cost + data.inbound_cost + periods * data.material_holding_cost).max()
    made = data.production_cost.max("period") + periods * data.product_holding_cost
    unit = bought * data.bill_of_materials.sum("material") + made + data.outbound_cost.max("market")
    return 10 * (unit + (data.price + data.shortage_cost).max()) + 1


def _packed(kind: Any, **fields: Any) -> Any:
    """A named tuple of C-ordered copies, which give every instance the same numba signature."""
    copies = {name: np.array(value, order="C")[()] for name, value in fields.items()}
    return kind(**copies)


def _limits(
    data: xr.Dataset, settings: dict[str, Any], planned: np.ndarray, paying: np.ndarray
) -> Limits:
    tiers = [paying, planned - paying] if (planned > paying).any() else [paying]
    return _packed(
        Limits,
        demand=np.swapaxes(tiers, 2, 3),
        processing_time=data.processing_time,
        available_time=data.available_time,
        bill_of_materials=data.bill_of_materials.T,
        capacity=data.supplier_capacity.T,
        gamma=min(settings["gamma_time"], float(data.sizes["product"])),
        deviation=settings["time_deviation"],
        closing_cap=settings["closing_stock_cap"],
    )


def _by_margin(data: xr.Dataset, limits: Limits, planned: np.ndarray) -> _Decoder:
    gain = (data.shortage_cost - data.outbound_cost).values
    price = np.stack([data.price.values, 0 * data.price.values])[: len(limits.demand)]
    bill_of_materials = data.bill_of_materials.values.T
    capacity = data.supplier_capacity.values.T
    resilience = data.resilience.values
    unit_cost = (data.purchase_cost + data.inbound_cost).values.T
    mean_cost = (unit_cost * capacity).sum(axis=1) / np.maximum(capacity.sum(axis=1), 1e-12)
    per_score = (unit_cost + data.material_holding_cost.values[:, None]) / (resilience + 1e-300)
    offers = np.argwhere(np.broadcast_to(resilience > 0, capacity.shape))
    # Skipping a cheaper supplier can only save fixed order costs. The larger they are against the
    # differences in price, the further a key may move a supplier in the ranking.
    paying = limits.demand[0].swapaxes(1, 2).copy()
    at_stake = paying.sum(axis=(1, 2)) @ bill_of_materials @ np.ptp(unit_cost, axis=1)
    margins = _packed(
        kernels.Margins,
        price=price,
        best_markets=np.argsort(-gain, axis=1, kind="stable"),
        gain=-np.sort(-gain, axis=1),
        production_cost=data.production_cost,
        product_holding=data.product_holding_cost,
        material_cost=bill_of_materials @ mean_cost,
        product_scale=price.mean(axis=2) + np.abs(gain).mean(axis=1),
        total_capacity=capacity.sum(axis=1),
        cheapest_first=np.argsort(unit_cost, axis=1, kind="stable"),
        unit_cost=unit_cost,
        relative_cost=_relative(unit_cost),
        material_holding=data.material_holding_cost,
        order_cost=data.order_cost,
        resilience=resilience,
        relative_resilience=_relative(resilience),
        stockpile_order=offers[np.argsort(per_score[tuple(offers.T)], kind="stable")],
        supplier_shift=min(1.1, 0.1 + 3 * float(data.order_cost.sum() / max(at_stake, 1e-12))),
    )
    penalty = (data.shortage_cost.values[:, :, None] * planned).sum()

    def decode(keys: np.ndarray, decisions: Decisions) -> np.ndarray:
        return kernels.decode_by_margin(limits, margins, keys, decisions) - (penalty, 0.0)

    return decode, (3, data.price.size, data.sizes["supplier"], data.order_cost.size)


def _relative(values: np.ndarray) -> np.ndarray:
    above = values - values.min(axis=-1, keepdims=True)
    return above / np.maximum(above.max(axis=-1, keepdims=True), 1e-12)


def _by_priority(data: xr.Dataset, limits: Limits, planned: np.ndarray) -> _Decoder:
    remaining = np.arange(data.sizes["period"], 0, -1)
    material = np.outer(data.material_holding_cost, remaining)
    product = np.outer(data.product_holding_cost, remaining)
    rates = _packed(
        kernels.Rates,
        sales=data.price,
        shipment=(data.shortage_cost - data.outbound_cost).values[:, None] + product[:, :, None],
        production=data.production_cost + product - data.bill_of_materials.values.T @ material,
        order=(data.purchase_cost + data.inbound_cost).values.T[:, :, None] + material[:, None],
        ordered=data.order_cost,
        resilience=data.resilience,
        penalty=(data.shortage_cost.values[:, None] * planned.swapaxes(1, 2)).sum(),
    )
    lots = len(limits.demand) * data.price.size
    segments = (lots + 1, data.outbound_cost.size, limits.capacity.size + 1, rates.ordered.size + 1)

    def decode(keys: np.ndarray, decisions: Decisions) -> np.ndarray:
        queues = np.argsort(-keys[:, : lots + 1], axis=1, kind="stable")
        return kernels.decode_by_priority(limits, rates, queues, keys, decisions)

    return decode, segments


def _writer(
    data: xr.Dataset, settings: dict[str, Any], paying: np.ndarray | None
) -> Callable[[Decisions], Variables]:
    """The function from a population's decisions to all variables of the MILP.

    What is shipped is sold up to `paying`; or, without that, the first tier is sold.
    """
    planned = demand_levels(data, settings)[0].values
    bill_of_materials = data.bill_of_materials.values
    unit_delay = settings["time_deviation"] * data.processing_time.values[:, None]
    budget = int(min(settings["gamma_time"], len(unit_delay)))

    def variables(plans: Decisions) -> Variables:
        order = plans.order.swapaxes(1, 2)
        production = plans.production
        by_tier = plans.shipment.swapaxes(3, 4)

        @cache
        def shipment() -> np.ndarray:
            return by_tier.sum(axis=1)

        def sales() -> np.ndarray:
            return by_tier[:, 0] if paying is None else np.minimum(shipment(), paying)

        def material_stock() -> np.ndarray:
            used = (bill_of_materials[:, :, None] * production[:, None]).sum(axis=2)
            return (order.sum(axis=1) - used).cumsum(axis=2).clip(0)

        def product_stock() -> np.ndarray:
            return (production - shipment().sum(axis=2)).cumsum(axis=2).clip(0)

        def threshold() -> np.ndarray:
            """The protection's dual is smallest with it at the first delay beyond the budget."""
            ranked = -np.sort(-unit_delay * production, axis=1)
            return ranked[:, budget] if budget < len(unit_delay) else 0 * ranked[:, 0]

        def excess() -> np.ndarray:
            return (unit_delay * production - threshold()[:, None]).clip(0)

        markets = ("product", "market", "period")
        return {
            "order": (("supplier", "material", "period"), lambda: order),
            "production": (("product", "period"), lambda: production),
            "shipment": (markets, shipment),
            "sales": (markets, sales),
            "ordered": (("supplier", "period"), lambda: (order > 0).any(axis=2).astype(float)),
            "shortage": (markets, lambda: (planned - shipment()).clip(0)),
            "material_stock": (("material", "period"), material_stock),
            "product_stock": (("product", "period"), product_stock),
            "time_threshold": (("period",), threshold),
            "time_excess": (("product", "period"), excess),
        }

    return variables
