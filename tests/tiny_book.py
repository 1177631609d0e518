"""A small checkout for the tests of the book: one paper with two notebooks, and three pages."""

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from scmo_lib.compendium.sources import ROOT

REPOSITORY = "https://github.com/someone/scmo"
FILES = {
    "README.md": "# scmo\n\nRead [the study](docs/study.md#the-claims).\n",
    "docs/unlisted.md": "# A page that no part names\n",
    "docs/study.md": """# The study

![Its figure](../figures/study/fig_01_line.png)

## The claims

- **Fails** (Table 2; basis: printed numbers). *The paper says:* It is small. *We find:* It is big.

[The package](../notebooks/study/study) draws it. `[Code](stays/as/it/is)`.
""",
    "docs/book/book.toml": """
repository = ""
parts = { Papers = ["study", "findings"], Manual = ["README", "*", "api"] }
openings = {}
gallery = { "A line" = "study/fig_01_line.png" }
equations = { "study/*/table_02*" = "02_model#The profit" }
api = { errors = ["InputError", "require_range"] }
""",
    "notebooks/study/paper.toml": 'title = "Someone: a study"\nsummary = { did = "It rose." }\n',
    "notebooks/study/exhibits.csv": """exhibit,caption,notebook,file,reason
Figure 1,A line.,01_result,fig_01_line.png,
Table 2,Many numbers.,01_result,table_02_wide.csv,
Table 3,An input.,,,It holds no result.
""",
    "notebooks/study/study/__init__.py": "",
    "notebooks/study/study/drawing.py": """from scmo_lib.compendium import plots


def line(slope):
    figure, axes = plots.subplots()
    axes.plot([0, 1], [0, slope])
    return figure
""",
}
LONG_SUM = " + ".join(f"x_{{{k}}}" for k in range(40))
RESULT = [
    ("markdown", "# Does it rise?"),
    ("parameters", 'profile = "quick"\nout = ""\nslope = 1.0'),
    (
        "setup",
        "import pandas as pd\n"
        "from scmo_lib.compendium import Record, lesson\n"
        'book = Record("study", "01_result", profile, out)',
    ),
    ("setup", "from study import drawing"),
    ("figure", 'book.figure("fig_01_line", drawing.line(slope), "A line.", data="generated")'),
    ("markdown", f"## The paper's sum\n\n$$y = {LONG_SUM}$$"),
    (
        "table",
        'wide = pd.DataFrame({f"quantity_{k}": [k] for k in range(30)})\n'
        'book.table("table_02_wide", wide, "Many numbers.", data="printed")\n'
        'book.table("extra_unshown", wide, "More.", data="printed", show=False)\n'
        'book.say("Only a zeppelin is bigger.")',
    ),
    ("", 'lesson.Explorer(drawing.line, slope=lesson.slider("Slope", [1, 2]))'),
    ("markdown", "**Exercise 1.** Multiply six by seven."),
    ("solution", 'print("It is", 6 * 7)'),
    (
        "findings",
        'book.check("Figure 1", "It rises", "", "It does", True)\n'
        'book.check("Table 2", "It is small", "", "It is big", False)',
    ),
    ("bookkeeping", "book.finish()"),
]
MODEL = [("markdown", "# The model\n\n## The profit\n\n$$p = r - c$$"), ("", "1 + 1")]


def checkout(root):
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8")
    (root / "scmo_lib").symlink_to(ROOT / "scmo_lib")
    for name, listed in {"01_result": RESULT, "02_model": MODEL}.items():
        cells = [
            new_markdown_cell(text)
            if tag == "markdown"
            else new_code_cell(text, metadata={"tags": tag.split()})
            for tag, text in listed
        ]
        notebook = new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})
        nbformat.write(notebook, root / "notebooks" / "study" / f"{name}.ipynb")
    return root
