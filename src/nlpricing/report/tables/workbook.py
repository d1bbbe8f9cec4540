"""The report's tables as a workbook: a list of contents, and then a sheet for each table."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from io import BytesIO
from itertools import count
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.writer.excel import ExcelWriter

from nlpricing.common.text import terminal_text
from nlpricing.report import memo, sentences, wording
from nlpricing.report.tables.catalogue import sheet_notices
from nlpricing.report.tables.grid import GridCell, GridNumber, sheet_grid
from nlpricing.report.tables.layout import LaidOut

_LONGEST_TEXT, _LONGEST_NAME, _WIDEST = 32_767, 31, 70
_BOLD, _TITLE = Font("Calibri", 11, b=True), Font("Calibri", 13, b=True)
_NOTICE, _LINK = Font("Calibri", 11, b=True, color="C8551B"), Font("Calibri", 11, color="1F5F9E")
_RULE = Side("thin")


def workbook_bytes(summary: wording.Summary, tables: Mapping[str, Sequence[LaidOut]]) -> bytes:
    """Return the file, which is the same for the same summary."""
    book, notices = Workbook(), sheet_notices(summary)
    contents = book.active
    contents.title = "Contents"
    listed: list[tuple[str, list[GridCell]]] = []
    for key, parts in tables.items():
        sheet, title = book.create_sheet(_sheet_name(key, book.sheetnames)), parts[0].table.title
        top = _write_top(sheet, title, notices)
        _write_grid(sheet, top, *sheet_grid(parts))
        sheet.freeze_panes = sheet.cell(top + 1, 2)
        listed.append(("", [sheet.title, title]))
    about = [
        f"Data: {summary['file']}",
        f"Level of intervals: {wording.percent(summary['settings']['level'])}",
        wording.intervals_sentence(summary),
        sentences.money_sentence(summary),
        memo.trust_line(summary)[1].strip(),
    ]
    if "options" in tables:
        about += [memo.scope_sentence(summary), *memo.conditions(summary)]
    title = f"{wording.words_of(summary).side} in {summary['file']}"
    top = _write_top(contents, title, notices, [*filter(None, about)])
    _write_grid(contents, top, ["Sheet", "Table"], listed)
    for row, name in enumerate(book.sheetnames[1:], top + 1):
        cell = contents.cell(row, 1)
        cell.font, cell.hyperlink = _LINK, Hyperlink(cell.coordinate, location=f"'{name}'!A1")
    return _saved(book)


def _sheet_name(key: str, taken: Sequence[str]) -> str:
    name = re.sub(r"[\W_]+", " ", key).strip().capitalize() or "Table"
    used = {"history", *map(str.lower, taken)}  # Excel keeps this name for itself.
    ends = (f" {k}" * (k > 1) for k in count(1))
    names = (name[: _LONGEST_NAME - len(end)] + end for end in ends)
    return next(name for name in names if name.lower() not in used)


def _write_top(sheet: Any, title: str, notices: Sequence[str], about: Sequence[str] = ()) -> int:
    """Return the row for the headings, which follows a blank one."""
    lines = [(title, _TITLE), *((line, _NOTICE) for line in notices)]
    for row, (line, font) in enumerate(lines, 1):
        _write(sheet, row, 1, line).font = font
    for row, line in enumerate(about, len(lines) + 1):
        _write(sheet, row, 1, line)
    return len(lines) + len(about) + 2


def _write_grid(
    sheet: Any, top: int, headings: Sequence[str], rows: Sequence[tuple[str, Sequence[GridCell]]]
) -> None:
    for column, heading in enumerate(headings, 1):
        values = [cells[column - 1] for _, cells in rows]
        numbers = [abs(value.value) for value in values if isinstance(value, GridNumber)]
        texts = [len(value) for value in values if isinstance(value, str)]
        # A heading may take two lines. A number that does not fit would show as ####.
        needs = [len(heading) // 2 + 4, *map(len, heading.split()), *texts]
        width = min(max(*needs, len(f"{max(numbers, default=0):,.0f}") + 9) + 3, _WIDEST)
        sheet.column_dimensions[get_column_letter(column)].width = width
        cell, side = _write(sheet, top, column, heading), "right" if numbers else "left"
        cell.font, cell.border = _BOLD, Border(bottom=_RULE)
        cell.alignment = Alignment(side, wrap_text=True)
        for row, ((style, _), value) in enumerate(zip(rows, values, strict=True), top + 1):
            cell = _write(sheet, row, column, value)
            if style == "total":
                cell.font = _BOLD
            elif style == "ruled":
                cell.border = Border(top=_RULE)
            if style == "part" and column == 1:
                cell.alignment = Alignment("left", indent=1)
            elif isinstance(value, str) and (numbers or len(value) > width):
                cell.alignment = Alignment(side, wrap_text=len(value) > width)


def _write(sheet: Any, row: int, column: int, value: GridCell) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, GridNumber):
        # openpyxl would write a float with 16 digits, where it may need 17.
        cell.value, cell.data_type = str(value.value), "n"
        cell.number_format = value.number_format
    elif value:
        # openpyxl would take "=1+1" for a formula and "#N/A" for an error.
        cell.value, cell.data_type = _storable(value), "s"
        if not value[0].isalpha():
            cell.quotePrefix = True  # It then stays text when the cell is edited.
    return cell


def _storable(text: str) -> str:
    """Spell out what XML cannot hold, and cut the text to a cell's limit in UTF-16."""
    text = re.sub("[\ufffe\uffff]", "\ufffd", terminal_text(text))
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # Excel reads _x0041_ as "A".
    if len(encoded := text.encode("utf-16-le")) <= 2 * _LONGEST_TEXT:
        return text
    return encoded[: 2 * _LONGEST_TEXT - 2].decode("utf-16-le", "ignore") + "…"


def _saved(book: Workbook) -> bytes:
    """Save with no time of writing, which `Workbook.save` and the archive would both record."""
    for sheet in book:
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    book.properties.creator = "nlpricing"
    book.properties.created = book.properties.modified = datetime(1980, 1, 1)
    stamped, plain = BytesIO(), BytesIO()
    ExcelWriter(book, ZipFile(stamped, "w")).save()
    with ZipFile(stamped) as source, ZipFile(plain, "w") as target:
        for name in source.namelist():
            target.writestr(ZipInfo(name), source.read(name), ZIP_DEFLATED)
    return plain.getvalue()
