"""The compiled steps of the two decoders that `decoder.py` explains.

Both first decide what to make and ship, and then what to buy. The steps that they share come first.
"""

from typing import NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner_kernel


class Limits(NamedTuple):
    """What a plan must respect. The comment on an array names its axes.

    Demand has up to two tiers: the part that earns revenue, and the robust margin beyond it.
    """

    demand: np.ndarray  # tier, product, period, market
    processing_time: np.ndarray  # product
    available_time: np.ndarray  # period
    bill_of_materials: np.ndarray  # product, material
    capacity: np.ndarray  # material, supplier
    gamma: float  # Γ, the uncertainty budget of the processing times
    deviation: float  # the share by which a processing time may be longer
    closing_cap: float  # the largest closing stock of a material


class Decisions(NamedTuple):
    """The variables from which all others follow. A population's have one more axis in front."""

    order: np.ndarray  # material, supplier, period
    production: np.ndarray  # product, period
    shipment: np.ndarray  # tier, product, period, market


class Plant(NamedTuple):
    """The state of production while lots are added to it."""

    supply: np.ndarray  # material: what the suppliers can still deliver
    slack: np.ndarray  # period: the nominal time that is left
    load: np.ndarray  # period, rank: the largest loads, which alone the worst case delays
    loaded_by: np.ndarray  # period, rank: their products


@kernel
def _plan_of(plans: Decisions, row: int) -> Decisions:
    """Where this row's plan goes. If `plans` has room for only one, all rows share it."""
    place = min(row, len(plans.order) - 1)
    return Decisions(plans.order[place], plans.production[place], plans.shipment[place])


@kernel
def _idle_plant(limits: Limits, supply: np.ndarray, plan: Decisions) -> Plant:
    """Clear `plan`, and return the plant before anything is made."""
    plan.order.fill(0.0)
    plan.production.fill(0.0)
    plan.shipment.fill(0.0)
    products, periods = plan.production.shape
    shape = (periods, min(products, int(limits.gamma) + 2))
    return Plant(supply, limits.available_time.copy(), np.zeros(shape), np.full(shape, -1))


@inner_kernel
def _within_supply(limits: Limits, plant: Plant, p: int, units: float) -> float:
    """As many of these units of product p as there are materials for."""
    for i in range(len(plant.supply)):
        if limits.bill_of_materials[p, i] * units > plant.supply[i]:
            units = plant.supply[i] / limits.bill_of_materials[p, i]
    return units


@inner_kernel
def _use_supply(limits: Limits, plant: Plant, p: int, units: float) -> None:
    for i in range(len(plant.supply)):
        plant.supply[i] = max(0.0, plant.supply[i] - units * limits.bill_of_materials[p, i])


@inner_kernel
def _spare_time(limits: Limits, plant: Plant, p: int, t: int, time: float, units: float) -> float:
    """The most nominal time that product p can add to its load, `time` · `units`, in period t.

    The worst case spends a share 0, Γ − ⌊Γ⌋ or 1 of the budget Γ on p, and the rest on the largest
    other loads. With their delay L and the deviation δ, the added time w must satisfy
    w + δ (share (load + w) + L) ≤ slack in each of the three cases.
    """
    spare = plant.slack[t]
    for share in (0.0, limits.gamma - int(limits.gamma), min(limits.gamma, 1.0)):
        budget = limits.gamma - share
        delay = share * time * units
        for rank in range(plant.load.shape[1]):
            weight = min(budget, 1.0) * (plant.loaded_by[t, rank] != p)
            delay += weight * plant.load[t, rank]
            budget -= weight
        most = (plant.slack[t] - limits.deviation * delay) / (1 + limits.deviation * share)
        spare = min(spare, most)
    return spare


@inner_kernel
def _rank_load(plant: Plant, p: int, t: int, load: float) -> None:
    """Move product p up among the largest loads of period t, now that its own has grown."""
    rank = 0
    while rank < plant.load.shape[1] - 1 and plant.loaded_by[t, rank] != p:
        rank += 1
    if load > plant.load[t, rank]:
        while rank and plant.load[t, rank - 1] < load:
            plant.load[t, rank] = plant.load[t, rank - 1]
            plant.loaded_by[t, rank] = plant.loaded_by[t, rank - 1]
            rank -= 1
        plant.load[t, rank] = load
        plant.loaded_by[t, rank] = p


@kernel
def _needs(bill_of_materials: np.ndarray, production: np.ndarray) -> np.ndarray:
    """The materials that production uses, by period and material."""
    needs = np.zeros((production.shape[1], bill_of_materials.shape[1]))
    for p, t in np.ndindex(production.shape):
        if production[p, t]:
            for i in range(needs.shape[1]):
                needs[t, i] += bill_of_materials[p, i] * production[p, t]
    return needs


@kernel
def _order_periods(keys: np.ndarray, threshold: float, suppliers: int, periods: int) -> np.ndarray:
    """For each supplier and period, the period of the order that covers it."""
    placed_in = np.zeros((suppliers, periods), np.int64)
    for s in range(suppliers):
        for t in range(1, periods):
            placed_in[s, t] = t if keys[s * periods + t] >= threshold else placed_in[s, t - 1]
    return placed_in


class Margins(NamedTuple):
    """The prices and costs that the margin decoder follows."""

    price: np.ndarray  # tier, product, period
    best_markets: np.ndarray  # product, rank
    gain: np.ndarray  # product, rank of the market: shortage cost avoided less transport
    production_cost: np.ndarray  # product, period
    product_holding: np.ndarray  # product
    material_cost: np.ndarray  # product: the average cost of its materials
    product_scale: np.ndarray  # tier, product: the size of its margins
    total_capacity: np.ndarray  # material
    cheapest_first: np.ndarray  # material, rank
    unit_cost: np.ndarray  # material, supplier
    relative_cost: np.ndarray  # material, supplier: from 0 to 1 within a material
    material_holding: np.ndarray  # material
    order_cost: np.ndarray  # supplier, period
    resilience: np.ndarray  # supplier
    relative_resilience: np.ndarray  # supplier: from 0 to 1
    stockpile_order: np.ndarray  # rows of (material, supplier), by cost per unit of resilience
    supplier_shift: float  # how far a key can move a supplier, in relative cost


@kernel
def decode_by_margin(
    limits: Limits, margins: Margins, keys: np.ndarray, plans: Decisions
) -> np.ndarray:
    """Each row's profit before shortage costs, and its resilience. `plans` gets the decisions."""
    objectives = np.empty((len(keys), 2))
    split = 3 + margins.production_cost.size
    for row, key in enumerate(keys):
        plan = _plan_of(plans, row)
        # As the first key rises, material costs first lose their weight in choosing which demands
        # to serve. Then surplus material is bought, which adds resilience.
        surplus = min(1.0, max(0.0, (key[0] - 0.2) / 0.7))
        shift = _key_shift(key[1])
        cost_weight = 1.25 * max(0.0, 1 - key[0] / 0.35) * (1 + shift) + surplus * min(0.0, shift)
        resilience_weight = key[2] * key[2] * key[2]
        earned = _make_by_margin(limits, margins, key[3:split], cost_weight, plan)
        cost, resilience = _buy_by_margin(
            limits, margins, key[split:], resilience_weight, surplus, plan
        )
        objectives[row] = (earned - cost, resilience)
    return objectives


@kernel
def _key_shift(key: float) -> float:
    """(2 key − 1)³, which runs from −1 to 1 and is near 0 for most keys."""
    x = 2 * key - 1
    return x * x * x


@inner_kernel
def _sort_descending(order: np.ndarray, value: np.ndarray) -> None:
    """Insertion sort of `order` by `value`, which takes linear time if it is nearly sorted."""
    for place, item in enumerate(order):
        while place and value[order[place - 1]] < value[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@kernel
def _ranked(value: np.ndarray) -> np.ndarray:
    """Indices from the largest value down: a bucket sort, finished by insertion."""
    order = np.empty(len(value), np.int64)
    if len(value):
        high = value.max()
        scale = 2 * len(value) / max(high - value.min(), 1e-300)
        starts = np.zeros(2 * len(value) + 2, np.int64)
        for x in value:
            starts[int((high - x) * scale) + 1] += 1
        starts = starts.cumsum()
        for item, x in enumerate(value):
            bucket = int((high - x) * scale)
            order[starts[bucket]] = item
            starts[bucket] += 1
        _sort_descending(order, value)
    return order


@kernel
def _lots(
    limits: Limits, margins: Margins, keys: np.ndarray, cost_weight: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (tier, product, period) lots that may be profitable, their worth, and their order.

    A unit's worth is its price less the weighted cost of its materials, shifted by its key. Lots
    are ordered by margin per unit of processing time.
    """
    tiers, products, periods, markets = limits.demand.shape
    lots = np.empty((margins.price.size, 3), np.int64)
    worth = np.empty(len(lots))
    priority = np.empty(len(lots))
    count = 0
    for tier, p in np.ndindex(tiers, products):
        bill = cost_weight * margins.material_cost[p]
        cheapest = np.inf
        for t in range(periods):
            cheapest = min(cheapest, margins.production_cost[p, t])
            shift = 0.15 * margins.product_scale[tier, p] * _key_shift(keys[p * periods + t])
            worth[count] = margins.price[tier, p, t] - bill + shift
            margin = worth[count] + margins.gain[p, markets // 2] - margins.production_cost[p, t]
            priority[count] = margin / max(limits.processing_time[p], 1e-9)
            lots[count] = (tier, p, t)
            count += worth[count] + margins.gain[p, 0] > cheapest
    return lots, worth, _ranked(priority[:count])


@kernel
def _make_by_margin(
    limits: Limits, margins: Margins, keys: np.ndarray, cost_weight: float, plan: Decisions
) -> float:
    """Serve the lots in order, each made as late as possible. Returns the earnings."""
    markets = limits.demand.shape[3]
    plant = _idle_plant(limits, margins.total_capacity.copy(), plan)
    lots, worth, order = _lots(limits, margins, keys, cost_weight)
    earned = 0.0
    for lot in order:
        tier, p, t = lots[lot]
        time = limits.processing_time[p]
        most = _within_supply(limits, plant, p, 1e300)
        made = 0.0
        rank = 0  # of the best market that still wants more
        for when in range(t, -1, -1):
            cost = margins.production_cost[p, when] + (t - when) * margins.product_holding[p]
            if (time > 0 and plant.slack[when] <= 0) or worth[lot] + margins.gain[p, rank] <= cost:
                continue
            spare = _spare_time(limits, plant, p, when, time, plan.production[p, when])
            fits = spare / time if time > 0 else np.inf
            room = min(most - made, fits)
            batch = 0.0
            while rank < markets and room > 0 and worth[lot] + margins.gain[p, rank] > cost:
                m = margins.best_markets[p, rank]
                wanted = limits.demand[tier, p, t, m] - plan.shipment[tier, p, t, m]
                units = min(wanted, room)
                plan.shipment[tier, p, t, m] += units
                earned += units * (margins.price[tier, p, t] + margins.gain[p, rank] - cost)
                batch += units
                room -= units
                if units < wanted:
                    break
                rank += 1
            full = room <= 0 and fits <= most - made
            plant.slack[when] = 0.0 if full else plant.slack[when] - batch * time
            plan.production[p, when] += batch
            _rank_load(plant, p, when, time * plan.production[p, when])
            made += batch
            if rank == markets:
                break
        _use_supply(limits, plant, p, made)
    return earned


@kernel
def _buy_by_margin(
    limits: Limits, margins: Margins, keys: np.ndarray, weight: float, share: float, plan: Decisions
) -> tuple[float, float]:
    """Order what production needs, then a `share` of the rest. Returns the cost and the resilience.

    `weight` is that of resilience against cost in ranking the suppliers of a material.
    """
    materials, suppliers, periods = plan.order.shape
    placed_in = _order_periods(keys[suppliers:], 0.5, suppliers, periods)
    needs = _needs(limits.bill_of_materials, plan.production)
    left = limits.capacity.copy()
    used = np.zeros((suppliers, periods), np.bool_)
    queue = np.empty(suppliers, np.int64)
    priority = np.empty(suppliers)
    cost = 0.0
    for i in range(materials):
        for s in range(suppliers):
            queue[s] = margins.cheapest_first[i, s]
            shift = margins.supplier_shift * _key_shift(keys[s])
            priority[s] = weight * margins.relative_resilience[s] + shift
            priority[s] -= (1 - weight) * margins.relative_cost[i, s]
        _sort_descending(queue, priority)
        rank = 0
        for t in range(periods):
            while needs[t, i] > 1e-12 and rank < suppliers:
                s = queue[rank]
                when = placed_in[s, t]
                units = min(needs[t, i], left[i, s])
                plan.order[i, s, when] += units
                cost += units * (margins.unit_cost[i, s] + (t - when) * margins.material_holding[i])
                used[s, when] |= units > 0
                left[i, s] -= units
                needs[t, i] -= units
                rank += left[i, s] <= 0

    room = np.full(materials, limits.closing_cap)
    extra = 0.0
    for unused in left:
        extra += share * min(limits.closing_cap, unused.sum())
    for i, s in margins.stockpile_order:
        if extra <= 0:
            break
        units = min(extra, left[i, s], room[i])
        if units > 0:
            when = placed_in[s, periods - 1]
            plan.order[i, s, when] += units
            holding = (periods - when) * margins.material_holding[i]
            cost += units * (margins.unit_cost[i, s] + holding)
            used[s, when] = True
            left[i, s] -= units
            room[i] -= units
            extra -= units

    resilience = 0.0
    for s in range(suppliers):
        for t in range(periods):
            cost += used[s, t] * margins.order_cost[s, t]
        for i in range(materials):
            resilience += margins.resilience[s] * (limits.capacity[i, s] - left[i, s])
    return cost, resilience


class Rates(NamedTuple):
    """The coefficients of the objectives, by which the priority decoder judges a finished plan.

    A unit that is bought or made is charged for being held until the horizon ends, and is credited
    for the remaining periods when it is used or shipped.
    """

    sales: np.ndarray  # product, period
    shipment: np.ndarray  # product, period, market: shortage and holding avoided, less transport
    production: np.ndarray  # product, period
    order: np.ndarray  # material, supplier, period
    ordered: np.ndarray  # supplier, period
    resilience: np.ndarray  # supplier
    penalty: float  # the shortage cost if no demand is served


@kernel
def decode_by_priority(
    limits: Limits, rates: Rates, queues: np.ndarray, keys: np.ndarray, plans: Decisions
) -> np.ndarray:
    """Each row's profit and resilience. `queues` ranks its lots, and `plans` gets the rest."""
    _, products, _, markets = limits.demand.shape
    offers = queues.shape[1] + products * markets
    orders = offers + limits.capacity.size + 1
    objectives = np.empty((len(keys), 2))
    for row, key in enumerate(keys):
        plan = _plan_of(plans, row)
        _make_by_priority(limits, queues[row], key[queues.shape[1] : offers], plan)
        _buy_by_priority(limits, key[offers:orders], key[orders:], plan)
        objectives[row] = _objectives(limits, rates, plan)
    return objectives


@inner_kernel
def _highest(keys: np.ndarray, left: np.ndarray) -> int:
    """The place of the highest key among those with something left, or −1 if there is none."""
    best = -1
    for k in range(len(left)):
        if left[k] > 0 and (best < 0 or keys[k] > keys[best]):
            best = k
    return best


@kernel
def _make_by_priority(limits: Limits, queue: np.ndarray, keys: np.ndarray, plan: Decisions) -> None:
    """Serve the lots of `queue` up to its threshold, each made as late as time allows."""
    _, products, periods, markets = limits.demand.shape
    plant = _idle_plant(limits, limits.capacity.sum(axis=1), plan)
    loads = np.zeros((periods, products))
    unmet = np.empty(markets)
    for lot in queue:
        if lot == len(queue) - 1:
            break
        tier, place = divmod(lot, products * periods)
        p, t = divmod(place, periods)
        time = limits.processing_time[p]
        for m in range(markets):
            unmet[m] = limits.demand[tier, p, t, m]
        wanted = _within_supply(limits, plant, p, unmet.sum())
        made = 0.0
        for when in range(t, -1, -1):
            if wanted > 0 and (plant.slack[when] > 0 or time == 0):
                spare = max(_spare_time(limits, plant, p, when, loads[when, p], 1.0), 0.0)
                fits = spare / time if time > 0 else np.inf
                batch = min(wanted, fits)
                plant.slack[when] = 0.0 if batch == fits else plant.slack[when] - batch * time
                plan.production[p, when] += batch
                loads[when, p] += batch * time
                _rank_load(plant, p, when, loads[when, p])
                wanted -= batch
                made += batch
        _use_supply(limits, plant, p, made)
        while made > 0:
            m = _highest(keys[p * markets :], unmet)
            if m < 0:
                break
            plan.shipment[tier, p, t, m] = min(made, unmet[m])
            made -= plan.shipment[tier, p, t, m]
            unmet[m] = 0.0


@kernel
def _buy_by_priority(
    limits: Limits, offer_keys: np.ndarray, order_keys: np.ndarray, plan: Decisions
) -> None:
    """Order what production needs, and then what is left of the offers above the threshold."""
    _, suppliers, periods = plan.order.shape
    placed_in = _order_periods(order_keys, order_keys[-1], suppliers, periods)
    needs = _needs(limits.bill_of_materials, plan.production)
    for i, left in enumerate(limits.capacity.copy()):
        keys = offer_keys[i * suppliers :]
        s = _highest(keys, left)
        for t in range(periods + 1):  # the last round buys the surplus
            need = needs[t, i] if t < periods else limits.closing_cap
            while need > 1e-12 and s >= 0 and (t < periods or keys[s] >= offer_keys[-1]):
                units = min(need, left[s])
                plan.order[i, s, placed_in[s, min(t, periods - 1)]] += units
                need -= units
                left[s] -= units
                s = s if left[s] > 0 else _highest(keys, left)


@inner_kernel
def _objectives(limits: Limits, rates: Rates, plan: Decisions) -> tuple[float, float]:
    """A plan's profit and resilience."""
    tiers, products, periods, markets = plan.shipment.shape
    profit = -rates.penalty
    resilience = 0.0
    for t in range(periods):
        for p in range(products):
            profit -= rates.production[p, t] * plan.production[p, t]
            for m in range(markets):
                units = plan.shipment[0, p, t, m] + (plan.shipment[1, p, t, m] if tiers > 1 else 0)
                if units:
                    profit += rates.sales[p, t] * min(units, limits.demand[0, p, t, m])
                    profit += rates.shipment[p, t, m] * units
        for s in range(len(rates.resilience)):
            bought = 0.0
            for i in range(len(plan.order)):
                profit -= rates.order[i, s, t] * plan.order[i, s, t]
                bought += plan.order[i, s, t]
            profit -= rates.ordered[s, t] * (bought > 0)
            resilience += rates.resilience[s] * bought
    return profit, resilience
