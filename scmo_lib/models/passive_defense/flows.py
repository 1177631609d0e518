"""Move goods through the network under a policy. Axes are lettered as in `network`.

In each period the sales centres order, the distributors draw on plants, and the plants on
suppliers. Everyone takes the source with the best price that still has room, so every constraint
holds by construction except the minimum flexibility, Eq. 38.
"""

from typing import Any, NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner
from scmo_lib.models.passive_defense.network import Network
from scmo_lib.models.passive_defense.policy import Policy

_QUALITY, _SOCIAL, _COST, _SHORTAGE, _ENVIRONMENT, _RISK = range(6)  # as in SCHEMA.objectives
_PURCHASE, _PLANT_STORING, _SHIPMENT, _STORING, _DELIVERY, _TRANSFER = 0, 1, 2, 4, 5, 7  # as LANES
_TINY = 1e-9  # units that are not worth moving
_HUGE = 1e9  # a price that outweighs any other
_UNKNOWN, _NOBODY = -1, -2  # in place of a supplier


class _Upstream(NamedTuple):
    """The suppliers and plants: their data, and their state in the current period."""

    printed: bool
    fleet: float
    offers: np.ndarray
    purchase_cost: np.ndarray
    plant_terms: np.ndarray
    shipment_cost: np.ndarray
    reserved: np.ndarray
    price: np.ndarray  # s i; the last row is scratch space
    owed: np.ndarray  # s i: flexibility still required; pooled at i = 0 unless printed
    returns_left: np.ndarray  # s
    supplier_left: np.ndarray  # i
    plants: np.ndarray  # room left to make, to carry to the warehouse, and to store; then j
    stock: np.ndarray  # s j
    purchase_load: np.ndarray  # j i
    shipment_load: np.ndarray  # k route j
    source: np.ndarray  # j: the plant's supplier of the current product, _UNKNOWN or _NOBODY
    value: np.ndarray  # the objectives so far
    record: np.ndarray


class _Downstream(NamedTuple):
    """The distributors and sales centres, likewise."""

    printed: bool
    fleet: float
    demand: np.ndarray
    delivery_cost: np.ndarray
    centres: np.ndarray  # room left to receive, and to carry to the warehouse; then k
    stock: np.ndarray  # s k
    delivery_load: np.ndarray  # r route k
    orders: np.ndarray  # buyer, product, distributor, receiving centre, route, whether from stock
    ordered: np.ndarray  # the units of each order
    needs: np.ndarray  # s k


@inner
@kernel
def _take_orders(
    down: _Downstream,
    t: int,
    service: np.ndarray,
    shift: float,
    buyers: np.ndarray,
    open_k: np.ndarray,
    choice: np.ndarray,
    price: np.ndarray,
    cost: float,
) -> int:
    """Order from the first choice, then directly from the best sources with room; stock first.

    Adds to the distributors' needs, and returns the number of orders.
    """
    printed, fleet, demand, haul, centres, stock, load, orders, ordered, needs = down
    count = 0
    for r in buyers:
        transferable = fleet
        for s in range(len(stock)):
            want = demand[t, r, s] * min(service[r, s] + shift, 1.0)
            route, k, hub = choice[r, s, 0], choice[r, s, 1], choice[r, s, 2]
            while want > _TINY and count < len(ordered):
                stocked = stock[s, k] > _TINY and not printed and load[hub, 1, k] < fleet - _TINY
                used = np.uint32(1) if stocked else route
                room = stock[s, k] if stocked else min(centres[0, k], centres[route, k])
                units = min(want, room, fleet - load[hub, used, k])
                units = min(units, transferable if hub != r else units)
                if units > _TINY:
                    orders[count, 0], orders[count, 1], orders[count, 2] = r, s, k
                    orders[count, 3], orders[count, 4], orders[count, 5] = hub, used, stocked
                    ordered[count], count, want = units, count + 1, want - units
                    transferable -= units * (hub != r)
                    load[hub, used, k] += units
                    if stocked:
                        stock[s, k] -= units
                    else:
                        centres[0, k] -= units
                        centres[1, k] -= units * route
                        needs[s, k] += units
                    continue
                best, hub = np.inf, r
                for way in range(2):
                    for other in open_k:
                        total = price[s, way, other] + cost * haul[s, r, way, other]
                        if total < best and load[r, way, other] < fleet - _TINY:
                            room = min(centres[0, other], centres[way, other])
                            if room > _TINY or (way and not printed and stock[s, other] > _TINY):
                                best, route, k = total, np.uint32(way), other
                if best == np.inf:
                    break
    return count


@inner
@kernel
def _supply(
    up: _Upstream, t: int, needs: np.ndarray, sites: np.ndarray, ranking: np.ndarray, cost: float
) -> None:
    """Meet `needs` (s k) at `sites` as far as possible, and leave in it the units that came.

    The plants' stocks go first. The last column of `needs` stands for the plants' own warehouses.
    """
    printed, fleet, offers, purchase_cost, terms, shipment_cost, reserved, price = up[:8]
    owed, returns_left, supplier_left, plants, stock, purchase_load, load, source = up[8:16]
    (products, n_plants), suppliers, remaining = stock.shape, len(supplier_left), len(offers) - t
    money, risk, quality, impact = 0.0, 0.0, 0.0, 0.0
    for s in range(products):
        any_stock = False
        for j in range(n_plants):
            source[j] = _UNKNOWN
            any_stock |= stock[s, j] > _TINY
        for i in range(suppliers):  # where every supplier is owed an order, those come first
            due = printed and owed[s, i] > _TINY and offers[t, s, i, 3] > 0
            price[products, i] = price[s, i] - _HUGE * due if supplier_left[i] > _TINY else np.inf
        for k in sites:
            keeping, left, place = k == len(load), needs[s, k], 0
            try_stock = any_stock and not (printed or keeping)
            while left > _TINY and place < (n_plants if keeping else 2 * n_plants):
                if try_stock:
                    best, j, any_stock = np.inf, 0, False
                    for other in range(n_plants):
                        if stock[s, other] > _TINY:
                            any_stock, haul = True, shipment_cost[s, k, 1, other]
                            if haul < best and load[k, 1, other] < fleet - _TINY:
                                best, j = haul, other
                    try_stock = best < np.inf
                    if not try_stock:
                        continue
                    route, units, made = 1, min(left, stock[s, j], fleet - load[k, 1, j]), 0.0
                else:
                    option: Any = np.int64(ranking[s, k, place])  # signed, like the other indices
                    j, route = option >> 1, option & 1
                    place += 1
                    if plants[0, j] <= _TINY or source[j] == _NOBODY:
                        continue
                    room = plants[2, j] if keeping else fleet - load[k, route, j]
                    to_buy, made = min(left, room, plants[0, j], plants[route, j]), 0.0
                    while to_buy > _TINY:
                        if source[j] == _UNKNOWN:
                            best, i = np.inf, _NOBODY
                            for other in range(suppliers):
                                total = price[products, other] + cost * purchase_cost[s, j, other]
                                total = total if purchase_load[j, other] < fleet - _TINY else np.inf
                                i, best = other if total < best else i, min(total, best)
                            source[j] = i
                        i = source[j]
                        if i == _NOBODY:
                            break
                        # Spare the returns that Eq. 38 will need later, and still needs now.
                        room, rate = supplier_left[i], offers[t, s, i, 4]
                        allowance = max(0.0, returns_left[s] - reserved[t, s, 0])
                        if room * rate > allowance:
                            room = allowance / rate
                        allowance = max(0.0, allowance - max(0.0, owed[s, 0]) * reserved[t, s, 1])
                        wasted = rate - offers[t, s, i, 3] * reserved[t, s, 1]
                        if room * wasted > allowance + _TINY:
                            room = allowance / wasted
                        bought = min(to_buy, room, fleet - purchase_load[j, i])
                        if price[products, i] < -_HUGE / 2:
                            bought = min(bought, max(0.0, owed[s, i]) / offers[t, s, i, 3])
                        if bought < to_buy or printed:
                            source[j] = _UNKNOWN
                        to_buy, made = to_buy - bought, made + bought
                        supplier_left[i] -= bought
                        purchase_load[j, i] += bought
                        returns_left[s] -= bought * rate
                        owed[s, i if printed else 0] -= bought * offers[t, s, i, 3]
                        if room - bought <= _TINY:
                            price[products, i] = np.inf
                        elif printed and owed[s, i] <= _TINY:
                            price[products, i] = price[s, i]
                        money += bought * (purchase_cost[s, j, i] + offers[t, s, i, 0])
                        risk += bought * offers[t, s, i, 1]
                        quality += bought * offers[t, s, i, 2]
                        if len(up.record):
                            up.record[_PURCHASE, t, i, j, s] += bought
                    units = made
                    plants[0, j] -= made
                    plants[1, j] -= made * route
                    impact += made * terms[s, j, 2]

                left -= units
                kept = units if keeping else made - units
                stock[s, j] += kept
                plants[2, j] -= kept
                money += made * route * terms[s, j, 0] + kept * remaining * terms[s, j, 1]
                if not keeping:
                    load[k, route, j] += units
                    money += units * shipment_cost[s, k, route, j]
                if len(up.record):
                    up.record[_PLANT_STORING, t, j, 0, s] += made * route
                    if not keeping:
                        up.record[_SHIPMENT + route, t, j, k, s] += units
            needs[s, k] -= left
    up.value[_COST] += money
    up.value[_RISK] += risk
    up.value[_QUALITY] += quality
    up.value[_ENVIRONMENT] += impact


@inner
@kernel
def _meet_flexibility(
    up: _Upstream, t: int, s: int, account: int, cost: float, upkeep: np.ndarray, lowest: np.ndarray
) -> None:
    """Buy for the plants' warehouses what Eq. 38 still asks for, at the best price for it."""
    printed, fleet, offers, purchase_cost, terms, _, reserved, price = up[:8]
    owed, returns_left, supplier_left, plants, stock, purchase_load = up[8:14]
    first, last = account, account + 1 if printed else len(supplier_left)
    hope = len(stock)  # the scratch row of `price` holds the best that each supplier could offer
    while owed[s, account] > _TINY:
        best, i, j, units = np.inf, -1, -1, 0.0
        allowance = returns_left[s] - reserved[t, s, 0]
        for other in range(first, last):
            usable = (offers[t, s, other, 3] > 0) & (supplier_left[other] > _TINY)
            least = (price[s, other] + lowest[s, other]) / offers[t, s, other, 3]
            price[hope, other] = least if usable else np.inf
        while True:  # the suppliers in order of that hope, until none can beat the best offer
            least, other = np.inf, first
            for rival in range(first, last):
                other = rival if price[hope, rival] < least else other
                least = min(least, price[hope, rival])
            if least >= best:
                break
            price[hope, other] = np.inf
            flexibility, rate = offers[t, s, other, 3], offers[t, s, other, 4]
            need = owed[s, account] / flexibility
            offer = price[s, other] + (_HUGE * rate if need * rate > allowance else 0.0)
            need = min(need, supplier_left[other], returns_left[s] / rate if rate else need)
            for plant in range(stock.shape[1]):
                total = offer + upkeep[s, plant] + cost * purchase_cost[s, plant, other]
                if total < best * flexibility:
                    room = min(need, fleet - purchase_load[plant, other])
                    room = min(room, plants[0, plant], plants[1, plant], plants[2, plant])
                    if room > _TINY:
                        best, i, j, units = total / flexibility, other, plant, room
        if i < 0:
            break
        supplier_left[i] -= units
        purchase_load[j, i] += units
        returns_left[s] -= units * offers[t, s, i, 4]
        owed[s, account] -= units * offers[t, s, i, 3]
        stock[s, j] += units
        for kind in range(3):
            plants[kind, j] -= units
        storing = terms[s, j, 0] + (len(offers) - t) * terms[s, j, 1]
        up.value[_COST] += units * (purchase_cost[s, j, i] + offers[t, s, i, 0] + storing)
        up.value[_RISK] += units * offers[t, s, i, 1]
        up.value[_QUALITY] += units * offers[t, s, i, 2]
        up.value[_ENVIRONMENT] += units * terms[s, j, 2]
        if len(up.record):
            up.record[_PURCHASE, t, i, j, s] += units
            up.record[_PLANT_STORING, t, j, 0, s] += units


@kernel
def move_goods(net: Network, policy: Policy, record: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The objectives of each chromosome's plan, and its shortfall in Eq. 38.

    A `record` that is not empty gets the flows: by kind, period, origin, destination and product.
    Holding is charged to the end of the horizon when a unit is stored, and refunded when it leaves.
    """
    periods, retailers, products = net.demand.shape
    _, plants, suppliers = net.purchase_cost.shape
    distributors, printed, fleet = len(net.distributor_capacity), net.printed, net.lane_capacity
    value, floor = np.empty(6), net.minimum_flexibility
    purchase_load = np.empty(plants * suppliers)
    up = _Upstream(
        printed, fleet, net.offers, net.purchase_cost, net.plant_terms, net.shipment_cost,
        net.returns_reserved, np.empty((products + 1, suppliers)), np.empty((products, suppliers)),
        np.empty(products), np.empty(suppliers), np.empty((3, plants)),
        np.empty((products, plants)), purchase_load.reshape((plants, suppliers)),
        np.empty((distributors, 2, plants)), np.empty(plants, np.int64), value, record,
    )  # fmt: skip
    # An order completes a demand or uses up a capacity, so a period has at most this many.
    most = retailers * (products + 2 * distributors + 1) + distributors * (products + 2)
    orders, ordered = np.empty((most, 6), np.uint32), np.empty(most)
    needs, came = np.empty((products, distributors + 1)), np.empty((products, distributors + 1))
    down = _Downstream(
        printed, fleet, net.demand, net.delivery_cost, np.empty((2, distributors)),
        np.empty((products, distributors)), np.zeros((retailers, 2, distributors)), orders, ordered,
        needs,
    )  # fmt: skip
    everyone, warehouses = np.arange(retailers).astype(np.uint32), np.empty(1, np.uint32)
    warehouses[0], served = distributors, np.zeros((retailers, products))
    objectives, violation = np.empty((len(policy.weights), 6)), np.zeros(len(policy.weights))

    for row in range(len(objectives)):
        open_r = policy.retailers[row, : policy.retailer_count[row]]
        open_k = policy.distributors[row, : policy.distributor_count[row]]
        buyers, weights = everyone if printed else open_r, policy.weights[row]
        service, choice, price = policy.service[row], policy.choice[row], policy.outlet_price[row]
        ranking, upkeep, cost = policy.ranking[row], policy.upkeep[row], weights[0]
        least_upkeep = policy.least_upkeep[row]
        value[:], up.stock[:], down.stock[:] = 0.0, 0.0, 0.0
        money, risk, shortage = 0.0, 0.0, net.shortage_if_idle
        for r in open_r:
            money += net.retailer_terms[r, 0]
            value[_SOCIAL] += net.retailer_terms[r, 1]
        for k in open_k:
            money += net.distributor_terms[k, 0]
            value[_SOCIAL] += net.distributor_terms[k, 1]
        for s in range(products):
            up.returns_left[s] = net.returns_allowed[s]
        for j in range(plants):
            up.plants[2, j] = net.plant_room[j]

        for t in range(periods):
            purchase_load[:] = 0.0
            on_risk, on_quality, on_flexibility = weights[1], weights[2], weights[4]
            for s in range(products):
                for i in range(suppliers):
                    offer = cost * net.offers[t, s, i, 0] + on_risk * net.offers[t, s, i, 1]
                    offer += on_quality * (1 - net.offers[t, s, i, 2]) + policy.surcharge[row, i]
                    up.price[s, i] = offer + on_flexibility * (1 - net.offers[t, s, i, 3])
                    up.owed[s, i], up.supplier_left[i] = floor, net.supplier_capacity[i]
                for k in open_k:
                    needs[s, k] = 0.0
            for j in range(plants):
                up.plants[0, j], up.plants[1, j] = net.plant_capacity[j], fleet
            for k in open_k:
                down.centres[0, k], down.centres[1, k] = net.distributor_capacity[k], fleet
                for j in range(plants):
                    up.shipment_load[k, 0, j], up.shipment_load[k, 1, j] = 0.0, 0.0

            shift = policy.service_shift[row, t]
            count = _take_orders(down, t, service, shift, buyers, open_k, choice, price, cost)
            if count:
                for s in range(products):
                    for k in open_k:
                        came[s, k] = needs[s, k]
                _supply(up, t, came, open_k, ranking, cost)
            for n in range(count):
                r, s, k = orders[n, 0], orders[n, 1], orders[n, 2]
                hub, route, units, stored = orders[n, 3], orders[n, 4], ordered[n], 0.0
                if orders[n, 5]:
                    money -= units * (periods - t) * net.distributor_stock_cost[s, k]
                else:
                    if came[s, k] < needs[s, k]:  # orders shrink with their distributor's supply
                        units *= came[s, k] / needs[s, k]
                    stored = units * route
                haul = net.delivery_cost[s, hub, route, k] + net.transfer_cost[s, hub, r]
                money += units * haul + stored * net.distributor_storing_cost[s, k]
                risk += units * (route == 0 or not printed) * net.distributor_risk[t, s, k]
                shortage -= units * net.shortage[t, r, s]
                down.delivery_load[hub, route, k] = 0.0
                if printed:
                    served[r, s] += units
                if len(record):
                    record[_STORING, t, k, 0, s] += stored
                    record[_DELIVERY + route, t, k, hub, s] += units
                    record[_TRANSFER, t, hub, r, s] += units * (hub != r)

            for s in range(products):
                for account in range(suppliers if printed else 1):
                    if up.owed[s, account] > _TINY:
                        _meet_flexibility(up, t, s, account, cost, upkeep, least_upkeep)

            if policy.surplus[row, t] > 0:  # the products share it equally
                surplus = policy.surplus[row, t] * up.supplier_left.sum() / products
                forward, reached = policy.forward[row] * surplus, 0
                while forward > _TINY and reached < len(open_k):
                    k, reached = open_k[reached], reached + 1
                    room = net.distributor_room[k]
                    for s in range(products):
                        room -= down.stock[s, k]
                    room = min(room, down.centres[0, k], down.centres[1, k]) / products
                    units = max(0.0, min(forward, room))
                    forward, surplus = forward - units, surplus - units
                    for s in range(products):
                        came[s, k] = units
                if reached:
                    _supply(up, t, came, open_k[:reached], ranking, cost)
                for s in range(products):
                    came[s, distributors] = surplus
                    for place in range(reached):
                        k = open_k[place]
                        down.stock[s, k] += came[s, k]
                        holding = (periods - t) * net.distributor_stock_cost[s, k]
                        money += came[s, k] * (net.distributor_storing_cost[s, k] + holding)
                        if len(record):
                            record[_STORING, t, k, 0, s] += came[s, k]
                if surplus > _TINY:
                    _supply(up, t, came, warehouses, ranking, cost)

            for s in range(products):
                for account in range(suppliers if printed else 1):
                    if up.owed[s, account] > 1e-7 * (1 + floor):
                        violation[row] += up.owed[s, account] / floor

            # The printed Eq. 7 counts what a centre sends away as meeting its own demand.
            for sender in range(retailers if printed and retailers > 1 else 0):
                for s in range(products):
                    units = net.demand[t, sender, s] - served[sender, s]
                    units, served[sender, s] = units * policy.sent_away[row, sender], 0.0
                    money += units * net.transfer_cost[s, sender, net.outlets[s, sender]]
                    shortage -= units * net.shortage[t, sender, s]
                    if len(record):
                        record[_TRANSFER, t, sender, net.outlets[s, sender], s] += units

        value[_COST] += money
        value[_RISK] += risk
        value[_SHORTAGE] = shortage if shortage > 1e-11 * net.shortage_if_idle else 0.0  # round-off
        for n in range(6):
            objectives[row, n] = value[n]
    return objectives, violation
