"""Move goods through the network under a policy. Axes are lettered as in `network`.

In each period the sales centres order, the distributors draw on plants, and the plants on
suppliers. Everyone takes the source with the best price that still has room, so every constraint
holds by construction except the minimum flexibility, Eq. 38. `_run_plan` lists the steps.

Holding is charged to the end of the horizon when a unit is stored, and refunded when it leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner_kernel
from scmo_lib.models.passive_defense.decoder.network import DefenseNetwork, record_type
from scmo_lib.models.passive_defense.decoder.policy import Policy
from scmo_lib.models.passive_defense.schema import COST, ENVIRONMENT, QUALITY, RISK, SHORTAGE

_PURCHASE, _PLANT_STORING, _SHIPMENT, _, _STORING, _DELIVERY, _, _TRANSFER = range(8)  # as LANES
_EPS = 1e-9  # units that are not worth moving
_HUGE = 1e9  # a price that outweighs any other
_UNKNOWN = -1  # in place of a supplier who is yet to be chosen
_NOBODY = -2  # in place of a supplier or a plant, if none has room
_PLANT_LEFT = record_type("making storing room")
_CENTRE_LEFT = record_type("receiving storing")


class _Tally(NamedTuple):
    """The stocks and orders of a plan so far, and what is left of each capacity in this period."""

    price: np.ndarray  # s i
    quote: np.ndarray  # i: the price of the product in hand; infinite once the supplier is spent
    owed: np.ndarray  # s i: flexibility still required; pooled at i = 0 unless printed
    returns_left: np.ndarray  # s
    supplier_left: np.ndarray  # i
    plant_left: np.ndarray  # j: what it can still make, carry to its warehouse, and keep there
    centre_left: np.ndarray  # k: what it can still receive, and carry to its warehouse
    plant_stock: np.ndarray  # s j
    centre_stock: np.ndarray  # s k
    purchase_load: np.ndarray  # j i
    shipment_load: np.ndarray  # k route j
    delivery_load: np.ndarray  # r route k
    source: np.ndarray  # j: the plant's supplier of the product in hand
    orders: np.ndarray  # buyer, product, distributor, route, receiving sales centre, from stock
    ordered: np.ndarray  # the units of each order
    needs: np.ndarray  # s k: the units ordered
    came: np.ndarray  # s k: likewise, until `_supply` leaves the units that the plants sent
    warehouses: np.ndarray  # the one column of `came` that stands for the plants' own warehouses
    served: np.ndarray  # r s; only in the printed variant
    upstream: np.ndarray  # what the suppliers and plants add to each objective
    subtotal: np.ndarray  # likewise, in one call of `_supply`
    record: np.ndarray  # the flows of each chromosome, unless it is empty
    row: np.ndarray  # the number of the present chromosome


# Sales centres order from distributors.


@inner_kernel
def _best_outlet(net: DefenseNetwork, state: _Tally, rules: Policy, r: int, s: int) -> Any:
    """Whether a distributor can still deliver straight to r; then the best route and site."""
    best = np.inf
    route = np.uint32(0)
    k = np.uint32(0)
    for way in range(2):
        for other in rules.distributors:
            haul = rules.weights["cost"] * net.delivery_cost[s, r, way, other]
            total = rules.outlet_price[s, way, other] + haul
            if total < best and state.delivery_load[r, way, other] < net.fleet - _EPS:
                left = state.centre_left[other]
                room = min(left["receiving"], left["storing"] if way else np.inf)
                if room > _EPS or (way and not net.printed and state.centre_stock[s, other] > _EPS):
                    best = total
                    route = np.uint32(way)
                    k = other
    return best < np.inf, route, k


@inner_kernel
def _take_orders(net: DefenseNetwork, state: _Tally, rules: Policy, t: int) -> int:
    """Order from the first choice, then from the best sources with room. Counts the orders."""
    stock = state.centre_stock
    load = state.delivery_load
    count = 0
    for r in rules.buyers:
        transferable = net.fleet
        for s in range(len(stock)):
            want = net.demand[t, r, s] * min(rules.service[r, s] + rules.service_shift[t], 1.0)
            hub = rules.hub[r, s]
            route, k = rules.outlet[hub, s]
            while want > _EPS and count < len(state.orders):
                left = state.centre_left[k]
                stocked = stock[s, k] > _EPS and not net.printed  # stock is sent before new units
                stocked = stocked and load[hub, 1, k] < net.fleet - _EPS
                stocked = stocked and net.delivery_cost[s, hub, 1, k] < np.inf
                used = np.uint32(1) if stocked else route
                room = min(left["receiving"], left["storing"] if route else np.inf)
                units = min(want, stock[s, k] if stocked else room, net.fleet - load[hub, used, k])
                units = min(units, transferable if hub != r else units)
                if not (units > _EPS and net.delivery_cost[s, hub, used, k] < np.inf):
                    found, route, k = _best_outlet(net, state, rules, r, s)
                    hub = r
                    if found:
                        continue
                    break
                for field, value in enumerate((r, np.uint32(s), k, used, hub, np.uint32(stocked))):
                    state.orders[count, field] = value
                state.ordered[count] = units
                count += 1
                want -= units
                transferable -= units * (hub != r)
                load[hub, used, k] += units
                if stocked:
                    stock[s, k] -= units
                else:
                    left["receiving"] -= units
                    left["storing"] -= units * route
                    state.needs[s, k] += units
                    state.came[s, k] += units
    return count


# Plants buy from suppliers.


@inner_kernel
def _best_supplier(net: DefenseNetwork, state: _Tally, on_cost: float, s: int, j: int) -> int:
    """The supplier with the least quote and haul, of those whose lane to plant j has room."""
    best = np.inf
    i = _NOBODY
    for other in range(len(state.quote)):
        total = state.quote[other] + on_cost * net.purchase_cost[s, j, other]
        total = total if state.purchase_load[j, other] < net.fleet - _EPS else np.inf
        i = other if total < best else i
        best = min(total, best)
    return i


@inner_kernel
def _most_from(net: DefenseNetwork, state: _Tally, t: int, s: int, i: int) -> float:
    """The most that supplier i can sell, sparing the returns that Eq. 38 needs now and later."""
    reserved = net.returns_reserved[t, s]
    rate = net.offers[t, s, i]["return_rate"]
    room = state.supplier_left[i]
    allowance = max(0.0, state.returns_left[s] - reserved["later"])
    if room * rate > allowance:
        room = allowance / rate
    allowance = max(0.0, allowance - max(0.0, state.owed[s, 0]) * reserved["per_flexibility"])
    wasted = rate - net.offers[t, s, i]["flexibility"] * reserved["per_flexibility"]
    return allowance / wasted if room * wasted > allowance + _EPS else room


@inner_kernel
def _buy(
    net: DefenseNetwork, state: _Tally, lane: Any, units: float, extra: float, totals: np.ndarray
) -> None:
    """Count a purchase in Eqs. 16, 29, 37 and 38, and in `totals`, at an `extra` cost a unit."""
    t, s, i, j = lane
    offer = net.offers[t, s, i]
    state.supplier_left[i] -= units
    state.purchase_load[j, i] += units
    state.returns_left[s] -= units * offer["return_rate"]
    state.owed[s, i if net.printed else 0] -= units * offer["flexibility"]
    totals[COST] += units * (net.purchase_cost[s, j, i] + offer["ordering"] + extra)
    totals[RISK] += units * offer["risk"]
    totals[QUALITY] += units * offer["quality"]
    if len(state.record):
        state.record[state.row[0], _PURCHASE, t, i, j, s] += units


@inner_kernel
def _make(
    net: DefenseNetwork, state: _Tally, on_cost: float, t: int, s: int, j: int, to_buy: float
) -> float:
    """Buy the parts of up to `to_buy` units for plant j. Returns the units made."""
    made = 0.0
    while to_buy > _EPS:
        if state.source[j] == _UNKNOWN:
            state.source[j] = _best_supplier(net, state, on_cost, s, j)
        i = state.source[j]
        if i < 0:  # testing the sign spares numba its checks for a negative index
            break
        room = _most_from(net, state, t, s, i)
        bought = min(to_buy, room, net.fleet - state.purchase_load[j, i])
        if state.quote[i] < -_HUGE / 2:  # it comes first only for the order that it is owed
            bought = min(bought, max(0.0, state.owed[s, i]) / net.offers[t, s, i]["flexibility"])
        if bought < to_buy or net.printed:
            state.source[j] = _UNKNOWN
        to_buy -= bought
        made += bought
        _buy(net, state, (t, s, i, j), bought, 0.0, state.subtotal)
        if room - bought <= _EPS:
            state.quote[i] = np.inf
        elif net.printed and state.owed[s, i] <= _EPS:
            state.quote[i] = state.price[s, i]
    state.subtotal[ENVIRONMENT] += made * net.plant_terms[s, j]["impact"]
    return made


# Distributors draw on plants.


@inner_kernel
def _nearest_stock(net: DefenseNetwork, state: _Tally, s: int, k: int) -> tuple[int, bool]:
    """The plant whose stock is cheapest to send to k, and whether any plant has stock."""
    best = np.inf
    j = _NOBODY
    any_stock = False
    for other in range(len(net.plants)):
        if state.plant_stock[s, other] > _EPS:
            any_stock = True
            haul = net.shipment_cost[s, k, 1, other]
            if haul < best and state.shipment_load[k, 1, other] < net.fleet - _EPS:
                best = haul
                j = other
    return j, any_stock


@inner_kernel
def _ship(net: DefenseNetwork, state: _Tally, lane: Any, made: float, units: float) -> None:
    """Of what a plant has `made` and in stock, send `units` along the lane, and store the rest."""
    t, s, j, route, k = lane
    keeping = k == len(net.distributors)
    kept = units if keeping else made - units
    state.plant_stock[s, j] += kept
    state.plant_left[j]["room"] -= kept
    holding = kept * (len(net.demand) - t) * net.plant_terms[s, j]["holding"]
    state.subtotal[COST] += made * route * net.plant_terms[s, j]["storing"] + holding
    if not keeping:
        state.shipment_load[k, route, j] += units
        state.subtotal[COST] += units * net.shipment_cost[s, k, route, j]
    if len(state.record):
        state.record[state.row[0], _PLANT_STORING, t, j, 0, s] += made * route
        if not keeping:
            state.record[state.row[0], _SHIPMENT + route, t, j, k, s] += units


@inner_kernel
def _fill(
    net: DefenseNetwork, state: _Tally, rules: Policy, t: int, s: int, k: int, any_stock: bool
) -> bool:
    """Meet one need from the plants' stocks, then from plants by rank. Tells if stock is left."""
    load = state.shipment_load
    need = state.came[s, k]
    keeping = k == len(net.distributors)
    try_stock = any_stock and not (net.printed or keeping)
    place = 0
    while need > _EPS and place < len(net.plants) * (1 if keeping else 2):
        if try_stock:
            j, any_stock = _nearest_stock(net, state, s, k)
            try_stock = j >= 0
            if not try_stock:
                continue
            route = 1
            made = 0.0
            units = min(need, state.plant_stock[s, j], net.fleet - load[k, 1, j])
        else:
            option: Any = np.int64(rules.ranking[s, k, place])  # signed, like the other indices
            j, route = divmod(option, 2)
            place += 1
            left = state.plant_left[j]
            if left["making"] <= _EPS or state.source[j] == _NOBODY:
                continue
            if not keeping and net.shipment_cost[s, k, route, j] == np.inf:
                continue
            room = left["room"] if keeping else net.fleet - load[k, route, j]
            to_buy = min(need, room, left["making"], left["storing"] if route else np.inf)
            made = _make(net, state, rules.weights["cost"], t, s, j, to_buy)
            units = made
            left["making"] -= made
            left["storing"] -= made * route
        need -= units
        _ship(net, state, (t, s, j, route, k), made, units)
    state.came[s, k] -= need
    return any_stock


@inner_kernel
def _supply(net: DefenseNetwork, state: _Tally, rules: Policy, t: int, sites: np.ndarray) -> None:
    """Send to `sites` as much as possible of what ``state.came`` asks for."""
    state.subtotal[:] = 0.0
    for s in range(len(state.owed)):
        any_stock = False
        for j in range(len(net.plants)):
            state.source[j] = _UNKNOWN
            any_stock |= state.plant_stock[s, j] > _EPS
        for i in range(len(state.quote)):  # where every supplier is owed an order, those come first
            due = net.printed and state.owed[s, i] > _EPS and net.offers[t, s, i]["flexibility"] > 0
            spent = state.supplier_left[i] <= _EPS
            state.quote[i] = np.inf if spent else state.price[s, i] - _HUGE * due
        for k in sites:
            any_stock = _fill(net, state, rules, t, s, k, any_stock)
    for objective in range(6):
        state.upstream[objective] += state.subtotal[objective]


# The minimum flexibility, Eq. 38.


@inner_kernel
def _cheapest_flexibility(
    net: DefenseNetwork, state: _Tally, rules: Policy, t: int, s: int, account: int
) -> tuple[int, int, float]:
    """The supplier, plant and units with the least price for a unit of flexibility.

    Suppliers are tried in order of a lower bound on that price, until none can beat the best.
    """
    bound = state.quote
    last = account + 1 if net.printed else len(bound)
    for i in range(account, last):
        flexibility = net.offers[t, s, i]["flexibility"]
        least = (state.price[s, i] + rules.least_upkeep[s, i]) / flexibility
        bound[i] = least if (flexibility > 0) & (state.supplier_left[i] > _EPS) else np.inf
    allowance = state.returns_left[s] - net.returns_reserved[t, s]["later"]
    best = np.inf
    cheapest = (_NOBODY, _NOBODY, 0.0)
    while True:
        least = np.inf
        i = account
        for rival in range(account, last):
            i = rival if bound[rival] < least else i
            least = min(least, bound[rival])
        if least >= best:
            return cheapest
        bound[i] = np.inf
        flexibility = net.offers[t, s, i]["flexibility"]
        rate = net.offers[t, s, i]["return_rate"]
        need = state.owed[s, account] / flexibility
        price = state.price[s, i] + (_HUGE * rate if need * rate > allowance else 0.0)
        need = min(need, state.supplier_left[i], state.returns_left[s] / rate if rate else need)
        for j in range(len(net.plants)):
            total = price + rules.upkeep[s, j] + rules.weights["cost"] * net.purchase_cost[s, j, i]
            if total < best * flexibility:
                left = state.plant_left[j]
                room = min(need, net.fleet - state.purchase_load[j, i])
                room = min(room, left["making"], left["storing"], left["room"])
                if room > _EPS:
                    best = total / flexibility
                    cheapest = (i, j, room)


@inner_kernel
def _meet_flexibility(net: DefenseNetwork, state: _Tally, rules: Policy, t: int, s: int) -> None:
    """Buy for the plants' warehouses what Eq. 38 still asks for."""
    for account in range(len(state.quote) if net.printed else 1):
        while state.owed[s, account] > _EPS:
            i, j, units = _cheapest_flexibility(net, state, rules, t, s, account)
            if i < 0 or j < 0:
                break
            terms = net.plant_terms[s, j]
            storing = terms["storing"] + (len(net.demand) - t) * terms["holding"]
            _buy(net, state, (t, s, i, j), units, storing, state.upstream)
            state.upstream[ENVIRONMENT] += units * terms["impact"]
            state.plant_stock[s, j] += units
            state.plant_left[j]["making"] -= units
            state.plant_left[j]["storing"] -= units
            state.plant_left[j]["room"] -= units
            if len(state.record):
                state.record[state.row[0], _PLANT_STORING, t, j, 0, s] += units


# The steps of a period.


@inner_kernel
def _start_period(net: DefenseNetwork, state: _Tally, rules: Policy, t: int) -> None:
    """Price the suppliers' offers, and restore every capacity that is given by the period."""
    on = rules.weights
    for s in range(len(state.owed)):
        for i in range(len(state.quote)):
            offer = net.offers[t, s, i]
            price = on["cost"] * offer["ordering"] + on["risk"] * offer["risk"]
            price += on["quality"] * (1 - offer["quality"]) + rules.surcharge[i]
            state.price[s, i] = price + on["flexibility"] * (1 - offer["flexibility"])
            state.owed[s, i] = net.minimum_flexibility
            state.supplier_left[i] = net.supplier_capacity[i]
        for k in rules.distributors:
            state.came[s, k] = state.needs[s, k] = 0.0
    for j in range(len(net.plants)):
        state.plant_left[j]["making"] = net.plants[j]["capacity"]
        state.plant_left[j]["storing"] = net.fleet
    for k in rules.distributors:
        state.centre_left[k]["receiving"] = net.distributors[k]["capacity"]
        state.centre_left[k]["storing"] = net.fleet
        for j in range(len(net.plants)):
            state.shipment_load[k, 0, j] = state.shipment_load[k, 1, j] = 0.0
    for lane in range(state.purchase_load.size):
        state.purchase_load.flat[lane] = 0.0


@inner_kernel
def _deliver(net: DefenseNetwork, state: _Tally, t: int, count: int, value: np.ndarray) -> None:
    """Deliver the first `count` orders. They shrink in proportion if their distributor is short."""
    for n in range(count):
        r, s, k, route, hub, from_stock = state.orders[n]
        terms = net.distributor_terms[s, k]
        units = state.ordered[n]
        if from_stock:
            value[COST] -= units * (len(net.demand) - t) * terms["holding"]
        elif state.came[s, k] < state.needs[s, k]:
            units *= state.came[s, k] / state.needs[s, k]
        stored = 0.0 if from_stock else units * route
        haul = net.delivery_cost[s, hub, route, k] + net.transfer_cost[s, hub, r]
        value[COST] += units * haul + stored * terms["storing"]
        value[RISK] += units * (route == 0 or not net.printed) * net.distributor_risk[t, s, k]
        value[SHORTAGE] -= units * net.shortage[t, r, s]
        state.delivery_load[hub, route, k] = 0.0
        if net.printed:
            state.served[r, s] += units
        if len(state.record):
            state.record[state.row[0], _STORING, t, k, 0, s] += stored
            state.record[state.row[0], _DELIVERY + route, t, k, hub, s] += units
            state.record[state.row[0], _TRANSFER, t, hub, r, s] += units * (hub != r)


@inner_kernel
def _store_surplus(
    net: DefenseNetwork, state: _Tally, rules: Policy, t: int, value: np.ndarray
) -> None:
    """Buy a share of the suppliers' spare capacity, equally of each product, and store it.

    The forward part goes to the distributors in turn, and the rest to the plants' warehouses.
    """
    products = len(state.owed)
    surplus = rules.surplus[t] * state.supplier_left.sum() / products
    forward = rules.forward * surplus
    reached = 0
    while forward > _EPS and reached < len(rules.distributors):
        k = rules.distributors[reached]
        reached += 1
        room = net.distributors[k]["room"]
        for s in range(products):
            room -= state.centre_stock[s, k]
        room = min(room, state.centre_left[k]["receiving"], state.centre_left[k]["storing"])
        units = max(0.0, min(forward, room / products))
        forward -= units
        surplus -= units
        state.came[:, k] = units
    if reached:
        _supply(net, state, rules, t, rules.distributors[:reached])
    for s in range(products):
        state.came[s, state.warehouses[0]] = surplus
        for k in rules.distributors[:reached]:
            state.centre_stock[s, k] += state.came[s, k]
            holding = (len(net.demand) - t) * net.distributor_terms[s, k]["holding"]
            value[COST] += state.came[s, k] * (net.distributor_terms[s, k]["storing"] + holding)
            if len(state.record):
                state.record[state.row[0], _STORING, t, k, 0, s] += state.came[s, k]
    if surplus > _EPS:
        _supply(net, state, rules, t, state.warehouses)


@inner_kernel
def _send_away(
    net: DefenseNetwork, state: _Tally, rules: Policy, t: int, value: np.ndarray
) -> None:
    """The printed Eq. 7 counts what a sales centre sends away as meeting its own demand."""
    for r in range(len(net.retailers)):
        for s in range(len(state.owed)):
            units = (net.demand[t, r, s] - state.served[r, s]) * rules.sent_away[r]
            state.served[r, s] = 0.0
            receiver = net.outlets[s, r]
            if receiver != r and net.transfer_cost[s, r, receiver] < np.inf:
                value[COST] += units * net.transfer_cost[s, r, receiver]
                value[SHORTAGE] -= units * net.shortage[t, r, s]
                if len(state.record):
                    state.record[state.row[0], _TRANSFER, t, r, receiver, s] += units


@inner_kernel
def _run_plan(net: DefenseNetwork, state: _Tally, rules: Policy, value: np.ndarray) -> float:
    """Add one chromosome's flows to its objectives, `value`. Returns its shortfall in Eq. 38."""
    state.upstream[:] = state.plant_stock[:] = state.centre_stock[:] = 0.0
    for s in range(len(state.owed)):
        state.returns_left[s] = net.returns_allowed[s]
    for j in range(len(net.plants)):
        state.plant_left[j]["room"] = net.plants[j]["room"]
    violation = 0.0
    for t in range(len(net.demand)):
        _start_period(net, state, rules, t)
        count = _take_orders(net, state, rules, t)
        if count:
            _supply(net, state, rules, t, rules.distributors)
        _deliver(net, state, t, count, value)
        for s in range(len(state.owed)):
            _meet_flexibility(net, state, rules, t, s)
        if rules.surplus[t] > 0:
            _store_surplus(net, state, rules, t, value)
        if net.printed:
            _send_away(net, state, rules, t, value)
        for s in range(len(state.owed)):
            for account in range(len(state.quote) if net.printed else 1):
                if state.owed[s, account] > 1e-7 * (1 + net.minimum_flexibility):
                    violation += state.owed[s, account] / net.minimum_flexibility
    for objective in range(6):
        value[objective] += state.upstream[objective]
    return violation


@kernel
def move_goods(
    net: DefenseNetwork, policy: Policy, objectives: np.ndarray, record: np.ndarray
) -> np.ndarray:
    """Add each chromosome's flows to its `objectives`. Returns the shortfalls in Eq. 38."""
    s, j, i = net.purchase_cost.shape
    _, r, _, k = net.delivery_cost.shape
    # An order completes a demand or uses up a capacity, so a period has at most this many.
    most = r * (s + 2 * k + 1) + k * (s + 2)
    state = _Tally(
        price=np.empty((s, i)), quote=np.empty(i), owed=np.empty((s, i)),
        returns_left=np.empty(s), supplier_left=np.empty(i),
        plant_left=np.empty(j, _PLANT_LEFT), centre_left=np.empty(k, _CENTRE_LEFT),
        plant_stock=np.empty((s, j)), centre_stock=np.empty((s, k)),
        purchase_load=np.empty((j, i)), shipment_load=np.empty((k, 2, j)),
        delivery_load=np.zeros((r, 2, k)), source=np.empty(j, np.int64),
        orders=np.empty((most, 6), np.uint32), ordered=np.empty(most),
        needs=np.empty((s, k)), came=np.empty((s, k + 1)), warehouses=np.full(1, k, np.uint32),
        served=np.zeros((r, s)), upstream=np.empty(6), subtotal=np.empty(6), record=record,
        row=np.zeros(1, np.int64),
    )  # fmt: skip
    violation = np.empty(len(objectives))
    for row in range(len(objectives)):
        state.row[0] = row
        rules = Policy(
            policy.buyers[row, : policy.buyer_count[row]], policy.buyer_count[row],
            policy.distributors[row, : policy.distributor_count[row]],
            policy.distributor_count[row], policy.weights[row], policy.surcharge[row],
            policy.service[row], policy.service_shift[row], policy.surplus[row],
            policy.forward[row], policy.sent_away[row], policy.upkeep[row],
            policy.least_upkeep[row], policy.ranking[row], policy.outlet_price[row],
            policy.outlet[row], policy.hub[row],
        )  # fmt: skip
        violation[row] = _run_plan(net, state, rules, objectives[row])
    return violation
