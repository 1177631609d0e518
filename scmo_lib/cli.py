"""The ``scmo`` command. Each subcommand imports what it needs, so that help appears at once."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scmo_lib.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    """Replicate five papers on resilient supply chain design, or solve your own data."""


@app.command()
def run(
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER or NOTEBOOK]...", help="All of them if none is named."),
    ] = None,
    profile: Annotated[str, typer.Option(metavar="quick|full", help="How much to run.")] = "quick",
    parameter: Annotated[
        list[str] | None,
        typer.Option("-p", "--parameter", metavar="NAME VALUE", help="Set a notebook parameter."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("build"),
    jobs: Annotated[int | None, typer.Option(help="Processes to use; all cores if unset.")] = None,
) -> None:
    """Run notebooks, and write their exhibits, claims.csv and index.html."""
    from scmo_lib.compendium import runner

    overrides = _assignments(parameter, "-p NAME VALUE")
    failures = runner.run(targets or [], out, profile=profile, overrides=overrides, jobs=jobs)
    typer.echo(f"Report: {out / 'index.html'}")
    for name, error in failures.items():
        typer.echo(f"Failed: {name}: {error}", err=True)
    if failures:
        bad_input = all(error.startswith(InputError.__name__) for error in failures.values())
        raise typer.Exit(2 if bad_input else 1)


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
    try:
        app(_join_parameters(sys.argv[1:] if arguments is None else arguments), prog_name="scmo")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
