"""Whatever changes the meaning of a number in a user's table is applied, noted or refused."""

import openpyxl
import pandas as pd
import pytest

from scmo_lib import InputError, solving
from scmo_lib.tables import InputWarning, read_instance

pytestmark = pytest.mark.filterwarnings("error::scmo_lib.tables.InputWarning")

RATES = (
    "material_holding_cost", "processing_time", "product_holding_cost", "inbound_cost", "price",
    "bill_of_materials", "production_cost", "shortage_cost", "outbound_cost", "resilience",
)  # fmt: skip
OFFERS = [
    ["supplier", "material", "supplier_capacity", "purchase_cost"],
    ["Acme", "steel", 1200, 14.5],
    ["Acme", "resin", 800, 3],
]
DEMAND = [["product", "market", "period", "demand"]] + [
    ["bolt", market, period, 10 * period + extra]
    for market, extra in (("North", 0), ("South", 5))
    for period in (1, 2)
]
AMOUNTS = [[10, 20], [15, 25]]


@pytest.fixture
def read(tmp_path):
    """Reads a workbook with these sheets in place of the usual ones."""

    def read(edit=None, **sheets):
        book = openpyxl.Workbook()
        usual = {"offers": OFFERS, "demand": DEMAND}
        usual["general"] = [[*RATES, "available_time", "order_cost"], [1] * len(RATES) + [0, 0]]
        for name, rows in (usual | sheets).items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "plant.xlsx")
        return read_instance("sourcing", tmp_path / "plant.xlsx")

    return read


def headed(rows, column, text):
    return [[text if k == column else cell for k, cell in enumerate(rows[0])], *rows[1:]]


@pytest.mark.parametrize(
    ("name", "above", "heads"),
    [
        ("demand", [], [1, 2]),
        ("demand", [], ["Jan 2026", "Feb 2026"]),
        ("sales", [["Demand"]], ["T1", "T2"]),
        ("sales", [], ["Demand 2025", "Demand 2026"]),
    ],
)
def test_periods_may_be_columns(name, above, heads, read):
    rows = [["bolt", m, *own] for m, own in zip(("North", "South"), AMOUNTS, strict=True)]
    data = read(**{"demand": [], name: [*above, ["product", "market", *heads], *rows]})
    assert data.demand.values.tolist() == [AMOUNTS]
    assert list(data.period.values) == [str(head).removeprefix("Demand ") for head in heads]


def test_a_total_or_words_beside_the_periods_are_skipped(read):
    rows = [["product", "market", "owner", 1, 2, "Total"], ["bolt", "North", "sales", 10, 20, 30]]
    with pytest.warns(InputWarning, match="'(owner|Total)' is not used") as notes:
        assert read(demand=rows).demand.values.tolist() == [[[10, 20]]]
    assert len(notes) == 2


def test_an_unrelated_column_or_sheet_is_skipped_with_a_note(read):
    offers = [[*row, more] for row, more in zip(OFFERS, ("country", "DE", "DE"), strict=True)]
    with pytest.warns(InputWarning, match="column E: the column 'country' is not used"):
        assert read(offers=offers).equals(read())
    with pytest.warns(InputWarning, match="'contacts' is not used"):
        assert read(contacts=[["supplier", "email"], ["Other", "a@example.org"]]).equals(read())
    with pytest.raises(InputError, match="Did you mean 'purchase_cost'"):
        read(offers=headed(OFFERS, 3, "purchasing cost"))


def test_a_scale_in_a_heading_or_a_column_of_units_is_applied(read):
    with pytest.warns(InputWarning, match="'k€', so the numbers are multiplied by 1,000"):
        data = read(offers=headed(OFFERS, 3, "Purchase cost (k€)"))
    assert data.purchase_cost.values.tolist() == [[3000, 14500]]
    assert read(offers=headed(OFFERS, 2, "supplier_capacity (m)")).equals(read())  # metres
    stated = ["unit", "thousands", "", "", ""]
    with pytest.warns(InputWarning, match="row 2.*multiplied by 1,000"):
        data = read(demand=[[*row, unit] for row, unit in zip(DEMAND, stated, strict=True)])
    assert data.demand.values.tolist() == [[[10_000, 20], [15, 25]]]
    with pytest.raises(InputError, match="could be meant for several columns"):
        read(offers=[[*row, unit] for row, unit in zip(OFFERS, stated, strict=False)])
    with pytest.warns(InputWarning, match="(?s)as they stand.*'All figures in thousands'"):
        assert read(demand=[["All figures in thousands"], *DEMAND]).equals(read())


def test_a_percentage_in_a_heading_is_applied_once(scmo, tmp_path):
    scmo("example", "passive_defense", folder := tmp_path / "plant")
    (rates := tmp_path / "rates.csv").write_text("supplier,return_rate (%)\nS1,0.5\nS2,2%")
    with pytest.warns(InputWarning, match="divided by 100"):
        data = read_instance("passive_defense", folder, overrides=[rates])
    assert data.return_rate.values[:, 0, 0].tolist() == [0.005, 0.02]


def test_a_percentage_of_money_is_noted_or_refused(read):
    with pytest.warns(InputWarning, match="row 3.*read as a plain number"):
        read(offers=[*OFFERS[:2], ["Acme", "resin", 800, "5%"]])
    with pytest.raises(InputError, match="is '%', but purchase_cost is in money per unit"):
        read(offers=headed(OFFERS, 3, "purchase_cost (%)"))


def test_a_currency_in_a_cell_or_its_format_counts(read):
    def in_dollars(book):
        book["offers"]["D3"].number_format = "[$$-409]#,##0.00"

    euros = headed(OFFERS, 3, "purchase_cost (EUR)")
    for options in ({"edit": in_dollars}, {"offers": [*euros[:2], ["Acme", "resin", 800, "$3"]]}):
        with pytest.raises(InputError, match=r"row 3.* is in '\$', but .*row 2.* is in 'EUR'"):
            read(**{"offers": euros} | options)
    assert read(in_dollars, offers=headed(OFFERS, 3, "purchase_cost (USD)")).equals(read())


def test_materials_and_products_have_their_own_units(read):
    offers, demand = headed(OFFERS, 2, "supplier_capacity (kg)"), headed(DEMAND, 3, "demand (pcs)")
    assert read(offers=offers, demand=demand).equals(read())
    with pytest.raises(InputError, match=r"'EUR/t'.*'kg'|'kg'.*'EUR/t'"):
        read(offers=headed(offers, 3, "purchase_cost (EUR/t)"))


def test_each_product_may_have_its_own_unit(read):
    rows = [[*DEMAND[0], "unit"], ["bolt", "North", 1, 5, "kg"], ["glue", "North", 1, 7, "l"]]
    with pytest.warns(InputWarning, match="'l', but.*'kg'. Neither is converted"):
        assert read(demand=rows).demand.values.ravel().tolist() == [5, 7]


def test_a_total_is_not_taken_for_a_label_in_silence(read):
    with pytest.raises(InputError, match=r"row 6.*'Total' is the sum of the other labels' demand"):
        read(demand=[*DEMAND, ["bolt", "Total", 1, 25], ["bolt", "Total", 2, 45]])
    with pytest.warns(InputWarning, match="'Total' is read as one more market"):
        data = read(demand=[*DEMAND, ["bolt", "Total", 1, 7], ["bolt", "Total", 2, 8]])
    assert data.sizes["market"] == 3


def test_an_amount_that_is_repeated_is_noted(read):
    with pytest.warns(
        InputWarning, match="merged cell C2:C3, each row of which gets the whole 1200"
    ):
        read(lambda book: book["offers"].merge_cells("C2:C3"))
    offers = [[*row[:2], row[3]] for row in OFFERS]
    with pytest.warns(InputWarning, match="2400 is repeated for each of the 2 labels of material"):
        read(offers=offers, limits=[["supplier", "supplier_capacity"], ["Acme", 2400]])


@pytest.mark.parametrize("row", [["=A2", "resin", 8, 3], ["Acme", "resin", "=A2", 3], ["=A2"] * 4])
def test_a_formula_without_a_value_is_named(row, read):
    with pytest.raises(InputError, match=r"row 3.*the formula =A2 has no value"):
        read(offers=[*OFFERS[:2], row])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Apr May Jun Jul Aug Sep Oct Nov Dec Jan Feb Mar", None),
        ("Q3 Q4 Q1 Q2", None),
        ("W51 W52 W01 W02", None),
        ("Mar Feb Jan", "Jan Feb Mar"),
        ("2026-02 2026-01", "2026-01 2026-02"),
    ],
)
def test_the_order_of_periods_is_kept_over_a_new_year_and_else_noted(rows, expected, read):
    order = (expected or rows).split()
    with pytest.warns(InputWarning, match=f"from '{order[0]}' to '{order[-1]}'"):
        data = read(demand=[DEMAND[0], *(["bolt", "North", label, 1] for label in rows.split())])
    assert list(data.period.values) == order


def test_every_missing_parameter_is_named_at_once(read):
    with pytest.raises(InputError) as error:
        read(general=[])
    assert all(name in str(error.value) for name in (*RATES, "available_time", "order_cost"))


def test_check_shows_labels_units_totals_and_notes(read, scmo, tmp_path):
    with pytest.warns(InputWarning):
        read(demand=headed(DEMAND, 3, "demand (thousands)"))
    status, printed = scmo("check", "sourcing", tmp_path / "plant.xlsx")
    row = next(line.split() for line in printed.splitlines() if line.split()[:1] == ["demand"])
    assert row == ["demand", "units", "(thousands)", "10,000", "25,000", "70,000", "demand"]
    assert status == 0 and "market (2): North, South" in printed and "multiplied by" in printed


def ranked(tmp_path, text, points=None, **options):
    (tmp_path / "ratings.csv").write_text(text)
    (tmp_path / "points.csv").write_text(points or "")
    importance = points and tmp_path / "points.csv"
    return solving.rank(tmp_path / "ratings.csv", importance, **options).scores


def test_a_single_rater_may_give_numbers_without_importance(tmp_path, scmo):
    scores = ranked(tmp_path, "supplier,quality,risk\nA,9,2\nB,4.5,4", cost=["risk"])
    assert scores["score"].to_dict() == pytest.approx({"A": 1, "B": 0.5})
    assert scmo("rank", tmp_path / "ratings.csv", "--out", tmp_path / "out")[0] == 0
    (tmp_path / "out" / "ranking.csv").write_text("mine")
    with pytest.warns(InputWarning, match="kept_1"):
        solving.ranking.write(solving.rank(tmp_path / "ratings.csv"), tmp_path / "out", [])
    assert (tmp_path / "out" / "kept_1" / "ranking.csv").read_text() == "mine"


def test_poor_to_good_is_the_same_scale_as_low_to_high(tmp_path):
    head, points = "supplier,quality,speed\n", "quality,speed\n60,40"
    expected = ranked(tmp_path, f"{head}A,VH,ML\nB,M,H", points)
    pd.testing.assert_frame_equal(ranked(tmp_path, f"{head}A,VG,MP\nB,fair,Good", points), expected)
    with pytest.warns(InputWarning, match="good counts as better"):
        assert ranked(tmp_path, f"{head}A,VG,MP\nB,F,G", points, cost=["speed"]).equals(expected)
    with pytest.raises(InputError, match="'speed' mixes two scales"):
        ranked(tmp_path, f"{head}A,VG,H\nB,F,G")
    with pytest.raises(InputError, match=r"row 3, column C \(speed\): 'G' is not a number"):
        ranked(tmp_path, f"{head}A,VG,7\nB,F,G")


@pytest.mark.parametrize(("costs", "benefits"), [("VL H", "VH L"), ("0 4", "4 0")])
def test_the_best_rating_on_a_cost_criterion_is_valid(costs, benefits, tmp_path):
    text = "supplier,quality,risk\nA,H,{}\nB,M,{}"
    with pytest.warns(InputWarning, match="'A' has the lowest possible 'risk'"):
        scores = ranked(tmp_path, text.format(*costs.split()), cost=["risk"])
    assert (
        scores.equals(ranked(tmp_path, text.format(*benefits.split()))) and scores["rank"]["A"] == 1
    )
