"""A comparison's table in the form that papers on evolutionary algorithms use."""

import math

import pandas as pd

from scmo_lib.compendium._report.latex import escape

_MARKS = {"better": "$+$", "worse": "$-$", "unclear": r"$\approx$"}
_DECIMALS = 4
_AT_MOST_THE_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def table(
    tests: pd.DataFrame, ranks: pd.DataFrame, caption: str, indicator: str, columns: int
) -> str:
    """A float for each group of at most `columns` algorithms, all under one number."""
    cells = _cells(tests, ranks)
    size = math.ceil(cells.shape[1] / math.ceil(cells.shape[1] / columns))
    lines = [r"% Needs \usepackage{booktabs, graphicx}"]
    for first in range(0, cells.shape[1], size):
        block = cells.iloc[:, first : first + size]
        if first:
            top = r"\addtocounter{table}{-1}\caption[]{(continued)}"
        else:
            top = f"\\caption{{{escape(caption)}}}\\label{{tab:{indicator.replace('_', '-')}}}"
        lines += [r"\begin{table}", r"\centering", top, r"\smallskip"]
        lines += [r"\small\setlength{\tabcolsep}{4pt}", _AT_MOST_THE_LINE]
        lines += [*_tabular(block, tests["result"], ranks), r"\end{table}"]
    return "\n".join([*lines, ""])


def _cells(tests: pd.DataFrame, ranks: pd.DataFrame) -> pd.DataFrame:
    """``mean (sd) mark``, with a row for each problem and a column for each algorithm."""
    cells = pd.DataFrame("", ranks.index, ranks.columns)
    for (problem, algorithm), mean, sd, result in tests[["mean", "sd", "result"]].itertuples():
        text = f"{mean:.{_DECIMALS}f}" if math.isfinite(mean) else r"$\infty$"
        leads = ranks.at[problem, algorithm] == ranks.loc[problem].min()
        if leads and ranks.shape[1] > 1 and math.isfinite(mean):
            text = f"\\textbf{{{text}}}"
        if math.isfinite(sd):
            text += f" ({sd:.{_DECIMALS}f})"
        if result in _MARKS:
            text += f"\\,{_MARKS[result]}"
        cells.at[problem, algorithm] = text
    return cells


def _tabular(cells: pd.DataFrame, results: pd.Series, ranks: pd.DataFrame) -> list[str]:
    lines = [f"\\begin{{tabular}}{{@{{}}l{'r' * cells.shape[1]}@{{}}}}", r"\toprule"]
    lines += [_row("Problem", [_centred(escape(name)) for name in cells]), r"\midrule"]
    lines += [_row(escape(str(problem)), list(row)) for problem, row in cells.iterrows()]
    if ranks.shape[1] > 1:
        tallies = [_tally(results.xs(name, level="algorithm")) for name in cells]
        means = [f"{ranks[name].mean():.2f}" for name in cells]
        lines.append(r"\midrule")
        lines.append(_row("/".join(_MARKS.values()), [_centred(text) for text in tallies]))
        lines.append(_row("Mean rank", [_centred(text) for text in means]))
    return [*lines, r"\bottomrule", r"\end{tabular}}"]


def _tally(results: pd.Series) -> str:
    counts = [(results == result).sum() for result in _MARKS]
    return "/".join(map(str, counts)) if any(counts) else "--"


def _centred(text: str) -> str:
    return f"\\multicolumn{{1}}{{c}}{{{text}}}"


def _row(first: str, cells: list[str]) -> str:
    return " & ".join([first, *cells]) + r" \\"
