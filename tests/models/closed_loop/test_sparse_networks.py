"""A network that has few of its possible lanes."""

import itertools
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from scmo_lib import InputError, _memory, solving
from scmo_lib.models import closed_loop
from scmo_lib.models.closed_loop.schema import LANES, count_variables
from scmo_lib.solving.built import task_of
from scmo_lib.tables.partial import complete

pytestmark = pytest.mark.filterwarnings("ignore::scmo_lib.tables.sheets.InputWarning")


def depots(count, zones, nearest, seed=0):
    """Depots of unlimited capacity. Each zone has lanes from its nearest ones only."""
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((count, 1, 2)) - rng.random((zones, 2)), axis=2)
    near = distance.argsort(axis=0).argsort(axis=0) < nearest
    arrays = {
        "dc_fixed_cost": ("dc", rng.integers(50, 200, count)),
        "demand": ("zone", rng.integers(1, 10, zones)),
        "dc_to_zone_cost": (("dc", "zone"), np.where(near, 1 + 20 * distance, np.nan)),
    }
    labels = {"dc": [f"D{n}" for n in range(count)], "zone": [f"Z{n}" for n in range(zones)]}
    return xr.Dataset(arrays, labels)


def least_cost(given):
    """The best of all sets of open depots, each zone taking its cheapest lane."""
    lanes = given.dc_to_zone_cost.fillna(np.inf).values
    costs = []
    for opened in itertools.product([False, True], repeat=given.sizes["dc"]):
        delivery = lanes[list(opened)].min(axis=0, initial=np.inf) @ given.demand.values
        costs.append(given.dc_fixed_cost.values @ opened + delivery)
    return min(costs)


@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_that_of_enumeration_and_has_zeros_where_there_is_no_lane(seed):
    given = depots(6, 15, 3, seed)
    model = closed_loop.build(complete(closed_loop.SCHEMA, given))
    best = model.optimize("profit")
    assert -best.value == pytest.approx(least_cost(given))
    shipped = best.plan.dc_to_zone.squeeze(drop=True)
    assert (shipped.values[given.dc_to_zone_cost.isnull().values] == 0).all()
    assert not best.plan.isnull().any().to_array().any()
    assert model.violations(best.plan).empty


def test_a_plan_that_ships_where_there_is_no_lane_is_not_feasible():
    model = closed_loop.build(complete(closed_loop.SCHEMA, depots(3, 4, 2)))
    plan = model.optimize("profit").plan
    plan["dc_to_dc"] += 1
    assert list(model.violations(plan).index) == ["domain of dc_to_dc"]


def test_the_milp_has_one_column_for_each_lane_that_is_given():
    sizes = []
    for nearest in (2, 5):
        data = complete(closed_loop.SCHEMA, depots(20, 30, nearest))
        sizes.append(closed_loop.build(data).program.size)
        assert sizes[-1] == count_variables(data)
    assert sizes[1] - sizes[0] == (5 - 2) * 30


@pytest.mark.parametrize("seed", range(3))
def test_leaving_out_lanes_is_the_same_as_holding_their_flows_at_zero(seed):
    whole = closed_loop.example()
    whole["responsiveness"] *= 0
    whole["remanufactured_responsiveness"] *= 0
    whole["recycled_responsiveness"] *= 0
    rng = np.random.default_rng(seed)
    costs = {f"{lane}_exists": whole[f"{lane}_cost"] for lane in LANES}
    switches = {name: a.copy(data=1.0 * (rng.random(a.shape) < 0.6)) for name, a in costs.items()}
    sparse = closed_loop.build(whole.assign(switches))
    held = closed_loop.build(whole)
    for flow, lane in closed_loop.schema.FLOWS.items():
        variable = held.model.variables[flow]
        variable.upper = variable.upper.where(switches[f"{lane}_exists"] == 1, 0)

    problem = closed_loop.problem(whole.assign(switches))
    keys = rng.random((3, problem.n_keys))
    for own, values in zip(keys, problem.evaluate(keys)[0], strict=True):
        plan = problem.plan(own)
        for model in (sparse, held):
            assert model.violations(plan).empty
            assert model.evaluate(plan).values == pytest.approx(values)
    for model in (sparse, held):
        model.model.variables.relax()
    assert sparse.optimize("profit").value == pytest.approx(held.optimize("profit").value)


def test_the_decoder_needs_no_memory_for_pairs_of_zones():
    peaks = []
    for zones in (10, 500, 2000):  # the first loads the kernels
        data = complete(closed_loop.SCHEMA, depots(5, zones, 2))
        tracemalloc.start()
        problem = closed_loop.problem(data)
        problem.evaluate(np.ones((1, problem.n_keys)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 4.5 * peaks[1]


@pytest.mark.parametrize("method", ["auto", "exact", "nsga2"])
def test_a_network_whose_arrays_do_not_fit_is_refused_beforehand(monkeypatch, method):
    data = complete(closed_loop.SCHEMA, depots(200, 500, 1))
    monkeypatch.setattr(_memory, "free", lambda: 20_000_000)
    with pytest.raises(InputError, match=r"entries for lanes that do not exist.* too large"):
        solving.solve("closed_loop", data, method=method)


def test_lanes_stay_tied_to_their_sites_unless_an_edit_unties_them():
    given = depots(4, 8, 3)
    data = complete(closed_loop.SCHEMA, given)
    model = closed_loop.build(data)
    model.model.add_constraints(model.model.variables["dc_open"].sel(dc="D0") == 0)
    assert task_of(model, None, {}, "auto", False).structure.ties
    assert -solving.solve(model).front.profit[1] == pytest.approx(
        least_cost(given.drop_sel(dc="D0"))
    )

    model = closed_loop.build(data)
    model.model.remove_constraints("dc_capacity")  # so a closed depot can deliver, at no fixed cost
    free = given.assign(dc_fixed_cost=0 * given.dc_fixed_cost)
    assert -solving.solve(model).front.profit[1] == pytest.approx(least_cost(free))


@pytest.mark.filterwarnings("error::linopy.LinopySemanticsWarning")
def test_an_outage_loses_the_zones_without_another_lane_and_linopy_does_not_warn():
    given = depots(3, 6, 1)
    outages = solving.solve("closed_loop", given, partial=True).stress_test(plan=1).loc["dc"]
    own = given.demand.where(given.dc_to_zone_cost.notnull()).sum("zone").to_series()
    expected = 1 - own[own > 0] / own.sum()
    assert outages["demand served"].to_dict() == pytest.approx(expected.to_dict())
