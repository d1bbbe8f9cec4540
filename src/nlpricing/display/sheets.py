"""Tariffs laid out as on a rate sheet: a row for each schedule, a column for each tier."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import pandas as pd

from nlpricing.model.schedule import Schedule

_FORMS = {"rates", "rate", "coefficients", "plans", "schedules"}
_FIRST = ("Fixed fee", "Minimum bill")
_LAST = ("Rate applies to", "Limits times", "On top", "Schedule")


def tariff_table(tariffs: Mapping[Any, Schedule], heads: tuple[str, ...] = ()) -> pd.DataFrame:
    """Return text. Each key of `tariffs` has a value for each of the first columns, `heads`."""
    labels, amounts = [], []
    for key, tariff in tariffs.items():
        for own, cells in _rows(tariff):
            labels.append(dict(zip(heads, map(str, key or ()), strict=False)) | own)
            amounts.append(cells)
    numbers = pd.DataFrame(amounts)
    tiers = [name for name in numbers if name not in (*_FIRST, *_LAST)]
    numbers = numbers[[name for name in (*_FIRST, *tiers, *_LAST) if name in numbers]]
    if len(tiers) == 1:
        numbers = numbers.rename(columns={tiers[0]: "Rate"})
    return pd.concat([pd.DataFrame(labels), numbers], axis=1).fillna("")


def _rows(tariff: Schedule) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    for labels, schedule in tariff._variants():
        own = {_head(column): str(label) for column, label in labels.items()}
        if (sheet := schedule.rate_sheet()).keys() & _FORMS and "plus" not in sheet:
            yield from _sheet_rows(own, sheet, {})
        else:
            yield own, {"Schedule": schedule.in_words()}


def _head(column: Hashable) -> str:
    name = "class" if column is None else str(column).replace("_", " ")
    return name[:1].upper() + name[1:]


def _sheet_rows(
    labels: dict[str, str], sheet: Mapping[str, Any], around: dict[str, str]
) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """`around` are the cells that a menu shares with all its plans."""
    around = dict(around)
    charges = [f"{_number(sheet['per_unit'])} a unit"] if "per_unit" in sheet else []
    charges += [f"{_number(sheet['percent'])}%"] if "percent" in sheet else []
    if charges:
        around["On top"] = ", then ".join([*charges, *filter(None, [around.get("On top")])])
    if column := sheet.get("scaled_by"):
        around["Limits times"] = " \u00d7 ".join(
            map(str, column if type(column) is list else [column])
        )
    for key, head in (("plans", "Plan"), ("schedules", _head(sheet.get("by")))):
        if key in sheet:
            for name, inner in sheet[key].items():
                yield from _sheet_rows(labels | {head: str(name)}, inner, around)
            return
    words = "; ".join(f"{key}: {value}" for key, value in sheet.items())
    plain = sheet.keys() & _FORMS and "plus" not in sheet
    yield labels, (_amounts(sheet) if plain else {"Schedule": words}) | around


def _amounts(sheet: Mapping[str, Any]) -> dict[str, str]:
    cells = {"Fixed fee": _number(sheet.get("fixed", 0))}
    if sheet.get("minimum"):
        cells["Minimum bill"] = _number(sheet["minimum"])
    if sheet.get("volume"):
        cells["Rate applies to"] = "all units"
    if "coefficients" in sheet:
        terms = [f"{_number(c)} q^{k}" for k, c in enumerate(sheet["coefficients"], start=1)]
        formula = " + ".join([terms[0].removesuffix("^1"), *terms[1:]]).replace("+ -", "- ")
        return cells | {"Schedule": formula}
    limits = [f" up to {_number(limit)}" for limit in sheet.get("limits", ())]
    ends, jumps = [*limits, " above" * bool(limits)], [0, *sheet.get("jumps", [0] * len(limits))]
    rates = sheet.get("rates", [sheet.get("rate")])
    for tier, (rate, end, jump) in enumerate(zip(rates, ends, jumps, strict=True), start=1):
        entry = f", and {_number(jump)} on entering" if jump else ""
        cells[f"Tier {tier}"] = f"{_number(rate)}{end}{entry}"
    return cells


def _number(value: float | str) -> str:
    """A tariff's numbers may be formulas."""
    return value.removeprefix("=").strip() if isinstance(value, str) else f"{value:,.10g}"
