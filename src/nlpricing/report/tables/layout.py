"""Settle a table's units and rounding, so that the page and the workbook cannot differ in them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from nlpricing.report.tables.records import Amount, ColumnHead, Label, ReportTable, TableRow
from nlpricing.report.wording import Summary

_NOISE = 1e-9
"""Below this share of the size of its like, a number is an error of floating point."""
_CENTS_BELOW = 10_000
_FORM = ("kind", "unit", "signed", "decimals", "digits")


@dataclass(frozen=True)
class Rounded:
    """A number at full precision, with the format specification by which it is shown."""

    value: float | None
    lower: float | None
    upper: float | None
    std_error: float | None
    spec: str
    signed: bool

    def shows_as_zero(self, value: float) -> bool:
        return not format(abs(value), self.spec).strip("0.%")


@dataclass(frozen=True)
class LaidOut:
    """A table whose headings are labels with their final units, and whose rows have styles."""

    table: ReportTable
    headings: list[Label]
    units: list[str]
    rows: list[tuple[str, list[Label | Rounded]]]

    def has(self, place: int, field: str) -> bool:
        """Say whether any cell of a column has a `lower` end, a `std_error` or a `tag`."""
        cells = (cells[place] for _, cells in self.rows if place < len(cells))
        return any(getattr(cell, field, None) not in (None, "") for cell in cells)


def units_of(summary: Summary) -> dict[str, str]:
    """Return the units of quantity, money and rates, which are empty where they are unknown."""
    unit = summary["settings"].get("unit") or summary["columns"]["quantity"]
    currency = summary["settings"].get("currency") or ""
    return {"quantity": unit, "money": currency, "rate": currency and f"{currency} per {unit}"}


def lay_out(table: ReportTable, summary: Summary) -> LaidOut:
    known = units_of(summary)
    units = [_unit(column, known) for column in table.columns]
    cells = [_cells(row, table, known) for row in table.rows]
    baseline = (summary["counterfactual"] or {}).get("baseline") or {}
    sizes: dict[Any, float] = defaultdict(float, share=1.0)
    sizes.update(quantity=baseline.get("quantity") or 0, money=abs(baseline.get("revenue") or 0))
    peers: dict[Hashable, list[Amount]] = defaultdict(list)
    for row in cells:
        for cell, among in row:
            if isinstance(cell, Amount):
                sizes[cell.kind] = max(sizes[cell.kind], abs(cell.value or 0))
                peers[among].append(cell)
    specs = {among: _spec(each, sizes[each[0].kind]) for among, each in peers.items()}
    rows = []
    for declared, row in zip(table.rows, cells, strict=True):
        done = [
            _rounded(cell, specs[among], sizes[cell.kind]) if isinstance(cell, Amount) else cell
            for cell, among in row
        ]
        # A unit that the column's heading does not give follows the row's label.
        own = [
            cell.unit
            for (cell, _), unit in zip(row, units, strict=False)
            if isinstance(cell, Amount) and cell.unit and cell.unit != unit
        ]
        if own and isinstance(first := done[0], Label):
            done[0] = replace(first, text=f"{first.text} ({', '.join(dict.fromkeys(own))})")
        rows.append((str(declared.style), done))
    return LaidOut(table, [_label(column.heading) for column in table.columns], units, rows)


def _label(value: object) -> Label:
    return value if isinstance(value, Label) else Label("" if value is None else str(value))


def _unit(form: ColumnHead | Amount, known: Mapping[str, str]) -> str:
    return known.get(form.kind or "", "") if form.unit is None else form.unit


def _cells(
    row: TableRow, table: ReportTable, known: Mapping[str, str]
) -> list[tuple[Label | Amount, Hashable]]:
    """Return each cell with its full form, and a key shared by those that are rounded alike."""
    cells: list[tuple[Label | Amount, Hashable]] = []
    for place, cell in enumerate(row.cells):
        column = table.columns[place]
        if column.kind and not isinstance(cell, Label | Amount | str):
            cell = Amount(cell)
        if not isinstance(cell, Amount):
            cells.append((_label(cell), None))
            continue
        line = ("row", id(row)) if cell.kind else ("column", column.rounded_with or place)
        form = {} if cell.kind else {n: getattr(column, n) for n in _FORM if vars(cell)[n] is None}
        cell = Amount(**vars(cell) | form)
        cell = replace(cell, unit=_unit(cell, known))
        alone = cell.digits and (id(row), place)
        cells.append((cell, (line, alone, cell.kind, cell.unit, cell.decimals)))
    return cells


def _noise(cell: Amount, size: float) -> float:
    if cell.level is not None:
        return _NOISE * abs(cell.level)
    # Plain numbers that are rounded each on its own have no common size.
    return 0 if cell.kind == "plain" and cell.digits else _NOISE * size


def _spec(cells: list[Amount], size: float) -> str:
    """Give the largest of some numbers three digits, and a sum of a bill's size its cents."""
    form = cells[0]
    if form.kind == "share":
        return f",.{1 if form.decimals is None else form.decimals}%"
    if form.kind == "count" or form.decimals is not None:
        return f",.{form.decimals or 0}f"
    if form.kind == "exact":
        return ",.10g"

    def largest_of(*names: str) -> float:
        pairs = ((abs(vars(cell)[name] or 0), cell) for cell in cells for name in names)
        return max((x for x, cell in pairs if x > _noise(cell, size)), default=0)

    largest = 0 if form.digits else largest_of("value")
    if not (largest := largest or largest_of("value", "lower", "upper", "std_error")):
        return ",.0f"
    digits, magnitude = form.digits or 3, math.floor(math.log10(largest))
    if form.kind == "plain" and not -4 <= magnitude < 12:
        return f".{digits - 1}e"
    least = 2 if form.kind == "money" and largest < _CENTS_BELOW else 0
    return f",.{max(digits - 1 - magnitude, least)}f"


def _rounded(cell: Amount, spec: str, size: float) -> Rounded:
    value, lower, upper = cell.value, cell.lower, cell.upper
    if (
        value is None
        or lower is None
        or upper is None
        or max(abs(lower - value), abs(upper - value)) <= _noise(cell, size)
    ):
        lower = upper = None
    if spec.endswith("e") and abs(value or 0) <= _noise(cell, size):
        spec = ",.0f"
    return Rounded(value, lower, upper, cell.std_error, spec, bool(cell.signed))
