"""The options that describe a study, declared once for every command that carries one out."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from nlpricing.common.errors import SettingsError
from nlpricing.estimators.table import METHODS
from nlpricing.io.options import ReadOptions
from nlpricing.io.source import Export, Source
from nlpricing.report.options import (
    parse_deflator,
    parse_elasticity,
    parse_numbers,
    parse_tau,
    parse_values,
    split_list,
    split_lists,
)
from nlpricing.report.study import PriceFit, RateStudy
from nlpricing.samples.split import Columns

Text = str | None
Number = float | None
Repeated = list[str] | None


def help_panel(title: str) -> Callable[..., Any]:
    """Return a maker of options that help lists under one title."""

    def option(text: str, metavar: Text = None, *names: str) -> Any:
        return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=title)

    return option


def one_of(*words: str) -> Any:
    """Return a type of which the parser lists and checks the values."""
    return Literal[words]


_Method: Any = one_of(*METHODS)
_PriceMethod = Literal["auto", "iv", "ols"]
_Role = Literal["buyer", "seller"]
_Perceived = Literal["marginal", "average", "auto"]
_Spanning = Literal["split", "whole"]
_Repeats = Literal["keep", "sum", "last", "drop"]


_column, _rows = help_panel("Columns"), help_panel("Rows of a billing export")
_tariff, _fitting = help_panel("Tariffs"), help_panel("Fitting schedules to --payment")
_assuming = help_panel("Assumptions")
_model, _reading = help_panel("Estimation"), help_panel("Reading the file (detected unless given)")


def study_of_options(
    *,
    file: Annotated[
        Path, typer.Argument(help="The bills: CSV, Excel, Stata, SPSS, SAS or Parquet.")
    ],
    quantity: Annotated[str, _column("The quantity bought.", "NAME")],
    regime: Annotated[Text, _column("The price regime, such as the year.", "NAME")] = None,
    date: Annotated[Text, _column("The bill's date, in place of --regime.", "NAME")] = None,
    payment: Annotated[Text, _column("The whole bill.", "NAME")] = None,
    group: Annotated[Text, _column("Groups with tastes of their own.", "NAME")] = None,
    buyer: Annotated[Text, _column("The account, if it has several rows.", "NAME")] = None,
    shifters: Annotated[
        Repeated, _column("What moves everyone's demand alike, such as the season.", "A,B")
    ] = None,
    as_labels: Annotated[
        Repeated, _column("Shifters that are labels, such as postcodes.", "A,B")
    ] = None,
    as_numbers: Annotated[
        Repeated, _column("Shifters that are numbers, such as a trend.", "A,B")
    ] = None,
    weight: Annotated[Text, _column("Sampling weights.", "NAME")] = None,
    count: Annotated[Text, _column("The number of bills that a row stands for.", "NAME")] = None,
    days: Annotated[Text, _column("The days that a bill covers.", "NAME")] = None,
    start: Annotated[Text, _column("The day on which a bill begins.", "NAME")] = None,
    instrument: Annotated[Text, _column("Shifts demand, not prices.", "NAME")] = None,
    covariate: Annotated[Text, _column("A number to condition on.", "NAME")] = None,
    where: Annotated[
        Repeated, _rows("Keep the rows with COL=VALUE or COL!=VALUE. Repeatable.", "TEST")
    ] = None,
    missing: Annotated[Repeated, _rows("Quantities that stand for none read.", "X,X")] = None,
    top_code: Annotated[Number, _rows("Larger quantities are stored as this.", "X")] = None,
    cap: Annotated[
        Number, _rows("The most that anyone can take, in the tariffs' period.", "X")
    ] = None,
    per_days: Annotated[
        Number, _rows("Scale bills to the days that tariffs refer to.", "N")
    ] = None,
    repeats: Annotated[_Repeats | None, _rows("For rows with the same --buyer and --date.")] = None,
    difference: Annotated[
        bool, _rows("The quantities are a meter's running total.", None, "--difference")
    ] = False,
    add_up: Annotated[
        bool, _rows("The rows are parts of a bill, such as days.", None, "--add-up")
    ] = False,
    spanning: Annotated[_Spanning | None, _rows("For bills that span a change of rates.")] = None,
    prices: Annotated[
        Path | None, _tariff("Each regime's known tariff, or a folder of OWRS files.", "YAML")
    ] = None,
    tariff: Annotated[
        list[Path] | None,
        _tariff("A proposal to evaluate, as YAML or OWRS. Repeat it to compare several.", "YAML"),
    ] = None,
    regimes: Annotated[Text, _tariff("Those to use, the reference last.", "A,B")] = None,
    baseline: Annotated[
        Text, _tariff("The regime to compare with; by default the reference.", "LABEL")
    ] = None,
    deflator: Annotated[
        Text, _tariff("Each regime's price level, to correct for inflation.", "A=X,B=Y")
    ] = None,
    unit: Annotated[Text, _tariff("The quantities' unit, for the report.", "TEXT")] = None,
    currency: Annotated[Text, _tariff("The tariffs' currency, for the report.", "TEXT")] = None,
    elasticity: Annotated[
        Repeated,
        _assuming("In place of an estimate: -0.3, a range -0.4,-0.1, or GROUP=either.", "VALUE"),
    ] = None,
    leaving: Annotated[
        Number, _assuming("The share who leave for each share of their bill that they lose.", "X")
    ] = None,
    shifters_at: Annotated[
        Repeated, _assuming("Predict at these values of the shifters.", "A=X,B=Y")
    ] = None,
    powers: Annotated[
        Text, _fitting("Powers of a polynomial; 0 is a fixed fee. By default 1,2.", "P,P")
    ] = None,
    spline: Annotated[int | None, _fitting("Fit a spline of N terms instead.", "N")] = None,
    price_method: Annotated[
        _PriceMethod, _fitting("auto is iv given an instrument or enough groups, else ols.")
    ] = "auto",
    common_intercept: Annotated[
        bool, _fitting("One coefficient of q in all regimes.", None, "--common-intercept")
    ] = False,
    method: Annotated[_Method, _model("The estimator; auto chooses, and says why.")] = "auto",
    role: Annotated[_Role, _model("For sellers, the schedules are pay.")] = "buyer",
    perceived_price: Annotated[
        _Perceived, _model("The price that buyers respond to; auto estimates it.")
    ] = "auto",
    tau: Annotated[
        str,
        _model("Marginal utility of money: a number, A=0.9,B=1, boundary or crossing.", "VALUE"),
    ] = "1",
    at: Annotated[Number, _model("The covariate's value; by default its median.", "X")] = None,
    draws: Annotated[int, _model("The draws behind the bands; 0 gives none.", "N")] = 499,
    seed: Annotated[int, _model("The seed of the draws.", "N")] = 0,
    level: Annotated[float, _model("The level of bands and intervals.", "P")] = 0.9,
    encoding: Annotated[Text, _reading("Such as cp1250.", "NAME")] = None,
    delimiter: Annotated[Text, _reading("A character, or tab or space.", "CHAR")] = None,
    decimal: Annotated[Text, _reading("point or comma.", "MARK")] = None,
    date_order: Annotated[Text, _reading("dmy, mdy or ymd.", "ORDER")] = None,
    time_zone: Annotated[Text, _reading("Such as Europe/Paris.", "ZONE")] = None,
    sheet: Annotated[Text, _reading("A name, or a position from 1.", "NAME")] = None,
    header_row: Annotated[int | None, _reading("A row number from 1.", "N")] = None,
) -> RateStudy:
    fit = PriceFit(
        powers=None if powers is None else parse_numbers([powers], "powers", "1,2,3"),
        spline=spline,
        method=price_method,
        common_intercept=common_intercept,
    )
    if prices is not None and (fit != PriceFit() or instrument is not None):
        raise SettingsError(
            "--prices gives the schedules, so none is fitted. Leave out either it, or "
            "--powers, --spline, --price-method, --common-intercept and --instrument."
        )
    roles = quantity, regime, payment, group, weight, instrument, covariate, buyer
    kinds = (split_lists(names or ()) for names in (shifters, as_labels, as_numbers))
    source = Source(
        path=file,
        columns=Columns(*roles, *kinds),
        reading=ReadOptions(encoding, delimiter, decimal, sheet, header_row),
        regimes=None if regimes is None else split_list(regimes),
        export=Export(
            date=date,
            date_order=date_order,
            days=days,
            per_days=per_days,
            count=count,
            where=where or (),
            missing=parse_numbers(missing or (), "missing", "9999,-1"),
            top_code=top_code,
            cap=cap,
            repeats=repeats,
            start=start,
            time_zone=time_zone,
            difference=difference,
            add_up=add_up,
            spanning=spanning,
        ),
    )
    return RateStudy(
        source=source,
        prices=prices or fit,
        tariffs=tariff or (),
        baseline=baseline,
        method=method,
        role=role,
        perceived_price=perceived_price,
        tau=parse_tau(tau),
        deflator=None if deflator is None else parse_deflator(deflator),
        at=at,
        draws=draws,
        seed=seed,
        level=level,
        elasticity=parse_elasticity(elasticity or ()),
        leaving=leaving,
        shifters_at=parse_values(shifters_at or ()),
        unit=unit,
        currency=currency,
    )


def with_study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the parser a study's options in the place of a command's `**options`."""
    own = [p for p in signature(command).parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
    shared = signature(study_of_options)
    command.__signature__ = shared.replace(parameters=[*own, *shared.parameters.values()])  # type: ignore[attr-defined]
    return command


def flags_of(command: Callable[..., Any]) -> dict[str, str]:
    """Return the flag for each of a command's parameters."""
    return {name: "--" + name.replace("_", "-") for name in signature(command).parameters}
