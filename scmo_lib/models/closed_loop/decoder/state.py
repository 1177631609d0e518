"""The records and arrays that `routing` works on. The axes are those of `network`.

One more axis, q, is a plant's place in the list of an individual's open sites. Over half of the
plants are often closed, and this keeps the labels of the others side by side. The axis r is the
same place, counted from the first open plant of its kind.

numba's cache does not notice if two fields of the same type change places in a named tuple. After
such an edit here, in `network` or in `chromosome`, delete `__pycache__`.
"""

from typing import NamedTuple

import numpy as np

from scmo_lib.models.closed_loop.decoder.chromosome import Genes
from scmo_lib.models.closed_loop.decoder.network import CHARGE, LoopNetwork

MOST_LIMITS = 5  # on a route: a zone's returns, a collector, a plant and two fleets
# A route into or out of a plant. Its figures are for one unit of the plant's output.
_ROUTE = np.dtype(
    [
        *((name, "f8") for name in ("cost", "money", "impact")),
        ("legs", "u4"),
        ("limits", "u4"),  # how many entries of `State.left` it draws on
        ("entry", "u4", (MOST_LIMITS,)),  # by limit: its place in `State.entries`
        ("use", "f8", (MOST_LIMITS,)),
        *((name, "u4", (3,)) for name in ("origin", "destination", "vehicle")),  # by leg
        ("load", "f8", (3,)),
        ("product", "u4"),  # the used product that it brings in
        ("extra", "u4"),  # 1 if it feeds a factory's added capacity
    ],
    align=True,
)
# One leg of one shipment, as it is written down for a plan.
_PLACE = ("origin", "destination", "product", "vehicle", "period", "scenario", "market", "extra")
_LEG = np.dtype([*((name, "u4") for name in _PLACE), ("units", "f8")])
# What a lane had before the fleet that served it was full.
_CHANGE = np.dtype([("lane", "u8"), ("vehicle", "u8"), ("cost", "f8")])
# One buyer's demand for one product.
_DEMAND = np.dtype(
    [
        ("level", "u4"),  # of the price
        ("lowest", "u4"),  # the lowest level that the genes allow
        ("plant", "u8"),  # the place q of the one with the least labels
        ("unmet", "f8"),
        ("growth", "f8"),  # once all is met: what the next lower price would add to the demand
        ("worth", "f8"),  # the weighted marginal revenue
        ("cost", "f8"),  # a lower bound on the marginal cost
    ]
)
_SERVICE = np.dtype([("demand", "f8"), ("shortfall", "f8")])
_PURCHASE = np.dtype([("units", "f8"), ("money", "f8"), ("impact", "f8")])
# The period t and scenario s of individual n that is being decoded, and its present round.
_BLOCK = np.dtype(
    [
        *((name, "u8") for name in ("n", "t", "s")),
        *((name, "u8") for name in ("first_plant", "end_plant")),  # places in `State.opened`
        *((name, "f8") for name in ("money_weight", "impact_weight")),
        ("money", "f8"),  # spent so far
        ("impact", "f8"),
        ("market", "i8"),
        ("lowest", "i8"),  # the lowest price level for optional sales in this round
        ("legs", "i8"),  # how many have been shipped, in all blocks
        ("legs_before", "i8"),  # the same before this round
        ("changes", "i8"),  # how many have been made to the lanes in this block
        ("beyond", "f8"),  # the share of demand for new products to meet beyond τ, for its returns
        ("missed", "f8"),  # the mean share by which τ is missed; ∞ unless for lack of returns
        ("lacks_returns", "?"),  # whether a plant of this market found no returns of a product
        ("optional", "?"),  # whether the required sales are over
    ],
    align=True,
)


class State(NamedTuple):
    """A population's genes, and all that the kernels write."""

    genes: Genes
    # The present individual, while no capacity is used up. Only its open sites' entries are set.
    opened: np.ndarray  # q: the open sites, in the order of their numbers
    place: np.ndarray  # w, and one more: how many open sites come before it
    cost: np.ndarray  # k, v: of a unit on the lane
    lateral: np.ndarray  # factory, DC: the other DC through which it is reached most cheaply
    least_delivery: np.ndarray  # b, r: the cost of the cheapest path to the buyer
    least_collection: np.ndarray  # remanufacturer or recycler, w: the cheapest path from a zone
    zones: np.ndarray  # likewise: the zones, from the least such cost to the greatest
    # The present block.
    block: np.ndarray  # one _BLOCK
    left: np.ndarray  # row, w or owner: capacities, room on vehicles, and used products
    entries: np.ndarray  # the memory of `left`, as one row
    use: np.ndarray  # as `entries`: zeros between shipments
    lane: np.ndarray  # k: the cost by the cheapest vehicle type that has room
    vehicle: np.ndarray  # k: that type, or the number of types if there is none
    changes: np.ndarray  # _CHANGE: those made to `lane` and `vehicle`, to be undone after the block
    passed: np.ndarray  # plant, e: how many of its first `zones` are known to have nothing to send
    process: np.ndarray  # e, q: the cost of making a unit
    supply: np.ndarray  # feed, q: label. The feed is e for a remanufacturer, and else 0
    delivery: np.ndarray  # b, r: label
    supply_route: np.ndarray  # feed, q: _ROUTE
    delivery_route: np.ndarray  # r, b: _ROUTE
    demand: np.ndarray  # b, e: _DEMAND
    gain: np.ndarray  # e: an upper bound on the gain, for the buyer whose turn it is
    service: np.ndarray  # b: _SERVICE, the demand at the top price and τ · demand − sales
    lacking: np.ndarray  # e: whether any plant found no returns of it
    purchases: np.ndarray  # w: _PURCHASE, a factory's raw material
    # The results. The last two are for one individual's plan.
    net_cost: np.ndarray  # n: CHARGE expected from operations; the money is costs less revenue
    violation: np.ndarray  # n: the summed shares by which responsiveness is missed
    used: np.ndarray  # n, w: whether the site shipped anything
    legs: np.ndarray  # _LEG
    level: np.ndarray  # t, s, b, e: the price level


def empty_state(net: LoopNetwork, genes: Genes, rows: int, legs: int) -> State:
    """A state with this many rows in `left`, and room to write down this many legs."""
    size, sites = genes.option.shape
    periods, scenarios, _, buyers, products = net.demand.shape
    lanes, vehicles = net.lane.shape
    plants = (net.markets["end_plant"] - net.markets["first_plant"]).max()
    recovering = net.sites.recycler[1] - net.sites.remanufacturer[0]
    left = np.zeros((rows, sites + 1))
    return State(
        genes=genes,
        opened=np.empty(sites, np.uint64),
        place=np.zeros(sites + 1, np.uint64),
        cost=np.empty((lanes, vehicles)),
        lateral=np.empty((net.sites.factory[1], net.sites.dc[1]), np.uint32),
        least_delivery=np.empty((buyers, plants)),
        least_collection=np.empty((recovering, sites)),
        zones=np.empty((recovering, net.sites.zone[1] - net.sites.zone[0]), np.uint64),
        block=np.zeros(1, _BLOCK),
        left=left,
        entries=left.ravel(),
        use=np.zeros(left.size),
        lane=np.full(lanes, np.inf),
        vehicle=np.empty(lanes, np.min_scalar_type(vehicles)),
        changes=np.empty(net.lane.size, _CHANGE),
        passed=np.zeros((sites, products), np.uint32),
        process=np.zeros((products, sites)),
        supply=np.zeros((products, sites)),
        delivery=np.zeros((buyers, plants)),
        supply_route=np.zeros((products, sites), _ROUTE),
        delivery_route=np.zeros((plants, buyers), _ROUTE),
        demand=np.zeros((buyers, products), _DEMAND),
        gain=np.zeros(products),
        service=np.zeros(buyers, _SERVICE),
        lacking=np.zeros(products, dtype=bool),
        purchases=np.zeros(sites, _PURCHASE),
        net_cost=np.zeros(size, CHARGE),
        violation=np.zeros(size),
        used=np.zeros((size, sites), dtype=bool),
        legs=np.zeros(legs, _LEG),
        level=np.zeros((periods, scenarios, buyers, products), np.uint32),
    )
