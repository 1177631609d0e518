"""The kernels that turn genes into prices and shipments, one period of one scenario at a time.

As in the priority-based decoding of Gen, Altiparmak and Lin ("A genetic algorithm for two-stage
transportation problem using priority-based encoding", OR Spectrum 28, 2006), priorities choose the
next buyer, the cheapest way serves it, and each shipment is as large as the tightest capacity
allows. So every balance and capacity holds by construction, and only responsiveness can fail.

One period of one scenario is a *block*. A *cost* is w₁ money + w₂ impact, with the
individual's weights, and c(a, b) is that of a unit on the lane from a to b. A unit of product e for
buyer b comes from the plant p (a factory, remanufacturer or recycler) with the least

    supply(e, p) + process(e, p) + delivery(b, p),

where supply and delivery are the costs of the cheapest routes into and out of p that have capacity
left. While a market is served, these costs only rise. Each is therefore kept as a *label*, a lower
bound, and its route is searched for only when that label is part of the least sum.

A unit's *gain* is w₁ times its marginal revenue, less its cost. A block starts at the highest
prices, and is decoded in three steps:

1. In each market, the buyers take turns by priority. Each gets the products with the greatest
   gain, or the least loss, until its responsiveness rate is met.
2. If used products were lacking, more of those products are sold new, and step 1 is repeated.
3. Demand is met wherever the gain is positive. Then prices fall, one level a round, where the added
   demand gains too. Recycled material replaces a factory's purchases by the same rule.

A kernel that needs few arrays takes those and not the whole `State`, which is slow to compile.
"""

from typing import Any

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.closed_loop.decoder.chromosome import Genes
from scmo_lib.models.closed_loop.decoder.network import LoopNetwork
from scmo_lib.models.closed_loop.decoder.state import MOST_LIMITS, State, empty_state
from scmo_lib.models.inlining import inner_kernel

_TINY = 1e-9
NEW, REMANUFACTURED, RECYCLED = range(3)  # the markets
# The first rows of `State.left`. A row for each vehicle type follows, then those of `_goods`.
# The first is infinite. Its entry 0 stands in for the limits that a route does not have.
_UNLIMITED, _CAPACITY, _DIRECT, _EXTRA, _FLEET = range(5)


def operate(net: LoopNetwork, genes: Genes, legs: int = 0) -> State:
    """Run each individual's network through all blocks, and write down up to this many legs."""
    rows = _FLEET + net.owner.shape[1] + 3 * net.penalty.shape[1]
    state = empty_state(net, genes, rows, legs)
    _run_population(net, state)
    return state


@kernel
def _run_population(net: LoopNetwork, state: State) -> None:
    """Find each individual's cheapest paths, which hold in all blocks, and then run each block."""
    block = state.block[0]
    for n in range(len(state.used)):
        block.n = n
        block.money_weight = state.genes.weight[n].money
        block.impact_weight = state.genes.weight[n].impact
        _list_open_sites(state.genes.option[n], state.opened, state.place)
        _weigh_lanes(net, state)
        for m in range(len(net.markets)):
            market = net.markets[m]
            for q in _places(state.place, market.first_plant, market.end_plant):
                _find_paths(net, state, m, state.opened[q])
        for t, s in np.ndindex(net.demand.shape[:2]):
            block.t = t
            block.s = s
            _run_block(net, state)


# Lanes and cheapest paths


@inner_kernel
def _less(x: float, y: float) -> float:
    """`min` in one instruction, without its care for NaN."""
    return x if x < y else y


@inner_kernel
def _if_left(cost: float, left: float) -> float:
    """The cost of using something of which this much is left: infinite if that is nothing."""
    return cost if left > _TINY else np.inf


@inner_kernel
def _list_open_sites(option: np.ndarray, opened: np.ndarray, place: np.ndarray) -> None:
    """List the individual's open sites. The other kernels look at no others."""
    for w in range(len(option)):
        opened[place[w]] = w
        place[w + 1] = place[w] + np.uint64(option[w] >= 0)


@inner_kernel
def _places(place: np.ndarray, first: int | np.uint64, end: int | np.uint64) -> range:
    """Where `State.opened` has the open sites among those numbered from `first` to before `end`."""
    return range(place[first], place[end])


@inner_kernel
def _at(row: np.ndarray, a: Any, b: Any) -> Any:
    """The place k of the lane from a to b."""
    return row[a] + np.uint64(b)


@inner_kernel
def _weigh_lanes(net: LoopNetwork, state: State) -> None:
    """c(a, b, v) = w₁ money + w₂ impact + the fleet's surcharge, and its least over vehicles v."""
    genes = state.genes
    block = state.block[0]
    state.left.fill(np.inf)  # nothing is used up yet, and the row _UNLIMITED stays so
    for start in range(state.place[-1]):
        a = state.opened[start]
        for place in _places(state.place, net.reach[a, 0], net.reach[a, 1]):
            b = state.opened[place]
            k = _at(net.row, a, b)
            contract = genes.contract[block.n, b]
            allowed = a >= net.sites.supplier[1] or contract < 0 or contract == a
            for v in range(net.owner.shape[1]):
                lane = net.lane[k, v]
                cost = block.money_weight * lane.money + block.impact_weight * lane.impact
                cost += genes.surcharge[block.n, v, net.owner[a, v]]
                state.cost[k, v] = cost if allowed else np.inf
            best = _best_vehicle(state.cost, state.left, net.owner, a, k)
            state.lane[k], state.vehicle[k] = best


@inner_kernel
def _best_vehicle(
    costs: np.ndarray, left: np.ndarray, owner: np.ndarray, a: int, k: int
) -> tuple[float, int]:
    """The least cost of lane k over the vehicle types with room at its origin a, and that type."""
    best = np.inf
    chosen = owner.shape[1]
    for v in range(owner.shape[1]):
        cost = _if_left(costs[k, v], left[_FLEET + v, owner[a, v]])
        if cost < best:
            best = cost
            chosen = v
    return best, chosen


@inner_kernel
def _withdraw(net: LoopNetwork, state: State, v: int, owner: int) -> None:
    """Find other vehicles for the lanes of a fleet that is full. A hired one serves all sites."""
    block = state.block[0]
    sites = len(net.row)
    first, end = (owner, owner + 1) if owner < sites else (0, sites)
    for start in _places(state.place, first, end):
        a = state.opened[start]
        for place in _places(state.place, net.reach[a, 0], net.reach[a, 1]):
            k = _at(net.row, a, state.opened[place])
            if state.vehicle[k] == v:
                change = state.changes[block.changes]
                block.changes += 1
                change.lane = k
                change.vehicle = v
                change.cost = state.lane[k]
                best = _best_vehicle(state.cost, state.left, net.owner, a, k)
                state.lane[k], state.vehicle[k] = best


@inner_kernel
def _restore_lanes(
    block: np.record, changes: np.ndarray, lane: np.ndarray, vehicle: np.ndarray
) -> None:
    """Undo the changes of `_withdraw`, the last one first."""
    while block.changes > 0:
        block.changes -= 1
        change = changes[block.changes]
        lane[change.lane] = change.cost
        vehicle[change.lane] = change.vehicle


@inner_kernel
def _through(
    lane: np.ndarray, row: np.ndarray, a: int, hubs: np.ndarray, b: int, load: float
) -> tuple[float, int]:
    """The least of load · c(a, h) + c(h, b) over the hubs h, and the hub that gives it, or b."""
    best = np.inf
    chosen = b
    for hub in hubs:
        cost = load * lane[_at(row, a, hub)] + lane[_at(row, hub, b)]
        if cost < best:
            best = cost
            chosen = hub
    return best, chosen


@inner_kernel
def _find_paths(net: LoopNetwork, state: State, m: int, p: int) -> None:
    """The cheapest paths from plant p to its buyers and from the zones to p, at full capacity."""
    buyers = range(net.markets[m].first_buyer, net.markets[m].end_buyer)
    r = state.place[p] - state.place[net.markets[m].first_plant]
    for b in buyers:
        state.least_delivery[b, r] = state.lane[_at(net.row, p, net.buyers[b].site)]
        state.delivery_route[r, b].cost = np.inf  # the route is another individual's
    first, end = net.sites.dc
    dcs = state.opened[state.place[first] : state.place[end if m != RECYCLED else first]]
    for j in dcs:
        to_dc = state.lane[_at(net.row, p, j)]
        if m == NEW:
            detour, state.lateral[p, j] = _through(state.lane, net.row, p, dcs, j, 1.0)
            to_dc = _less(detour, to_dc)
        for b in buyers:
            cost = to_dc + state.lane[_at(net.row, j, net.buyers[b].site)]
            state.least_delivery[b, r] = _less(cost, state.least_delivery[b, r])
    if m != NEW:
        first, end = net.sites.collector
        collectors = state.opened[state.place[first] : state.place[end]]
        plant = p - net.sites.remanufacturer[0]
        for z in range(*net.sites.zone):
            cost, _ = _through(state.lane, net.row, z, collectors, p, net.mean_collected[m])
            state.least_collection[plant, z] = cost
        _sort(state.zones[plant], net.sites.zone, state.least_collection[plant])


@inner_kernel
def _sort(ordered: np.ndarray, sites: tuple, cost: np.ndarray) -> None:
    """Write a span of sites in order of their cost. Unlike `np.argsort`, this allocates nothing."""
    for i, site in enumerate(range(*sites)):
        while i > 0 and cost[ordered[i - 1]] > cost[site]:
            ordered[i] = ordered[i - 1]
            i -= 1
        ordered[i] = site


# Routes with capacity left


@inner_kernel
def _goods(left: np.ndarray, market: int, e: int) -> Any:
    """The row of used product e: at zones if `market` is NEW, else at collectors and fit for it."""
    return np.uint64(len(left) - 1 - market - 3 * np.int64(e))


@inner_kernel
def _clear(route: np.record, cost: float) -> None:
    """Start a route of this cost, with no legs and no limits."""
    route.cost = cost
    route.money = route.impact = 0.0
    route.legs = route.limits = route.product = route.extra = 0
    for k in range(MOST_LIMITS):
        route.entry[k] = 0


@inner_kernel
def _add_limit(route: np.record, left: np.ndarray, row: int, column: int, use: float) -> None:
    """Require use · units ≤ left[row, column]."""
    route.entry[route.limits] = np.int64(row) * left.shape[1] + np.int64(column)
    route.use[route.limits] = use
    route.limits += 1


@inner_kernel
def _add_leg(route: np.record, a: int, b: int, load: float) -> None:
    """Send load · units from a to b."""
    route.origin[route.legs] = a
    route.destination[route.legs] = b
    route.load[route.legs] = load
    route.legs += 1


@inner_kernel
def _assign_vehicles(net: LoopNetwork, state: State, route: np.record) -> None:
    """Give each leg its cheapest vehicle type with room, and add up the money and impact."""
    for k in range(route.legs):
        a = route.origin[k]
        lane = _at(net.row, a, route.destination[k])
        v = state.vehicle[lane]
        route.vehicle[k] = v
        route.money += route.load[k] * net.lane[lane, v].money
        route.impact += route.load[k] * net.lane[lane, v].impact
        _add_limit(route, state.left, _FLEET + v, net.owner[a, v], route.load[k])


@inner_kernel
def _is_usable(route: np.record, label: float, entries: np.ndarray) -> bool:
    """A route with capacity that costs no more than the lower bound is a cheapest one."""
    least = np.inf
    for k in range(MOST_LIMITS):  # a loop of fixed length is the faster one
        least = _less(entries[route.entry[k]], least)
    return (least > _TINY) & (route.cost <= label + _TINY)


@inner_kernel
def _detour(lane: np.ndarray, row: np.ndarray, p: int, i: int, j: int) -> float:
    """c(p, i) + c(i, j)."""
    return lane[_at(row, p, i)] + lane[_at(row, i, j)]


@inner_kernel
def _find_delivery(net: LoopNetwork, state: State, route: np.record, p: int, site: int) -> None:
    """The least of c(p, b), c(p, j) + c(j, b) and c(p, i) + c(i, j) + c(j, b) over DCs j.

    The last is a lateral shipment of new products. Its first DC i is that of `State.lateral`.
    """
    lane = state.lane
    row = net.row
    m = state.block[0].market
    best = lane[_at(row, p, site)] if m != NEW or state.left[_DIRECT, p] > _TINY else np.inf
    dc = p
    first, end = net.sites.dc
    for place in _places(state.place, first, end if m != RECYCLED else first):
        j = state.opened[place]
        cost = lane[_at(row, p, j)]
        if m == NEW:
            cost = _less(cost, _detour(lane, row, p, state.lateral[p, j], j))
        cost += _if_left(lane[_at(row, j, site)], state.left[_CAPACITY, j])
        if cost < best:
            best = cost
            dc = j
    _clear(route, best)
    if dc != p:
        if m == NEW and _detour(lane, row, p, state.lateral[p, dc], dc) < lane[_at(row, p, dc)]:
            _add_leg(route, p, state.lateral[p, dc], 1.0)
            _add_leg(route, state.lateral[p, dc], dc, 1.0)
        else:
            _add_leg(route, p, dc, 1.0)
        _add_limit(route, state.left, _CAPACITY, dc, 1.0)
    elif m == NEW:
        _add_limit(route, state.left, _DIRECT, p, 1.0)
    _add_leg(route, dc, site, 1.0)


@inner_kernel
def _find_material(net: LoopNetwork, state: State, route: np.record, p: int) -> None:
    """The least of w₁ price(i) + c(i, p) over suppliers i. Regular capacity is used first."""
    block = state.block[0]
    best = np.inf
    supplier = net.sites.supplier[0]
    for place in _places(state.place, *net.sites.supplier):
        i = state.opened[place]
        cost = block.money_weight * net.material[block.s, i] + state.lane[_at(net.row, i, p)]
        cost = _if_left(cost, state.left[_CAPACITY, i])
        if cost < best:
            best = cost
            supplier = i
    row = _CAPACITY if state.left[_CAPACITY, p] > _TINY else _EXTRA
    _clear(route, _if_left(best, state.left[row, p]))
    route.money = net.material[block.s, supplier]
    route.extra = row == _EXTRA
    _add_leg(route, supplier, p, 1.0)
    _add_limit(route, state.left, _CAPACITY, supplier, 1.0)
    _add_limit(route, state.left, row, p, 1.0)


@inner_kernel
def _nearest_zone(net: LoopNetwork, state: State, p: int, e: int) -> int:
    """The zone with returns of e and a vehicle whose path to plant p is the cheapest, or else p.

    While a market is served, a zone that lacks either does not get it back, and is passed for good.
    """
    returns = _goods(state.left, NEW, e)
    plant = p - net.sites.remanufacturer[0]
    for i in range(state.passed[p, e], state.zones.shape[1]):
        z = state.zones[plant, i]
        if state.left[returns, z] > _TINY and state.least_collection[plant, z] < np.inf:
            for v in range(net.owner.shape[1]):
                lane = net.lane[_at(net.row, z, net.reach[z, 0]), v]
                if _if_left(lane.money, state.left[_FLEET + v, net.owner[z, v]]) < np.inf:
                    state.passed[p, e] = i
                    return z
    state.passed[p, e] = state.zones.shape[1]
    return p


@inner_kernel
def _find_returns(net: LoopNetwork, state: State, route: np.record, p: int, e: int) -> None:
    """The cheapest way to bring used product e to a remanufacturer or recycler p.

    A collector k sends what it holds, for c(k, p). Else it collects 1/β units (1/γ for a recycler)
    from the nearest zone z, for c(z, k)/β + c(k, p). A recycler needs 1/δ of either.
    """
    left = state.left
    block = state.block[0]
    _clear(route, np.inf)
    if left[_CAPACITY, p] <= _TINY or net.recovery[block.market, e] == 0:
        return
    stock = _goods(left, block.market, e)
    z = _nearest_zone(net, state, p, e)
    collected = 1 / net.recovery[block.market, e]
    charge = block.impact_weight * net.collection_impact[e] if z != p else np.inf
    best = np.inf
    collector = net.sites.collector[0]
    for place in _places(state.place, *net.sites.collector):
        k = state.opened[place]
        fetching = collected * (state.lane[_at(net.row, z, k)] + charge)
        fetching = _if_left(fetching, left[_CAPACITY, k])
        cost = state.lane[_at(net.row, k, p)] + (0.0 if left[stock, k] > _TINY else fetching)
        if cost < best:
            best = cost
            collector = k
    if z == p:
        block.lacks_returns = True
        state.lacking[e] = True
    load = 1 / net.recycling_yield if block.market == RECYCLED else 1.0
    route.cost = load * (best - block.impact_weight * net.disposal_impact[e])
    route.product = e
    route.impact = -load * net.disposal_impact[e]
    if left[stock, collector] > _TINY:
        _add_limit(route, left, stock, collector, load)
    else:
        route.impact += load * collected * net.collection_impact[e]
        _add_leg(route, z, collector, load * collected)
        _add_limit(route, left, _goods(left, NEW, e), z, load * collected)
        _add_limit(route, left, _CAPACITY, collector, load * collected)
    _add_leg(route, collector, p, load)
    _add_limit(route, left, _CAPACITY, p, 1.0)


@inner_kernel
def _is_stocked(net: LoopNetwork, state: State, p: int, e: int) -> bool:
    """Whether a collector holds recyclable units of e, and can send them to p."""
    stock = _goods(state.left, RECYCLED, e)
    for place in _places(state.place, *net.sites.collector):
        k = state.opened[place]
        if state.left[stock, k] > _TINY and state.lane[_at(net.row, k, p)] < np.inf:
            return True
    return False


@inner_kernel
def _find_supply(net: LoopNetwork, state: State, route: np.record, p: int, e: int) -> None:
    """The cheapest route into plant p.

    A recycler takes the first product in the individual's order that collectors hold, and else the
    first that can be collected.
    """
    block = state.block[0]
    products = len(state.process)
    if block.market == NEW:
        _find_material(net, state, route, p)
        _weigh_process(net, state, p, route.extra)
        return
    for turn in range(2 * products if block.market == RECYCLED else 1):
        if block.market == RECYCLED:
            e = state.genes.products[block.n, turn if turn < products else turn - products]
            if turn < products and not _is_stocked(net, state, p, e):
                continue
        _find_returns(net, state, route, p, e)
        if route.cost < np.inf:
            return


@inner_kernel
def _weigh_process(net: LoopNetwork, state: State, p: int, extra: np.uint32) -> None:
    """process(e, p) = w₁ money + w₂ impact of making e, on added capacity if `extra` is 1."""
    block = state.block[0]
    q = state.place[p]
    for e in range(len(state.process)):
        unit = net.process[block.s, extra, p, e]
        state.process[e, q] = block.money_weight * unit.money + block.impact_weight * unit.impact


# Shipments


@inner_kernel
def _choose_plant(state: State, b: int, e: int) -> None:
    """Find the plant p with the least supply(e, p) + process(e, p) + delivery(b, p)."""
    block = state.block[0]
    feed = e * np.uint64(block.market == REMANUFACTURED)
    best = np.inf
    plant = block.first_plant
    for q in range(block.first_plant, block.end_plant):
        r = q - block.first_plant
        cost = state.supply[feed, q] + state.process[e, q] + state.delivery[b, r]
        if cost < best:
            best = cost
            plant = q
    state.demand[b, e].cost = best
    state.demand[b, e].plant = plant


@inner_kernel
def _find_routes(net: LoopNetwork, state: State, b: int, e: int) -> bool:
    """Find routes that meet the demand at its `cost`. If there are none, raise that bound."""
    demand = state.demand[b, e]
    feed = e * np.uint64(state.block[0].market == REMANUFACTURED)
    limit = demand.cost + _TINY
    while True:
        q = demand.plant
        r = q - state.block[0].first_plant
        if not state.supply[feed, q] + state.process[e, q] + state.delivery[b, r] <= limit:
            _choose_plant(state, b, e)
            if demand.cost > limit:
                return False
            continue
        if not _is_usable(state.supply_route[feed, q], state.supply[feed, q], state.entries):
            route = state.supply_route[feed, q]
            _find_supply(net, state, route, state.opened[q], e)
            state.supply[feed, q] = route.cost
        elif not _is_usable(state.delivery_route[r, b], state.delivery[b, r], state.entries):
            route = state.delivery_route[r, b]
            _find_delivery(net, state, route, state.opened[q], net.buyers[b].site)
            state.delivery[b, r] = route.cost
        else:
            return True
        if route.cost < np.inf:
            _assign_vehicles(net, state, route)


@inner_kernel
def _bottleneck(route: np.record, left: np.ndarray, use: np.ndarray, units: float) -> float:
    """The least of `units` and left/use over the limits. Legs may share hired vehicles."""
    for k in range(route.limits):
        entry = route.entry[k]
        use[entry] += route.use[k]
        if units * use[entry] > left[entry]:
            units = left[entry] / use[entry]
    return units


@inner_kernel
def _use_up(net: LoopNetwork, state: State, route: np.record, units: float) -> None:
    """Send `units` along a route. Where that fills a fleet, its lanes become dearer."""
    state.block[0].money += units * route.money
    state.block[0].impact += units * route.impact
    for k in range(route.limits):
        entry = route.entry[k]
        state.use[entry] = 0.0
        state.entries[entry] -= units * route.use[k]
        # The last limits, one for each leg, are those of the fleets.
        is_fleet = k + np.int64(route.legs) >= route.limits
        if is_fleet & (state.entries[entry] <= _TINY):
            row, owner = divmod(np.int64(entry), state.left.shape[1])
            _withdraw(net, state, row - _FLEET, owner)


@inner_kernel
def _record(state: State, route: np.record, product: int, units: float) -> None:
    """Note which sites ship, count the route's legs, and write them down if there is room."""
    block = state.block[0]
    for k in range(route.legs):
        state.used[block.n, route.origin[k]] = True
        if block.legs < len(state.legs):
            leg = state.legs[block.legs]
            leg.origin = route.origin[k]
            leg.destination = route.destination[k]
            leg.product = product
            leg.vehicle = route.vehicle[k]
            leg.period = block.t
            leg.scenario = block.s
            leg.market = block.market
            leg.extra = route.extra
            leg.units = route.load[k] * units
        block.legs += 1


@inner_kernel
def _ship(net: LoopNetwork, state: State, b: int, e: int, wanted: float) -> float:
    """Send as much of `wanted` as the chosen plant's routes allow, and return the amount.

    A unit sold new leaves α to collect. A unit collected for one market leaves its share that is
    fit for the other at the collector.
    """
    block = state.block[0]
    q = state.demand[b, e].plant
    p = state.opened[q]
    supply = state.supply_route[e * np.uint64(block.market == REMANUFACTURED), q]
    delivery = state.delivery_route[q - block.first_plant, b]
    units = _bottleneck(supply, state.entries, state.use, wanted)
    units = _bottleneck(delivery, state.entries, state.use, units)
    for route in (supply, delivery):
        _use_up(net, state, route, units)
        _record(state, route, supply.product if block.market == RECYCLED else e, units)
    block.money += units * net.process[block.s, supply.extra, p, e].money
    block.impact += units * net.process[block.s, supply.extra, p, e].impact
    if block.market == NEW:
        zone = net.buyers[b].site
        state.left[_goods(state.left, NEW, e), zone] += units * net.return_share[zone, e]
        state.purchases[p].units += units
        state.purchases[p].money += units * supply.money
        state.purchases[p].impact += units * supply.impact
    elif supply.legs == 2:
        other = REMANUFACTURED + RECYCLED - block.market
        fit = units * supply.load[0] * net.recovery[other, supply.product]
        state.left[_goods(state.left, other, supply.product), supply.origin[1]] += fit
    return units


# Prices and markets


@inner_kernel
def _appraise(net: LoopNetwork, state: State, b: int, e: int) -> None:
    """Set a demand's worth to w₁ times its marginal revenue.

    That is price + penalty while demand is unmet. Then it is (p′d′ − pd) / (d′ − d), for the step
    from price p with demand d to the next lower price p′.
    """
    block = state.block[0]
    demand = state.demand[b, e]
    demand.growth = 0.0
    demand.worth = -np.inf
    if demand.unmet > _TINY:
        demand.worth = block.money_weight * (net.price[demand.level, b, e] + net.penalty[b, e])
    elif demand.level > demand.lowest:
        lower = np.uint64(demand.level - 1)
        now = net.demand[block.t, block.s, demand.level, b, e]
        then = net.demand[block.t, block.s, lower, b, e]
        if then > now + _TINY:
            demand.growth = then - now
            revenue = net.price[lower, b, e] * then - net.price[demand.level, b, e] * now
            demand.worth = block.money_weight * revenue / demand.growth


@inner_kernel
def _gain(demand: np.record, buyer: np.record, block: np.record, need: float) -> float:
    """A unit's gain, worth − cost. It is no greater for a small `need` than for a large one.

    A lower price adds d units of sales but meets only min(need, (1 − τ)d) of the need, so its loss
    is counted for each unit of that. With no need, the price may not fall below the round's level.
    """
    gain = demand.worth - demand.cost
    if need <= _TINY:
        return -np.inf if (demand.growth > 0) & (demand.level <= block.lowest) else gain
    if (demand.growth > 0) & (gain < 0):
        return gain * max(demand.growth * (1 / need), 1 / (1 - buyer.required))
    return gain


@inner_kernel
def _best_product(state: State, b: int, buyer: np.record, need: float) -> int:
    """The product with the greatest gain; or their number, if none is to be sold.

    Losses are accepted only while the buyer has a `need`. The product with the greatest bound in
    `State.gain` is the best if it attains that bound. Else all gains are worked out.
    """
    block = state.block[0]
    least = -np.inf if need > _TINY else _TINY
    best = least
    chosen = buyer.products
    for e in range(buyer.products):
        if state.gain[e] > best:
            best = state.gain[e]
            chosen = e
    if chosen == buyer.products or best > 0:
        return chosen
    if _gain(state.demand[b, chosen], buyer, block, need) == best:
        return chosen
    best = least
    chosen = buyer.products
    for e in range(buyer.products):
        gain = _gain(state.demand[b, e], buyer, block, need)
        if gain > best:
            best = gain
            chosen = e
    return chosen


@inner_kernel
def _serve(net: LoopNetwork, state: State, b: int) -> None:
    """Meet a buyer's need, τ · demand − sales. If sales are optional, go on while one has a gain.

    Sales beyond τ for the sake of their returns are of the products that were lacking. To sell more
    of a product whose demand is met, its price falls by one level.
    """
    block = state.block[0]
    buyer = net.buyers[b]
    beyond = block.beyond * state.service[b].demand * (block.market == NEW)
    need = state.service[b].shortfall + beyond
    if need <= _TINY and not block.optional:
        return
    for e in range(buyer.products):
        if block.lowest == net.top_level and state.demand[b, e].worth > -np.inf:
            _choose_plant(state, b, e)
        if beyond > 0 and not (state.lacking[e] and net.return_share[buyer.site, e] > 0):
            state.demand[b, e].cost = np.inf
    e = buyer.products
    bounded_for = np.nan
    while need > _TINY or block.optional:
        # The gains for an infinite need are bounds for any need, so they outlast a shipment.
        most = np.inf if need > _TINY else 0.0
        if most == bounded_for:
            state.gain[e] = _gain(state.demand[b, e], buyer, block, most)
        else:
            bounded_for = most
            for e in range(buyer.products):
                state.gain[e] = _gain(state.demand[b, e], buyer, block, most)
        e = _best_product(state, b, buyer, need)
        if e == buyer.products:
            return
        if not _find_routes(net, state, b, e):
            continue
        demand = state.demand[b, e]
        added = buyer.required * demand.growth
        if demand.growth > 0:
            demand.level -= 1
            demand.unmet = demand.growth
        wanted = demand.unmet if need <= _TINY else _less(demand.unmet, need + added)
        units = _ship(net, state, b, e, wanted)
        demand.unmet -= units
        state.service[b].shortfall += added - units
        need += added - units
        if demand.growth > 0 or demand.unmet <= _TINY:
            _appraise(net, state, b, e)


@inner_kernel
def _open_market(net: LoopNetwork, state: State, m: int | np.int64) -> None:
    """Start the supply labels afresh, since the other markets may have left used products.

    In the end, recycled material may replace a factory's purchases. It is worth their mean cost.
    """
    block = state.block[0]
    block.market = m
    block.first_plant = state.place[net.markets[m].first_plant]
    block.end_plant = state.place[net.markets[m].end_plant]
    block.lowest = net.top_level
    block.lacks_returns = False
    if m == REMANUFACTURED:
        state.lacking.fill(False)
    for q in range(block.first_plant, block.end_plant):
        able = m == NEW or state.left[_CAPACITY, state.opened[q]] > _TINY
        for e in range(len(state.supply)):
            state.supply[e, q] = -np.inf if able else np.inf
            state.passed[state.opened[q], e] = 0
    for b in range(net.markets[m].first_buyer, net.markets[m].end_buyer):
        bought = state.purchases[net.buyers[b].site]
        if block.optional and bought.units > _TINY:
            cost = block.money_weight * bought.money + block.impact_weight * bought.impact
            state.demand[b, 0].unmet = bought.units
            state.demand[b, 0].worth = cost / bought.units


@inner_kernel
def _next_round(net: LoopNetwork, state: State) -> bool:
    """Move on to the next round of turns, and say whether there is one.

    Each market first gets the sales that responsiveness requires. If only returns are lacking for
    them, this is repeated with a growing share of new products `beyond` τ. Then each market gets
    the sales that gain, one price level a round, so that scarce capacity goes to the higher prices.
    """
    block = state.block[0]
    if block.optional:
        shipped = block.legs > block.legs_before
        block.legs_before = block.legs
        if block.lowest > 0 and (shipped or block.lowest == net.top_level):
            block.lowest -= 1
            return True
        if block.market == RECYCLED:
            return False
    else:
        market = net.markets[block.market]
        missed = _violation(state.service, market.first_buyer, market.end_buyer)
        missed /= market.end_buyer - market.first_buyer
        block.missed += np.inf if missed > 0 and not block.lacks_returns else missed
        if block.market == RECYCLED:
            block.optional = block.missed == 0 or block.missed == np.inf or block.beyond >= 1
            block.beyond = 0.0 if block.optional else max(0.01, 2 * block.beyond, block.missed / 2)
            block.missed = 0.0
    _open_market(net, state, (block.market + 1) % 3)
    return True


# Blocks


@inner_kernel
def _run_block(net: LoopNetwork, state: State) -> None:
    """In each round, give the market's buyers their turns in order of priority."""
    block = state.block[0]
    block.money = block.impact = block.beyond = block.missed = 0.0
    block.optional = False
    _reset_capacities(net, state)
    for m in range(len(net.markets)):
        _reset_market(net, state, net.markets[m])
    _open_market(net, state, np.int64(NEW))
    serving = True
    while serving:
        market = net.markets[block.market]
        for place in range(market.first_buyer, market.end_buyer):
            _serve(net, state, state.genes.order[block.n, block.t, place])
        serving = _next_round(net, state)
    _add_to_results(net, state)
    _restore_lanes(block, state.changes, state.lane, state.vehicle)


@inner_kernel
def _reset_capacities(net: LoopNetwork, state: State) -> None:
    """Give the fleets and the open sites what survives in this block."""
    block = state.block[0]
    for row in range(_FLEET + net.owner.shape[1], len(state.left)):
        for w in range(net.sites.zone[0], net.sites.collector[1]):  # only these hold used products
            state.left[row, w] = 0.0
    for w in range(len(state.purchases)):
        state.purchases[w].units = state.purchases[w].money = state.purchases[w].impact = 0.0
    for place in range(state.place[-1]):
        w = state.opened[place]
        option = np.uint64(state.genes.option[block.n, w])
        state.left[_CAPACITY, w] = net.capacity[block.t, block.s, w, option]
        state.left[_DIRECT, w] = net.direct[block.t, block.s, w, option]
        state.left[_EXTRA, w] = net.extra[w]
    for v, owner in np.ndindex(net.fleet.shape[2:]):
        state.left[_FLEET + v, owner] = net.fleet[block.t, block.s, v, owner]
    for v in range(net.owner.shape[1]):
        # The owners are the sites up to the chains, or the one that hires vehicles out.
        for owner in range(np.int64(net.owner[0, v]), net.owner[net.sites.chain[0], v] + 1):
            if state.left[_FLEET + v, owner] <= _TINY:
                _withdraw(net, state, v, owner)


@inner_kernel
def _reset_market(net: LoopNetwork, state: State, market: np.record) -> None:
    """Nothing is sold yet, and all prices are at the top level."""
    block = state.block[0]
    plants = _places(state.place, market.first_plant, market.end_plant)
    for q in plants:
        _weigh_process(net, state, state.opened[q], np.uint32(0))
    for b in range(market.first_buyer, market.end_buyer):
        for r in range(len(plants)):
            state.delivery[b, r] = state.least_delivery[b, r]
        total = 0.0
        for e in range(net.buyers[b].products):
            demand = state.demand[b, e]
            demand.level = net.top_level
            demand.lowest = state.genes.lowest_level[block.n, block.t, b, e]
            demand.unmet = net.demand[block.t, block.s, net.top_level, b, e]
            total += demand.unmet
            _appraise(net, state, b, e)
        state.service[b].demand = total
        state.service[b].shortfall = net.buyers[b].required * total


@inner_kernel
def _violation(service: np.ndarray, first: np.uint64, end: np.uint64) -> float:
    """The sum over buyers of the share of demand by which sales miss τ (Eqs. 45 to 47)."""
    total = 0.0
    for b in range(first, end):
        if service[b].shortfall > 10 * _TINY * (1 + service[b].demand):
            total += service[b].shortfall / max(service[b].demand, service[b].shortfall)
    return total


@inner_kernel
def _add_to_results(net: LoopNetwork, state: State) -> None:
    """Add revenue, penalties and the purchases that recycling replaced, and weigh by π."""
    block = state.block[0]
    for b in range(len(net.buyers)):
        bought = state.purchases[net.buyers[b].site]
        if bought.units > _TINY:
            replaced = 1 - state.demand[b, 0].unmet / bought.units
            block.money -= replaced * bought.money
            block.impact -= replaced * bought.impact
            continue
        for e in range(net.buyers[b].products):
            demand = state.demand[b, e]
            sold = net.demand[block.t, block.s, demand.level, b, e] - demand.unmet
            block.money += demand.unmet * net.penalty[b, e] - sold * net.price[demand.level, b, e]
            state.level[block.t, block.s, b, e] = demand.level
    state.net_cost[block.n].money += net.probability[block.s] * block.money
    state.net_cost[block.n].impact += net.probability[block.s] * block.impact
    state.violation[block.n] += _violation(state.service, np.uint64(0), np.uint64(len(net.buyers)))
