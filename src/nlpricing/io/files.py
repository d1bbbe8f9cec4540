"""Read the requested columns of a table, whatever the format in which it was saved."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nlpricing.common.errors import DataError, Error, SettingsError
from nlpricing.io.cells import label_column, number_columns
from nlpricing.io.decoding import warn_of_guess
from nlpricing.io.delimited import ENCODING_MEND, read_delimited
from nlpricing.io.header import Cells
from nlpricing.io.options import ReadOptions
from nlpricing.io.rows import data_rows, named_totals, without_totals
from nlpricing.io.typed import read_parquet, read_stata
from nlpricing.samples.labels import listing

__all__ = ["ReadOptions", "read_table"]

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"<stata_dta>": "Stata",
}
_FOREIGN = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"): "compressed",
    (b"%PDF",): "a PDF document",
    (b"$FL2", b"$FL3"): "an SPSS file",
    (b"<html", b"<HTML", b"<!DOCTYPE", b"<!doctype", b"<?xml", b"<table"): "HTML or XML",
}
_FORMATS = "Save the table as CSV, TSV, Excel (xlsx or xls), Stata or Parquet."


def read_table(
    path: str | os.PathLike[str],
    *,
    numbers: Sequence[str],
    labels: Sequence[str],
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
) -> pd.DataFrame:
    """Return `numbers` as floats and `labels` as tidy labels, indexed by the line a user sees.

    What is left out or assumed on the way, such as a totals row, is told by a ModelWarning.
    """
    path = Path(path)
    numbers, labels = list(dict.fromkeys(numbers)), list(dict.fromkeys(labels))
    if both := [name for name in numbers if name in labels]:
        raise SettingsError(f"Column {listing(both)} cannot serve as both a number and a label.")
    try:
        cells = _read_cells(path, [*numbers, *labels], labels, options)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}.") from error
    rows = data_rows(cells)
    columns = {
        **number_columns(rows[numbers], cells, options.decimal),
        **{name: label_column(rows[name], cells.source) for name in labels},
    }
    table = pd.DataFrame(columns, index=rows.index)
    table = without_totals(table, named_totals(cells, rows, labels), numbers, cells.source)
    if table.empty:
        raise DataError(f"{cells.source} has a header, but no rows of data under it.")
    if cells.guessed_encoding:
        used = (label for name in labels for label in table[name].unique())
        warn_of_guess(path, cells.guessed_encoding, used, ENCODING_MEND)
    return table.set_axis(pd.Index(table.index.to_numpy("int64"), name="line"))


def _format(path: Path) -> str:
    """Judge by content, since exports are often given the wrong suffix."""
    with path.open("rb") as file:
        start = file.read(16)
    for signatures, what in _FOREIGN.items():
        if start.startswith(signatures):
            raise DataError(f"{path} is {what}. {_FORMATS}")
    # Before version 13, a Stata file starts with its release, its byte order and a 1.
    if len(start) > 2 and 102 <= start[0] <= 115 and start[1] <= 2 and start[2] == 1:
        return "Stata" if path.suffix.lower() == ".dta" or start[1] else "text"
    return next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), "text")


def _read_cells(path: Path, names: list[str], labels: list[str], options: ReadOptions) -> Cells:
    kind = _format(path)
    if kind == "text":
        return read_delimited(path, names, options)
    try:
        if kind == "Parquet":
            return read_parquet(path, names)
        if kind == "Stata":
            return read_stata(path, names, labels)
        # Imported late, since openpyxl is slow to load.
        from nlpricing.io.excel import read_xls, read_xlsx

        return (read_xlsx if kind == "xlsx" else read_xls)(path, names, options)
    except (Error, MemoryError):
        raise
    except Exception as error:
        # These libraries raise all manner of exceptions on a damaged file.
        raise DataError(
            f"{path} cannot be read as {kind} ({error}). It may be "
            f"damaged, protected by a password or in another format. {_FORMATS}"
        ) from error
