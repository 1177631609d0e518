"""The compiled part of the `decentralized` decoder.

A key makes one choice among options that are ranked by their added cost and that still have room: a
key near 0 takes the cheapest, and a key near 1 the dearest. Priority keys first decide which
warehouses are candidates. So the keys can reach every feasible plan. The rank grows with the fourth
power of the key, so random keys mostly choose cheap options.
"""

from typing import NamedTuple

import numpy as np

from scmo_lib._jit import kernel
from scmo_lib.models.inlining import inner_kernel

CONSTRUCTION, TRANSPORT, ORDERING, PRODUCTION, STORAGE, PURCHASE = range(6)


class RegionalNetwork(NamedTuple):
    """An instance as arrays. Facilities of all four tiers share one numbering.

    A lane's arrays are indexed by its end, then its start.
    """

    first: np.ndarray  # the number of each tier's first facility, then the count of all
    site_cost: np.ndarray  # facility, region
    risk: np.ndarray  # facility, region
    risk_price: float  # the cost that is worth one unit of risk, at an even weighting
    region_limit: np.ndarray
    capacity: np.ndarray  # facility
    demand: np.ndarray  # product, facility
    choice_order: np.ndarray  # product, position: wholesalers choose by falling demand
    min_priority: float  # the priority key from which a warehouse is a candidate
    allowed: np.ndarray  # product, facility
    placeable: np.ndarray  # facility, region
    linked: np.ndarray  # product, facility, facility: whether the one may get it from the other
    whole: bool  # whether that is true throughout
    lane_cost: np.ndarray  # facility, facility
    trade_cost: np.ndarray  # product, facility, facility: of an order or of a purchase
    link_cost: np.ndarray  # product, facility, facility: expected transport and ordering
    opening_cost: np.ndarray  # product, facility: production or storage
    start_up_cost: np.ndarray  # product, producer facility: production and its cheapest supply
    distance: np.ndarray  # region, region
    distance_cost: np.ndarray  # product
    loss: np.ndarray  # scenario, facility, facility
    loss_price: np.ndarray  # facility, facility: the expected penalty for a unit on the lane
    factor: np.ndarray  # cost type: its expected factor
    printed: bool


@inner_kernel
def _pick(score: np.ndarray, count: int, key: float) -> int:
    """The option at the key's rank among the `count` finite scores, which it overwrites."""
    best = 0
    for _ in range(min(int(count * key**4), count - 1) + 1):
        best = 0
        lowest = score[0]
        for option in range(1, len(score)):
            if score[option] < lowest:
                best = option
                lowest = score[option]
        score[best] = np.inf
    return best


@kernel
def _place(net: RegionalNetwork, keys: np.ndarray, region: np.ndarray) -> float:
    """Choose each facility's region, and return how many facilities exceed the regions' limits."""
    room = net.region_limit.copy()
    score = np.empty(len(room))
    cost_weight = (1 - keys[0]) * net.factor[CONSTRUCTION]
    risk_weight = keys[0] * net.risk_price
    excess = 0.0
    for facility in range(len(region)):
        count = 0
        for r in range(len(room)):
            value = cost_weight * net.site_cost[facility, r] + risk_weight * net.risk[facility, r]
            possible = room[r] > 0 and net.placeable[facility, r]
            score[r] = value if possible else np.inf
            count += possible
        region[facility] = _pick(score, count, keys[1 + facility]) if count else 0
        room[region[facility]] -= 1
        excess += count == 0
    return excess


@inner_kernel
def _can_supply(net: RegionalNetwork, p: int, start: int, end: int, source: np.ndarray) -> bool:
    """Whether the lane exists, and each wholesaler that `end` serves may buy from `start`."""
    for buyer in range(net.first[3], net.first[4]):
        if source[p, buyer] == end and not net.linked[p, buyer, start]:
            return False
    return net.linked[p, end, start]


@inner_kernel
def _link(
    net: RegionalNetwork, tier: int, keys: np.ndarray, priority: np.ndarray, state: tuple
) -> float:
    """Give each facility of `tier` a source for each product p that it needs. Returns the overload.

    With `priority` keys, a source is a candidate only if it is in use already or its key reaches
    `min_priority`. If no candidate has room, the source with room and the highest key is taken.
    """
    region, source, load, room, score = state
    low, high, last = net.first[tier - 1 : tier + 2]  # the sources run from low to high
    corrected = not net.printed
    overload = 0.0
    for p in range(len(load)):
        distance_weight = net.factor[TRANSPORT] * net.distance_cost[p]
        for place in range(high, last):
            end = net.choice_order[p, place]
            units = load[p, end]
            if corrected and units == 0:
                continue
            count = 0
            chosen = -1
            highest_key = -1.0
            for start in range(low, high):
                score[start] = np.inf
                if corrected and (not net.allowed[p, start] or room[start] < units * (1 - 1e-9)):
                    continue
                if not net.whole and not _can_supply(net, p, start, end, source):
                    continue
                idle = corrected and load[p, start] == 0
                key = priority[p * (high - low) + start - low] if idle and len(priority) else 1.0
                if key >= net.min_priority:
                    score[start] = (
                        net.link_cost[p, end, start]
                        + distance_weight * net.distance[region[start], region[end]]
                        + units * net.loss_price[end, start]
                        + idle * net.start_up_cost[p, start]
                    )
                    count += 1
                elif key > highest_key:
                    chosen = start
                    highest_key = key
            if corrected and tier == 2:  # a warehouse's wholesalers will buy from its producer
                for buyer in range(last, len(region)):
                    if source[p, buyer] == end:
                        for start in range(low, high):
                            score[start] += net.factor[PURCHASE] * net.trade_cost[p, buyer, start]
            if count:
                chosen = low + _pick(score[low:high], count, keys[p * (last - high) + end - high])
            elif chosen < 0:  # none has room, so the one with the most is overloaded
                chosen = low
                usable = -1.0
                for start in range(low, high):
                    if net.allowed[p, start] and max(0.0, room[start]) > usable:
                        chosen = start
                        usable = max(0.0, room[start])
                overload += units - max(0.0, usable) if net.whole else units
            room[chosen] -= units
            source[p, end] = chosen
            load[p, chosen] += units
    return overload


@kernel
def decode(net: RegionalNetwork, keys: np.ndarray) -> tuple:
    """Each facility's region, its source (or -1) and load of each product, and the violation."""
    region = np.empty(len(net.capacity), np.int64)
    load = net.demand.copy()
    source = np.full(load.shape, -1)
    state = (region, source, load, net.capacity.copy(), np.empty(len(region)))
    violation = _place(net, keys, region)
    sites = 1 + len(region)
    at = sites + (0 if net.printed else len(load) * (net.first[3] - net.first[2]))
    priority = keys[sites:at]
    for tier in range(3, 1 if net.printed else 0, -1):  # from the wholesalers upstream
        violation += _link(net, tier, keys[at:], priority, state)
        at += len(load) * (net.first[tier + 1] - net.first[tier])
        priority = keys[:0]  # only warehouses have one
    return region, source, load, violation


@kernel
def lost_share(loss: np.ndarray, source: np.ndarray, end: int) -> float:
    """The loss on the worst lane between a facility and its supplier, for one product."""
    worst = 0.0
    while source[end] >= 0:
        worst = max(worst, loss[end, source[end]])
        end = source[end]
    return worst


@kernel
def decode_all(net: RegionalNetwork, keys: np.ndarray) -> tuple[np.ndarray, ...]:
    """The regions, sources and loads of `decode`, for each row of keys."""
    region = np.empty((len(keys), len(net.capacity)), np.int64)
    source = np.empty((len(keys), *net.demand.shape), np.int64)
    load = np.empty(source.shape)
    for row in range(len(keys)):
        region[row], source[row], load[row], _ = decode(net, keys[row])
    return region, source, load


@kernel
def lost_shares(net: RegionalNetwork, source: np.ndarray) -> np.ndarray:
    """`lost_share` by plan, scenario, wholesaler and product."""
    first, end = net.first[3:]
    lost = np.empty((len(source), len(net.loss), end - first, len(net.demand)))
    for row, s, k, p in np.ndindex(lost.shape):
        lost[row, s, k, p] = lost_share(net.loss[s], source[row, p], first + k)
    return lost


@kernel
def evaluate(net: RegionalNetwork, keys: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each row of keys: costs by type, risk, unmet demand by scenario, and the violation."""
    costs = np.zeros((len(keys), 6))
    unmet = np.zeros((len(keys), len(net.loss)))
    risk = np.zeros(len(keys))
    violation = np.zeros(len(keys))
    _, producers, warehouses, wholesalers, facilities = net.first
    lossy = [s for s in range(len(net.loss)) if net.loss[s].any()]
    for row in range(len(keys)):
        region, source, _, violation[row] = decode(net, keys[row])
        for facility in range(facilities):
            costs[row, CONSTRUCTION] += net.site_cost[facility, region[facility]]
            risk[row] += net.risk[facility, region[facility]]
        for p in range(len(source)):
            for end in range(producers, facilities):
                start = source[p, end]
                if start < 0:
                    continue
                haul = net.distance_cost[p] * net.distance[region[start], region[end]]
                costs[row, TRANSPORT] += net.lane_cost[end, start] + haul
                if end < warehouses:
                    costs[row, ORDERING] += net.trade_cost[p, end, start]
                    costs[row, PRODUCTION] += net.opening_cost[p, end]
                elif end < wholesalers:
                    costs[row, STORAGE] += net.allowed[p, end] * net.opening_cost[p, end]
                elif not net.printed:
                    costs[row, PURCHASE] += net.trade_cost[p, end, source[p, start]]
            for s in lossy:
                for end in range(wholesalers, facilities):
                    unmet[row, s] += lost_share(net.loss[s], source[p], end) * net.demand[p, end]
    return costs, risk, unmet, violation
