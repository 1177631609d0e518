"""A small network of depots, with units, footnotes, hidden cells and matrices."""

import csv
import io
import warnings

import openpyxl
import pytest
from openpyxl.styles import Font

from scmo_lib import InputError, solving
from scmo_lib.models.schema import Parameter
from scmo_lib.tables import read_instance, units

SITES = "dc,dc_capacity{},dc_fixed_cost{}\nGraz,50,7\nLinz,80,4\n"
ZONES = "zone,demand{}\nEast,20\nWest,40\n"
LANES = "dc,zone,dc_to_zone_cost{}\nGraz,East,1\nGraz,West,6\nLinz,East,8\nLinz,West,3\n"
COSTS = [[1, 6], [8, 3]]


def network(capacity="", fixed="", demand="", lane=""):
    """The three tables, with these units in their headings."""
    given = [unit and f" ({unit})" for unit in (capacity, fixed, demand, lane)]
    sites = SITES.replace("dc_fixed_cost{}", '"dc_fixed_cost{}"').format(*given[:2])
    return {"sites": sites, "zones": ZONES.format(given[2]), "lanes": LANES.format(given[3])}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads tables from CSV files, or with `edit` from a workbook. Gives the notes too."""

    def read(tables, edit=None, model="closed_loop"):
        path = tmp_path_factory.mktemp("net")
        book = openpyxl.Workbook()
        for name, text in tables.items():
            if text is None:
                continue
            (path / f"{name}.csv").write_text(text, encoding="utf-8")
            page = book.create_sheet(name)
            for row in csv.reader(io.StringIO(text)):
                page.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        if edit:
            edit(book)
            path /= "net.xlsx"
            book.save(path)
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = read_instance(model, path, partial=True)
        notes = [str(note.message) for note in caught]
        return data, [note for note in notes if not note.startswith("For what the data")]

    return read


@pytest.fixture(scope="module")
def plain(read):
    return read(network())[0]


def meaning(text, unit="money"):
    return units.read(text, Parameter("", "", (), unit, ""))


@pytest.mark.parametrize(
    ("unit", "scale", "texts"),
    [
        ("money", 1e3, "k€|kEUR|€k|thousands|'000|000s|x1,000|k|10^3 EUR|10³ €|1e3 EUR|EUR '000"),
        ("money", 1e3, "in thousands of euros|k€ per site|k€ p.a.|kHUF|$K|Tsd. Swiss francs|£000s"),
        ("money", 1e6, "M$|USD m|millions|Mio. EUR|m|10^6 $|€m|US$ million|MM USD"),
        ("money", 0.01, "EUR per 100 kg|$/100 bottles"),
        ("money", 1, "EUR|€/kg|MXN|per m|k€ per thousand|US dollars|EUR/t/km|TRY per unit"),
        ("units", 1e3, "k pallets|k tonnes|1,000 units|thousand bottles|1000 m³ per week"),
        ("units", 1e6, "M units|million litres"),
        ("units", 1, "kg|km|m|mm|t/yr|pallets per period"),
    ],
)
def test_a_unit_that_is_understood_has_its_scale(unit, scale, texts):
    for text in texts.split("|"):
        assert (meaning(text, unit).scale, meaning(text, unit).understood) == (scale, True), text


@pytest.mark.parametrize(
    ("unit", "texts"),
    [
        ("money", "TEUR|T€|$B|Mrd. €|INR lakh|hundreds|kkr|万元|EUR, 10 year lease|10 years|2000"),
        ("money", "10 million EUR|k€ net|EUR incl. 19% VAT|R$ mil|EUR per lakh|kg|0 to 100"),
        ("units", "100 g packs|kt|mg|100 stores|10 weeks|top 10|lakhs|ml"),
        ("share", "per 1000|thousands"),
    ],
)
def test_any_other_unit_has_no_scale(unit, texts):
    for text in texts.split("|"):
        assert (meaning(text, unit).scale, meaning(text, unit).understood) == (1, False), text


def test_a_power_of_ten_gives_the_cost_found_by_hand(read):
    data, notes = read(network(fixed="10^3 EUR", lane="EUR"))
    assert len(notes) == 1 and "multiplied by 1,000" in notes[0]
    answer = solving.solve("closed_loop", data, method="exact")
    assert answer.front.profit.tolist() == pytest.approx([-(4000 + 20 * 8 + 40 * 3)])


def test_all_that_is_not_understood_is_quoted_in_one_note(read, plain):
    def edit(book):
        book["sites"]["B3"].number_format = '0" k pcs"'
        book["sites"].title = "sites (costs in k€)"

    tables = network(fixed="TEUR", demand="forecast")
    tables["lanes"] = "Montants en milliers\n" + tables["lanes"]
    data, (note,) = read(tables, edit)
    assert data.equals(plain) and "taken as they stand" in note
    for text in ("TEUR", "forecast", "k pcs", "sites (costs in k€)", "Montants en milliers"):
        assert repr(text) in note


@pytest.mark.parametrize("form", ['_("€"* #,##0_)', "[Red]0.0 [$€-407];-0.0", r"0\ \€", "0.0E+00"])
def test_a_plain_format_needs_no_note(form, read):
    def edit(book):
        book["sites"]["C2"].number_format = form

    assert read(network(lane="EUR"), edit)[1] == []


@pytest.mark.parametrize(
    "pair",
    [
        *(f"{a}|EUR" for a in ("HUF", "TRY", "dollars", "cents", "euro cents", "zł", "TEUR", "T€")),
        *("pence|£", "CAD|US$", "forints|kUSD", "k€ net|EUR", "₦|₹", "CHF, 2026 prices|€/kg"),
    ],
)
def test_two_currencies_are_refused_by_name(pair, read):
    first, second = pair.split("|")
    with pytest.raises(InputError, match="Convert") as error:
        read(network(fixed=first, lane=second))
    assert repr(first) in str(error.value) and repr(second) in str(error.value)


@pytest.mark.parametrize(
    "pair", ["kt|t", "m3|litres", "kg|t", "bags|crates", "units|kg", "t/day|t/week"]
)
def test_two_units_of_goods_are_refused_by_name(pair, read):
    first, second = pair.split("|")
    with pytest.raises(InputError, match="Convert") as error:
        read(network(capacity=first, demand=second))
    assert repr(first) in str(error.value) and repr(second) in str(error.value)


def test_goods_with_a_name_of_their_own_may_be_counted_in_units(read, plain):
    data, notes = read(network(capacity="units", demand="bottles"))
    assert data.identical(plain)
    assert "'bottles'" in notes[0] and "'units'" in notes[0]


def test_quantities_that_are_never_compared_may_differ(read):
    fleet = "vehicle,dc_vehicles (trucks),factory_vehicles (vans)\nown,9,9"
    assert read(network() | {"fleet": fleet})[0].dc_vehicles.max() == 9


def test_the_currency_of_a_title_counts(read):
    tables = network(fixed="EUR")
    with pytest.raises(InputError, match="'Rates in HUF'"):
        read(tables | {"lanes": "Rates in HUF\n" + tables["lanes"]})


@pytest.mark.parametrize(
    "stated",
    [
        ("tonnes", "euros", "t", "€ per ton"),
        ("max", "USD", "pallets", "$/unit"),
        ("bags", "EUR, 10 year lease", "Bags", "EUR excl. taxes"),
        ("pcs", "annual", "Q1", "GBP each"),
        ("pallets", "real", "base case", "EUR"),
        ("t/week", "pounds per year", "t/wk", "£"),
    ],
)
def test_synonyms_and_remarks_are_no_second_unit(stated, read, plain):
    assert read(network(*stated))[0].equals(plain)


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ("sites", "\nSource: controlling"),
        ("sites", "* ohne Miete"),
        ("zones", "Figures are provisional,"),
        ("lanes", "Rates of March"),
        ("lanes", "Checked by Ann,and by Bo"),
    ],
)
def test_a_footnote_is_left_out_with_a_note(table, line, read, plain):
    tables = network()
    data, notes = read(tables | {table: tables[table] + line})
    assert data.equals(plain)
    assert len(notes) == 1 and f"{line.strip().split(',')[0]!r} has no values" in notes[0]


def test_a_footnote_is_no_free_factory(read):
    plants = "factory,factory_fixed_cost,factory_capacity\nGraz,700,70\nLinz,400,50\n\nDraft only"
    data, (note,) = read({"plants": plants, "zones": ZONES.format("")})
    assert "plants.csv, row 5" in note
    assert solving.solve("closed_loop", data, method="exact").front.profit.tolist() == [-700]


def test_a_site_with_lanes_needs_one_value_of_its_own(read):
    tables = network()
    with pytest.raises(InputError, match=r"row 3.*free and of unlimited capacity"):
        read(tables | {"sites": tables["sites"].replace("80,4", ",")})
    data, notes = read(tables | {"sites": "dc,dc_capacity\nGraz,50\nLinz,"})
    assert data.dc_capacity.sel(dc="Linz") >= 60 and not notes


def test_a_table_of_nothing_but_a_footnote_is_harmless(read, plain):
    data, notes = read(network() | {"more": "dc,dc_handling_cost\nto follow,"})
    assert data.equals(plain) and "'to follow'" in notes[0]


def test_an_empty_file_is_named(read):
    assert read(network() | {"sites": ""})[1] == ["sites.csv is empty."]


def hide_rows(book):
    book["lanes"].row_dimensions.group(4, 5, hidden=True)


def hide_columns(book):
    book["sites"].column_dimensions.group("B", "C", hidden=True)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda book: setattr(book["zones"], "sheet_state", "hidden"), "this hidden sheet"),
        (lambda book: setattr(book["zones"], "sheet_state", "veryHidden"), "this hidden sheet"),
        (hide_rows, "the hidden row 4; the hidden row 5"),
        (hide_columns, "the hidden column B; the hidden column C"),
        (lambda book: setattr(book["lanes"]["A3"], "font", Font(strike=True)), "through cell A3"),
    ],
)
def test_hidden_data_are_named(edit, named, read, plain):
    data, (note,) = read(network(), edit)
    assert data.equals(plain) and note.endswith(f"{named}.")


def test_what_is_hidden_but_not_read_is_not_named(read):
    def edit(book):
        book["zones"]["C1"], book["zones"]["C2"] = "remark", "old"
        book["zones"].column_dimensions["C"].hidden = True
        book["zones"].row_dimensions[9].hidden = True

    assert read(network(), edit)[1] == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("dc_to_zone_cost", "dc,East,West\nGraz,1,6\nLinz,8,3"),
        ("dc_to_zone_cost", "zone,Linz,Graz\nEast,8,1\nWest,3,6"),
        ("DC to zone cost", ",Graz,Linz\nEast,1,8\nWest,6,3"),
        ("dc_to_zone_cost", "From \\ To,East,West\nGraz,1,6\nLinz,8,3"),
        ("rates", "dc_to_zone_cost (EUR)\nDepot,East,West\nGraz,1,6\nLinz,8,3"),
    ],
)
def test_a_matrix_is_the_same_as_long_rows(name, text, read, plain):
    edit = (lambda book: None) if name[0].isupper() else None  # one of them is a workbook
    data, notes = read(network() | {"lanes": None, name: text}, edit)
    assert data.dc_to_zone_cost.squeeze().values.tolist() == COSTS
    assert data.equals(plain) and not notes


def test_the_scale_in_a_matrixs_name_is_applied(read):
    matrix = {"lanes": None, "dc_to_zone_cost (k€)": "dc,East,West\nGraz,1,6\nLinz,8,3"}
    data, (note,) = read(network() | matrix)
    assert (data.dc_to_zone_cost.squeeze() / 1000).values.tolist() == COSTS and "1,000" in note


def test_a_matrix_may_have_holes_more_indices_and_other_models(read):
    tables = network() | {"lanes": None}
    data, _ = read(tables | {"dc_to_zone_cost": "dc,East,West\nGraz,1,\nLinz,8,3"})
    assert data.dc_to_zone_exists.squeeze().values.tolist() == [[1, 0], [1, 1]]
    text = "dc,vehicle,East,West\nGraz,van,1,6\nLinz,van,8,3\nGraz,rail,2,2\nLinz,rail,2,2"
    data, _ = read(tables | {"dc_to_zone_cost": text})
    assert data.dc_to_zone_cost.sel(vehicle="van").values.tolist() == COSTS
    tables = {"demand": "market,nut,bolt\nN,1,8\nS,6,3", "price": "product,price\nnut,1\nbolt,2"}
    data, _ = read(tables, model="sourcing")
    assert data.demand.sel(product=["nut", "bolt"]).squeeze().values.tolist() == COSTS


def test_a_label_along_the_top_may_sound_like_a_total(read):
    data, _ = read({"all": "demand\n5", "dc_to_zone_cost": "dc,A,All Foods\nGraz,1,9\nLinz,3,7"})
    assert data.dc_to_zone_cost.sel(zone="All Foods").squeeze().values.tolist() == [9, 7]


def test_a_matrix_whose_indices_are_in_doubt_says_so(read):
    tables = {"all": "demand\n5", "dc_to_zone_cost": "dc,East,West\nGraz,1,6\nLinz,8,3"}
    data, notes = read(tables)
    assert data.dc_to_zone_cost.squeeze().values.tolist() == COSTS
    assert "read as labels of zone" in notes[0] and "'dc/vehicle'" in notes[0]
    data, _ = read(tables | {"dc_to_zone_cost": "dc/vehicle,van,rail\nGraz,1,6\nLinz,8,3"})
    assert data.vehicle.values.tolist() == ["rail", "van"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("dc_to_zone_cost", ",A,B\nC,1,6\nD,8,3", "the rows could be dc or zone"),
        ("dc_to_zone_cost", "dc,East,Wst\nGraz,1,6\nLinz,8,3", "Did you mean 'West'"),
        ("dc_to_zone_cost", "dc,zone,rate,km\nGraz,East,1,60", "neither by a parameter nor"),
        ("dc_handling_cost", "dc,value\nGraz,1\nLinz,2", "no column is headed dc_handling_cost"),
    ],
)
def test_what_is_no_matrix_is_refused(name, text, message, read):
    with pytest.raises(InputError, match=message):
        read(network() | {"lanes": None, name: text})
