"""The decoders' plans are judged by the edited MILP, as its own `evaluate` and `violations` do."""

import functools

import numpy as np
import pytest
import xarray as xr
from tiny import tiny

from scmo_lib import InputError, models, search
from scmo_lib._engine import edited
from scmo_lib.models.formulation import Formulation

ROBUST = {"gamma_time": 1.5, "time_deviation": 0.2, "gamma_demand": 0.5, "demand_deviation": 0.2}
CASES = {  # a model, options of its generator, its settings, and its decoders
    "sourcing": ("sourcing", {}, ROBUST, ["margin", "priority"]),
    "sourcing as printed": ("sourcing", {}, ROBUST | {"variant": "printed"}, ["priority"]),
    "decentralized": (
        "decentralized",
        {"distances": True, "scenarios": True},
        {"deviation_weight": 0.5},
        [None],
    ),
    "decentralized as printed": ("decentralized", {}, {"variant": "printed"}, [None]),
    "passive_defense": ("passive_defense", {}, {}, ["policy", "matrix"]),
    "passive_defense as printed": ("passive_defense", {}, {"variant": "printed"}, [None]),
    "closed_loop": ("closed_loop", {}, {"multiple_sourcing": False}, [None]),
}


@functools.cache
def built(case):
    name, options, settings, _ = CASES[case]
    return models.load(name).build(tiny(name, **options), **settings)


def random_keys(problem, count):
    return np.random.default_rng(0).random((count, problem.n_keys))


def weighed(model, plans):
    """A random sum of all variables, and its value in each plan, computed without the library."""
    rng = np.random.default_rng(1)
    terms, values = [], 0.0
    for name, variable in model.model.variables.items():
        labels = variable.labels
        own = np.array([plan[name].transpose(*labels.dims).values for plan in plans])
        weights = rng.uniform(1, 2, labels.shape) / (1 + np.abs(own).max())
        terms += zip(weights[labels.values >= 0], labels.values[labels.values >= 0], strict=True)
        values = values + (own * weights).reshape(len(plans), -1).sum(axis=1)
    coeffs, labels = map(np.array, zip(*terms, strict=True))
    data = xr.Dataset({"coeffs": ("_term", coeffs), "vars": ("_term", labels)})
    return type(model.objectives[next(iter(model.senses))])(data, model.model), values


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * ("printed" in case)) for case in CASES]
)
def test_a_constraint_and_an_objective_may_use_every_variable(case):
    for decoder in CASES[case][3]:
        options = {"decoder": decoder} if decoder else {}
        model = built(case).copy()
        plain = model.problem(**options)
        keys = random_keys(plain, 6)
        before, rejected = plain.evaluate(keys)
        plans = [plain.plan(row) for row in keys]
        total, values = weighed(model, plans)
        cap = (values.min() + values.max()) / 2
        model.model.add_constraints(total <= cap, name="cap")
        model.add_objective("total", total + 7, "min")

        objectives, violation = model.problem(**options).evaluate(keys)
        np.testing.assert_allclose(objectives, np.c_[before, values + 7], rtol=1e-10)
        assert np.ptp(values) > 1e-3
        assert ((violation > rejected) == (values > cap)).all()
        assert (violation >= rejected).all()


def tighten(model, x):
    capacity = model.model.constraints["supplier_capacity"]
    capacity.update(rhs=sourcing_plans()[1][0].order.sum("period"))  # the first plan just fits


def replace_profit(model, x):
    model.add_objective("profit", model.objectives["profit"] - 50 * x["order"].sum(), "max")


EDITS = {  # each makes some of the random plans infeasible, or changes their objectives
    "rows": lambda m, x: m.model.add_constraints(x["ordered"].sum("supplier") <= 1),
    "equality": lambda m, x: m.model.add_constraints(x["ordered"].sum() == 2),
    "frozen": lambda m, x: m.model.add_constraints(x["ordered"].sum() >= 3, freeze=True),
    "masked": lambda m, x: m.model.add_constraints(
        x["ordered"] <= 0, mask=xr.DataArray([[0, 0], [0, 1]], x["ordered"].labels.coords) > 0
    ),
    "tightened": tighten,
    "upper bound": lambda m, x: x["material_stock"].update(upper=100),
    "fixed": lambda m, x: x["ordered"].fix(xr.DataArray([[1, 0], [1, 0]], x["ordered"].coords)),
    "integer": lambda m, x: x["production"].attrs.update(integer=True),
    "replaced objective": replace_profit,
    "sense": lambda m, x: m.senses.update(resilience="min"),
    "removed objective": lambda m, x: m.senses.pop("profit"),
    "order of objectives": lambda m, x: m.senses.update(profit=m.senses.pop("profit")),
}


@functools.cache
def sourcing_plans():
    problem = built("sourcing").problem(decoder="priority")
    keys = random_keys(problem, 12)
    return keys, [problem.plan(row) for row in keys]


@pytest.mark.parametrize("edit", EDITS)
def test_each_kind_of_edit_is_judged_as_the_milp_does(edit, monkeypatch):
    model = built("sourcing").copy()
    EDITS[edit](model, model.model.variables)
    keys, plans = sourcing_plans()
    monkeypatch.setattr(edited, "_ENTRIES", 5 * model.program.size)  # three batches
    problem = model.problem(decoder="priority")
    objectives, violation = problem.evaluate(keys)

    assert model.edits and list(problem.senses.items()) == list(model.senses.items())
    program = model.program
    vectors = [program.layout.vector(plan) for plan in plans]
    broken = [bool(program.violations(x, 1e-6)) for x in vectors]
    assert list(violation > 0) == broken
    for own, name in zip(objectives.T, model.senses, strict=True):
        row, constant = program.coefficients(model.objectives[name])
        np.testing.assert_allclose(own, vectors @ row + constant)
    if model.edits[0].kind in ("constraint", "domain of"):
        assert 0 < sum(broken) < len(broken)


def test_a_removed_constraint_no_longer_rejects_a_plan():
    data = tiny("sourcing")
    model = models.sourcing.build(data.assign(must_serve=xr.ones_like(data.demand)))
    plain = model.problem(decoder="priority")
    keys = random_keys(plain, 4)
    assert plain.evaluate(keys)[1].all()
    model.model.remove_constraints("sales_within_demand")
    assert model.problem(decoder="priority").evaluate(keys)[1].all()
    model.model.remove_constraints("must_serve")
    objectives, violation = model.problem(decoder="priority").evaluate(keys)
    assert not violation.any()
    np.testing.assert_allclose(objectives, [model.evaluate(plain.plan(row)) for row in keys])


def test_a_huge_integer_term_excuses_no_excess():
    model = built("sourcing").copy()
    keys, plans = sourcing_plans()
    count = float(plans[0].ordered.sum())
    model.model.add_constraints(1e9 * model.model.variables["ordered"].sum() <= 1e9 * count - 1)
    assert len(model.violations(plans[0])) == 1
    assert model.problem(decoder="priority").evaluate(keys[:1])[1] > 0


def test_solving_a_model_is_no_edit_and_its_problem_is_the_plain_one():
    model = built("sourcing").copy()
    model.front(2)
    assert model.edits == ()
    plain = models.sourcing.problem(tiny("sourcing"), **ROBUST)
    own, theirs = (search.nsga2(problem, 300) for problem in (model.problem(), plain))
    assert own.objectives.equals(theirs.objectives)


def test_edits_are_named_and_reach_no_copy_and_no_earlier_problem():
    model = built("sourcing").copy()
    x = model.model.variables
    model.model.add_constraints(x["ordered"].sum() <= 4, name="few")
    problem, copy = model.problem(), model.copy()
    model.model.constraints["few"].rhs.values[...] = -1
    model.model.remove_constraints("time")
    model.model.add_variables(0, 1, name="extra")
    x["sales"].update(upper=5)
    model.senses["profit"] = "min"
    assert list(map(str, model.edits)) == [
        "removed the constraint 'time'",
        "changed the domain of 'sales'",
        "added the variable 'extra'",
        "added the constraint 'few'",
        "changed the objective 'profit'",
    ]
    assert list(map(str, copy.edits)) == ["added the constraint 'few'"]
    for earlier in (problem, copy.problem()):
        assert not earlier.evaluate(random_keys(problem, 3))[1].any()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m, x: m.add_variables(name="offsets"), "added the variable 'offsets'"),
        (lambda m, x: m.remove_variables("time_excess"), "removed the variable 'time_excess'"),
        (lambda m, x: m.assign_coords(supplier=["S2", "S1"]), "changed the variable 'order'"),
        (lambda m, x: x["order"].attrs.update(sos_type=1, sos_dim="period"), "'order' needs more"),
        (lambda m, x: x["sales"].attrs.update(semi_continuous=True), "'sales' needs more"),
        (
            lambda m, x: m.add_indicator_constraints(
                x["ordered"], 1, x["order"].sum("material") >= 9, name="lot"
            ),
            "'lot' needs more",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Removing variable")
def test_what_no_decoder_can_honour_is_refused_in_one_sentence(edit, message):
    model = built("sourcing").copy()
    edit(model.model, model.model.variables)
    with pytest.raises(InputError, match=message) as error:
        model.problem()
    assert str(error.value).count(".") == 1


def test_bad_input_changes_nothing():
    model = built("sourcing").copy()
    order = model.model.variables["order"]
    foreign = built("sourcing").model.variables["order"].sum()
    for arguments, message in [
        (("co2", order, "min"), "Sum it first"),
        (("co2", (order * order).sum(), "min"), "must be a linear"),
        (("co2", 5, "min"), "must be a linear"),
        (("co2", foreign, "min"), "another model"),
        (("co2", order.sum(), "minimise"), "Unknown sense"),
        ((order.sum(), "co2", "min"), "name must be text"),
    ]:
        with pytest.raises(InputError, match=message):
            model.add_objective(*arguments)
    assert model.edits == () and list(model.objectives) == ["profit", "resilience"]
    with pytest.raises(InputError, match="give its gamma_time to build"):
        model.problem(gamma_time=2)
    with pytest.raises(InputError, match="does not come from a model's build"):
        Formulation(model.model, model.objectives, model.senses, {}).problem()
    del model.objectives["profit"]
    with pytest.raises(InputError, match="Unknown objective 'profit'"):
        model.problem()
