"""`solve` honours an edit with every method. The judge is SciPy's solver on linopy's arrays."""

import functools
import html
import json

import highspy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import Bounds, LinearConstraint, milp
from tiny import tiny

from scmo_lib import InputError, models, search, solving
from scmo_lib.exact import Front
from scmo_lib.tables import InputWarning
from scmo_lib.tables.partial import complete

SLOW = pytest.mark.slow


@pytest.fixture(autouse=True)
def short_cuts(monkeypatch):
    """A search is short, and no model is too small for its blocks, which would lack the edit."""
    monkeypatch.setattr("scmo_lib._engine.hybrid.strategies._WARM_UP", 1000)
    monkeypatch.setattr("scmo_lib.solving.methods._SMALL", 0)


@functools.cache
def built(name):
    return models.load(name).build(tiny(name))


def best(model, name, point=None):
    """The best value of one objective, among the plans that match `point` in the others."""
    flat = model.model.matrices

    def cost(name):
        expression = 1 * model.objectives[name]
        labels, weights = expression.vars.values.ravel(), expression.coeffs.values.ravel()
        row = np.bincount(labels[labels >= 0], weights[labels >= 0], flat.vlabels.max() + 1)
        sign = 1 if model.senses[name] == "min" else -1
        return sign, sign * row[flat.vlabels], float(expression.const)

    lower = np.where(flat.sense == "<", -np.inf, flat.b)
    rows = [LinearConstraint(flat.A, lower, np.where(flat.sense == ">", np.inf, flat.b))]
    for other, value in ({} if point is None else point.drop([name, "gap"])).items():
        sign, row, constant = cost(other)
        rows.append(LinearConstraint(row, ub=sign * (value - constant) + 1e-8 * (1 + abs(value))))
    sign, row, constant = cost(name)
    bounds, options = Bounds(flat.lb, flat.ub), {"mip_rel_gap": 1e-9}
    whole = flat.vtypes != "C"
    found = milp(row, constraints=rows, integrality=whole, bounds=bounds, options=options)
    assert found.success, f"The edited model has no plan as good as {point}."
    return sign * found.fun + constant


def assert_is_proven(model, answer):
    first = answer.front.columns[0]
    assert answer.status == "optimal" and answer.checked
    assert list(answer.front) == [*model.senses, "gap"]
    for _, point in answer.front.iterrows():
        assert point[first] == pytest.approx(best(model, first, point), rel=2e-4)
    assert answer.front[first].iloc[0] == pytest.approx(best(model, first), rel=2e-4)


def cap_orders(model, x):
    plan = model.optimize("profit").plan
    model.model.add_constraints(x["order"].sum() <= 0.9 * float(plan.order.sum()), name="carbon")


def couple_sites_and_network(model, x):
    """The producer that the cheapest plan uses most may not produce in that plan's region."""
    plan = model.optimize("cost").plan
    producer = plan.produces.sum("product").idxmax().item()
    region = plan.producer_site.sel(producer=producer).idxmax().item()
    there = x["producer_site"].sel(producer=producer, region=region, drop=True)
    model.model.add_constraints(there + x["produces"].sel(producer=producer).sum() <= 1)


def couple_scenarios(model, x):
    """A cap on the expected impact, halfway along the front."""
    dirtiest = model.evaluate(model.optimize("profit").plan)["impact"]
    cap = (dirtiest + best(model, "impact")) / 2
    model.model.add_constraints(model.objectives["impact"] <= cap, name="carbon")


def trade_cost_for_quality(model, x):
    for name in ("social", "shortage", "environment", "risk"):
        del model.senses[name]
    plan = model.optimize("quality").plan
    model.model.add_constraints(x["purchase"].sum() <= 0.9 * float(plan.purchase.sum()))


EDITS = {
    "sourcing": cap_orders,
    "decentralized": couple_sites_and_network,
    "closed_loop": couple_scenarios,
    "passive_defense": trade_cost_for_quality,
}


@functools.cache
def edited(name):
    model = built(name).copy()
    EDITS[name](model, model.model.variables)
    first = next(iter(model.senses))
    assert best(model, first) != pytest.approx(best(built(name), first), rel=1e-3)
    return model


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize("name", [*list(EDITS)[:3], pytest.param("passive_defense", marks=SLOW)])
@pytest.mark.filterwarnings("error::RuntimeWarning")  # no plan is left out, and no bound withdrawn
def test_proofs_are_of_the_edited_model(name, method):
    model = edited(name)
    assert_is_proven(model, solving.solve(model, method=method, points=2, time_limit=1e6))


@pytest.mark.parametrize("method", search.ALGORITHMS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_heuristic_honours_a_cap_and_a_third_objective(method):
    model = edited("sourcing").copy()
    model.add_objective("orders", model.model.variables["ordered"].sum(), "min")
    answer = solving.solve(model, method=method, evaluations=600, points=2, decoder="priority")
    assert list(answer.front) == ["profit", "resilience", "orders", "gap"]
    for number, tables in answer.plans.items():
        assert tables["order"]["order"].sum() <= model.model.constraints["carbon"].rhs * (1 + 1e-6)
        assert len(tables["ordered"]) == answer.front["orders"][number]


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_one_objective_with_a_changed_sense(method):
    model = built("sourcing").copy()
    del model.senses["profit"]
    model.senses["resilience"] = "min"
    answer = solving.solve(model, method=method, time_limit=1e6, **search_options(method))
    assert answer.front.drop(columns="gap").to_dict("list") == {"resilience": [0.0]}


def search_options(method):
    return {} if method == "auto" else {"evaluations": 500, "decoder": "priority"}


def test_a_new_variable_gets_a_table_and_auto_solves_without_a_decoder():
    model = edited("sourcing").copy()
    supplier = pd.Index(["S2"], name="supplier")
    kind = pd.Index(["z", "a"], name="kind")
    offsets = model.model.add_variables(0, xr.DataArray([[3, 5]], [supplier, kind]), name="offsets")
    model.model.constraints["carbon"].update(lhs=model.model["order"].sum() - offsets.sum())
    model.add_objective("profit", model.objectives["profit"] - offsets.sum(), "max")
    with pytest.warns(InputWarning, match="'offsets', so auto uses the method exact"):
        answer = solving.solve(model, points=2)
    assert_is_proven(model, answer)
    table = answer.plans[len(answer.plans)]["offsets"]
    assert sorted(table.values.tolist()) == [["S2", "a", 5], ["S2", "z", 3]]
    with pytest.raises(InputError, match="added the variable 'offsets', so use the method exact"):
        solving.solve(model, method="nsga2")


def test_a_solve_that_is_cut_short_falls_back_only_on_plans_of_the_edited_model(monkeypatch):
    def cut_short(*arguments, **options):
        nothing = pd.DataFrame()
        return Front("time_limit", nothing, nothing, (), nothing, nothing)

    monkeypatch.setattr("scmo_lib.solving.methods.sweep", cut_short)
    monkeypatch.setattr("scmo_lib._engine.hybrid.fallback._EVALUATIONS", 300)
    monkeypatch.setattr("scmo_lib._engine.hybrid.fallback._LEAST", 1e6)
    model = built("sourcing").copy()
    model.model.add_constraints(model.model["ordered"].sum() <= 2)
    answer = solving.solve(model, method="exact", points=2, time_limit=1e6)
    assert max(len(tables["ordered"]) for tables in answer.plans.values()) == 2
    model.model.add_variables(name="offsets")
    with pytest.raises(solving.NoPlanError, match="more time"):
        solving.solve(model, method="exact", points=2, time_limit=1e6)


def test_a_smallest_lot_as_a_semi_continuous_variable_is_the_same_as_with_binaries():
    model, same = built("sourcing").copy(), built("sourcing").copy()
    bought = model.model["order"].sum("material")
    lot = model.model.add_variables(900, 5000, model.model["ordered"].coords, semi_continuous=True)
    model.model.add_constraints(bought == lot)
    same.model.add_constraints(same.model["order"].sum("material") >= 900 * same.model["ordered"])
    assert best(same, "profit") < 0.999 * best(built("sourcing"), "profit")
    assert_is_proven(same, solving.solve(model, method="exact", points=2))


def test_a_penalty_in_linopys_own_objective_is_not_lost_silently():
    model = built("sourcing").copy()
    model.model.add_objective(1 * model.model["ordered"].sum())
    with pytest.warns(InputWarning, match="linopy's own objective is not used"):
        solving.solve(model, method="exact", points=2)
    model.model.add_constraints(model.model["order"].sum() <= 10, name="cap", penalty=5)
    with pytest.warns(InputWarning), pytest.raises(InputError, match="'cap' is soft"):
        solving.solve(model, method="exact", points=2)


@SLOW
def test_infeasibility_is_that_of_the_edited_model():
    data = tiny("decentralized")
    model = models.decentralized.build(data.assign(supplier_capacity=0.4 * data.demand.sum()))
    with pytest.raises(InputError, match="infeasible"):
        solving.solve(model, method="exact")
    model.model.remove_constraints(["supplier_capacity", "supply_flow_on_lane"])
    assert_is_proven(model, solving.solve(model, method="exact", points=2))
    model.model.add_constraints(model.model.variables["stock"].sum() <= 1, name="little_stock")
    with pytest.raises(InputError, match=r"(?s)infeasible.*little_stock"):
        solving.solve(model, method="exact")


@pytest.mark.filterwarnings("error")
def test_a_large_m_that_an_edit_leaves_behind_is_pointed_out():
    model = built("sourcing").copy()
    model.model.add_constraints(model.model["order"] <= 5000)
    model.optimize("resilience")
    model.model.remove_constraints("supplier_capacity")
    for solve in (lambda: model.front(2), lambda: solving.solve(model, method="exact", points=2)):
        with pytest.warns(UserWarning, match="'order_placed' has a bound .* 'supplier_capacity'"):
            solve()
    with pytest.warns(UserWarning, match="order_placed"):
        assert model.optimize("resilience").plan.order.max() < 5000
    model.model.remove_constraints("order_placed")
    assert model.optimize("resilience").plan.order.max() == pytest.approx(5000)


@SLOW
@pytest.mark.parametrize("name", models.NAMES)
def test_derived_bounds_name_constraints(name):
    settings = {"sourcing": {"closing_stock_cap": 0}, "closed_loop": {"multiple_sourcing": False}}
    package = models.load(name)
    model = package.build(tiny(name), **settings[name]) if name in settings else built(name)
    for derived, sources in package.DERIVED_BOUNDS.items():
        assert {derived, *sources} <= set(model.model.constraints)


@SLOW
def test_vehicles_are_not_chosen_anew_against_an_edit():
    model = edited("passive_defense").copy()
    assert "dispatch" in solving.solve(model, method="exact", points=2).plans[1]
    largest = tiny("passive_defense").vehicle_capacity.idxmax().item()
    trips = model.model.variables["purchase_trip"]
    model.model.add_constraints(trips.sel(vehicle=largest) <= 0, name="too_heavy")
    tables = solving.solve(model, method="exact", points=2).plans[1]
    assert "dispatch" not in tables
    assert len(tables["purchase_trip"]) and largest not in set(tables["purchase_trip"].vehicle)


@pytest.mark.filterwarnings("ignore::scmo_lib.tables.InputWarning")
def test_partial_data_leave_out_only_an_objective_that_is_not_edited():
    data = complete(models.sourcing.SCHEMA, tiny("sourcing").drop_vars("resilience"))
    model = models.sourcing.build(data)
    assert list(solving.solve(model, method="exact").front) == ["profit", "gap"]
    model.add_objective("resilience", model.model.variables["order"].sum(), "max")
    assert_is_proven(model, solving.solve(model, method="exact", points=2))


def test_the_exported_file_has_the_edits(tmp_path):
    model = edited("sourcing").copy()
    model.add_objective("bought", model.model.variables["order"].sum(), "max")
    solving.export(model, path=tmp_path / "edited.lp", objective="bought")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "edited.lp"))
    solver.run()
    cap = float(model.model.constraints["carbon"].rhs)
    assert solver.getInfo().objective_function_value == pytest.approx(cap)


def test_the_files_and_the_stress_test_are_of_the_model_as_it_was_solved(tmp_path):
    model = edited("sourcing").copy()
    model.add_objective("orders", model.model.variables["ordered"].sum(), "min")
    answer = solving.solve(model, method="exact", points=4)
    model.model.remove_constraints("carbon")
    # Without the cap, the operations of the most profitable plan could earn more.
    assert answer.stress_test(1)["profit"].iloc[0] == pytest.approx(answer.front.profit[1], 2e-4)
    answer.write(tmp_path)
    assert "orders" in pd.read_csv(tmp_path / "front.csv")
    edits = ["added the constraint 'carbon'", "added the objective 'orders'"]
    assert ", ".join(edits) in html.unescape((tmp_path / "index.html").read_text("utf-8"))
    assert json.loads((tmp_path / "answer.json").read_text())["edits"] == edits


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (None, {"instance": "data.xlsx"}, "takes no instance"),
        (None, {"gamma_time": 1}, "give its gamma_time to build"),
        (None, {"decodr": "margin"}, "Did you mean 'decoder'"),
        (None, {"decoder": "margin", "method": "exact"}, "uses no decoder"),
        (lambda m: m.senses.clear(), {}, "no objective left"),
        (lambda m: m.add_objective("gap", m.objectives["profit"], "min"), {}, "the name 'gap'"),
        (lambda m: m.model.add_variables(name="../x"), {}, "would name a file"),
        (lambda m: m.model.remove_variables("time_excess"), {}, "fix it to 0"),
        (
            lambda m: m.model.add_variables(coords=[pd.Index(["S9"], name="supplier")], name="y"),
            {},
            "has a supplier that the instance lacks",
        ),
        (
            lambda m: m.add_objective("profit", m.model.add_variables(name="y"), "max"),
            {"method": "exact"},
            "unbounded",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Removing variable")
def test_bad_input(edit, options, message):
    model = built("sourcing").copy()
    if edit:
        edit(model)
    with pytest.raises(InputError, match=message):
        solving.solve(model, **options)


def test_a_name_needs_an_instance_and_a_bare_linopy_model_is_refused():
    with pytest.raises(InputError, match="needs an instance"):
        solving.solve("sourcing")
    with pytest.raises(InputError, match="all that its build returns, not a Model"):
        solving.solve(built("sourcing").model)
