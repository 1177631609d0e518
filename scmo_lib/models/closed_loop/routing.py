"""The kernels that turn a chromosome into shipments, one period of one scenario at a time.

Goods move along whole routes, such as supplier, factory, DC, zone. Each stop is the first site in
its order of priority that still has capacity and a vehicle, and each shipment is as large as the
tightest of them allows. So every balance and capacity holds by construction, and only
responsiveness can be violated. Products travel together in bundles, and no table of flows is kept.

Sites are numbered in one sequence, unsigned where that spares numba a test for negative indices.
A pair of numbers holds money and then impact.
"""

from typing import NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner

_TINY = 1e-9

# The orders of priority in a period.
SUPPLIERS, FACTORIES, CHANNELS, DCS, ZONES, RETURNERS, COLLECTORS = range(7)
STOCKISTS, REMANUFACTURERS, RETURN_DCS, RETURN_ZONES, RECYCLERS, BUYERS = range(7, 13)
_DIRECT = 13  # the factories again, for shipping straight to zones
# The markets, which are also the first three service keys of a period.
NEW, REMANUFACTURED, RECYCLED, REUSE, GATHER = range(5)
# The columns of a route's legs.
_FROM, _TO, _SEGMENT, _VEHICLE, _SLOT = range(5)


class Network(NamedTuple):
    """An instance as arrays. Axes: site w, option o, vehicle v, product e, market m, level l."""

    capacity: np.ndarray  # t, s, w, o
    direct: np.ndarray  # t, s, w, o: a factory's capacity to ship to zones
    extra: np.ndarray  # w: a factory's added capacity
    fleet: np.ndarray  # t, s, slot
    slot: np.ndarray  # w, v: where the vehicle's room is counted; hired ones share a slot
    lane: np.ndarray  # w, w, v, pair: with the charges per unit at either end
    material: np.ndarray  # s, w: a supplier's price
    process: np.ndarray  # s, w, e, (cost, cost on added capacity, impact)
    waste: np.ndarray  # e, (impact when sold, impact when collected, impact saved by recovery)
    returns: np.ndarray  # w, e: α
    shares: np.ndarray  # (β, γ), e
    recycling_yield: float
    price: np.ndarray  # m, buyer, e, l
    demand: np.ndarray  # t, s, m, buyer, e, l
    penalty: np.ndarray  # m, buyer, e
    required: np.ndarray  # m, buyer: τ
    first_buyer: np.ndarray  # m: the site number of the market's first buyer
    probability: np.ndarray  # s


class Genes(NamedTuple):
    """What a population's keys mean. The first axis is the individual."""

    option: np.ndarray  # w: the fortification or capacity level, or -1 if closed
    contract: np.ndarray  # w: a factory's one supplier, or -1
    priority: np.ndarray  # t, place: lower goes first
    vehicle: np.ndarray  # t, segment: the type to try first
    service: np.ndarray  # t, 5: how much to sell beyond the required share, reuse and gather
    level: np.ndarray  # t, m, buyer, e: the price level
    site: np.ndarray  # place: whose priority it holds (the same for all individuals)
    start: np.ndarray  # order: its first place (likewise)


class _Books(NamedTuple):
    """The state of one period of one scenario."""

    order: np.ndarray  # place: sites, sorted within each order
    start: np.ndarray
    spent: np.ndarray  # order: the place before which its sites have nothing left to ship
    channel: np.ndarray  # w: a zone is served directly if this is below its DC's
    contract: np.ndarray
    left: np.ndarray  # w: capacity; for a zone, returns still to collect
    regular: np.ndarray  # w: the part of a factory's that is not added capacity
    direct: np.ndarray  # w
    room: np.ndarray  # slot
    bought: np.ndarray  # w, (units, money, impact): a factory's raw material
    goods: np.ndarray  # w, e: a zone's returns, and a collector's recyclable stock
    stock: np.ndarray  # w: that stock over all products
    unmet: np.ndarray  # m, buyer, e
    worth: np.ndarray  # m, buyer, e: price and penalty avoided
    asked: np.ndarray  # m, buyer
    served: np.ndarray  # m, buyer
    legs: np.ndarray  # leg, (from, to, segment, vehicle, the vehicle's slot)
    load: np.ndarray  # leg: units on it for each unit delivered
    preferred: np.ndarray  # segment
    mix: np.ndarray  # e
    totals: np.ndarray  # pair
    used: np.ndarray  # w
    log: np.ndarray  # see `_note`


@inner
@kernel
def _first(
    order: np.ndarray, begin: int, end: int, left: np.ndarray, room: np.ndarray, slot: np.ndarray
) -> int:
    """The first site of an order that has something left and a vehicle to ship it, or -1."""
    for place in range(begin, end):
        site = order[place]
        if left[site] > _TINY:
            for v in range(slot.shape[1]):
                if room[slot[site, v]] > _TINY:
                    return site
    return -1


@inner
@kernel
def _next(b: _Books, which: int, left: np.ndarray, slot: np.ndarray) -> int:
    """As `_first`, in an order whose sites never regain capacity, so none is passed twice."""
    place, end = b.spent[which], b.start[(FACTORIES if which == _DIRECT else which) + 1]
    while place < end:
        site = _first(b.order, place, place + 1, left, b.room, slot)
        if site >= 0:
            return site
        b.spent[which] = place = np.uint32(place + 1)
    return -1


@inner
@kernel
def _leg(legs: np.ndarray, n: int, origin: int, destination: int, segment: int) -> None:
    legs[n, _FROM], legs[n, _TO], legs[n, _SEGMENT] = origin, destination, segment - 1


@inner
@kernel
def _ship(
    legs: np.ndarray, load: np.ndarray, count: int, amount: float, preferred: np.ndarray,
    room: np.ndarray, slot: np.ndarray, lane: np.ndarray, totals: np.ndarray, used: np.ndarray,
) -> float:  # fmt: skip
    """Give each leg a vehicle, and send as much of `amount` as they all can carry."""
    for n in range(count):
        origin, v = legs[n, _FROM], preferred[legs[n, _SEGMENT]]
        for _ in range(slot.shape[1] - 1):
            if room[slot[origin, v]] > _TINY:
                break
            v = np.uint32(v + 1 if v + 1 < slot.shape[1] else 0)
        mine, sharing = slot[origin, v], 0.0
        legs[n, _VEHICLE], legs[n, _SLOT] = v, mine
        for earlier in range(n + 1):
            sharing += load[earlier] if legs[earlier, _SLOT] == mine else 0.0
        if amount * sharing > room[mine]:
            amount = room[mine] / max(sharing, 1e-300)
    money, impact = totals[0], totals[1]
    for n in range(count):
        origin, destination, v = legs[n, _FROM], legs[n, _TO], legs[n, _VEHICLE]
        units = amount * load[n]
        room[legs[n, _SLOT]] -= units
        money -= units * lane[origin, destination, v, 0]
        impact += units * lane[origin, destination, v, 1]
        used[origin] = used[destination] = True
    totals[0], totals[1] = money, impact
    return amount


@inner
@kernel
def _note(log: np.ndarray, leg: np.ndarray, special: bool, units: np.ndarray) -> None:
    """Write down block, from, to, vehicle, whether remanufactured or extra, and units by product.

    Row 0 holds the current block and the number of entries, which may exceed the rows.
    """
    log[0, 1] += 1
    row = int(log[0, 1])
    if row < len(log):
        log[row, 0], log[row, 1], log[row, 2] = log[0, 0], leg[_FROM], leg[_TO]
        log[row, 3], log[row, 4] = leg[_VEHICLE], special
        for e in range(len(units)):
            log[row, 5 + e] = units[e]


@inner
@kernel
def _sell(net: Network, b: _Books, s: int, service: float) -> None:
    """Segments 1 to 3: supplier, factory, perhaps a DC, zone."""
    order, start, left, room, slot = b.order, b.start, b.left, b.room, net.slot
    legs, load, mix, totals, unmet, lane = b.legs, b.load, b.mix, b.totals, b.unmet, net.lane
    load[:] = 1.0
    for place in range(start[ZONES], start[ZONES + 1]):
        c = order[place]
        buyer = c - net.first_buyer[NEW]
        asked, share = b.asked[NEW, buyer], net.required[NEW, buyer]
        need = asked * (share + (1 - share) * service) - b.served[NEW, buyer]
        while need > _TINY:
            j, p = _next(b, DCS, left, slot), -1
            if j < 0 or b.channel[c] < b.channel[j]:
                p = _next(b, _DIRECT, b.direct, slot)
            straight = p >= 0
            if not straight and j >= 0:
                p = _next(b, FACTORIES, left, slot)
            if p < 0:
                return
            if b.contract[p] < 0:
                i = _next(b, SUPPLIERS, left, slot)
            else:
                i = _first(b.contract, p, p + 1, left, room, slot)
            if i < 0:
                left[p] = b.direct[p] = 0.0
                continue
            extra = b.regular[p] <= _TINY
            most = min(need, left[i], left[p] if extra else b.regular[p])
            most = min(most, b.direct[p] if straight else left[j])
            _leg(legs, 0, i, p, 1)
            _leg(legs, 1, p, c if straight else j, 2)
            _leg(legs, 2, j, c, 3)
            count = 2 if straight else 3
            q = _ship(legs, load, count, most, b.preferred, room, slot, lane, totals, b.used)

            left[i] -= q
            left[p] -= q
            b.regular[p] -= q
            b.direct[p] = min(left[p], b.direct[p] - q * straight)
            if not straight:
                left[j] -= q
            b.bought[p, 0] += q
            b.bought[p, 1] += q * (net.material[s, i] + lane[i, p, legs[0, _VEHICLE], 0])
            b.bought[p, 2] += q * lane[i, p, legs[0, _VEHICLE], 1]
            money, impact, returns = -q * net.material[s, i], 0.0, left[c]
            part = q / max(q, asked - b.served[NEW, buyer])
            for e in range(len(mix)):
                mix[e] = units = part * unmet[NEW, buyer, e]
                unmet[NEW, buyer, e] -= units
                b.goods[c, e] += units * net.returns[c, e]
                returns += units * net.returns[c, e]
                money += units * (b.worth[NEW, buyer, e] - net.process[s, p, e, int(extra)])
                impact += units * (net.process[s, p, e, 2] + net.waste[e, 0])
            left[c] = returns
            totals[0] += money
            totals[1] += impact
            b.served[NEW, buyer] += q
            need -= q
            if len(b.log):
                _leg(legs, 3, p, p, 1)
                _note(b.log, legs[3], extra, mix)
                for n in range(count):
                    _note(b.log, legs[n], False, mix)


@inner
@kernel
def _remanufacture(net: Network, b: _Books, s: int, service: float) -> None:
    """Segments 4 to 7: zone, collector, remanufacturer, DC, zone. Only what sells is collected."""
    order, start, left, room, slot = b.order, b.start, b.left, b.room, net.slot
    legs, load, mix, totals, unmet, goods = b.legs, b.load, b.mix, b.totals, b.unmet, b.goods
    shares, m = net.shares, REMANUFACTURED
    load[:] = 1.0
    b.spent[RETURNERS] = start[RETURNERS]  # sales may have brought new returns
    for place in range(start[RETURN_ZONES], start[RETURN_ZONES + 1]):
        c = order[place]
        buyer = c - net.first_buyer[m]
        share = net.required[m, buyer]
        need = b.asked[m, buyer] * (share + (1 - share) * service) - b.served[m, buyer]
        _next(b, RETURNERS, left, slot)
        turn = b.spent[RETURNERS]
        while need > _TINY and turn < start[RETURNERS + 1]:
            z, fit, gross = _first(order, turn, turn + 1, left, room, slot), 0.0, 0.0
            for e in range(len(mix) if z >= 0 else 0):
                mix[e] = max(0.0, min(shares[0, e] * goods[z, e], unmet[m, buyer, e]))
                fit += mix[e]
            if fit <= _TINY:
                turn = np.uint32(turn + 1)
                continue
            for e in range(len(mix)):
                gross += mix[e] / max(shares[0, e], 1e-300)
            k = _next(b, COLLECTORS, left, slot)
            r = _next(b, REMANUFACTURERS, left, slot)
            j = _next(b, RETURN_DCS, left, slot)
            if min(k, r, j) < 0:
                return
            load[0] = gross / fit
            _leg(legs, 0, z, k, 4)
            _leg(legs, 1, k, r, 5)
            _leg(legs, 2, r, j, 6)
            _leg(legs, 3, j, c, 7)
            most = min(need, fit, left[k] / load[0], left[r], left[j])
            q = _ship(legs, load, 4, most, b.preferred, room, slot, net.lane, totals, b.used)

            left[z] -= q * load[0]
            left[k] -= q * load[0]
            left[r] -= q
            left[j] -= q
            money, impact, part, stock = 0.0, 0.0, q / fit, b.stock[k]
            for e in range(len(mix)):
                mix[e] = units = mix[e] * part
                collected = units / max(shares[0, e], 1e-300)
                unmet[m, buyer, e] -= units
                goods[z, e] -= collected
                goods[k, e] += collected * shares[1, e]
                stock += collected * shares[1, e]
                money += units * (b.worth[m, buyer, e] - net.process[s, r, e, 0])
                impact += units * (net.process[s, r, e, 2] - net.waste[e, 2])
                impact += collected * net.waste[e, 1]
            b.stock[k] = stock
            totals[0] += money
            totals[1] += impact
            b.served[m, buyer] += q
            need -= q
            if len(b.log):
                for n in range(1, 4):
                    _note(b.log, legs[n], n == 3, mix)
                for e in range(len(mix)):
                    mix[e] = mix[e] / shares[0, e] if mix[e] > 0 else 0.0
                _note(b.log, legs[0], False, mix)


@inner
@kernel
def _collect(net: Network, b: _Books, wanted: float) -> bool:
    """Segment 4 alone: collect up to `wanted` recyclable units. Says whether any could be."""
    order, start, left, room, slot, mix = b.order, b.start, b.left, b.room, net.slot, b.mix
    k = _next(b, COLLECTORS, left, slot)
    for turn in range(start[RETURNERS], start[RETURNERS + 1] if k >= 0 else 0):
        z, fit, gross = _first(order, turn, turn + 1, left, room, slot), 0.0, 0.0
        for e in range(len(mix) if z >= 0 else 0):
            mix[e] = max(0.0, b.goods[z, e]) if net.shares[1, e] > 0 else 0.0
            fit += mix[e] * net.shares[1, e]
            gross += mix[e]
        if fit > _TINY:
            _leg(b.legs, 0, z, k, 4)
            b.load[0] = 1.0
            most = min(gross, gross * wanted / fit, left[k])
            q = _ship(b.legs, b.load, 1, most, b.preferred, room, slot, net.lane, b.totals, b.used)
            left[z] -= q
            left[k] -= q
            for e in range(len(mix)):
                mix[e] *= q / gross
                b.goods[z, e] -= mix[e]
                b.goods[k, e] += mix[e] * net.shares[1, e]
                b.stock[k] += mix[e] * net.shares[1, e]
                b.totals[1] += mix[e] * net.waste[e, 1]
            if len(b.log):
                _note(b.log, b.legs[0], False, mix)
            return True
    return False


@inner
@kernel
def _recycle(net: Network, b: _Books, service: float, reuse: float, gather: bool) -> None:
    """Segments 5 and 8: collector, recycler, and another chain or a factory.

    At a factory, recycled material replaces up to the share `reuse` of what was bought. It
    comes from what was collected for the markets, unless more is to be gathered for the purpose.
    """
    order, start, left, room, slot = b.order, b.start, b.left, b.room, net.slot
    legs, load, mix, totals, won = b.legs, b.load, b.mix, b.totals, net.recycling_yield
    for place in range(start[BUYERS], start[BUYERS + 1]):
        to = order[place]
        buyer = to - net.first_buyer[RECYCLED]
        if buyer < 0:
            need = reuse * b.bought[to, 0]
        else:
            share = net.required[RECYCLED, buyer]
            need = b.asked[RECYCLED, buyer] * (share + (1 - share) * service)
            need -= b.served[RECYCLED, buyer]
        while need > _TINY:
            h = _next(b, RECYCLERS, left, slot)
            k = _first(order, start[STOCKISTS], start[STOCKISTS + 1], b.stock, room, slot)
            if h < 0:
                return
            if k < 0:
                if (buyer >= 0 or gather) and _collect(net, b, need / won):
                    continue
                break
            load[0], load[1] = 1 / won, 1.0
            _leg(legs, 0, k, h, 5)
            _leg(legs, 1, h, to, 8)
            most = min(need, left[h], b.stock[k] * won)
            q = _ship(legs, load, 2, most, b.preferred, room, slot, net.lane, totals, b.used)

            part = q / won / b.stock[k]
            for e in range(len(mix)):
                mix[e] = part * b.goods[k, e]
                b.goods[k, e] -= mix[e]
                totals[1] -= mix[e] * net.waste[e, 2]
            b.stock[k] -= q / won
            left[h] -= q
            need -= q
            if buyer < 0:
                totals[0] += q * b.bought[to, 1] / b.bought[to, 0]
                totals[1] -= q * b.bought[to, 2] / b.bought[to, 0]
            else:
                totals[0] += q * b.worth[RECYCLED, buyer, 0]
                b.served[RECYCLED, buyer] += q
            if len(b.log):
                _note(b.log, legs[0], False, mix)
                for e in range(len(mix)):
                    mix[e] *= won
                _note(b.log, legs[1], False, mix)


@inner
@kernel
def _sort(genes: Genes, n: int, t: int, b: _Books) -> None:
    """Put each order's sites in rising order of their keys."""
    priority, site, start, order = genes.priority, genes.site, genes.start, b.order
    for which in range(len(start) - 1):
        for place in range(start[which], start[which + 1]):
            at = place
            while at > start[which] and priority[n, t, order[at - 1]] > priority[n, t, place]:
                order[at] = order[at - 1]
                at -= 1
            order[at] = place
    for place in range(len(order)):
        order[place] = site[order[place]]
    for place in range(start[CHANNELS], start[CHANNELS + 1]):
        b.channel[site[place]] = priority[n, t, place]
    for segment in range(len(b.preferred)):
        b.preferred[segment] = genes.vehicle[n, t, segment]


@inner
@kernel
def _open_books(net: Network, genes: Genes, n: int, t: int, s: int, b: _Books) -> None:
    """Start a block with nothing shipped, and so with all demand penalised."""
    for w in range(len(b.left)):
        option = genes.option[n, w]
        b.regular[w] = net.capacity[t, s, w, option] if option >= 0 else 0.0
        b.left[w] = b.regular[w] + net.extra[w] if option >= 0 else 0.0
        b.direct[w] = min(b.left[w], net.direct[t, s, w, max(option, 0)])
        b.contract[w] = genes.contract[n, w]
    for which in range(_DIRECT):
        b.spent[which] = b.start[which]
    b.spent[_DIRECT] = b.start[FACTORIES]
    for slot in range(len(b.room)):
        b.room[slot] = net.fleet[t, s, slot]
    b.bought[:], b.goods[:], b.stock[:], b.served[:] = 0.0, 0.0, 0.0, 0.0
    penalties = 0.0
    for m in range(3):
        for buyer in range(b.unmet.shape[1]):
            asked = 0.0
            for e in range(1 if m == RECYCLED else b.unmet.shape[2]):
                level = genes.level[n, t, m, buyer, e]
                b.unmet[m, buyer, e] = demand = net.demand[t, s, m, buyer, e, level]
                b.worth[m, buyer, e] = net.price[m, buyer, e, level] + net.penalty[m, buyer, e]
                penalties += demand * net.penalty[m, buyer, e]
                asked += demand
            b.asked[m, buyer] = asked
    b.totals[0], b.totals[1] = -penalties, 0.0


@inner
@kernel
def _run(
    net: Network, genes: Genes, b: _Books, values: np.ndarray, violation: np.ndarray,
    used: np.ndarray,
) -> None:  # fmt: skip
    periods, scenarios, markets, buyers = net.demand.shape[:4]
    for t in range(periods):
        for n in range(len(values)):
            _sort(genes, n, t, b)
            service = genes.service[n, t]
            b.used[:] = False
            for s in range(scenarios):
                if len(b.log):
                    b.log[0, 0] = t * scenarios + s
                _open_books(net, genes, n, t, s, b)
                # What responsiveness requires comes first. More sales then bring more returns.
                for stage in range(3):
                    last = stage == 2
                    if not last:
                        _sell(net, b, s, stage * service[NEW])
                    _remanufacture(net, b, s, last * service[REMANUFACTURED])
                    gather = service[GATHER] > 0.75  # which seldom pays
                    _recycle(net, b, last * service[RECYCLED], last * service[REUSE], gather)
                for k in range(2):
                    values[n, k] += net.probability[s] * b.totals[k]
                for m in range(markets):
                    for buyer in range(buyers):
                        asked = b.asked[m, buyer]
                        short = asked * net.required[m, buyer] - b.served[m, buyer]
                        if short > 10 * _TINY * (1 + asked):
                            violation[n] += short / asked
            for w in range(len(b.used)):
                used[n, w] |= b.used[w]


@kernel
def operate(
    net: Network, genes: Genes, log: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run each individual's network through all periods and scenarios.

    Returns the expected operating profit and impact, the summed shares by which responsiveness is
    missed, and which sites were used. Shipments are written to `log` if it has any rows.
    """
    size, sites = genes.option.shape
    markets, buyers, products = net.penalty.shape
    values, violation = np.zeros((size, 2)), np.zeros(size)
    used = np.zeros((size, sites), np.bool_)
    by_site, by_buyer = np.zeros((5, sites)), np.zeros((2, markets, buyers))
    by_product = np.zeros((2, markets, buyers, products))
    b = _Books(
        np.zeros(len(genes.site), np.uint32), genes.start, np.zeros(_DIRECT + 1, np.uint32),
        by_site[0], np.zeros(sites, np.int64), by_site[1], by_site[2], by_site[3],
        np.zeros(net.fleet.shape[2]), np.zeros((sites, 3)), np.zeros((sites, products)), by_site[4],
        by_product[0], by_product[1], by_buyer[0], by_buyer[1], np.zeros((4, 5), np.uint32),
        np.zeros(4), np.zeros(8, np.uint32), np.zeros(products), np.zeros(2),
        np.zeros(sites, np.bool_), log,
    )  # fmt: skip
    _run(net, genes, b, values, violation, used)
    return values, violation, used
