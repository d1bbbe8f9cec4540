"""Read the cells of an Excel workbook."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
import xlrd

from nlpricing.common.errors import DataError
from nlpricing.common.naming import argument
from nlpricing.io.header import HEAD_ROWS, RawColumns, Row, Wanted, find_header, header_advice
from nlpricing.samples.labels import label_key, listing

_LAST_ROW = 1_048_576
_FORMULA, _STALE = rb"[<:]f[ >/]", rb'fullCalcOnLoad="(?:1|true)"'
_TOO_MANY_ZEROS = 30
"""LibreOffice may save the zeros as it found them. So many formulas are not all truly zero."""


@dataclass(frozen=True)
class _Sheet:
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def read_xlsx(path: Path, wanted: Wanted) -> RawColumns:
    """Return the wanted columns of a workbook in the format of Excel 2007 and later."""
    # A file object, since openpyxl judges a path by its suffix.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = [
                _Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
                for sheet in book.worksheets
            ]
            cells, name, header, places = _read(sheets, wanted)
        if _holds(path, "xl/worksheets/", _FORMULA):
            stale = _holds(path, "xl/workbook", _STALE)
            with closing(openpyxl.load_workbook(file, read_only=True)) as book:
                formulas = _formulas(book[name], header, {key: places[key] for key in wanted.names})
            _refuse_uncomputed(cells, formulas, stale)
    return cells


def read_xls(path: Path, wanted: Wanted) -> RawColumns:
    """Return the wanted columns of a workbook in the format of Excel 97 to 2003."""
    with xlrd.open_workbook(file_contents=path.read_bytes()) as book:
        sheets = [
            _Sheet(sheet.name, not sheet.visibility, partial(_xls_rows, sheet, book.datemode))
            for sheet in book.sheets()
        ]
        return _read(sheets, wanted)[0]


def _xlsx_rows(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong size, which would silently cut the table short.
    sheet.reset_dimensions()
    for row in islice(sheet.iter_rows(), _LAST_ROW):
        # A formula whose result is "" must not look like one that was never computed.
        yield ["" if cell.value is None and cell.data_type == "str" else cell.value for cell in row]


def _xls_rows(sheet: Any, datemode: int) -> Iterator[Row]:
    converters: dict[int, Callable[[Any], object]] = {
        xlrd.XL_CELL_DATE: lambda value: xlrd.xldate_as_datetime(value, datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_EMPTY: lambda value: None,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }
    for row in sheet.get_rows():
        yield [converters.get(cell.ctype, lambda value: value)(cell.value) for cell in row]


def _holds(path: Path, start: str, pattern: bytes) -> bool:
    """Search the parts of a workbook whose names start so, which is far quicker than parsing."""
    with zipfile.ZipFile(path) as book:
        parts = [name for name in book.namelist() if name.startswith(start)]
        return any(re.search(pattern, book.read(name)) for name in parts)


def _formulas(sheet: Any, header: int, places: dict[str, int]) -> dict[str, dict[int, str]]:
    """Return, for each column, the address of each formula by its row."""
    sheet.reset_dimensions()
    formulas: dict[str, dict[int, str]] = {name: {} for name in places}
    for line, row in islice(enumerate(sheet.iter_rows(), start=1), header, _LAST_ROW):
        for name, place in places.items():
            if place < len(row) and row[place].data_type == "f":
                formulas[name][line] = row[place].coordinate
    return formulas


def _refuse_uncomputed(cells: RawColumns, formulas: dict[str, dict[int, str]], stale: bool) -> None:
    """A program that writes a formula saves either no value with it, or a zero.

    `stale` says that the workbook asks to be computed when it is opened.
    """
    for name, addresses in formulas.items():
        values = cells.columns[name].reindex(list(addresses))
        zeros = values.eq(0).all() and (stale or len(values) >= _TOO_MANY_ZEROS)
        if len(lines := values.index[values.isna() | zeros]):
            raise DataError(
                f"{cells.source}: cell {addresses[lines[0]]} holds a formula whose value was never "
                f"computed. Open the file in Excel or LibreOffice, recalculate it and save it."
            )


def _candidates(path: str, sheets: list[_Sheet], wanted: str | int | None) -> list[_Sheet]:
    if wanted is None:
        return sheets
    key = label_key(wanted)
    found = [sheet for sheet in sheets if label_key(sheet.name) == key] or [
        sheet for number, sheet in enumerate(sheets, start=1) if str(number) == key
    ]
    if not found:
        raise DataError(
            f"{path} has no sheet {wanted!r}. Set {argument('sheet')} to one of "
            f"{listing((sheet.name for sheet in sheets), 20)}."
        )
    return found


def _read(sheets: list[_Sheet], wanted: Wanted) -> tuple[RawColumns, str, int, dict[str, int]]:
    """Return the cells, their sheet's name, the row of the header and the columns' positions."""
    path, names, options = wanted.source, wanted.names, wanted.options
    depth = min((options.header_row or 0) + HEAD_ROWS, _LAST_ROW)
    found = []
    for sheet in _candidates(path, sheets, options.sheet):
        head = dict(enumerate(islice(sheet.rows(), depth), start=1))
        line, matched = find_header(head, names, options.header_row)
        found.append(((matched, sheet.visible, bool(head)), sheet, head, line))
    score, sheet, head, line = max(found, key=lambda entry: entry[0])
    rivals = [entry[1].name for entry in found if entry[0] == score]
    if score[0] == len(names) and len(rivals) > 1:
        raise DataError(
            f"{path} has these columns on several sheets: {listing(rivals, 20)}. Choose one with "
            f"{argument('sheet')}, or gather the rows on one sheet."
        )
    source = f"{path}, sheet {sheet.name!r}" if len(sheets) > 1 else path
    advice = header_advice(line, score[0], f" or {argument('sheet')}" * (len(sheets) > 1))
    places = wanted.places(head.get(line, []), source, advice)
    rows = {
        number: [row[place] if place < len(row) else None for place in (0, *places.values())]
        for number, row in islice(enumerate(sheet.rows(), start=1), line, None)
        if any(cell is not None for cell in row)
    }
    table = pd.DataFrame(
        list(rows.values()), index=list(rows), columns=range(len(places) + 1), dtype=object
    )
    below = [row for number, row in head.items() if number > line]
    cells = RawColumns(source, table.iloc[:, 1:].set_axis(list(places), axis=1), table[0], below)
    return cells, sheet.name, line, places
