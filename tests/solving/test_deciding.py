"""The page of an answer, and the stress test."""

import dataclasses
import html
import pickle
import re
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from closed_loops import chain
from tiny import tiny

from scmo_lib import models, solving
from scmo_lib._engine import deadline
from scmo_lib.solving import drawing, outages

HOSTILE = "<img src=x onerror=alert(1)>&\"'"


@pytest.fixture(autouse=True)
def time_for_every_plan(monkeypatch):
    monkeypatch.setattr("scmo_lib.solving.answer._STRESS_SECONDS", 1e6)


@pytest.fixture(scope="module")
def plant():
    """Ten units sell at 10. The cheap supplier has 8 at 2 each, and the resilient one 6 at 5."""
    labels = {"supplier": ["cheap", HOSTILE], "material": ["m"], "product": ["p"], "market": ["k"]}
    values = {p.name: 0 for p in models.sourcing.SCHEMA.parameters}
    values |= {"bill_of_materials": 1, "price": 10, "demand": 10, "shortage_cost": 1}
    by_supplier = {"resilience": [0.1, 1], "supplier_capacity": [8, 6], "purchase_cost": [2, 5]}
    values |= {name: ("supplier", own) for name, own in by_supplier.items()}
    return xr.Dataset(values, labels | {"period": ["1"]})


@pytest.fixture(scope="module")
def answer(plant):
    return solving.solve("sourcing", plant, method="exact", points=3)


@pytest.fixture(scope="module")
def two_designs(plant):
    """With a demand of 5, plan 1 buys from the cheap supplier alone, and the others from both."""
    return solving.solve("sourcing", plant.assign(demand=5), method="exact", points=4)


@pytest.fixture(scope="module")
def loop():
    return solving.solve("closed_loop", chain(), method="exact", points=2)


def sections(answer):
    """Each plan's part of the page, as plain text."""
    parts = html.unescape(answer._repr_html_()).split("<section ")[1:]
    return [" ".join(re.sub("<.*?>", " ", part).split()) for part in parts]


def test_the_stress_test_of_a_plant_solved_by_hand(answer, plant):
    found = answer.stress_test(1)
    assert list(found.index) == [("none", ""), ("supplier", "cheap"), ("supplier", HOSTILE)]
    expected = [[1, 74, 0], [0.6, 6 * 5 - 4, 48], [0.8, 8 * 8 - 2, 12]]
    np.testing.assert_allclose(found.iloc[:, :3], expected, atol=1e-6)
    assert pickle.loads(pickle.dumps(answer)).stress_test(1).equals(found)
    small = plant.assign(demand=5)  # now the plan has one supplier, and the other stays out
    alone = models.sourcing.build(small).optimize("profit").plan
    found = solving.stress_test("sourcing", small, alone)
    np.testing.assert_allclose(found.iloc[:, :3], [[1, 40, 0], [0, -5, 45]], atol=1e-6)


def test_several_plans_are_tested_on_one_model(plant):
    plans = models.sourcing.build(plant).front(2).plans
    both = solving.stress_test("sourcing", plant, plans)
    for k, plan in enumerate(plans):
        assert both.loc[k].equals(solving.stress_test("sourcing", plant, plan))


def test_required_service_is_waived_and_the_design_is_still_paid_for():
    data = chain().assign(responsiveness=0.5)
    best = models.closed_loop.build(data).optimize("profit")
    found = solving.stress_test("closed_loop", data, best.plan)
    assert found["profit"].iloc[0] == pytest.approx(best.value)
    fixed = models.closed_loop.build(data).breakdown(best.plan)["fixed"]
    assert found.loc["factory"].iloc[0, :2].tolist() == pytest.approx([0, -fixed - 100 * 5])
    direct_capacity = 30
    assert found.loc["dc", "new products served"].item() == pytest.approx(direct_capacity / 100)


def test_the_demand_served_counts_every_market(loop):
    """The factory makes 80 of 100 units. Their returns give 10 of 10 and 4 of 4 in the others."""
    assert loop.overviews[1].served == pytest.approx(94 / 114)
    by_market = {"new products": 0.8, "remanufactured products": 1, "recycled material": 1}
    assert loop.overviews[1].served_by_market == pytest.approx(by_market)
    found = loop.stress_test(1).droplevel("removed")
    # Without the remanufacturer, collecting returns for the recycler alone does not pay.
    units = {"none": 94, "remanufacturer": 80, "recycler": 90, "collector": 80}
    assert (114 * found["demand served"])[list(units)].to_dict() == pytest.approx(units)
    assert found.loc["remanufacturer"].iloc[4:].tolist() == pytest.approx([0.8, 0, 0])
    assert "It serves 0.0% of the demand for remanufactured products" in loop._repr_html_()


def test_demand_without_a_price_in_any_market_is_served_first():
    data = chain().assign(remanufactured_price=0, remanufactured_responsiveness=1)
    plan = models.closed_loop.build(data).optimize("profit").plan
    found = solving.stress_test("closed_loop", data, plan)
    assert found["remanufactured products served"].iloc[0] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(2))
def test_an_outage_costs_what_the_model_without_that_capacity_does(seed):
    package = models.decentralized
    data = package.SCHEMA.validate(tiny("decentralized", seed))
    data["supplier_capacity"] = 0 * data.supplier_capacity + data.demand.sum()
    plan = package.build(data).optimize("cost").plan
    found = solving.stress_test("decentralized", data, plan)
    without = data.assign(supplier_capacity=data.supplier_capacity * [0, 1])
    again = package.build(without).optimize("cost").value
    assert found.loc["supplier", "S1"].iloc[:2].tolist() == pytest.approx([1, again], rel=1e-4)
    for region, served in found.loc["region", "demand served"].items():
        lost = (data.demand * plan.wholesaler_site.sel(region=region)).sum() / data.demand.sum()
        assert served <= 1 - float(lost) + 1e-6


def test_no_outage_raises_the_demand_that_dispersed_sites_serve():
    data = tiny("passive_defense")
    plan = models.passive_defense.build(data).optimize("shortage").plan
    served = solving.stress_test("passive_defense", data, plan)["demand served"]
    assert served.max() <= served.iloc[0] + 1e-4 and served["plant"].item() == pytest.approx(0)
    sent = float((plan.delivery + plan.stock_delivery).sum())
    assert served.iloc[0] >= sent / (sent + float(plan.unmet.sum())) - 1e-4


def test_a_plan_in_brief(answer):
    first, last = answer.overviews[1], answer.overviews[3]
    assert first.purchases.to_dict() == pytest.approx({"cheap": 8, HOSTILE: 2})
    assert first.flows[("plant", ""), ("market", "k")] == pytest.approx(10)
    assert first.served == pytest.approx(1) and not first.leftover and not first.warning
    assert last.leftover == pytest.approx({("material stock", "m"): 4}) or last.leftover == (
        pytest.approx({("product stock", "p"): 4})
    )
    assert "4 units are left in stock after the last period, against 14 bought" in last.warning


def test_each_plan_links_to_its_own_files_and_a_notebook_to_none(answer, tmp_path):
    answer.write(tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "<img" not in page and "http" not in page
    for number, part in enumerate(re.findall("<section.*?</section>", page, re.S), 1):
        linked = {tmp_path / name for name in re.findall('href="(.*?)"', part)}
        assert linked == set((tmp_path / "plans" / f"plan_{number:02}").iterdir())
    linked = {tmp_path / name for name in re.findall('href="(.*?)"', page)}
    assert {path.name for path in set(tmp_path.rglob("*.*")) - linked} == {
        "index.html",
        "answer.json",
    }
    assert "href" not in answer._repr_html_() and len(sections(answer)) == 3


def test_the_page_says_which_plans_it_had_no_time_to_test(two_designs, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    tested = []
    honest = outages.Operations.test

    def slow(self, design, time_limit):
        tested.append(design)
        clock.now += 11
        return honest(self, design)

    monkeypatch.setattr("scmo_lib.solving.answer._STRESS_SECONDS", 20)
    monkeypatch.setattr(deadline, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(outages.Operations, "test", slow)
    first, *others = sections(dataclasses.replace(two_designs))
    assert tested == [two_designs.overviews[two_designs.compromise].design]
    assert "not tested" in first and "plans 2, 3, 4." in first and "stress_test(plan=1)" in first
    assert all("Money lost" in part and "not tested" not in part for part in others)


def test_a_large_network_is_not_tested_for_the_page(answer, monkeypatch):
    monkeypatch.setattr("scmo_lib.solving.answer._STRESS_VARIABLES", 1)
    monkeypatch.setattr(outages.Operations, "__init__", None)
    assert all("too large for a quick" in part for part in sections(dataclasses.replace(answer)))


def test_the_page_of_an_edited_model_has_its_objectives_and_constraints(answer, plant):
    milp = models.sourcing.build(plant)
    milp.model.add_constraints(milp.model.variables["shipment"].sum() >= 7, name="contract")
    edited = dataclasses.replace(
        answer,
        front=answer.front.assign(air_miles=[0.0, 9.0, 9.0]),
        senses={**milp.senses, "air_miles": "min"},
        formulation=milp,
    )
    assert (answer.compromise, edited.compromise) == (2, 1)
    assert edited.stress_test(1)["status"].tolist() == ["optimal", "infeasible", "optimal"]
    first = sections(edited)[0]
    assert "Air miles: 0" in first and "cannot keep to the model's rules" in first


@pytest.mark.parametrize(("name", "drawn"), [("M", 8), ("Market town ", 5)])
def test_a_crowded_tier_draws_its_quiet_sites_as_one_with_their_whole_flow(name, drawn, answer):
    flows = {(("plant", ""), ("market", f"{name}{k}")): 1.0 for k in range(20)}
    sites = {site: "" for lane in flows for site in lane}
    view = dataclasses.replace(answer.overviews[1], sites=sites, flows=flows)
    picture = drawing.NetworkPicture(["plant", "market"], [view])
    labels = [node["label"] for node in picture.nodes("market", view)]
    assert len(labels) == drawn and labels[-1] == f"{21 - drawn} more"
    merged, *single = picture.links(view)
    assert merged["units"] == 21 - drawn
    assert all(link["width"] < merged["width"] / 4 for link in single)


def test_a_gap_is_told_as_an_amount(answer):
    front = answer.front.assign(profit=[1000.0, 500.0, 1.0], gap=[0.0, 0.02, 20.0])
    loose = dataclasses.replace(
        answer, status="time_limit", front=front, bounds=front.profit * (1 + front.gap)
    )
    proven, near, near_zero = sections(loose)
    assert "can beat" not in proven
    assert "can beat this profit by more than 10 (2.00%)." in near
    assert "can beat this profit by more than 20." in near_zero
    assert "better plans may exist" in loose._repr_html_()
    assert "better plans may exist" not in answer._repr_html_()


@pytest.mark.parametrize("width", [360, 1280])
def test_the_reader_picks_a_plan_in_a_browser(width, two_designs, browser, tmp_path):
    two_designs.write(tmp_path / "out")
    seen = browser(
        tmp_path / "out" / "index.html",
        width,
        """page => {
            const shown = () => [...page.querySelectorAll("section")].filter(s => s.offsetHeight);
            const state = () => ({plans: shown().map(s => s.dataset.plan),
                                  text: shown()[0].innerText, menu: menu.value});
            const menu = page.querySelector("select");
            const start = state();
            page.querySelector("tr[data-pick='4'] button").click();
            const table = state();
            page.querySelector("g[data-pick='1'] circle").dispatchEvent(
                new MouseEvent("click", {bubbles: true}));
            const picture = state();
            menu.value = "2";
            menu.dispatchEvent(new Event("change"));
            return {states: [start, table, picture, state()], images: page.images.length,
                    words: page.body.innerText};
        }""",
    )
    for state, plan in zip(seen["states"], (two_designs.compromise, 4, 1, 2), strict=True):
        assert state["plans"] == [state["menu"]] == [str(plan)]
    last, first = (state["text"] for state in seen["states"][1:3])
    for part in ("Compared with plan 3", "It buys what it never uses", HOSTILE):
        assert part in last
    assert "Supplier cheap\t100.0%\t25\t15" in last
    assert "Supplier cheap\t0.0%\t−5\t45" in first
    assert seen["images"] == 0
    assert not re.search(r"MILP|\bgap\b|optimal|Pareto|objective|heuristic", seen["words"])


def test_a_phone_shows_the_whole_network_in_legible_type(loop, browser, tmp_path):
    loop.write(tmp_path / "out")
    seen = browser(
        tmp_path / "out" / "index.html",
        390,
        """page => {
            const boxes = query => [...page.querySelectorAll(query)]
                .map(e => e.getBoundingClientRect()).filter(box => box.width);
            const all = boxes(".site, .link, svg text, .outages td");
            const sites = boxes(".site");
            const ends = [...page.querySelectorAll("section:not([hidden]) .link")].map(
                link => link.getPointAtLength(0).matrixTransform(link.getScreenCTM()));
            const atDot = end => sites.some(
                box => Math.hypot(box.x + box.width / 2 - end.x, box.y + 7 - end.y) < 2);
            return {left: Math.min(...all.map(box => box.left)),
                    right: Math.max(...all.map(box => box.right)),
                    type: Math.min(...boxes(".site span, svg text").map(box => box.height)),
                    sites: sites.length, joined: ends.map(atDot),
                    room: page.documentElement.clientWidth, used: page.documentElement.scrollWidth};
        }""",
    )
    assert 0 <= seen["left"] < seen["right"] <= seen["room"] == seen["used"]
    assert seen["type"] >= 12 and seen["sites"] == 8
    assert seen["joined"] and all(seen["joined"])
