"""From random keys to a plan of the `decentralized` model.

The paper gives no encoding. A chromosome here has one key that weighs risk against cost, a key for
each facility's region, a key for each warehouse's priority for each product, and then a key for the
source of each product at each wholesaler, each warehouse and each producer.
"""

from typing import Any

import numpy as np
import xarray as xr

from scmo_lib._problem import CheckedDecoder, Decoded, Problem, checked_keys
from scmo_lib.models.decentralized import kernels
from scmo_lib.models.decentralized.plans import Plans
from scmo_lib.models.decentralized.schema import SCHEMA, TIERS, checked_input, has_distances
from scmo_lib.uncertainty.scenario import robust_value


def problem(instance: xr.Dataset, **settings: Any) -> Problem:
    """State the model as a search problem over random keys.

    Parameters
    ----------
    instance, **settings
        As for `build`.

    Examples
    --------
    >>> from scmo_lib.models import decentralized
    >>> decentralized.problem(decentralized.example()).segments  # 11 facilities, 2 products
    (12, 4, 8, 4, 4)
    """
    data, settings = checked_input(instance, settings)
    net = _network(data, settings)
    tiers = ["wholesaler", "warehouse"]
    if not net.printed:
        tiers = ["warehouse", *tiers, "producer"]
    segments = (1 + len(net.capacity), *(data.sizes["product"] * data.sizes[t] for t in tiers))
    weights = {name: settings[name] for name in ("deviation_weight", "infeasibility_weight")}
    probability = data.probability.values
    factors = data.cost_factor.values.T
    shortfall = _shortfall(data, net.printed)
    plans = Plans(data, net, _spans(net.first))
    labels = {dim: data[dim].values for dim in (*TIERS, "product", "region", "scenario")}
    if has_distances(data):
        labels["to_region"] = labels["region"]

    def judge(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        costs, risk, unmet, violation = kernels.evaluate(net, keys)
        cost = robust_value(costs @ factors, probability, errors=unmet, **weights)
        return np.column_stack((cost, risk)), violation + shortfall, costs

    def decode(keys: np.ndarray) -> Decoded:
        keys = checked_keys(keys, sum(segments))
        objectives, violation, costs = judge(keys)
        return Decoded(objectives, violation, plans.variables(keys, costs))

    def plan(keys: np.ndarray) -> xr.Dataset:
        return xr.Dataset(decode(np.array([keys])).first(), labels)

    evaluate = CheckedDecoder(lambda keys: judge(keys)[:2], sum(segments))
    return Problem(sum(segments), SCHEMA.objectives, evaluate, plan, segments, decode)


def _shortfall(data: xr.Dataset, printed: bool) -> float:
    """The demand beyond capacities that no choice of keys affects."""
    pairs = [(data.demand.sum("product").values, data.wholesaler_capacity.values)]
    if printed:  # flows ignore assignments, so only each tier's total capacity counts
        total = data.demand.values.sum()
        pairs += [(total, data[f"{tier}_capacity"].values.sum()) for tier in TIERS[:3]]
    return float(sum(np.maximum(0, need * (1 - 1e-9) - room).sum() for need, room in pairs))


def _spans(first: np.ndarray) -> dict[str, slice]:
    return {tier: slice(first[n], first[n + 1]) for n, tier in enumerate(TIERS)}


def _network(data: xr.Dataset, settings: dict[str, Any]) -> kernels.RegionalNetwork:
    printed = settings["variant"] == "printed"
    first = np.cumsum([0, *(data.sizes[tier] for tier in TIERS)])
    span = _spans(first)
    supplier, producer, warehouse, wholesaler = span.values()

    def gather(shape: tuple[int, ...], *endings: str, missing: float = 0.0) -> np.ndarray:
        """All parameters whose names end so, in one array whose last axes number the facilities."""
        table = np.full(shape, missing)
        for name, array in data.items():
            if str(name).endswith(endings):
                tiers = [tier for tier in reversed(TIERS) if tier in array.dims]
                place: Any = (..., *(span[tier] for tier in tiers))
                table[place] = array.transpose(..., *tiers)
        return table

    count = first[4]
    by_region = (data.sizes["region"], count)
    by_product = (data.sizes["product"], count)
    by_pair = (*by_product, count)
    site_cost = gather(by_region, "_site_cost").T.copy()
    risk = gather(by_region, "_risk").T.copy()
    capacity = gather((count,), "_capacity")
    demand = gather(by_product, "demand")
    opening = gather(by_product, "production_cost", "storage_cost")
    lane_cost = gather((count, count), "_lane_cost")
    trade_cost = gather(by_pair, "order_cost", "purchase_cost")
    loss = gather((data.sizes["scenario"], count, count), "_lane_loss") * (not printed)
    linked = gather(by_pair, "_lane_exists", missing=1) == 1
    linked &= gather(by_pair, "can_order", "can_purchase", missing=1) == 1
    able = gather(by_product, "can_produce", "can_store", missing=1) == 1
    able[:, producer] &= linked[:, producer, supplier].any(2)
    if not printed:
        able[:, warehouse] &= (linked[:, warehouse, producer] & able[:, None, producer]).any(2)
    choice_order = np.indices(by_product)[1]
    choice_order[:, wholesaler] = first[3] + np.argsort(-demand[:, wholesaler], kind="stable")
    # The more of the warehouses' capacity is needed, the more of them are candidates.
    utilisation = demand.sum() / (capacity[warehouse].sum() or 1.0)

    probability = data.probability.values
    factor = probability @ data.cost_factor.values
    link = factor[kernels.TRANSPORT] * lane_cost + factor[kernels.ORDERING] * trade_cost
    start_up = np.zeros(by_product)
    start_up[:, producer] = factor[kernels.PRODUCTION] * opening[:, producer]
    start_up[:, producer] += link[:, producer, supplier].min(axis=2)
    cost_spread = factor[kernels.CONSTRUCTION] * np.ptp(site_cost, axis=1).sum()
    return kernels.RegionalNetwork(
        first=first,
        site_cost=site_cost,
        risk=risk,
        risk_price=float((cost_spread or 1.0) / (np.ptp(risk, axis=1).sum() or 1.0)),
        region_limit=data.region_limit.values,
        capacity=capacity,
        demand=demand,
        choice_order=choice_order,
        min_priority=float(1 - np.clip(utilisation**2, 1 / (data.sizes["warehouse"] + 1), 0.9)),
        allowed=able,
        placeable=gather(by_region, "_site_exists", missing=1).T.copy() == 1,
        linked=linked,
        whole=bool(linked.all()),
        lane_cost=lane_cost,
        trade_cost=trade_cost,
        link_cost=link,
        opening_cost=opening,
        start_up_cost=start_up,
        distance=data.distance.values,
        distance_cost=data.distance_cost.values,
        loss=loss,
        loss_price=settings["infeasibility_weight"] * np.tensordot(probability, loss, 1),
        factor=factor,
        printed=printed,
    )
