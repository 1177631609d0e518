"""Plain facility location networks, beside the textbook MILP in the same HiGHS."""

import time
import warnings
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from scmo_lib import solving
from scmo_lib.bench.sizes import apart, peak_memory

_GAP = 1e-6
_SECONDS = 120.0  # the limit of every solve
# Depots, customers, and the depots' total capacity as a multiple of the demand.
_CASES = ((10, 1000, None), (10, 2000, None), (30, 2000, None), (15, 300, 3.0))


def networks(repeats: int) -> pd.DataFrame:
    """The processor time to prove the least cost, and both ends of the front.

    scmo's time is that of `solving.solve` with the default method, from a dataset to checked plans.
    The textbook's is that of stating it in linopy and solving it with HiGHS's default options.
    Neither proves the last, sparse case. It is run once, each side in a process of its own.
    """
    _with_scmo(depots(2, 3), 2)  # loads the compiled code
    rows = []
    for case in _CASES:
        both = depots(*case)
        cost_only = both.drop_vars(["dc_fixed_impact", "dc_to_zone_impact"])
        for data, count in (cost_only, 1), (both, 2):
            runs = [_with_textbook(data, count) | _with_scmo(data, count) for _ in range(repeats)]
            rows.append(_summary(data, count, runs))
    data = sparse_depots(400, 4000, 3)
    run = apart(_with_textbook, data, 1) | apart(_with_scmo, data, 1)
    rows.append(_summary(data, 1, [run]) | {"scmo peak MB": run["peak MB"]})
    return pd.DataFrame(rows)


def depots(sites: int, customers: int, capacity: float | None = None, seed: int = 0) -> xr.Dataset:
    """Partial `closed_loop` data of a synthetic network in a square, with a lane for every pair."""
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((customers, 1, 2)) - rng.random((1, sites, 2)), axis=2)
    cost = (distance * rng.uniform(2000, 30000, (customers, 1))).round()
    impact = (cost * rng.uniform(0.85, 0.95, cost.shape)).round()
    data = xr.Dataset(
        {
            "demand": ("zone", np.ones(customers)),
            "dc_fixed_cost": ("dc", np.full(sites, 7e6)),
            "dc_fixed_impact": ("dc", np.full(sites, 3e5)),
            "dc_to_zone_cost": (("zone", "dc"), cost),
            "dc_to_zone_impact": (("zone", "dc"), impact),
        },
        {"dc": [f"D{j}" for j in range(sites)], "zone": [f"C{i}" for i in range(customers)]},
    )
    if capacity:
        each = capacity * customers / sites * rng.uniform(0.8, 1.2, sites)
        data["dc_capacity"] = ("dc", each.round())
    return data


def sparse_depots(sites: int, customers: int, nearest: int, seed: int = 1) -> xr.Dataset:
    """The same with capacities and costs only, and lanes from each customer's `nearest` depots."""
    rng = np.random.default_rng(seed)
    places = rng.random((sites, 2))
    distance = np.linalg.norm(rng.random((customers, 1, 2)) - places, axis=2)
    demand = rng.integers(10, 100, customers)
    capacity = 3 * demand.sum() / sites * rng.uniform(0.8, 1.5, sites)
    listed = distance.argsort(axis=1).argsort(axis=1) < nearest
    cost = np.where(listed, (1 + 20 * distance).round(2), np.nan)
    return xr.Dataset(
        {
            "demand": ("zone", 1.0 * demand),
            "dc_capacity": ("dc", capacity.round()),
            "dc_fixed_cost": ("dc", 1.0 * rng.integers(2000, 6000, sites)),
            "dc_to_zone_cost": (("zone", "dc"), cost),
        },
        {"dc": [f"D{j}" for j in range(sites)], "zone": [f"C{i}" for i in range(customers)]},
    )


def textbook(data: xr.Dataset, rate: str) -> tuple[float, float]:
    """The least ``cost`` or ``impact`` found by the textbook model, and its proven gap.

    served[·,c] = 1
    served[j,c] ≤ open[j]
    Σ_c demand[c] · served[j,c] ≤ capacity[j] · open[j]
    """
    lanes = data[f"dc_to_zone_{rate}"].to_series().dropna()
    numbers = pd.RangeIndex(len(lanes), name="lane")
    dc = xr.DataArray(lanes.index.get_level_values("dc").to_numpy(), [numbers], name="dc")
    zone = xr.DataArray(lanes.index.get_level_values("zone").to_numpy(), [numbers], name="zone")
    demand = data.demand.sel(zone=zone).drop_vars("zone")
    model = linopy.Model()
    opened = model.add_variables(coords=[data.get_index("dc")], name="open", binary=True)
    served = model.add_variables(0, 1, [numbers], name="served")
    model.add_constraints(served.groupby(zone).sum() == 1)
    model.add_constraints(served <= opened.sel(dc=dc))
    if "dc_capacity" in data:
        load = (demand * served).groupby(dc).sum().sel(dc=data.dc)
        model.add_constraints(load <= data.dc_capacity * opened)
    fixed = (data[f"dc_fixed_{rate}"] * opened).sum()
    model.add_objective(fixed + (demand * lanes.to_numpy() * served).sum())
    options = {"threads": 1, "mip_rel_gap": _GAP, "time_limit": _SECONDS, "output_flag": False}
    model.solve("highs", io_api="direct", **options)
    return model.objective.value, model.solver_model.getInfo().mip_gap


def _with_textbook(data: xr.Dataset, count: int) -> dict[str, Any]:
    began = time.process_time()
    values, gaps = np.transpose([textbook(data, rate) for rate in ("cost", "impact")[:count]])
    seconds = time.process_time() - began
    return {"textbook s": seconds, "textbook gap": gaps.max(), "textbook": values}


def _with_scmo(data: xr.Dataset, count: int) -> dict[str, Any]:
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):  # the note on what partial data leave out
        answer = solving.solve("closed_loop", data, partial=True, points=2, time_limit=_SECONDS)
    seconds = time.process_time() - began
    values = answer.front.iloc[:, :count].abs().min().to_numpy()
    gap = answer.front["gap"].max(skipna=False)
    return {"scmo s": seconds, "scmo gap": gap, "scmo": values, "peak MB": peak_memory()}


def _summary(data: xr.Dataset, count: int, runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The medians, their ratio, and the largest share by which scmo's value is the worse."""
    table = pd.DataFrame(runs)
    medians = table[["textbook s", "scmo s", "textbook gap", "scmo gap"]].median()
    return {
        "depots": data.sizes["dc"],
        "customers": data.sizes["zone"],
        "capacities": "dc_capacity" in data,
        "goal": "least cost" if count == 1 else "both ends",
        **medians,
        "times as long": medians["scmo s"] / medians["textbook s"],
        "worse by": max((run["scmo"] / run["textbook"] - 1).max() for run in runs),
    }
