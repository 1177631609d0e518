"""Partial networks: what the user does not give is left out."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import linprog
from tiny import tiny

from scmo_lib import InputError, models, solving, tables
from scmo_lib.tables.partial import complete

pytestmark = pytest.mark.filterwarnings("ignore::scmo_lib.tables.InputWarning")

DEPOTS = {
    "dc": "dc,dc_capacity,dc_fixed_cost\nLeeds,100,10\nCork,100,10",
    "lanes": "dc,zone,dc_to_zone_cost\nLeeds,UK,2\nLeeds,Ireland,\nCork,UK,5\nCork,Ireland,3",
    "zone": "zone,demand\nUK,60\nIreland,60",
}
OFFERS = {
    "offers": "supplier,purchase_cost,supplier_capacity\nAcme,2,30\nBolt,5,\nCole,,99",
    "demand": "market,demand\nNorth,20\nSouth,30",
}
# For each model: tables of lanes or offers, each with a variable that a blank there forbids.
HOLES = {
    "sourcing": {"purchase_cost": "order", "outbound_cost": "shipment"},
    "decentralized": {
        "supply_lane_cost": "supply_flow",
        "factory_lane_cost": "factory_flow",
        "market_lane_cost": "market_flow",
        "order_cost": "supply_flow",
        "production_cost": "produces",
        "purchase_cost": "purchases",
        "producer_site_cost": "producer_site",
    },
    "closed_loop": {
        **{f"{lane}_cost": lane for lane in models.closed_loop.schema.LANES},
        "production_cost": "production",
        "remanufacturing_cost": "remanufacturer_to_dc",
        "material_cost": "supplier_to_factory",
    },
    "passive_defense": {
        **{f"{flow}_cost": flow for flow in ("purchase", "shipment", "delivery", "transfer")},
        **{f"stock_{flow}_cost": f"stock_{flow}" for flow in ("shipment", "delivery")},
        "order_cost": "purchase",
    },
}


def folder(path, texts, **changed):
    path.mkdir()
    for name, text in (texts | changed).items():
        (path / f"{name}.csv").write_text(text)
    return path


def dataset(**parameters):
    given = xr.Dataset(parameters)
    return given.assign_coords({d: [f"{d}{k}" for k in range(n)] for d, n in given.sizes.items()})


@pytest.mark.parametrize("method", ["auto", "exact", "nsga2"])
@pytest.mark.parametrize(
    "lanes", [DEPOTS["lanes"], DEPOTS["lanes"].replace("Leeds,Ireland,\n", "")]
)
def test_a_blank_or_absent_row_is_no_lane(lanes, method, tmp_path):
    path = folder(tmp_path / "in", DEPOTS, lanes=lanes)
    budget = {"evaluations": 500} if method == "nsga2" else {}
    answer = solving.solve("closed_loop", path, method=method, partial=True, **budget)
    assert list(answer.front) == ["profit", "gap"]
    assert answer.front.profit.tolist() == pytest.approx([-(20 + 60 * 2 + 60 * 3)])
    shipped = answer.plans[1]["dc_to_zone"]
    assert answer.stress_test()["demand served"].tolist() == pytest.approx([1, 1 / 2, 5 / 6])
    assert sorted(shipped.values.tolist()) == [["Cork", "Ireland", 60], ["Leeds", "UK", 60]]


@pytest.mark.parametrize(("fenced", "row"), [("```csv\n{}\n```\n", 3), ("\r\n~~~\r\n{}\r\n~~~", 4)])
def test_a_markdown_fence_around_a_table_is_not_a_site(fenced, row, tmp_path):
    def read(name, **changed):
        path = folder(tmp_path / name, DEPOTS, **changed)
        return tables.read_instance("closed_loop", path, partial=True)

    xr.testing.assert_identical(read("pasted", dc=fenced.format(DEPOTS["dc"])), read("plain"))
    with pytest.raises(InputError, match=f"row {row}, column B"):
        read("wrong", dc=fenced.format(DEPOTS["dc"].replace("Leeds,100", "Leeds,lots")))


def test_the_command_says_what_it_assumes_and_shows_only_what_was_given(scmo, tmp_path):
    path, out = folder(tmp_path / "in", DEPOTS), tmp_path / "out"
    warnings.simplefilter("always", tables.InputWarning)
    status, notes = scmo("solve", "closed_loop", path, "--partial", "--out", out)
    assert status == 0
    for words in ("dc_to_zone_cost (1 of 4)", "Must be met", "for lack of data: impact"):
        assert words in notes
    assert not (out / "plans" / "plan_01" / "supplier_to_factory.csv").exists()
    page = (out / "index.html").read_text()
    assert "dc Leeds" in page and "supplier all" not in page and "factory all" not in page
    status, shown = scmo("check", "closed_loop", path, "--partial")
    assert status == 0 and "dc (2): Cork, Leeds" in shown and "Must be met" in shown
    assert scmo("export", "closed_loop", path, tmp_path / "m.lp", "--partial")[0] == 0


def test_without_the_flag_one_error_names_all_that_is_missing_and_the_flag(scmo, tmp_path):
    status, error = scmo("check", "closed_loop", folder(tmp_path / "in", DEPOTS))
    needed = [p.name for p in models.closed_loop.SCHEMA.parameters if p.default is None]
    given = {"dc_capacity", "dc_fixed_cost", "dc_to_zone_cost", "demand"}
    assert status == 2 and "--partial" in error
    assert set(needed) - set(error.replace(",", " ").split()) == given


def test_a_completed_instance_can_be_written_and_read_again(tmp_path):
    data = tables.read_instance("closed_loop", folder(tmp_path / "in", DEPOTS), partial=True)
    tables.write_instance("closed_loop", data, tmp_path / "whole.xlsx")
    xr.testing.assert_allclose(tables.read_instance("closed_loop", tmp_path / "whole.xlsx"), data)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"lanes": DEPOTS["lanes"].replace("Leeds,UK", "Leds,UK")}, "'Leds'.*'Leeds'.*dc.csv"),
        ({"zone": "zone,price\nUK,1\nIreland,1"}, "demand needs a value"),
        ({"s": "scenario,probability\ngood,0.5\nbad,"}, "probability must sum to 1.* 0.5"),
        ({"lanes": DEPOTS["lanes"].replace("Ireland,3", "Ireland,")}, "Ireland.*no lane"),
        ({"zone": "zone,demand\nUK,160\nIreland,60"}, "220 units.*200"),
    ],
)
def test_what_cannot_be_left_out_is_refused(changed, message, tmp_path):
    with pytest.raises(InputError, match=message):
        solving.solve("closed_loop", folder(tmp_path / "in", DEPOTS, **changed), partial=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_transport_problem_with_missing_lanes_agrees_with_a_plain_lp(seed):
    rng = np.random.default_rng(seed)
    cost, demand = rng.uniform(1, 9, (4, 5)), rng.uniform(1, 20, 5)
    cost[1:][rng.random((3, 5)) < 0.4] = np.nan
    capacity = np.r_[np.nan, rng.uniform(5, 20, 3)]  # the first site is unlimited
    site = ("dc", "factory")[seed % 2]
    given = dataset(
        demand=("zone", demand),
        **{f"{site}_to_zone_cost": ((site, "zone"), cost), f"{site}_capacity": (site, capacity)},
    )
    plain = linprog(
        np.nan_to_num(cost).ravel(),
        *(np.kron(np.eye(4), np.ones(5))[1:], capacity[1:]),
        *(np.kron(np.ones(4), np.eye(5)), demand),
        bounds=[(0, 0 if np.isnan(c) else None) for c in cost.ravel()],
    )
    answer = solving.solve("closed_loop", given, partial=True)
    assert answer.status == "optimal"
    assert answer.front.profit.tolist() == pytest.approx([-plain.fun])


def test_an_unlimited_capacity_survives_a_partial_disruption():
    given = dataset(demand=("zone", [50.0]), dc_surviving=("dc", [0.1]), dc_fixed_cost=("dc", [7]))
    assert solving.solve("closed_loop", given, partial=True).front.profit.tolist() == [-7]


def test_a_reverse_chain_needs_only_its_own_data():
    given = dataset(
        demand=("zone", [100.0]),
        remanufactured_demand=("zone", [80.0]),
        remanufactured_price=("zone", [5.0]),
        remanufacturing_cost=("remanufacturer", [2.0]),
        return_share=("zone", [0.5]),
    )
    answer = solving.solve("closed_loop", given, partial=True)
    assert answer.front.profit.tolist() == pytest.approx([50 * (5 - 2)])


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_offers_alone_are_a_sourcing_problem(method, tmp_path):
    path = folder(tmp_path / "in", OFFERS)
    budget = {"evaluations": 500} if method == "nsga2" else {}
    options = {"method": method, "partial": True, **budget}
    assert solving.solve("sourcing", path, **options).front.profit.tolist() == [-(60 + 20 * 5)]
    robust = solving.solve("sourcing", path, gamma_demand=1, demand_deviation=3, **options)
    assert robust.front.profit.tolist() == pytest.approx([-(60 + 170 * 5)])


def test_resilience_needs_a_limit(tmp_path):
    path = folder(tmp_path / "in", OFFERS, scores="supplier,resilience\nAcme,1\nBolt,2\nCole,3")
    with pytest.raises(InputError, match=r"no limit.*'Bolt'.*closing_stock_cap"):
        solving.solve("sourcing", path, partial=True)
    answer = solving.solve("sourcing", path, partial=True, closing_stock_cap=0, points=2)
    assert answer.front[["profit", "resilience"]].values == pytest.approx(
        np.array([[-160, 70], [-250, 100]])
    )
    assert answer.stress_test(1).loc[("supplier", "Bolt"), "demand served"] == pytest.approx(0.6)


def test_free_supply_takes_no_place_in_a_region():
    given = dataset(
        demand=("wholesaler", [5.0]),
        warehouse_site_cost=(("warehouse", "region"), [[1, 4.0], [np.nan, 2]]),
        market_lane_cost=(("warehouse", "wholesaler"), [[np.nan], [30.0]]),
        region_limit=("region", [1, 2]),
    )
    answer = solving.solve("decentralized", given, partial=True)
    assert answer.front.cost.tolist() == [1 + 2 + 30]
    assert {kind for kind, _ in answer.stress_test().index} == {"none", "warehouse", "region"}
    with pytest.raises(InputError, match="no warehouse"):
        skipping = dataset(demand=("wholesaler", [5.0]), producer_capacity=("producer", [9.0]))
        solving.solve("decentralized", skipping, partial=True)


def test_dispersed_sites_keep_the_objectives_that_have_data():
    given = dataset(
        demand=("retailer", [10.0, 30.0]),
        distributor_opening_cost=("distributor", [5.0, 8.0]),
        distributor_capacity=("distributor", [25.0, np.nan]),
    )
    answer = solving.solve("passive_defense", given, method="exact", partial=True)
    assert list(answer.front) == ["cost", "shortage", "gap"]
    expected = np.array([[5, 0.5], [8, 0]])
    assert answer.front[["cost", "shortage"]].values == pytest.approx(expected, abs=1e-5)
    with pytest.raises(InputError, match=r"distributor_location.*delivery_cost"):
        solving.solve("passive_defense", given.assign(delivery_cost=1.0), partial=True)


@pytest.mark.filterwarnings("error::scmo_lib.tables.InputWarning")
@pytest.mark.parametrize("model", models.NAMES)
def test_whole_data_need_no_assumption(model):
    package = models.load(model)
    data = package.SCHEMA.validate(package.example(0))
    xr.testing.assert_equal(complete(package.SCHEMA, data), data)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", models.NAMES)
def test_decoders_use_no_missing_lane_and_agree_with_the_milp(model, seed):
    package, rng = models.load(model), np.random.default_rng(seed)
    given = package.SCHEMA.validate(package.example(seed))
    for name in HOLES[model]:
        share = 0.08 if model == "decentralized" else 0.25
        given[name] = given[name].where(rng.random(given[name].shape) > share)
    if model == "closed_loop":  # random keys seldom meet it on so few lanes
        given = given.drop_vars([name for name in given if name.endswith("responsiveness")])
    data = complete(package.SCHEMA, given)
    milp, problem = package.build(data), package.problem(data)
    keys = rng.random((200, problem.n_keys))
    objectives, violation = problem.evaluate(keys)
    feasible = np.flatnonzero(violation == 0)[:5]
    assert len(feasible)
    for row in feasible:
        plan = problem.plan(keys[row])
        assert milp.violations(plan).empty
        assert milp.evaluate(plan).values == pytest.approx(objectives[row], abs=1e-6)
        for name, variable in HOLES[model].items():
            assert float((plan[variable] * given[name].isnull()).sum()) == 0
    name, variable = next(iter(HOLES[model].items()))
    forbidden = plan.assign({variable: plan[variable] + given[name].isnull()})
    assert given[name].notnull().all() or len(milp.violations(forbidden))


@pytest.mark.parametrize("decoder", ["margin", "priority"])
def test_required_demand_is_the_violation_of_the_sourcing_decoders(decoder):
    package = models.sourcing
    data = package.SCHEMA.validate(tiny("sourcing", 0))
    data["must_serve"] = 1.0 * (data["product"] == data["product"][0])
    milp, problem = package.build(data), package.problem(data, decoder=decoder)
    keys = np.random.default_rng(0).random((12, problem.n_keys))
    for row, values, violation in zip(keys, *problem.evaluate(keys), strict=True):
        plan = problem.plan(row)
        assert milp.evaluate(plan).values == pytest.approx(values)
        assert list(milp.violations(plan).index) == ["must_serve"] * bool(violation)


@pytest.mark.parametrize(("name", "least"), [("cap41", 1_040_444.375), ("brunel", 15_484_360.11)])
def test_public_networks_solve_from_their_three_tables(name, least, scmo, tmp_path):
    if "SCMO_BENCHMARKS" not in os.environ:
        pytest.skip("SCMO_BENCHMARKS does not name the folder of benchmarks")
    path = Path(os.environ["SCMO_BENCHMARKS"], "networks", name)
    words = "--partial", "--time-limit", 1e6, "--out", tmp_path
    assert scmo("solve", "closed_loop", path, *words)[0] == 0
    front = pd.read_csv(tmp_path / "front.csv")
    assert front.profit.tolist() == pytest.approx([-least], abs=0.01)
    assert front.gap[0] < 1e-6
