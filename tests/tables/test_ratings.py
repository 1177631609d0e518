"""Files of ratings with more in them than ratings."""

import openpyxl
import pytest

from scmo_lib import InputError, solving
from scmo_lib.tables import InputWarning, read_importance, read_ratings

pytestmark = pytest.mark.filterwarnings("error::scmo_lib.tables.InputWarning")

LINES = ["supplier,finish,speed,price", "Alba,9,6,20", "Brio,5,9,26", "Cora,6,4,21", "Dara,8,7,29"]
VALUES = [[9, 6, 20], [5, 9, 26], [6, 4, 21], [8, 7, 29]]


@pytest.fixture
def saved(tmp_path):
    def saved(lines, name="ratings.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return saved


def with_column(cells):
    return [f"{cell},{line}" for cell, line in zip(cells.split("|"), LINES, strict=True)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (with_column("No.|1|2|3|4"), "'No.', which is a running number"),
        (with_column("Supplier ID|1|2|3|4"), "'Supplier ID', which is a running number"),
        (with_column("Total|35|40|31|44"), "'Total', which is the sum"),
        ([*LINES, "Total,28,26,96"], "'Total', which is the sum"),
        ([*LINES, "Average,7,6.5,24", "Sum,28,26,96"], "'Average', which is the mean"),
        ([LINES[0], "Elmo,7,n/a,22", *LINES[1:]], "row 2, column C .*'n/a' is not a number"),
        ([*LINES, "Source: purchasing"], "row 6, column B .* is empty.$"),
        ([*LINES, "Elmo,7,80%,22"], r"row 6, column C .*percentage, but 9 in .*row 3"),
        ([*LINES, "Elmo,7,8,$22", "Faro,7,8,22 €"], r"row 7.*'€', but .*row 6.*'\$'"),
    ],
)
def test_what_is_no_rating_is_refused(lines, message, saved):
    with pytest.raises(InputError, match=message):
        read_ratings(saved(lines))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (with_column("Lfd|1|2|3|4"), "'Lfd', which is a running number, is read as a criterion"),
        (with_column("ID|731|12|88|40"), "'ID' is read as a criterion"),
        (with_column("Punkte|35|40|31|44"), "'Punkte', which is the sum"),
        (
            [*LINES, "合計,28,26,96"],
            "'合計', which is the sum of the others, is read as a supplier",
        ),
        ([*LINES, "Weight,0.5,0.3,0.2"], "'Weight' is read as a supplier"),
        ([*LINES, "Total Energies,7,7,22"], "'Total Energies' is read as a supplier"),
    ],
)
def test_what_may_be_no_rating_is_noted(lines, message, saved):
    with pytest.warns(InputWarning, match=message):
        assert (
            read_ratings(saved(lines))
            .loc["1"]
            .iloc[:4][["finish", "speed", "price"]]
            .values.tolist()
            == VALUES
        )


def test_each_criterion_has_its_own_unit(saved):
    lines = ["supplier,on time (%),fill,price (k€),freight", "A,90,80%,3,$5", "B,70,0.9,4,$6"]
    assert read_ratings(saved(lines)).values.tolist() == [[90, 0.8, 3, 5], [70, 0.9, 4, 6]]


def test_percentages_of_importance_count_within_a_row(saved):
    lines = ["expert,finish,speed", "Ann,60%,40%", "Bo,30,70"]
    assert read_importance(saved(lines)).values.tolist() == [[0.6, 0.4], [30, 70]]
    with pytest.raises(InputError, match=r"row 4, column B .*percentage, but 40"):
        read_importance(saved([*lines, "Cy,60%,40"]))


def test_a_hidden_row_of_ratings_is_named(tmp_path):
    book = openpyxl.Workbook()
    for line in LINES:
        book.active.append(line.split(","))
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "ratings.xlsx")
    with pytest.warns(InputWarning, match="the hidden row 3"):
        assert read_ratings(tmp_path / "ratings.xlsx").values.tolist() == VALUES


@pytest.mark.parametrize("form", ["Supplier {}", "supplier_{}", "Suppliers {} Ltd", "Export {}"])
def test_labels_may_look_like_headings(form, saved):
    lines = ["supplier,expertise,price", *(f"{form.format(k)},{9 - k},{k * k}" for k in (1, 2))]
    ratings = read_ratings(saved(lines))
    assert ratings.loc["1"].to_dict("index") == {
        form.format(1): {"expertise": 8, "price": 1},
        form.format(2): {"expertise": 7, "price": 4},
    }


@pytest.mark.parametrize(
    ("lines", "meant"),
    [(["suplier,speed", "A,3"], "supplier"), (["exprt,supplier,x", "1,A,3", "2,A,4"], "expert")],
)
def test_a_misspelt_heading_is_refused(lines, meant, saved):
    with pytest.raises(InputError, match=f"row 1, column A.*Did you mean '{meant}'"):
        read_ratings(saved(lines))


def test_no_message_names_an_expert_who_is_not_in_the_file(saved):
    with pytest.raises(InputError, match="duplicate entry for supplier 'Alba'; the first"):
        read_ratings(saved([*LINES, "alba,1,2,3"]))
    points = saved(["expert,finish,speed,price", "Ann,3,2,1", "Bo,1,2,3"], "points.csv")
    assert len(solving.rank(saved(LINES), points).scores) == 4  # any note would be an error


def test_rank_prints_what_it_read(saved, scmo, tmp_path):
    status, printed = scmo("rank", saved(LINES), "--cost", "Price", "--out", tmp_path / "out")
    assert status == 0 and "Suppliers (4): Alba, Brio, Cora, Dara\n" in printed
    assert "Criteria (3): finish, speed, price [cost]\n" in printed
