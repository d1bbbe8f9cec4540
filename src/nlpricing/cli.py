"""The `nlpricing` command. Each subcommand imports the rest of what it needs."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from nlpricing import __version__
from nlpricing.common.errors import Error
from nlpricing.common.interrupts import raise_on_interrupt
from nlpricing.common.naming import named_by
from nlpricing.common.text import terminal_text
from nlpricing.policy.goal import FORMS, OBJECTIVES, SHAPES, Goal
from nlpricing.policy.rescale import target_of
from nlpricing.report.arguments import (
    Number,
    Text,
    flags_of,
    help_panel,
    one_of,
    study_of_options,
    with_study_options,
)
from nlpricing.report.options import parse_limits
from nlpricing.report.study import RateStudy

__all__ = ["main"]

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


_Objective: Any = one_of(*OBJECTIVES)
_Shape: Any = one_of(*SHAPES)
_Form: Any = one_of(*FORMS)
_Out = Annotated[Path, typer.Option(help="The folder for the outputs.", metavar="DIR")]
_goal, _target = help_panel("The tariff to design"), help_panel("A revenue target")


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
@with_study_options
def _estimate(
    *,
    out: _Out,
    revenue_change: Annotated[
        Number, _target("Scale each proposal's rates to this change; 0.09 raises 9%.", "SHARE")
    ] = None,
    revenue: Annotated[Number, _target("Or scale them to this total revenue.", "SUM")] = None,
    **options: Any,
) -> None:
    """Estimate demand from a file of bills, and write a report. Give --prices or --payment."""
    with _plain_errors(), named_by(_FLAGS):
        _report(
            replace(study_of_options(**options), target=target_of(revenue_change, revenue)), out
        )


@_app.command("design", no_args_is_help=True)
@with_study_options
def _design(
    *,
    out: _Out,
    objective: Annotated[_Objective, _goal("The buyers' surplus, profit, or their sum.")],
    marginal_cost: Annotated[float, _goal("The cost of supplying one more unit.", "X")],
    blocks: Annotated[int | None, _goal("The number of blocks, or of plans.", "N")] = None,
    limits: Annotated[
        Text, _goal("Hold these limits, or each class's own with: today.", "X,X")
    ] = None,
    revenue_change: Annotated[
        Number, _goal("A floor on the change in profit; 0 keeps today's.", "SHARE")
    ] = None,
    quantity_change: Annotated[
        Number, _goal("A ceiling on the change in quantity; -0.1 saves 10%.", "SHARE")
    ] = None,
    bill_increase: Annotated[
        Number, _goal("A ceiling on the rise of any decile's bill.", "SHARE")
    ] = None,
    shape: Annotated[_Shape, _goal("How rates may change from block to block.")] = "any",
    fixed: Annotated[Number, _goal("The fixed fee; by default the baseline's.", "X")] = None,
    form: Annotated[_Form | None, _goal("The kind of tariff; by default the baseline's.")] = None,
    **options: Any,
) -> None:
    """Estimate demand, search for the best tariff, and write it with a report."""
    with _plain_errors(), named_by(_FLAGS):
        floors = revenue_change, quantity_change, bill_increase
        held, leaving = parse_limits(limits), options["leaving"]
        goal = Goal(objective, blocks, marginal_cost, *floors, shape, fixed, form, held, leaving)
        _report(replace(study_of_options(**options), goal=goal), out)


_FLAGS = (
    flags_of(_design)
    | flags_of(_estimate)
    | {
        "scenario.shifters": "--shifters-at",
        "terms": "--spline",
        "PriceModel.method": "--price-method",
        "proposals": "--tariff",
        "design.group": "--where",
    }
)
"""The flag that stands for each argument of the library."""


def _report(study: RateStudy, out: Path) -> None:
    from rich.console import Console

    from nlpricing.report.outputs import write_report
    from nlpricing.report.progress import shown_progress
    from nlpricing.report.terminal import show_summary

    with shown_progress(study):
        summary = write_report(study, out)
    # In a pipe or a log, lines are left whole for the programs that read them.
    console = Console()
    show_summary(console if console.is_terminal else Console(width=1000), summary, out)


@_app.command("example")
def _example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write them to.")],
    rand: Annotated[
        bool, typer.Option("--rand", help="Write the RAND Health Insurance Experiment instead.")
    ] = False,
) -> None:
    """Write synthetic water bills and tariffs, and print the command to run on them."""
    from nlpricing.report.example import rand_example, water_example

    with _plain_errors():
        example = rand_example() if rand else water_example()
        command = example.write(folder)
    typer.echo(f"{example.introduction} Now run:\n\n{command}")


@_app.command("reproduce")
def _reproduce(
    out: Annotated[Path, typer.Option(help="The folder to build in.", metavar="DIR")],
    quick: Annotated[bool, typer.Option("--quick", help="Run every rule at small sizes.")] = False,
    cores: Annotated[int | None, typer.Option(min=1, metavar="N", help="By default all.")] = None,
    configfile: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your own settings or studies. May be repeated."),
    ] = None,
    unlock: Annotated[
        bool, typer.Option("--unlock", help="Only remove the lock that a killed run left.")
    ] = False,
) -> None:
    """Rebuild the paper's tables and figures, and run your own studies."""
    from nlpricing.replication.pipeline.reproduce import reproduce

    raise_on_interrupt()
    with _plain_errors():
        code = reproduce(out, quick=quick, cores=cores, configfiles=configfile or (), unlock=unlock)
    raise typer.Exit(code)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End with a message and exit code 1 on any fault that is the input's or the machine's."""
    try:
        yield
    except (Error, OSError, MemoryError) as error:
        message = "Out of memory." if isinstance(error, MemoryError) else error
        lines = map(terminal_text, str(message).split("\n"))
        typer.echo("Error: " + "\n".join(lines), err=True)
        raise typer.Exit(1) from None
