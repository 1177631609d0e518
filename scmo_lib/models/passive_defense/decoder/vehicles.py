"""Put the flows of a plan on vehicles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib._jit import kernel
from scmo_lib.errors import InputError
from scmo_lib.models.passive_defense.crisp import defuzzify
from scmo_lib.models.passive_defense.schema import LANES, SCHEMA

_EMPTY = 1e-9


def dispatch(instance: xr.Dataset, plan: xr.Dataset, **settings: Any) -> pd.DataFrame:
    """The loaded trips of any plan, with the fewest vehicles on each lane, largest first.

    Parameters
    ----------
    instance, **settings
        As for `build`.
    plan
        Only its flows are read. Trips cost nothing, so a solver's own may include empty ones.

    Returns
    -------
    pandas.DataFrame
        The columns are ``period, flow, origin, destination, vehicle, product, units``.
    """
    data = defuzzify(SCHEMA.validate(instance), SCHEMA.resolve(settings))
    capacity = data.trip_load.values
    ahead = _ahead(capacity)
    empty = _EMPTY * min(1.0, capacity.max())
    tables = []
    for flow, ends in LANES.items():
        if flow not in plan:
            raise InputError(f"The plan lacks values of {flow}.")
        units = plan[flow].fillna(0).transpose("period", *ends, "product")
        lanes = np.nonzero(units.values.sum(axis=-1) > empty)
        loads = units.values[lanes]
        if (loads.sum(axis=-1) > capacity.sum() * (1 + 1e-6) + 1e-6).any():
            raise InputError(f"The plan has a {flow} that all vehicles together cannot carry.")
        # Products queue along the lane's load, and so do vehicles. Their overlaps are the answer.
        end = loads.cumsum(axis=-1)[:, None, :]
        overlap = np.minimum(end, (ahead + capacity)[:, None])
        overlap -= np.maximum(end - loads[:, None, :], ahead[:, None])
        lane, vehicle, product = np.nonzero(overlap > empty)
        columns = {
            "period": units.period.values[lanes[0][lane]],
            "flow": flow,
            "origin": units[ends[0]].values[lanes[1][lane]],
            "destination": units[ends[-1]].values[lanes[-1][lane]],
            "vehicle": data.vehicle.values[vehicle],
            "product": units["product"].values[product],
            "units": overlap[lane, vehicle, product],
        }
        tables.append(pd.DataFrame(columns, index=lanes[0][lane]))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def trips_needed(flow: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """The number of trips on each lane of a flow, whose last axis is the product."""
    return np.searchsorted(np.sort(_ahead(capacity)) + _EMPTY, flow.sum(axis=-1))


def balance_trips(trips: Sequence[np.ndarray], fleet: int) -> np.ndarray:
    """Add empty trips in place, to meet Eqs. 23 to 28. Returns how many each plan still lacks.

    There is an array for each of `LANES`, whose axes are the plan, the period and the sites.
    """
    lacking = np.zeros(len(trips[0]))
    for row, t in np.ndindex(trips[0].shape[:2]):
        lacking[row] += _add_empty_trips(fleet, tuple(own[row, t] for own in trips))
    return lacking


def assign_vehicles(trips: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Which vehicles make the trips of each lane, along a new last axis."""
    place = np.argsort(np.argsort(-capacity, kind="stable"))
    return (place < trips[..., None]).astype(np.int8)


def _ahead(capacity: np.ndarray) -> np.ndarray:
    """For each vehicle, the capacity of those that are loaded before it."""
    order = np.argsort(-capacity, kind="stable")
    return (capacity[order].cumsum() - capacity[order])[np.argsort(order)]


@kernel
def _pad(trips: np.ndarray, total: int, fleet: int) -> None:
    """Raise `trips` towards the sum `total`, with at most `fleet` on each lane."""
    missing = total - trips.sum()
    for lane in range(len(trips)):
        added = max(0, min(missing, fleet - trips[lane]))
        trips[lane] += added
        missing -= added


@kernel
def _add_empty_trips(fleet: int, trips: tuple[np.ndarray, ...]) -> int:
    """Balance one period's trips greedily, in place. Returns the imbalance that is left."""
    purchase, plant_storing, shipment, stock_shipment = trips[:4]
    distributor_storing, delivery, stock_delivery = trips[4:7]
    suppliers, plants = purchase.shape
    distributors, retailers = delivery.shape
    # What each site still lacks: trips out of a plant or its warehouse, and into a distributor.
    stored = stock_shipment.sum(axis=1)
    leaving = (shipment + stock_shipment).sum(axis=1)
    arriving = (shipment + stock_shipment).sum(axis=0)
    to_leave = np.maximum(purchase.sum(axis=0), 1)
    to_arrive = np.maximum(delivery.sum(axis=1) + distributor_storing, 1)
    while True:
        best = 0
        trip = (0, 0, False)
        for j in range(plants):
            for k in range(distributors):
                if leaving[j] >= suppliers * fleet or arriving[k] >= (retailers + 1) * fleet:
                    continue
                gain = int(leaving[j] < to_leave[j]) + int(arriving[k] < to_arrive[k])
                if shipment[j, k] < fleet and gain > best:
                    best = gain
                    trip = (j, k, False)
                gain += 2 * int(stored[j] < plant_storing[j])
                if stored[j] < fleet and gain > best:
                    best = gain
                    trip = (j, k, True)
        if not best:
            break
        plant, distributor, from_stock = trip
        (stock_shipment if from_stock else shipment)[plant, distributor] += 1
        stored[plant] += from_stock
        leaving[plant] += 1
        arriving[distributor] += 1

    imbalance = 0
    for j in range(plants):
        _pad(plant_storing[j : j + 1], stored[j], fleet)
        _pad(purchase[:, j], max(leaving[j], 1), fleet)
        imbalance += abs(plant_storing[j] - stored[j]) + abs(purchase[:, j].sum() - leaving[j])
    for k in range(distributors):
        _pad(delivery[k], max(arriving[k], 1) - distributor_storing[k], fleet)
        _pad(distributor_storing[k : k + 1], arriving[k] - delivery[k].sum(), fleet)
        imbalance += abs(delivery[k].sum() + distributor_storing[k] - arriving[k])
    for retailer in range(retailers):
        _pad(stock_delivery[:, retailer], 1 - delivery[:, retailer].sum(), fleet)
    return imbalance
