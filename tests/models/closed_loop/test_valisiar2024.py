"""What the notebooks on Vali-Siar et al. rest on: the generator's constants, a proof and a fit."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from closed_loops import PLAIN, PROBLEMS, generate

from scmo_lib import InputError, tables
from scmo_lib.compendium import published, reconstructed, sources, stored, unknowns
from scmo_lib.models import closed_loop
from scmo_lib.models.closed_loop.schema import LANES
from scmo_lib.search import nsga2

PAPER = "valisiar2024"
FIGURES = sources.ROOT / "figures" / PAPER
DECLARED = unknowns.declared(sources.about(sources.NOTEBOOKS / PAPER)["unknowns"])


def test_the_default_instance_is_that_of_the_release():
    attrs = closed_loop.tyre_case().attrs
    assert attrs["factory_capacity_factor"] == pytest.approx(2.6021396438540436, rel=1e-9)
    assert attrs["vehicle_capacity_factor"] == pytest.approx(23.970861647327485, rel=1e-9)


def test_a_constant_changes_only_what_it_names():
    usual = generate(PROBLEMS[2], ranges="printed")
    constants = {"responsiveness": 0.4, "factory_capacity": 6000, "extra_capacity": 500}
    changed = generate(PROBLEMS[2], ranges="printed", **constants)
    constants |= {"remanufactured_responsiveness": 0.4, "recycled_responsiveness": 0.4}
    for name, value in constants.items():
        assert (changed[name] == value).all()
    xr.testing.assert_equal(changed.drop_vars(constants), usual.drop_vars(constants))
    plain, doubled = generate(PROBLEMS[2]), generate(PROBLEMS[2], fleet_factor=2)
    xr.testing.assert_allclose(doubled, plain.assign(vehicle_capacity=2 * plain.vehicle_capacity))


def test_a_narrower_price_span_stays_on_the_demand_line_in_fresh_scenarios_too():
    wide, narrow = generate(PROBLEMS[2]), generate(PROBLEMS[2], price_span=0.25)
    xr.testing.assert_allclose(narrow.price - 100, (wide.price - 100) / 4)
    for pair in (wide, narrow), [closed_loop.new_scenarios(data, 2) for data in (wide, narrow)]:
        slopes = [d.demand.diff("price_level") / d.price.diff("price_level") for d in pair]
        xr.testing.assert_allclose(*slopes)


@pytest.mark.parametrize(
    "bad",
    [{"responsiveness": 1}, {"factory_capacity": 0}, {"price_span": 0}, {"fleet_factor": 0.9}],
)
def test_a_constant_outside_its_range_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        generate(PROBLEMS[1], **bad)


@pytest.mark.parametrize("point", range(3))
def test_instances_over_the_unknowns_are_feasible_without_resilience(point):
    constants = unknowns.sample(DECLARED, 3, seed=1).to_dict("records")[point]
    settings = {name: constants.pop(name) for name in ("list_price", "variant")}
    data = generate(PROBLEMS[2], seed=constants.pop("instance"), **constants)
    problem = closed_loop.problem(data, **PLAIN | {"multiple_sourcing": True} | settings)
    assert len(nsga2(problem, 2000).objectives)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_lateral_shipments_add_no_profit_once_transport_is_free(seed):
    # DCs and fleets are scarce and are often knocked out, which is where a detour might help.
    rng = np.random.default_rng(seed)
    data = generate((2, 2, 1, 3, 3, 1, 1, 1, 1, 2, 1, 2), seed=seed, price_levels=1)
    data = data.assign({f"{lane}_cost": 0.0 for lane in LANES})
    data = data.assign({name: 0.0 for name in data if name.endswith("responsiveness")})
    data["dc_capacity"] = data.dc_capacity / 30
    for name in ("dc_surviving", "dc_vehicles_surviving", "factory_vehicles_surviving"):
        data[name] = data[name] * (rng.random(data[name].shape) < 0.7)

    def best(**settings):
        milp = closed_loop.build(data, dual_channel=False, capacity_expansion=False, **settings)
        return milp.optimize("profit", gap=1e-7)

    without = best(lateral_transshipment=False)
    assert without.plan.shortage.sum() > 1 and without.plan.dc_to_zone.sum() > 1
    for variant in ("corrected", "printed"):
        assert best(variant=variant).value == pytest.approx(without.value, rel=1e-6)


def test_the_stored_reconstruction_follows_from_its_constants_and_the_declared_split():
    fit = reconstructed(PAPER, "tyre_case")
    assert fit["split"]["fitted"] == ["met 1", "profit 2", "profit 3", "profit 5", "profit 8"]
    assert len(fit["split"]["held_out"]) == 10
    for name, value in fit["constants"].items():
        assert DECLARED[name].range[0] <= value <= DECLARED[name].range[1]
    sizes = published(PAPER, "table_02").loc["case"]
    settings = {name: fit["settings"][name] for name in ("responsiveness", "seed")}
    made = closed_loop.generate(**sizes, **fit["constants"], **settings)
    kept = tables.read_instance("closed_loop", sources.RECONSTRUCTED / PAPER / "tyre_case")
    xr.testing.assert_allclose(kept, made)


def test_every_stored_comparison_ran_to_its_end_at_the_tuned_or_the_smallest_levels():
    table = pd.read_csv(FIGURES / "table_04_levels.csv", index_col=[0, 1])
    chosen = table.chosen
    costly = "population|ants|rate|iterations"
    smallest = table.level_1.filter(regex=costly).combine_first(chosen)
    runs = stored.read(sources.RESULTS / PAPER, "04_comparison", values=False).values()
    tasks = [json.loads(run.task) for run in runs if run.experiment == "search_once"]
    tasks = [task for task in tasks if task["method"] in chosen.index]
    assert tasks
    for task in tasks:
        sizes = task["arguments"]
        is_large = sizes["suppliers"] >= 20  # problems 9 to 12
        levels = (smallest if is_large else chosen)[task["method"]].to_dict()
        sites = ("suppliers", "factories", "dcs", "zones", "collectors", "recyclers")
        psi = sum(sizes[name] for name in (*sites, "remanufacturers", "chains"))
        levels["iterations"] = levels.pop("iterations_per_psi") * psi
        assert task["options"] == levels and task["evaluations"] == 10**9
