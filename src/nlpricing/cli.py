"""The `nlpricing` command. Each subcommand imports what it needs, so that help is quick."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from nlpricing import __version__
from nlpricing.common.errors import Error, SettingsError
from nlpricing.common.text import terminal_text

__all__ = ["main"]

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _Method(StrEnum):
    sieve = "sieve"
    iterative = "iterative"
    tikhonov = "tikhonov"


class _PriceMethod(StrEnum):
    auto = "auto"
    iv = "iv"
    ols = "ols"


def _panel(title: str) -> Callable[..., Any]:
    """Return a maker of options that help lists under one title."""

    def option(text: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=title)

    return option


_column, _tariff = _panel("Columns"), _panel("Tariffs")
_fitting, _model = _panel("Fitting schedules to --payment"), _panel("Estimation")
_reading = _panel("Reading the file (detected unless given)")


def main() -> None:
    """Run the command line."""
    # A pipe on Windows has a code page, which may lack the letters of a label.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    _app(prog_name="nlpricing")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"nlpricing {__version__}")
        raise typer.Exit


@_app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Recover buyers' utility and types from purchases under nonlinear price schedules."""


@_app.command("estimate", no_args_is_help=True)
def _estimate(
    file: Annotated[
        Path, typer.Argument(help="One row per buyer: CSV, TSV, Excel, Stata or Parquet.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for the outputs.", metavar="DIR")],
    quantity: Annotated[str, _column("The quantity bought.", "NAME")],
    regime: Annotated[str, _column("The price regime, such as the year.", "NAME")],
    payment: Annotated[str | None, _column("The whole bill.", "NAME")] = None,
    group: Annotated[str | None, _column("Groups with tastes of their own.", "NAME")] = None,
    weight: Annotated[str | None, _column("Sampling weights.", "NAME")] = None,
    instrument: Annotated[str | None, _column("Shifts demand, not prices.", "NAME")] = None,
    covariate: Annotated[str | None, _column("A number to condition on.", "NAME")] = None,
    prices: Annotated[Path | None, _tariff("Each regime's known tariff.", "YAML")] = None,
    tariff: Annotated[Path | None, _tariff("A proposal to evaluate.", "YAML")] = None,
    regimes: Annotated[str | None, _tariff("Those to use, the reference last.", "A,B")] = None,
    baseline: Annotated[
        str | None, _tariff("The regime to compare with; by default the reference.", "LABEL")
    ] = None,
    powers: Annotated[
        str | None, _fitting("Powers of a polynomial; 0 is a fixed fee. By default 1,2.", "P,P")
    ] = None,
    spline: Annotated[int | None, _fitting("Fit a spline of N terms instead.", "N")] = None,
    price_method: Annotated[
        _PriceMethod, _fitting("auto is iv given an instrument or enough groups, else ols.")
    ] = _PriceMethod.auto,
    common_intercept: Annotated[
        bool, _fitting("One coefficient of q in all regimes.", None, "--common-intercept")
    ] = False,
    method: Annotated[_Method, _model("The estimator.")] = _Method.sieve,
    tau: Annotated[
        str,
        _model("Marginal utility of money: a number, A=0.9,B=1, boundary or crossing.", "VALUE"),
    ] = "1",
    at: Annotated[
        float | None, _model("The covariate's value; by default its median.", "X")
    ] = None,
    draws: Annotated[int, _model("Bootstrap draws; 0 gives no bands.", "N")] = 499,
    seed: Annotated[int, _model("The seed of the draws.", "N")] = 0,
    level: Annotated[float, _model("The level of bands and intervals.", "P")] = 0.9,
    encoding: Annotated[str | None, _reading("Such as cp1250.", "NAME")] = None,
    delimiter: Annotated[str | None, _reading("A character, or tab or space.", "CHAR")] = None,
    decimal: Annotated[str | None, _reading("point or comma.", "MARK")] = None,
    sheet: Annotated[str | None, _reading("A name, or a position from 1.", "NAME")] = None,
    header_row: Annotated[int | None, _reading("A row number from 1.", "N")] = None,
) -> None:
    """Estimate demand from a file of bills, and write a report. Give --prices or --payment."""
    from rich.console import Console

    from nlpricing.io.options import ReadOptions
    from nlpricing.io.source import Source
    from nlpricing.report.options import in_options, parse_powers, parse_tau, split_list
    from nlpricing.report.outputs import write_report
    from nlpricing.report.study import PriceFit, Study
    from nlpricing.report.terminal import show_summary
    from nlpricing.samples.split import Columns

    with _plain_errors(in_options):
        fit = PriceFit(
            powers=None if powers is None else parse_powers(powers),
            spline=spline,
            method=price_method.value,
            common_intercept=common_intercept,
        )
        if prices is not None and (fit != PriceFit() or instrument is not None):
            raise SettingsError(
                "--prices gives the schedules, so none is fitted. Leave out either it, or "
                "--powers, --spline, --price-method, --common-intercept and --instrument."
            )
        source = Source(
            path=file,
            columns=Columns(quantity, regime, payment, group, weight, instrument, covariate),
            reading=ReadOptions(encoding, delimiter, decimal, sheet, header_row),
            regimes=None if regimes is None else split_list(regimes),
        )
        study = Study(
            source=source,
            prices=prices or fit,
            tariff=tariff,
            baseline=baseline,
            method=method.value,
            tau=parse_tau(tau),
            at=at,
            draws=draws,
            seed=seed,
            level=level,
        )
        with _progress() as progress:
            summary = write_report(study, out, progress, in_options)
    # In a pipe or a log, lines are left whole for the programs that read them.
    console = Console()
    show_summary(console if console.is_terminal else Console(width=1000), summary, out)


@_app.command("example")
def _example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write them to.")],
) -> None:
    """Write synthetic bills and tariffs, and print the command to run on them."""
    from nlpricing.report.example import write_example

    with _plain_errors():
        command = write_example(folder)
    typer.echo(f"Wrote synthetic water bills, their tariffs and a proposal. Now run:\n\n{command}")


@_app.command("reproduce")
def _reproduce(
    out: Annotated[Path, typer.Option(help="The folder to build in.", metavar="DIR")],
    quick: Annotated[bool, typer.Option("--quick", help="Run every rule at small sizes.")] = False,
    cores: Annotated[int | None, typer.Option(min=1, metavar="N", help="By default all.")] = None,
) -> None:
    """Rebuild the paper's tables and figures."""
    from nlpricing.replication.pipeline.reproduce import reproduce

    with _plain_errors():
        code = reproduce(out, quick=quick, cores=cores)
    raise typer.Exit(code)


@contextmanager
def _plain_errors(reword: Callable[[str], str] = str) -> Iterator[None]:
    """End with a message and exit code 1 on any fault that is the input's or the machine's."""
    try:
        yield
    except (Error, OSError, MemoryError) as error:
        message = "Out of memory. Use fewer --draws." if isinstance(error, MemoryError) else error
        lines = map(terminal_text, reword(str(message)).split("\n"))
        typer.echo("Error: " + "\n".join(lines), err=True)
        raise typer.Exit(1) from None


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """Show the current stage and the time taken, on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    hidden = not console.file.isatty()
    with Progress(*columns, console=console, transient=True, disable=hidden) as display:
        task = display.add_task("Starting")
        yield lambda stage: display.update(task, description=stage, refresh=True)
