"""The encoding of Ayoughi et al., section 4.1: a matrix for each variable, and a repair.

After the keys of the sites, a chromosome has a block for each period and product, with a key for
every flow. The key is the share of a need that the flow should carry: none up to ¼, and all from ¾.
The paper does not print its repair. This one follows each demand up the chain, tries the lanes
with the largest keys first, and cuts each flow to what the constraints allow. It looks at no
objective. It raises a flow only to meet Eq. 38, which is also the one constraint that can fail.
A warehouse's own key asks for stock to keep, beyond the units that only pass through it.

Axes are lettered as in `network`, and a place is a position in a block.
"""

from typing import Any, NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner_kernel
from scmo_lib.models.passive_defense.decoder.network import DefenseNetwork
from scmo_lib.models.passive_defense.decoder.policy import Sites
from scmo_lib.models.passive_defense.schema import COST, ENVIRONMENT, QUALITY, RISK, SHORTAGE

_EPS = 1e-9  # units that are not worth moving
_NOTHING = 0.25  # a key up to this asks for no flow


class _Offsets(NamedTuple):
    """The first place of each matrix. That of the purchases, by j and i, starts at 0."""

    shipment: int  # k route j
    arrival: int  # r, then route k, then the sales centres that may transfer to it
    sales: int  # r: the demand that is met
    plant_storing: int  # j
    distributor_storing: int  # k


class _Repair(NamedTuple):
    """The plan so far, and what is left of each capacity in this period."""

    at: _Offsets
    fleet: float
    offers: np.ndarray
    reserved: np.ndarray
    rates: np.ndarray  # t s place, then what a unit adds to each objective
    record: np.ndarray  # chromosome t s place: the flows, unless it is empty
    row: np.ndarray  # the number of the present chromosome
    load: np.ndarray  # place: the units of all products
    every: np.ndarray  # 0, 1, 2 and so on: the lanes of a need that no closed site can limit
    arrivals: np.ndarray  # the lanes into a sales centre from open sites, in their order
    counts: np.ndarray  # how many of `arrivals` come from distributors, and how many there are
    owed: np.ndarray  # s: flexibility still required
    returns_left: np.ndarray  # s
    supplier_left: np.ndarray  # i
    plant_left: np.ndarray  # j
    distributor_left: np.ndarray  # k
    plant_stock: np.ndarray  # s j
    distributor_stock: np.ndarray  # s k
    plant_spent: np.ndarray  # s j: whether it has failed to get anything in this period
    distributor_spent: np.ndarray  # s k: likewise
    worth: np.ndarray  # i: the order in which `_meet_flexibility` tries the suppliers


class _KeyBlock(NamedTuple):
    """A period, a product, their keys, and the objectives that their flows add to."""

    t: int
    s: int
    keys: np.ndarray
    value: np.ndarray


class Matrices:
    """Repairs the chromosomes of one network, in the corrected variant."""

    def __init__(self, net: DefenseNetwork) -> None:
        rates = _rates(net)
        ends = np.cumsum([matrix.shape[2] for matrix in rates])
        self.net = net
        self.at = _Offsets(*map(int, ends[:-1]))
        self.rates = np.concatenate(rates, axis=2)
        self.n_keys = self.rates[..., 0].size

    def repair(
        self, keys: np.ndarray, buyers: Sites, centres: Sites, value: np.ndarray, record: np.ndarray
    ) -> np.ndarray:
        """Add each chromosome's flows to its objectives. Returns the shortfalls in Eq. 38."""
        flows = np.zeros((len(record), *self.rates.shape[:3]))
        violation = _repair(self.net, self.at, self.rates, keys, buyers + centres, value, flows)
        if len(record):
            s, k, _, j = self.net.shipment_cost.shape
            flows = flows.reshape(-1, *flows.shape[2:])  # the periods of one plan after another
            purchase, shipment, arrival, _, at_plant, at_centre = np.split(flows, self.at, axis=2)
            direct, stocked = np.split(shipment.reshape(-1, s, k, 2 * j), 2, axis=3)
            arrival = arrival.reshape(len(flows), s, len(self.net.retailers), -1)
            lanes = [purchase.reshape(len(flows), s, j, -1), at_plant[:, :, None], direct, stocked]
            lanes += [at_centre[:, :, None], *np.split(arrival, [k, 2 * k], axis=3)]  # as LANES
            for kind, units in enumerate(lanes):
                target = record[:, kind, :, : units.shape[3], : units.shape[2]]
                target[:] = units.transpose(0, 3, 2, 1).reshape(target.shape)
        return violation


def _rates(net: DefenseNetwork) -> list[np.ndarray]:
    """For each matrix of `_Offsets`, what a unit adds to the objectives: by t, s, place, objective.

    Holding is charged to the end of the horizon when a unit is stored, and refunded when it leaves.
    """
    periods, retailers, products = net.demand.shape

    def matrix(terms: dict[int, np.ndarray]) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*(terms.get(n, 0.0) for n in range(6))), axis=-1)

    remaining = np.arange(periods, 0, -1)[:, None, None]
    plant_holding = remaining * net.plant_terms["holding"]
    centre_holding = remaining * net.distributor_terms["holding"]
    from_stock = np.array([[0], [1]])
    purchase = {
        COST: net.purchase_cost + net.offers["ordering"][:, :, None],
        QUALITY: net.offers["quality"][:, :, None],
        RISK: net.offers["risk"][:, :, None],
        ENVIRONMENT: net.plant_terms["impact"][..., None],
    }
    haul = net.delivery_cost - from_stock * centre_holding[:, :, None, None]
    delivery = matrix({COST: haul, RISK: net.distributor_risk[:, :, None, None]})
    transfer = matrix({COST: np.tile(net.transfer_cost.swapaxes(1, 2), (periods, 1, 1, 1))})
    matrices = (
        matrix(purchase),
        matrix({COST: net.shipment_cost - from_stock * plant_holding[:, :, None, None]}),
        np.concatenate([delivery.reshape(periods, products, retailers, -1, 6), transfer], axis=3),
        matrix({SHORTAGE: -net.shortage.swapaxes(1, 2)}),
        matrix({COST: net.plant_terms["storing"] + plant_holding}),
        matrix({COST: net.distributor_terms["storing"] + centre_holding}),
    )
    return [np.ascontiguousarray(rates.reshape(periods, products, -1, 6)) for rates in matrices]


@inner_kernel
def _share(key: float) -> float:
    return min(max(2 * (key - _NOTHING), 0.0), 1.0)


@inner_kernel
def _next_lane(keys: np.ndarray, lanes: np.ndarray, last: int) -> int:
    """The one of `lanes` that follows `last` by falling keys. None, at either end, is −1."""
    limit = keys[last] if last >= 0 else np.inf
    best = _NOTHING
    lane: Any = -1
    for other in lanes:
        key = keys[other]
        later = (key < limit) | ((key == limit) & (np.int64(other) > last))
        key = key if later else 0.0
        lane = np.int64(other) if key > best else lane  # signed, like the other indices
        best = key if key > best else best
    return lane


@inner_kernel
def _carry(state: _Repair, block: _KeyBlock, place: int, units: float) -> float:
    """Add `units` to the flow at `place`, and return them."""
    state.load[place] += units
    rates = state.rates[block.t, block.s, place]
    for objective in range(6):
        block.value[objective] += units * rates[objective]
    if len(state.record):
        state.record[state.row[0], block.t, block.s, place] += units
    return units


@inner_kernel
def _purchase(
    state: _Repair, block: _KeyBlock, i: int, j: int, units: float, returns: float
) -> float:
    """Buy up to `units` within Eqs. 16, 17 and 29, causing at most `returns`. Gives the units."""
    offer = state.offers[block.t, block.s, i]
    place = j * len(state.supplier_left) + i
    units = min(units, state.supplier_left[i], state.plant_left[j], state.fleet - state.load[place])
    if units * offer["return_rate"] > max(returns, 0.0):
        units = max(returns, 0.0) / offer["return_rate"]
    if not units > _EPS:
        return 0.0
    state.supplier_left[i] -= units
    state.plant_left[j] -= units
    state.returns_left[block.s] -= units * offer["return_rate"]
    state.owed[block.s] -= units * offer["flexibility"]
    return _carry(state, block, place, units)


@inner_kernel
def _make(state: _Repair, block: _KeyBlock, j: int, need: float) -> float:
    """The units of `need` that plant j gets from its suppliers, sparing returns for Eq. 38."""
    if need <= _EPS or state.plant_spent[block.s, j]:
        return 0.0
    suppliers = len(state.supplier_left)
    keys = block.keys[j * suppliers : (j + 1) * suppliers]
    reserved = state.reserved[block.t, block.s]
    got = 0.0
    i = -1
    while need - got > _EPS:
        i = _next_lane(keys, state.every[:suppliers], i)
        if i < 0:
            break
        spared = reserved["later"] + max(state.owed[block.s], 0.0) * reserved["per_flexibility"]
        units = min(need - got, need * _share(keys[i]))
        got += _purchase(state, block, i, j, units, state.returns_left[block.s] - spared)
    state.plant_spent[block.s, j] = got == 0
    return got


@inner_kernel
def _receive(state: _Repair, block: _KeyBlock, k: int, need: float) -> float:
    """The units of `need` that distributor k gets. A warehouse sends its stock, then new units."""
    need = min(need, state.distributor_left[k])  # Eq. 18
    if need <= _EPS or state.distributor_spent[block.s, k]:
        return 0.0
    plants = len(state.plant_left)
    start = state.at.shipment + k * 2 * plants
    keys = block.keys[start : start + 2 * plants]
    got = 0.0
    lane = -1
    while need - got > _EPS:
        lane = _next_lane(keys, state.every[: 2 * plants], lane)
        if lane < 0:
            break
        units = min(need - got, need * _share(keys[lane]), state.fleet - state.load[start + lane])
        j = lane - plants * (lane >= plants)
        storing = state.at.plant_storing + j
        stocked = min(units, state.plant_stock[block.s, j]) if lane >= plants else 0.0
        room = state.fleet - state.load[storing] if lane >= plants else np.inf
        new = _make(state, block, j, min(units - stocked, room))
        if lane >= plants:
            state.plant_stock[block.s, j] -= stocked
            _carry(state, block, storing, new)
        got += _carry(state, block, start + lane, stocked + new)
    state.distributor_left[k] -= got
    state.distributor_spent[block.s, k] = got == 0
    return got


@inner_kernel
def _deliver(state: _Repair, block: _KeyBlock, start: int, lane: int, units: float) -> float:
    """Send up to `units` on one lane from a distributor to the sales centre at `start`."""
    centres = len(state.distributor_left)
    units = min(units, state.fleet - state.load[start + lane])
    k = lane - centres * (lane >= centres)
    storing = state.at.distributor_storing + k
    stocked = min(units, state.distributor_stock[block.s, k]) if lane >= centres else 0.0
    room = state.fleet - state.load[storing] if lane >= centres else np.inf
    new = _receive(state, block, k, min(units - stocked, room))
    if lane >= centres:
        state.distributor_stock[block.s, k] -= stocked
        _carry(state, block, storing, new)
    return _carry(state, block, start + lane, stocked + new)


@inner_kernel
def _pass_on(state: _Repair, block: _KeyBlock, start: int, need: float) -> float:
    """The units of `need` that the sales centre at `start` gets from distributors, for another."""
    keys = block.keys[start : start + 2 * len(state.distributor_left)]
    got = 0.0
    lane = -1
    while need - got > _EPS:
        lane = _next_lane(keys, state.arrivals[: state.counts[0]], lane)
        if lane < 0:
            break
        got += _deliver(state, block, start, lane, min(need - got, need * _share(keys[lane])))
    return got


@inner_kernel
def _sell(state: _Repair, block: _KeyBlock, r: int, demand: float) -> None:
    """Meet sales centre r's share of its demand, from distributors and other sales centres."""
    direct = 2 * len(state.distributor_left)
    lanes = direct + state.at.plant_storing - state.at.sales
    start = state.at.arrival + r * lanes
    keys = block.keys[start : start + lanes]
    need = demand * _share(block.keys[state.at.sales + r])
    got = 0.0
    lane = -1
    while need - got > _EPS:
        lane = _next_lane(keys, state.arrivals[: state.counts[1]], lane)
        if lane < 0:
            break
        units = min(need - got, need * _share(keys[lane]))
        if lane < direct:
            got += _deliver(state, block, start, lane, units)
        elif lane - direct != r:
            units = min(units, state.fleet - state.load[start + lane])
            units = _pass_on(state, block, state.at.arrival + (lane - direct) * lanes, units)
            got += _carry(state, block, start + lane, units)
    _carry(state, block, state.at.sales + r, got)


@inner_kernel
def _room(state: _Repair, stock: np.ndarray, site: int, capacity: float, place: int) -> float:
    """The units that can still go to a site's warehouse: Eqs. 19 and 32, or 20 and 33."""
    for s in range(len(stock)):
        capacity -= stock[s, site]
    return min(capacity, state.fleet - state.load[place])


@inner_kernel
def _meet_flexibility(state: _Repair, block: _KeyBlock, plants: np.ndarray) -> None:
    """Buy for the plants' warehouses what Eq. 38 still asks for.

    The suppliers that cause the fewest returns for it go first, so that Eq. 37 can hold too.
    """
    offers = state.offers[block.t, block.s]
    for other, offer in enumerate(offers):
        state.worth[other] = _NOTHING + offer["flexibility"] / (offer["return_rate"] + _EPS)
    i = -1
    while state.owed[block.s] > _EPS:
        i = _next_lane(state.worth, state.every[: len(offers)], i)
        if i < 0:
            break
        keys = block.keys[i : state.at.shipment : len(offers)]
        first = 0
        for j in range(len(plants)):  # the plant with the largest key for this supplier goes first
            first = j if keys[j] > keys[first] else first
        for turn in range(len(plants)):
            j = (first + turn) % len(plants)
            place = state.at.plant_storing + j
            units = _room(state, state.plant_stock, j, plants[j]["room"], place)
            units = min(units, state.owed[block.s] / offers[i]["flexibility"])
            units = _purchase(state, block, i, j, units, state.returns_left[block.s])
            state.plant_stock[block.s, j] += _carry(state, block, place, units)


@inner_kernel
def _store(state: _Repair, block: _KeyBlock, net: DefenseNetwork, centres: np.ndarray) -> None:
    """Add to the stocks. A key above ½ asks for up to the site's equal part of all demand."""
    demand = 0.0
    for r in range(len(net.retailers)):
        demand += net.demand[block.t, r, block.s]
    for centre in centres:
        k: Any = np.int64(centre)  # signed, like the other indices
        place = state.at.distributor_storing + k
        need = (2 * block.keys[place] - 1) * demand / len(centres)
        if need > 0:
            room = _room(state, state.distributor_stock, k, net.distributors[k]["room"], place)
            units = _receive(state, block, k, min(need, room))
            state.distributor_stock[block.s, k] += _carry(state, block, place, units)
    for j in range(len(net.plants)):
        place = state.at.plant_storing + j
        need = (2 * block.keys[place] - 1) * demand / len(net.plants)
        if need > 0:
            room = _room(state, state.plant_stock, j, net.plants[j]["room"], place)
            units = _make(state, block, j, min(need, room))
            state.plant_stock[block.s, j] += _carry(state, block, place, units)


@inner_kernel
def _list_arrivals(state: _Repair, retailers: np.ndarray, centres: np.ndarray) -> None:
    """List the lanes from the open distributors, their warehouses and the open sales centres."""
    count = 0
    for group, sites in enumerate((centres, centres, retailers)):
        for site in sites:
            lane = group * len(state.distributor_left) + site
            place = count
            while place > 0 and state.arrivals[place - 1] > lane:
                state.arrivals[place] = state.arrivals[place - 1]
                place -= 1
            state.arrivals[place] = lane
            count += 1
    state.counts[0] = 2 * len(centres)
    state.counts[1] = count


@inner_kernel
def _run_plan(
    state: _Repair, net: DefenseNetwork, keys: np.ndarray, sites: Sites, value: np.ndarray
) -> float:
    """Add one chromosome's flows to its objectives, `value`. Returns its shortfall in Eq. 38."""
    periods, products, size, _ = state.rates.shape
    retailers, centres = sites
    state.plant_stock[:] = state.distributor_stock[:] = 0.0
    _list_arrivals(state, retailers, centres)
    for s in range(products):
        state.returns_left[s] = net.returns_allowed[s]
    violation = 0.0
    for t in range(periods):
        state.load[:] = 0.0  # every capacity but a warehouse's is given by the period
        state.owed[:] = net.minimum_flexibility
        state.plant_spent[:] = state.distributor_spent[:] = False
        for i in range(len(net.supplier_capacity)):
            state.supplier_left[i] = net.supplier_capacity[i]
        for j in range(len(net.plants)):
            state.plant_left[j] = net.plants[j]["capacity"]
        for k in range(len(net.distributors)):
            state.distributor_left[k] = net.distributors[k]["capacity"]
        for step in range(3):  # all products are sold before any is stored
            for s in range(products):
                block = _KeyBlock(t, s, keys[(t * products + s) * size :][:size], value)
                if step == 0:
                    for r in retailers:
                        _sell(state, block, r, net.demand[t, r, s])
                elif step == 1 and state.owed[s] > _EPS:
                    _meet_flexibility(state, block, net.plants)
                elif step == 2:
                    _store(state, block, net, centres)
        for owed in state.owed:
            if owed > 1e-7 * (1 + net.minimum_flexibility):
                violation += owed / net.minimum_flexibility
    return violation


@kernel
def _repair(
    net: DefenseNetwork,
    at: _Offsets,
    rates: np.ndarray,
    keys: np.ndarray,
    sites: tuple[np.ndarray, ...],
    objectives: np.ndarray,
    record: np.ndarray,
) -> np.ndarray:
    retailers, retailer_count, centres, centre_count = sites
    s, j, i = net.purchase_cost.shape
    _, r, _, k = net.delivery_cost.shape
    state = _Repair(
        at, net.fleet, net.offers, net.returns_reserved, rates, record, np.zeros(1, np.int64),
        load=np.empty(rates.shape[2]), every=np.arange(max(i, 2 * j), dtype=np.uint32),
        arrivals=np.empty(2 * k + r, np.uint32), counts=np.empty(2, np.int64),
        owed=np.empty(s), returns_left=np.empty(s), worth=np.empty(i),
        supplier_left=np.empty(i), plant_left=np.empty(j), distributor_left=np.empty(k),
        plant_stock=np.empty((s, j)), distributor_stock=np.empty((s, k)),
        plant_spent=np.empty((s, j), np.bool_), distributor_spent=np.empty((s, k), np.bool_),
    )  # fmt: skip
    violation = np.empty(len(keys))
    for row in range(len(keys)):
        state.row[0] = row
        opened = (retailers[row, : retailer_count[row]], centres[row, : centre_count[row]])
        violation[row] = _run_plan(state, net, keys[row, r + k :], opened, objectives[row])
    return violation
