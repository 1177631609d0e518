"""Tables as LaTeX: their words, their digits, and that they compile and fit the page."""

import re
import shutil
import subprocess

import pytest

from scmo_lib import plots
from scmo_lib.compendium import record_files
from scmo_lib.compendium._report import latex, report, wording
from scmo_lib.compendium.sources import ROOT


def table(*rows, paper="own_data", name="extra_trial", data="generated", caption="A trial."):
    exhibit = {"name": name, "caption": caption, "data": data, "label": "Some data"}
    exhibit["counterpart"] = record_files.counterpart(name)
    return latex.of_exhibit(paper, exhibit, [row.split(";") for row in rows])


def shown(*rows):
    """The cells of the last column."""
    return wording.columns("any/table", [row.split(";") for row in rows], False)[-1].cells


@pytest.fixture(scope="module")
def committed():
    tables = []
    for record in report.records(ROOT / "figures"):
        for exhibit in record["exhibits"]:
            if cells := record_files.cells(
                ROOT / "figures" / record["paper"] / exhibit["files"][0]
            ):
                tables.append(latex.of_exhibit(record["paper"], exhibit, cells))
    assert len(tables) > 100
    return tables


def test_a_small_table():
    text = table(
        "index;printed st_dev;printed p;computed st_dev;computed p;gap_percent",
        "ga_pso;0.120;0.0205;1234.5678;0.00002;-0.00001",
        "nsga2;1;0.000;;0.25;-12.3456",
        paper="rezaei2024",
        name="table_07_trial",
        caption="Z₂ in $.",
    )
    assert text.splitlines() == [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering",
        r"\caption{Z$_2$ in \$. Some data. Based on Table~7 of Rezaei and Liu (2024).}"
        r"\label{tab:rezaei2024:table_07_trial}",
        r"\small\setlength{\tabcolsep}{4pt}",
        r"\par\medskip",
        r"\begin{tabular}{@{}lrrrrr@{}}",
        r"\toprule",
        r" & \multicolumn{2}{c}{Printed} & \multicolumn{2}{c}{Computed} &  \\",
        r"\cmidrule(lr){2-3}\cmidrule(lr){4-5}",
        r"Item & Standard deviation & $p$ & Standard deviation & $p$ & Gap (\%) \\",
        r"\midrule",
        r"GA-PSO & 0.120 & 0.0205 & 1,235 & $<$0.001 & 0.00 \\",
        r"NSGA-II & 1.000 & 0.000 & -- & 0.250 & $-$12.35 \\",
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        (["x", "0.123456789", "1", "-0"], ["0.1235", "1.0000", "0.0000"]),
        (["x", "1673957.25", "nan", "-inf"], ["1,673,957", "–", "−∞"]),
        (["x", "0.225", "23.971"], ["0.225", "23.971"]),
        (["x", "2.7721e-09", "0"], ["2.8e-09", "0"]),
        (["instance", "51936657"], ["51936657"]),
        (["source;x", "printed;14235.98", "computed;1.23456"], ["14,235.98", "1.23"]),
        (["metric;x", "a;192.66667", "b;0.836667"], ["192.667", "0.837"]),
        (["metric;x", "a;2311826.4", "b;0.54781"], ["2,311,826", "0.5478"]),
        (["factor;x", "a;150", "b;0.05"], ["150", "0.05"]),
    ],
)
def test_digits(rows, cells):
    assert shown(*rows) == cells


def test_algorithms_are_named_as_in_the_figures():
    assert shown("algorithm", *plots.LABELS) == [*plots.LABELS.values()]


def test_a_users_labels_are_left_as_they_are():
    text = table("supplier;period;order", "ga_pso;202401;1", "[a]*;202402;2", data="own")
    assert r"ga\_pso & 202401 & 1 \\" in text
    assert r"{[}a]{*} & 202402 & 2 \\" in text


@pytest.mark.parametrize(("length", "environment"), [(4, "tabular*"), (60, "longtable")])
def test_each_block_repeats_the_keys_and_each_value_stands_once(length, environment):
    head = "case;run;" + ";".join(f"x{k}" for k in range(20))
    values = [[f"{n}{k:02}" for k in range(20)] for n in range(1, length + 1)]
    rows = [";".join([f"C{n // 2}", f"R{n % 2}", *own]) for n, own in enumerate(values)]
    blocks = table(head, *rows).split(f"\\begin{{{environment}}}")[1:]
    assert len(blocks) > 1
    found = {}
    for block in blocks:
        for case, run, rest in re.findall(r"(?m)^(C\d+) & (R\d) & (.*) \\\\$", block):
            found.setdefault((case, run), []).extend(rest.replace(",", "").split(" & "))
    assert [*found.values()] == values


def test_the_committed_tables_are_in_words_and_have_their_own_labels(committed):
    labels = re.findall(r"\\label\{(.*?)\}", "".join(committed))
    assert len(set(labels)) == len(labels) == len(committed)
    raw = r"\\_|\b(?:[Nn]a[Nn]|inf|True|False|[Nn]sga\d|[Mm]opso|[Pp]so|Index)\b|\$-\$0[.0]* "
    for text in committed:
        names = r"\\label\{.*?\}|\S+-v\d+\b"  # a benchmark problem keeps the name that loads it
        assert not re.findall(raw, re.sub(names, "", text)), text


def test_every_table_compiles_and_fits_the_page(committed, tmp_path):
    program = shutil.which("pdflatex") or pytest.skip("LaTeX is not installed")
    long = "The wholesale market of a town with a long name"
    awkward = [
        table("supplier;order"),
        table("a&b;50%;gap", "#1 {x}^~\\;ΑΩος ≤ ∞;1e-09", data="own", caption="Z₂ ± 1%."),
        table("supplier;material;market;order", *[f"{long};{long};{long};1"] * 30, data="own"),
    ]
    tables = [*committed, *awkward]
    commands = {"booktabs": r"\toprule", "array": r"\arraybackslash", "longtable": r"\endhead"}
    for text in tables:
        needed = ", ".join(name for name, command in commands.items() if command in text)
        assert text.startswith(f"% Needs \\usepackage{{{needed}}}\n")
    top = r"\documentclass{article}\usepackage{booktabs, array, longtable}\begin{document}"
    document = "\\clearpage\n".join([top, *tables, r"\end{document}"])
    (tmp_path / "tables.tex").write_text(document, "utf-8")
    command = [program, "-draftmode", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
    for _ in range(2):  # a longtable learns the widths of its columns from the first run
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = (tmp_path / "tables.log").read_text("latin-1")
    assert not re.findall(r"(?m)^(?:!|Overfull|Missing character|.*Float too large).*", log)
    assert done.returncode == 0
