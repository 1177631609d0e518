"""From a user's files to the files that they get."""

import dataclasses
import json
import os
import signal

import highspy
import linopy
import numpy as np
import openpyxl
import pandas as pd
import pytest
from tiny import tiny as small

from scmo_lib import InputError, _memory, mcdm, models, solving, tables
from scmo_lib._engine.deadline import Deadline
from scmo_lib._engine.milp import conflict
from scmo_lib.compendium import published
from scmo_lib.compendium.sources import ROOT
from scmo_lib.solving import methods, task
from scmo_lib.solving.adapters import shortfalls_of
from scmo_lib.solving.watch import Watch
from scmo_lib.tables import InputWarning

EXAMPLES = ROOT / "data" / "examples"

# Two units make a profit of 10 - 2 each, less 3 for the order. All five that the supplier has give
# the most resilience, and the three spare ones cost 2 each.
TINY = {
    "general": "material_holding_cost,processing_time,product_holding_cost,available_time,"
    "inbound_cost,purchase_cost,order_cost,bill_of_materials,price,production_cost,shortage_cost,"
    "outbound_cost\n0,1,0,9,0,2,3,1,10,0,0,0",
    "supplier": "supplier,resilience\n=SUM(A1),0.5",
    "offers": "supplier,material,supplier_capacity\n=SUM(A1),NA,5",
    "demand": "product,market,period,demand\n<b>,007,1,2",
}


@pytest.fixture
def tiny(tmp_path):
    (folder := tmp_path / "tiny").mkdir()
    for name, text in TINY.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def text_table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_instance_solved_by_hand(scmo, tiny, tmp_path):
    out = tmp_path / "out"
    assert scmo("solve", "sourcing", tiny, "--out", out, "--points", 4)[0] == 0
    front = pd.read_csv(out / "front.csv")
    assert list(front.columns) == ["plan", "profit", "resilience", "gap"]
    expected = [[1, 13, 1, 0], [2, 11, 1.5, 0], [3, 9, 2, 0], [4, 7, 2.5, 0]]
    np.testing.assert_allclose(front, expected, atol=1e-5)
    plan = out / "plans" / "plan_01"
    assert text_table(plan / "order.csv").to_numpy().tolist() == [["'=SUM(A1)", "NA", "1", "2"]]
    assert text_table(plan / "shipment.csv").to_numpy().tolist() == [["<b>", "007", "1", "2"]]
    costs = pd.read_csv(plan / "cost_breakdown.csv", index_col="term")["amount"]
    assert costs[costs != 0].to_dict() == {"revenue": 20, "ordering": 3, "purchasing": 4}
    cell = openpyxl.load_workbook(out / "plans.xlsx")["order"]["B2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    assert json.loads((out / "answer.json").read_text())["compromise"] in (2, 3)
    assert (out / "front.png").read_bytes().startswith(b"\x89PNG")

    (plan / "my_notes.csv").write_text("mine")
    before = contents(out)
    status, printed = scmo("solve", "sourcing", tiny, "--out", out, "--set", "gama_time=1")
    assert status == 2 and "Did you mean 'gamma_time'" in printed and contents(out) == before
    assert scmo("solve", "sourcing", tiny, "--out", out, "--set", "closing_stock_cap=0")[0] == 0
    assert [path.name for path in (out / "plans").iterdir()] == ["plan_01"]
    assert (plan / "my_notes.csv").read_text() == "mine"


EDITS = {
    "sourcing": "price",
    "decentralized": "supplier_site_cost",
    "closed_loop": "price",
    "passive_defense": "order_cost",
}


@pytest.mark.parametrize("model", models.NAMES)
def test_example_edit_and_solve_agree_in_both_formats(model, scmo, tmp_path):
    book, folder, column = tmp_path / "data.xlsx", tmp_path / "data", EDITS[model]
    for path in (book, folder):
        assert scmo("example", model, path)[0] == 0
    assert contents(folder) == {
        folder / path.name: content for path, content in contents(EXAMPLES / model).items()
    }
    for path in folder.glob("*.csv"):
        if column in (table := text_table(path)):
            table.assign(**{column: 2 * table[column].astype(float)}).to_csv(path, index=False)
    workbook = openpyxl.load_workbook(book)
    for head, *cells in (cells for sheet in workbook for cells in sheet.columns):
        for cell in cells if head.value == column else ():
            cell.value *= 2
    workbook.save(book)

    fronts = []
    for path in (book, folder):
        options = ["--method", "nsga2", "--evaluations", 600, "--points", 3]
        status, printed = scmo("solve", model, path, "--out", tmp_path / "out", *options)
        assert status == 0 and "Checked against the MILP" in printed and "Note" not in printed
        fronts.append(pd.read_csv(tmp_path / "out" / "front.csv", index_col="plan"))
    package = models.load(model)
    assert fronts[0].equals(fronts[1]) and fronts[0]["gap"].isna().all()
    assert list(fronts[0].columns) == [*package.SCHEMA.objectives, "gap"]
    assert tables.read_instance(model, book)[column].sum() == pytest.approx(
        2 * float(package.SCHEMA.validate(package.example())[column].sum())
    )


def test_a_plan_that_breaks_a_constraint_is_never_returned(tiny, monkeypatch):
    honest = methods.run

    def run(*arguments):
        found = honest(*arguments)
        first, *others = found.plans
        return dataclasses.replace(found, plans=(first.assign(ordered=0 * first.ordered), *others))

    monkeypatch.setattr(methods, "run", run)
    with pytest.warns(RuntimeWarning, match="order_placed"):
        answer = solving.solve("sourcing", tiny, method="exact", points=2)
    assert answer.front["profit"].tolist() == [pytest.approx(7)]


@pytest.mark.parametrize(
    ("method", "after"), [("exact", "solving subproblem 6"), ("nsga2", "500 eval")]
)
def test_ctrl_c_keeps_the_points_found(method, after, scmo, tmp_path, monkeypatch):
    def tell(_, doing):
        if doing.startswith(after):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Watch, "tell", tell)
    handler = signal.getsignal(signal.SIGINT)
    options = ["--method", method, "--time-limit", 1e9, "--out", tmp_path]
    status, printed = scmo("solve", "sourcing", EXAMPLES / "sourcing", *options)
    assert status == 130 and "interrupted" in printed
    assert len(pd.read_csv(tmp_path / "front.csv")) >= 3
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("method", ["auto", "exact", "nsga2"])
def test_an_infeasible_instance_is_explained(method):
    data = models.decentralized.example()
    data["region_limit"] = 0 * data.region_limit
    budget = {"evaluations": 200} if method == "nsga2" else {"time_limit": 1e9}
    with pytest.raises(
        InputError, match=r"infeasible.* \d+ facilities, but room for 0 in region_limit"
    ):
        solving.solve("decentralized", data, method=method, **budget)


@pytest.mark.parametrize("integer", [False, True])
def test_the_conflict_has_only_the_rows_that_it_needs(integer):
    model = linopy.Model()
    x = model.add_variables(0, 9, [pd.Index(list("abc"), name="site")], name="x", integer=integer)
    model.add_constraints(x.sum() <= 20, name="harmless")
    model.add_constraints(x >= x.lower + np.array([1, 4.2, 1]), name="need")
    model.add_constraints(x <= x.lower + np.array([5, 4.8 if integer else 4, 5]), name="room")
    lines = conflict.explain(model, Deadline()).splitlines()
    room = f"  room at site 'b' (at most {4.8 if integer else 4})"
    assert lines[1:] == ["  need at site 'b' (at least 4.2)", room]
    model.remove_constraints("room")
    assert conflict.explain(model, Deadline()) is None


def test_too_large_an_instance_is_refused_with_a_method_that_fits(monkeypatch):
    data = models.sourcing.generate(suppliers=300, materials=100, products=1, periods=99, markets=1)
    monkeypatch.setattr(models.sourcing, "build", None)
    with pytest.raises(InputError, match=r"too large for exact.*3,0\d\d,\d\d\d variables.*nsga2"):
        solving.solve("sourcing", data, method="exact")
    with pytest.raises(InputError, match="No method"):
        task.require_fit(10**10, "nsga2")


@pytest.mark.parametrize(
    ("name", "objective", "best"), [("m.lp", "profit", 13), ("m.mps", "resilience", 2.5)]
)
def test_an_exported_model_has_the_same_optimum(name, objective, best, scmo, tiny, tmp_path):
    assert scmo("export", "sourcing", tiny, tmp_path / name, "--objective", objective)[0] == 0
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(best)
    assert "order(_SUM_A1_,NA,1)" in highs.getLp().col_names_


def test_the_printed_ratings_give_the_known_ranking_and_feed_the_model(scmo, tmp_path):
    ratings, points = (
        published("rezaei_jarie", "table_02", index=2),
        published("rezaei_jarie", "table_01"),
    )
    ratings.rename_axis(["expert", "supplier"]).to_csv(tmp_path / "ratings.csv")
    points.iloc[:-1].rename_axis("expert").to_csv(tmp_path / "points.csv")
    words = ["rank", tmp_path / "ratings.csv", "--importance", tmp_path / "points.csv"]
    assert scmo(*words, "--out", tmp_path)[0] == 0
    ranking = pd.read_csv(tmp_path / "ranking.csv", index_col="supplier")
    assert list(ranking.columns) == ["lower", "upper", "score", "rank"]
    assert list(ranking.index) == ["S1", "S4", "S2", "S3"]
    np.testing.assert_allclose(ranking["lower"], [0.7147, 0.6511, 0.6320, 0.6320], atol=1e-4)
    data = tables.read_instance(
        "sourcing", EXAMPLES / "sourcing", overrides=[tmp_path / "ranking.csv"]
    )
    assert data.resilience.to_series().to_dict() == ranking["score"].to_dict()


def test_a_cost_criterion_may_be_spelt_loosely():
    files = EXAMPLES / "ratings.csv", EXAMPLES / "importance.csv"
    weights = mcdm.smart(tables.read_importance(files[1]))
    direct = mcdm.fuzzy_seca(tables.read_ratings(files[0]), weights, cost=["recovery speed"])
    np.testing.assert_array_equal(
        solving.rank(*files, cost=["Recovery_Speed"]).scores, direct.scores
    )


def test_a_failed_write_leaves_the_earlier_answer(tiny, tmp_path, monkeypatch):
    answer = solving.solve("sourcing", tiny, method="exact", points=2)
    answer.write(out := tmp_path / "out")
    before, replace, calls = contents(out), os.replace, iter(range(1000))

    def locked(source, target):
        if next(calls) == len(before) + 3:
            raise PermissionError(13, "The file is open in another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(InputError, match="open in another program"):
        dataclasses.replace(answer, front=answer.front + 1).write(out)
    assert contents(out) == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "nsga"], "Did you mean"),
        (["--points", "1"], "points must be at least 2"),
        (["--time-limit", "-1"], "time limit"),
        (["--set", "gamma_demand=2"], "from 0 to 1"),
        (["--set", "gamma_time=two"], "must be a number"),
        (["--set", "gamma_time="], "must be a number"),
        (["--set", "gamma_time"], "has no value"),
    ],
)
def test_bad_options_are_refused(words, message, scmo, tiny, tmp_path):
    status, printed = scmo("solve", "sourcing", tiny, "--out", tmp_path / "out", *words)
    assert status == 2 and message in printed and not (tmp_path / "out").exists()


def test_files_that_are_the_users_or_were_edited_are_moved_aside(tiny, tmp_path):
    answer, out = solving.solve("sourcing", tiny, method="exact", points=3), tmp_path / "out"
    out.mkdir()
    for name in ("costs.csv", "front.png", "answer.json"):
        (out / name).write_text(f"my {name}")
    with pytest.warns(InputWarning, match="kept_1.*: answer.json, costs.csv, front.png"):
        answer.write(out)
    assert all(path.read_text() == f"my {path.name}" for path in (out / "kept_1").iterdir())
    answer.write(out)
    assert not (out / "kept_2").exists()
    edited = ["front.csv", "plans/plan_03/order.csv"]  # the second is not written again
    for name in edited:
        (out / name).write_text("edited")
    with pytest.warns(InputWarning, match="kept_2"):
        solving.solve("sourcing", tiny, method="exact", points=2).write(out)
    assert contents(out / "kept_2") == {out / "kept_2" / name: b"edited" for name in edited}
    assert len(pd.read_csv(out / "front.csv")) == 2


@pytest.mark.parametrize("model", ["decentralized", "closed_loop"])
@pytest.mark.parametrize("seed", range(2))
def test_a_shortfall_is_named_only_where_the_milp_has_no_plan(model, seed):
    package, rng = models.load(model), np.random.default_rng(seed)
    data, settings = package.SCHEMA.validate(small(model, seed)), package.SCHEMA.resolve({})
    assert not shortfalls_of(package, data, settings)
    if model == "closed_loop":
        data = data.assign(
            responsiveness=1 + 0 * data.responsiveness, extra_capacity=0 * data.extra_capacity
        )
    tier = rng.choice(["factory"] if model == "closed_loop" else ["supplier", "producer"])
    while not (causes := shortfalls_of(package, data, settings)):
        data[f"{tier}_capacity"] *= 0.9
    assert tier[:-1] in " ".join(causes)
    assert (
        package.build(data).optimize(next(iter(package.SCHEMA.objectives))).status == "infeasible"
    )


def test_too_little_memory_is_refused_with_the_amount_needed(scmo, tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "free", lambda: 10**9)
    for index, count in (("supplier", 2000), ("material", 2000), ("period", 30)):
        (tiny / f"{index}.csv").write_text("\n".join([index, *map(str, range(count))]))
    (tiny / "offers.csv").write_text("resilience,supplier_capacity\n0,0")
    (tiny / "demand.csv").write_text("product,market,demand\nA,B,0")
    status, printed = scmo("solve", "sourcing", tiny, "--out", tmp_path / "out")
    assert status == 2 and "needs about 2.9 GB of memory, and 1.0 GB are free" in printed
    monkeypatch.setattr(_memory, "free", lambda: 10**8)
    with pytest.raises(InputError, match=r"12,\d{3},\d{3} values.*0\.3 GB"):
        tables.read_instance("sourcing", tiny)


def test_a_gap_at_a_value_near_zero_is_a_share_of_the_range(tiny):
    answer = solving.solve("sourcing", tiny, method="exact", points=3)
    front = answer.front.assign(profit=[1000.0, 500.0, 1.0], gap=[0.01, 0.02, 20.0])
    loose = dataclasses.replace(answer, front=front, bounds=front.profit * (1 + front.gap))
    assert "gap is 2.00%, and 2.00% of the front's range where profit is near zero" in str(loose)


def test_a_small_sourcing_instance_is_proven_without_its_decoder(monkeypatch):
    monkeypatch.setattr(models.sourcing, "problem", None)
    answer = solving.solve("sourcing", EXAMPLES / "sourcing", points=3, time_limit=1e9)
    assert answer.status == "optimal" and len(answer.front) == 3
