"""Read the cells of CSV, TSV and other delimited text."""

import csv
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from nlpricing.common.errors import DataError, ModelWarning
from nlpricing.io.decoding import decode
from nlpricing.io.header import (
    HEAD_ROWS,
    Cells,
    Row,
    check_size,
    find_header,
    header_advice,
    locate,
)
from nlpricing.io.options import ReadOptions, option
from nlpricing.samples.labels import listing

ENCODING_MEND = f"Save it as UTF-8, or set {option('encoding')}, for example to cp1250."
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_END = "\0"


def read_delimited(path: Path, names: Sequence[str], options: ReadOptions) -> Cells:
    """Return the named columns as text."""
    text, guess = decode(_bytes(path, options), path, ENCODING_MEND, options.encoding, names)
    delimiter, head, line, matched = _layout(text, names, options)
    others = f" or {option('delimiter')}" + (f" or {option('encoding')}" if guess else "")
    header = head.get(line, [])
    places = locate(header, names, str(path), header_advice(line, matched, others))
    first = line + 1 + sum(str(cell).count("\n") for cell in header)
    body = text[sum(map(len, islice(_lines(text), first - 1))) :].rstrip("\n")
    del text
    used = sorted({0, *places})
    table = _regular(body, delimiter, len(header), used, first)
    if table is None:
        table = _irregular(body, delimiter, len(header), used, first, path)
    check_size(len(table), path)
    return Cells(
        source=str(path),
        columns=table[places].set_axis(names, axis=1),
        margin=table[0],
        head=[row for number, row in head.items() if number > line],
        delimiter=delimiter,
        guessed_encoding=guess,
    )


def _bytes(path: Path, options: ReadOptions) -> bytes:
    """Read the file, and stop as soon as it is plainly too long."""
    chunks, feeds, returns = [], 0, 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            chunks.append(chunk)
            feeds += chunk.count(b"\n")
            returns += 0 if feeds else chunk.count(b"\r")
            check_size(max(feeds, returns) - (options.header_row or HEAD_ROWS), path)
    return b"".join(chunks)


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _records(lines: Iterator[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the line on which it starts; a quote left open ends with `_END`."""
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if row != [_END]:
                yield line, row
            line = first + reader.line_num
    except csv.Error:
        yield line, [_END]


def _layout(
    text: str, names: Sequence[str], options: ReadOptions
) -> tuple[str, dict[int, Row], int, int]:
    """Choose the delimiter under which a row near the top holds most of the names."""
    declared = _DECLARED.match(text)
    stated = options.delimiter or (declared[1] if declared else None)
    skip = options.header_row - 1 if options.header_row else int(bool(declared))
    skip = min(skip, len(text))
    layouts = []
    for delimiter in stated or ",;\t|":
        lines = islice(_lines(text), skip, skip + HEAD_ROWS)
        head: dict[int, Row] = dict(_records(lines, delimiter, skip + 1))
        line, matched = find_header(head, names, options.header_row)
        layouts.append((delimiter, head, line, matched))
        if matched == len(names):
            break
    return max(layouts, key=lambda layout: (layout[3], len(layout[1].get(layout[2], ()))))


def _regular(
    body: str, delimiter: str, width: int, used: list[int], first: int
) -> pd.DataFrame | None:
    """Read at full speed, if every line is one whole row."""
    last = body[body.rfind("\n") + 1 :]
    padded_quotes = ' "' in body and re.search(rf'{re.escape(delimiter)} +"', body)
    if delimiter == " " or last.count('"') % 2 or padded_quotes:
        return None
    kept = list(map(str, used))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=kept, column_types=dict.fromkeys(kept, pa.large_string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    frame = table.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
    return frame.set_axis(used, axis=1).set_axis(np.arange(len(frame)) + first)


def _irregular(
    body: str, delimiter: str, width: int, used: list[int], first: int, path: Path
) -> pd.DataFrame:
    """Read row by row: cells may span lines, and rows may differ in length."""
    lines, rows, short, padded = [], [], [], []
    open_ended = False
    for line, row in _records(_lines(body), delimiter, first):
        if row and row[-1].endswith(_END):
            raise DataError(
                f'{path}, line {line}: a quotation mark (") is never closed. Close or remove it.'
            )
        if len(row) == width:
            open_ended = open_ended or (not row[-1] and any(row))
        elif not "".join(row).strip():
            continue
        elif len(row) < width:
            short += [line] * (len(row) > 1)
            row += [""] * (width - len(row))
        elif "".join(row[width:]).strip():
            raise _too_long(path, line, len(row), width, delimiter)
        else:
            padded.append((line, len(row)))
        lines.append(line)
        rows.append([row[place] for place in used])
    # Where the last column may be empty, a spare empty cell may mean that the row has shifted.
    if padded and open_ended:
        raise _too_long(path, *padded[0], width, delimiter)
    if short:
        warnings.warn(
            f"{path}: line {listing(short)} has fewer cells than the header. The last cells were "
            f"taken to be empty; check that none is missing from the middle.",
            ModelWarning,
            stacklevel=2,
        )
    return pd.DataFrame(rows, index=lines, columns=used, dtype=pd.StringDtype("pyarrow"))


def _too_long(path: Path, line: int, cells: int, width: int, delimiter: str) -> DataError:
    return DataError(
        f"{path}, line {line}: the row has {cells} cells and the header has {width}. If a number "
        f"or a label contains {delimiter!r}, put it in double quotes."
    )
