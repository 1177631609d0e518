"""The ``scmo`` command. Each subcommand imports what it needs, so that help appears at once."""

import json
import math
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from scmo_lib._papermill import skip_slow_import
from scmo_lib.errors import InputError, require_known, require_range

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="sourcing, decentralized, closed_loop or passive_defense."
    ),
]
Data = Annotated[Path, typer.Argument(metavar="PATH", help="A workbook or a folder of CSV files.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The seed of the random numbers.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="A setting of the model.")
]
Overrides = Annotated[
    list[Path] | None,
    typer.Option("--with", metavar="FILE", help="Parameters, or a ranking.csv, to use instead."),
]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark, where files leave it open.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The code page of CSV files, such as cp1250.")
]
Partial = Annotated[
    bool, typer.Option("--partial", help="Leave out of the network whatever the data do not give.")
]
Parameters = Annotated[
    list[str] | None,
    typer.Option("-p", "--parameter", metavar="NAME VALUE", help="Set a notebook parameter."),
]
Paper = Annotated[
    str, typer.Argument(metavar="PAPER", help="Such as rezaei_jarie, or the path of a copy.")
]
Number = Annotated[
    str, typer.Argument(metavar="NUMBER", help="Its number in the paper, or a file's stem.")
]
Style = Annotated[
    str | None, typer.Option(metavar="NAME", help="screen, journal, slides, or a .mplstyle file.")
]


@app.callback()
def _root() -> None:
    """Replicate five papers on resilient supply chain design, or solve your own data."""
    skip_slow_import()


@app.command()
def run(
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER or NOTEBOOK]...", help="All of them if none is named."),
    ] = None,
    profile: Annotated[
        str, typer.Option(metavar="quick|full|published", help="How much to run.")
    ] = "quick",
    parameter: Parameters = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; build/ if unset.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Processes to use; all cores if unset.")] = None,
    grid: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run each combination in a YAML file.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send experiments to a Dask cluster.")
    ] = None,
    store: Annotated[
        bool, typer.Option("--store", help="Replace the stored runs in data/results.")
    ] = False,
    carry_over: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=OLD]", help="Let a refactored function keep its stored runs."),
    ] = None,
    style: Style = None,
) -> None:
    """Run notebooks, and write their exhibits, claims.csv and index.html."""
    from scmo_lib.compendium._batch import runner, sweep

    options: dict[str, Any] = {"profile": profile, "jobs": jobs, "scheduler": scheduler}
    options["overrides"] = _overrides(parameter, style)
    if grid and (store or carry_over):
        raise InputError("--store cannot be combined with --grid.")
    if grid:
        out = out or Path("build", f"sweep-{grid.stem}")
        failures = sweep.run(targets or [], grid, out, **options)
    else:
        out = out or Path("build")
        earlier = {text.split("=")[0]: text.split("=")[-1] for text in carry_over or []}
        failures = runner.run(targets or [], out, store=store, carry_over=earlier, **options)
    typer.echo(f"Report: {out / 'index.html'}")
    for name, error in failures.items():
        typer.echo(f"Failed: {name}: {error}", err=True)
    if failures:
        bad_input = all(error.startswith(InputError.__name__) for error in failures.values())
        raise typer.Exit(2 if bad_input else 1)


@app.command("list")
def list_exhibits(
    paper: Annotated[str | None, typer.Argument(metavar="[PAPER]", help="All if unset.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the list as CSV.")] = False,
) -> None:
    """List the papers' tables and figures, with the files that stand for them."""
    from scmo_lib._files import csv_text
    from scmo_lib.compendium import exhibit_index

    table = exhibit_index.listing(paper)
    typer.echo(csv_text(table) if csv else exhibit_index.as_text(table), nl=False)


@app.command()
def figure(
    paper: Paper,
    number: Number,
    style: Style = None,
    width: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Such as 89mm; the style's if unset.")
    ] = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="LIST", help="Any of pdf, svg and png.")
    ] = "png,pdf",
    dpi: Annotated[int | None, typer.Option(metavar="N", help="The style's if unset.")] = None,
    parameter: Parameters = None,
    out: Out = Path("exhibits"),
) -> None:
    """Draw one figure, and write the values that it shows as CSV."""
    look = {"width": width, "formats": formats, "dpi": dpi}
    _write_exhibit("Figure", paper, number, out, overrides=_overrides(parameter, style), **look)


@app.command()
def table(
    paper: Paper, number: Number, parameter: Parameters = None, out: Out = Path("exhibits")
) -> None:
    """Write one table as CSV and as LaTeX."""
    _write_exhibit("Table", paper, number, out, overrides=_overrides(parameter, None))


@app.command()
def verify(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER or NOTEBOOK]...", help="All with stored runs if none."),
    ] = None,
    minutes: Annotated[
        float, typer.Option(metavar="M", help="About how long to spend on repeating runs.")
    ] = 10.0,
    seed: Seed = 0,
    jobs: Annotated[int | None, typer.Option(help="Processes to use; all cores if unset.")] = None,
) -> None:
    """Compute a sample of the stored runs again, and exit with status 1 if one differs."""
    from scmo_lib.compendium._batch import verification

    summary, faults = verification.verify(papers or [], minutes, seed, jobs)
    typer.echo(summary)
    for fault in faults:
        typer.echo(f"Differs: {fault}", err=True)
    if faults:
        raise typer.Exit(1)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    solutions: Annotated[bool, typer.Option(help="Keep the solutions of the exercises.")] = True,
) -> None:
    """Copy the notebooks and the example data into a folder, for editing or for a class."""
    from scmo_lib.compendium import handout

    handout.copy_out(folder, solutions)
    typer.echo(
        f"Wrote {folder}. Run your copy of a paper with: scmo run {folder / 'notebooks' / 'PAPER'}"
    )


@app.command()
def example(
    model: Model,
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A new .xlsx file or folder.")],
    seed: Seed = 0,
) -> None:
    """Write a small synthetic instance to edit."""
    from scmo_lib import models, tables

    require_range("seed", seed)
    tables.write_instance(model, models.load(model).example(seed), path)
    typer.echo(f"Wrote {path}. Solve it with: scmo solve {model} {path} --out results")


@app.command()
def check(
    model: Model,
    path: Data,
    overrides: Overrides = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    partial: Partial = False,
) -> None:
    """Show what is read from your data, without solving it."""
    from scmo_lib.tables.summary import summarize

    options: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "partial": partial}
    typer.echo(summarize(model, path, overrides=overrides or (), **options))


@app.command()
def solve(
    model: Model,
    path: Data,
    out: Out,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, exact, or a heuristic such as nsga2.")
    ] = "auto",
    points: Annotated[int, typer.Option(metavar="N", help="The most plans to write.")] = 20,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="A heuristic's budget.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to search; 120 for auto if unset.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    overrides: Overrides = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Cores for exact and auto.")] = 1,
    partial: Partial = False,
) -> None:
    """Solve your data, and write a page to decide from, front.csv and the plans."""
    from scmo_lib import solving, tables
    from scmo_lib._files import require_writable
    from scmo_lib.solving.methods import Options
    from scmo_lib.solving.watch import Watch

    options: dict[str, Any] = {"method": method, "points": points, "seed": seed}
    options |= {"evaluations": evaluations, "time_limit": time_limit, "jobs": jobs}
    Options(**options)  # refuses bad options before the tables are read
    options |= _settings(model, settings)
    if out.resolve() == path.resolve():
        raise InputError("--out must not be the instance itself. Name another folder.")
    require_writable(out)
    reading: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "partial": partial}
    instance = tables.read_instance(model, path, overrides=overrides or (), **reading)
    try:
        answer = solving.solve(model, instance, progress=True, **options)
    except solving.NoPlanError as error:
        typer.echo(f"{error} Nothing was written.", err=True)
        raise typer.Exit(130 if error.interrupted else 1) from None
    with Watch(math.inf, show=False):  # a Ctrl-C now would only lose the answer
        try:
            answer.write(out)
        except InputError as error:
            answer.write(rescue := tempfile.mkdtemp(prefix="scmo-answer-"))
            raise InputError(f"{error} The answer is in {rescue} instead.") from None
    typer.echo(f"{answer}\nWrote {out / 'index.html'}, front.csv and the plans.")
    if answer.status == "interrupted":
        raise typer.Exit(130)


@app.command()
def rank(
    ratings: Annotated[
        Path, typer.Argument(metavar="RATINGS", help="Columns expert, supplier, then criteria.")
    ],
    out: Out,
    importance: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Columns expert, then criteria.")
    ] = None,
    cost: Annotated[
        list[str] | None, typer.Option(metavar="CRITERION", help="One on which lower is better.")
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="A", help="The level of the cut, 0 to 1.")] = 0.5,
    beta: Annotated[
        float, typer.Option(metavar="B", help="The pull toward the reference weights.")
    ] = 3.0,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Rank suppliers from experts' ratings, and write ranking.csv and weights.csv."""
    from scmo_lib.solving import ranking

    options: dict[str, Any] = {"alpha": alpha, "beta": beta, "decimal": decimal}
    found = ranking.rank(ratings, importance, cost=cost or (), encoding=encoding, **options)
    ranking.write(found, out, keep=[ratings, importance or ratings])
    typer.echo(ranking.describe(found, cost or ()))
    typer.echo(f"Wrote {out / 'ranking.csv'} and weights.csv.")


@app.command()
def export(
    model: Model,
    path: Data,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .lp or .mps.")],
    objective: Annotated[
        str | None, typer.Option(metavar="NAME", help="The model's first if unset.")
    ] = None,
    settings: Settings = None,
    overrides: Overrides = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    partial: Partial = False,
) -> None:
    """Write the MILP of your data for another solver.

    For a benchmark problem, MODEL is the word benchmark, and PATH is the problem's name.
    """
    from scmo_lib import benchmarks, solving, tables

    if model == "benchmark":
        if settings or overrides or decimal or encoding or partial:
            raise InputError("A benchmark is fixed, so the only option it takes is --objective.")
        benchmarks.load(str(path)).export(file, objective)
    else:
        chosen = _settings(model, settings)
        reading: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "partial": partial}
        instance = tables.read_instance(model, path, overrides=overrides or (), **reading)
        solving.export(model, instance, file, objective=objective, **chosen)
    typer.echo(f"Wrote {file}.")


@app.command()
def bench(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PART]...",
            help="nsga2, nsga3, sourcing, fronts, jobs, sweeps, models, decoding, edits, "
            "networks, release, decomposition, own_data, start, figures, cores or study; else all. "
            "The part release compares this code with the checkout whose folder the variable "
            "SCMO_BASELINE names.",
        ),
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", help="Seeds for each comparison.")] = 5,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables here as CSV.")
    ] = None,
) -> None:
    """Measure speed and memory, with each comparison side by side in one run."""
    from scmo_lib import bench

    for text in bench.run(parts or [], repeats, out):
        typer.echo(text)


def _write_exhibit(kind: str, paper: str, number: str, out: Path, **options: Any) -> None:
    """A new process does the work, since NumPy chooses its instructions when it is loaded."""
    from scmo_lib._processor import without_avx_512

    request = {"kind": kind, "paper": paper, "number": number, "out": str(out), **options}
    code = "from scmo_lib.compendium._batch.single import main; main()"
    done = subprocess.run(
        [sys.executable, "-P", "-c", code],
        input=json.dumps(request).encode(),
        stdout=subprocess.PIPE,
        env=os.environ | without_avx_512(),
    )
    if done.returncode:
        raise typer.Exit(1)
    answer = json.loads(done.stdout.splitlines()[-1])
    if "error" in answer:
        raise InputError(answer["error"])
    typer.echo("\n".join(answer["paths"]))


def _overrides(texts: list[str] | None, style: str | None) -> dict[str, str]:
    styled = [f"style={style}"] if style else []
    return _assignments([*(texts or []), *styled], "-p NAME VALUE")


def _settings(model: str, texts: list[str] | None) -> dict[str, Any]:
    """The values of ``--set``, in the types of the model's settings."""
    from scmo_lib import models
    from scmo_lib.tables import numbers

    schema = models.load(model).SCHEMA
    defaults = {setting.name: setting.default for setting in schema.settings}
    truths = dict.fromkeys(("true", "yes", "on", "1"), True)
    truths |= dict.fromkeys(("false", "no", "off", "0"), False)
    values: dict[str, Any] = {}
    for name, given in _assignments(texts, "--set NAME=VALUE").items():
        require_known(f"{model} setting", name, defaults)
        values[name] = text = given.strip().lower()
        if isinstance(defaults[name], bool):
            values[name] = truths.get(text, text)
        elif text and not isinstance(defaults[name], str):
            try:
                values[name] = float(text) if text == "inf" else numbers.number(text, set(), ",")
            except InputError:
                raise InputError(f"{name} must be a number such as 0.5, not {given!r}.") from None
    return schema.resolve(values)


def _assignments(texts: list[str] | None, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        name, sign, value = text.partition("=")
        if not sign:
            raise InputError(f"{text!r} has no value. Write {form}.")
        if pairs.setdefault(name.strip(), value) != value:
            raise InputError(f"{name.strip()} is given twice, with different values.")
    return pairs


def _join_parameters(words: list[str]) -> list[str]:
    """Turn ``-p NAME VALUE`` into ``-p NAME=VALUE``: typer cannot repeat a two-word option."""
    joined: list[str] = []
    for word in words:
        if joined[-2:-1] in (["-p"], ["--parameter"]) and "=" not in joined[-1]:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Bad input exits with status 2."""
    for stream in (sys.stdout, sys.stderr):  # a label may not fit the console's code page
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    words = _join_parameters(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: typer.echo(f"Note: {message}", err=True)
        try:
            app(words, prog_name="scmo")
        except InputError as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2)
        except MemoryError as error:
            typer.echo(f"Error: The memory ran out. {error}".strip(), err=True)
            sys.exit(2)
