"""A table's cells as the page shows them. The macro `table` adds the markup."""

from collections.abc import Iterator

from nlpricing.report.tables.layout import LaidOut, Rounded
from nlpricing.report.tables.records import Label


def cell_text(cell: Rounded, field: str = "value") -> str:
    """Return one of a cell's numbers. Only the value has a plus sign, and zero has no sign."""
    value = getattr(cell, field)
    if value is None:
        return "n/a"
    sign = "+" * (cell.signed and field == "value" and not cell.shows_as_zero(value))
    return format(value, f"{sign}z{cell.spec}").replace("-", "\u2212")


def page_rows(table: LaidOut) -> Iterator[tuple[str, list[Label | Rounded]]]:
    """Blank each label of a column marked `once`, if the row so far repeats the one above."""
    columns, above = table.table.columns, list[Label | Rounded]()
    for style, cells in table.rows:
        shown = [
            Label("") if columns[k].once and cells[: k + 1] == above[: k + 1] else cell
            for k, cell in enumerate(cells)
        ]
        yield style, shown
        above = cells
