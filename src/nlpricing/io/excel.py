"""Read the cells of an Excel workbook."""

import warnings
from collections.abc import Callable, Iterator, Sequence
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
from nlpricing.io.header import HEAD_ROWS, Cells, Row, find_header, header_advice, locate
from nlpricing.io.options import ReadOptions, option
from nlpricing.samples.labels import label_key, listing

_LAST_ROW = 1_048_576


@dataclass(frozen=True)
class _Sheet:
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def read_xlsx(path: Path, names: Sequence[str], options: ReadOptions) -> Cells:
    """Return the named columns of a workbook in the format of Excel 2007 and later."""
    # A file object, since openpyxl judges a path by its suffix.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheets = [
                _Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
                for sheet in book.worksheets
            ]
            cells, name, places = _read(path, sheets, names, options)
        gaps = cells.columns.isna()
        if gaps.any(axis=None):
            with closing(openpyxl.load_workbook(file, read_only=True)) as book:
                _refuse_uncomputed(book[name], gaps[gaps.any(axis=1)], places, cells.source)
    return cells


def read_xls(path: Path, names: Sequence[str], options: ReadOptions) -> Cells:
    """Return the named columns of a workbook in the format of Excel 97 to 2003."""
    with xlrd.open_workbook(file_contents=path.read_bytes()) as book:
        sheets = [
            _Sheet(sheet.name, not sheet.visibility, partial(_xls_rows, sheet, book.datemode))
            for sheet in book.sheets()
        ]
        return _read(path, sheets, names, options)[0]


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
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }
    for row in sheet.get_rows():
        yield [converters.get(cell.ctype, lambda value: value)(cell.value) for cell in row]


def _refuse_uncomputed(sheet: Any, gaps: pd.DataFrame, places: list[int], source: str) -> None:
    sheet.reset_dimensions()
    empty = dict(zip(gaps.index, gaps.to_numpy(), strict=True))
    for line, row in enumerate(islice(sheet.iter_rows(), max(empty)), start=1):
        for place, gap in zip(places, empty.get(line, ()), strict=False):
            if gap and place < len(row) and row[place].data_type == "f":
                raise DataError(
                    f"{source}: cell {row[place].coordinate} holds a formula whose value was never "
                    f"computed. Open the file in Excel or LibreOffice and save it again."
                )


def _candidates(path: Path, sheets: list[_Sheet], wanted: str | int | None) -> list[_Sheet]:
    if wanted is None:
        return sheets
    key = label_key(wanted)
    found = [sheet for sheet in sheets if label_key(sheet.name) == key] or [
        sheet for number, sheet in enumerate(sheets, start=1) if str(number) == key
    ]
    if not found:
        raise DataError(
            f"{path} has no sheet {wanted!r}. Set {option('sheet')} to one of "
            f"{listing((sheet.name for sheet in sheets), 20)}."
        )
    return found


def _read(
    path: Path, sheets: list[_Sheet], names: Sequence[str], options: ReadOptions
) -> tuple[Cells, str, list[int]]:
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
            f"{option('sheet')}, or gather the rows on one sheet."
        )
    source = f"{path}, sheet {sheet.name!r}" if len(sheets) > 1 else str(path)
    advice = header_advice(line, score[0], f" or {option('sheet')}" * (len(sheets) > 1))
    places = locate(head.get(line, []), names, source, advice)
    rows = [
        [row[place] if place < len(row) else None for place in (0, *places)]
        for row in islice(sheet.rows(), line, None)
    ]
    lines = range(line + 1, line + 1 + len(rows))
    table = pd.DataFrame(rows, index=lines, columns=range(len(places) + 1), dtype=object)
    below = [row for number, row in head.items() if number > line]
    cells = Cells(source, table.iloc[:, 1:].set_axis(names, axis=1), margin=table[0], head=below)
    return cells, sheet.name, places
