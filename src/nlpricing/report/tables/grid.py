"""A table's parts as one grid, in which each cell holds one text or one number."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nlpricing.report.tables.layout import LaidOut, Rounded
from nlpricing.report.tables.records import Label

_BESIDE = {"tag": "verdict", "std_error": "standard error", "lower": "lower", "upper": "upper"}
"""What a cell holds besides its value, each of which gets a column."""


@dataclass(frozen=True)
class GridNumber:
    value: float
    number_format: str


GridCell = str | GridNumber | None


def sheet_grid(parts: Sequence[LaidOut]) -> tuple[list[str], list[tuple[str, list[GridCell]]]]:
    """Return the headings, and the rows with their styles. Parts may differ in their columns."""
    order: list[tuple[str, int]] = []
    records = []
    for part in parts:
        columns = list(_columns(part))
        lead = [part.table.part] if part.table.part else []
        # Two of a user's labels may give one heading, so a key also counts its like before it.
        seen: Counter[str] = Counter()
        keys, after = [], 0
        for heading in [name for name, _ in lead] + [name for name, _, _ in columns]:
            seen[heading] += 1
            keys.append(key := (heading, seen[heading]))
            if key not in order:
                order.insert(after, key)
            after = order.index(key) + 1
        for style, cells in part.rows:
            values: list[GridCell] = [label for _, label in lead]
            values += [
                _value(cells[k], field) if k < len(cells) else None for _, k, field in columns
            ]
            records.append((style, dict(zip(keys, values, strict=True))))
    rows = [(style, [record.get(key) for key in order]) for style, record in records]
    return [heading for heading, _ in order], rows


def _columns(part: LaidOut) -> Iterator[tuple[str, int, str]]:
    """Yield each heading, with the place and the field of the cells that it stands over."""
    for place, (label, unit) in enumerate(zip(part.headings, part.units, strict=True)):
        name = f"{label.text} ({label.tag})" if label.tag else label.text
        unit = unit and f" ({unit})"
        yield name + unit, place, "value"
        for field, word in _BESIDE.items():
            if part.has(place, field):
                yield "Verdict" if field == "tag" else f"{name}, {word}{unit}", place, field


def _value(cell: Label | Rounded, field: str) -> GridCell:
    if isinstance(cell, Label):
        text = f"{cell.text} less {cell.less}" if cell.less else cell.text
        return {"value": text, "tag": cell.tag}.get(field)
    if (value := getattr(cell, field, None)) is None:
        return None
    return GridNumber(value, _number_format(cell, value, cell.signed and field != "std_error"))


def _number_format(cell: Rounded, value: float, signed: bool) -> str:
    """Translate Python's format specification into Excel's."""
    decimals, form = int(cell.spec[:-1].partition(".")[2]), cell.spec[-1]
    if form == "g":
        if "e" in (text := format(value, cell.spec)):
            return "General"
        decimals = len(text.partition(".")[2])
    places = "." * bool(decimals) + "0" * decimals
    code = {"%": f"0{places}%", "e": f"0{places}E+00"}.get(form, f"#,##0{places}")
    if value and cell.shows_as_zero(value):
        return f"{code};{code}"  # A second section drops the minus sign.
    return f"+{code};-{code};{code}" if signed else code
