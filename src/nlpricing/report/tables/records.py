"""A table as plain data, which says nothing of HTML or of spreadsheets."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

NumberKind = Literal["count", "quantity", "money", "share", "plain", "exact"]
"""A share is shown in percent. An exact number is one that the user gave, and is not rounded."""


@dataclass(frozen=True)
class Label:
    """Text with a verdict's tag. With `less`, it names the difference of two things."""

    text: str
    tag: str = ""
    less: str = ""


@dataclass(frozen=True)
class Amount:
    """A number in a cell. What it leaves unsaid of its form is as its column says.

    A number with a `kind` of its own takes nothing from its column, and is rounded with its row.
    Rounding noise is judged against `level`, if the table and the baseline are no guide.
    """

    value: float | None
    lower: float | None = None
    upper: float | None = None
    _: KW_ONLY
    std_error: float | None = None
    kind: NumberKind | None = None
    unit: str | None = None
    signed: bool | None = None
    decimals: int | None = None
    digits: int | None = None
    level: float | None = None


@dataclass(frozen=True)
class ColumnHead:
    """A column, which holds text if it has no `kind`.

    Attributes:
        unit: By default, the study's unit for a quantity and its currency for money.
        decimals: Fixes the decimals, which otherwise follow the column's largest number.
        digits: Rounds each number on its own, to this many significant digits.
        rounded_with: The place of another column, whose decimals this one shares.
        once: The page leaves a label blank where it repeats the one above it.
        markup: The cells hold powers such as q^2, or the heading is a symbol.
    """

    heading: str | Label
    kind: NumberKind | None = None
    unit: str | None = None
    _: KW_ONLY
    signed: bool = False
    decimals: int | None = None
    digits: int | None = None
    rounded_with: int | None = None
    once: bool = False
    markup: Literal["", "powers", "symbol"] = ""


@dataclass(frozen=True)
class TableRow:
    """A bare value is a number in a column of numbers, and text elsewhere. "" leaves a cell blank.

    The last cell of a short row is a remark, which spans the remaining columns.
    """

    cells: Sequence[Label | Amount | str | float | None]
    style: Literal["", "total", "part", "ruled"] = ""


@dataclass(frozen=True)
class ReportTable:
    """The key names the table in the templates, and its sheet in the workbook.

    A table that repeats has one record for each part, with one key and title. `part` is then the
    heading and the value of the sheet's leading column, such as ("Proposal", "flat.yaml").
    """

    key: str
    title: str
    columns: Sequence[ColumnHead]
    rows: Sequence[TableRow]
    part: tuple[str, str] | None = None


def with_interval(record: Mapping[str, Any], name: str = "estimate", **form: Any) -> Amount:
    """Return a number of the summary with the `lower` and `upper` that stand beside it."""
    return Amount(record[name], record["lower"], record["upper"], **form)
