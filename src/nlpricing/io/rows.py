"""Tell rows of data from the other rows of a table: empty ones, notes, repeated headers, totals."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nlpricing.common.errors import ModelWarning
from nlpricing.io.header import RawColumns
from nlpricing.io.numbers import Mask, TypedNumbers
from nlpricing.samples.labels import listing

_WORDS = "(?:sub-?)?totals?|totale|totaal|totalt|sum|summe|suma|gesamt|insgesamt"
_TOTAL = rf"(?i)^(?:average|mean|(?:{_WORDS})(?:[ :].*)?|.* (?:{_WORDS}):?)$"
_DIGITS = "0123456789.,"
_EMPTY = "empty in every column that is used"


def _text(column: pd.Series) -> pd.Series:
    return column.astype(pd.StringDtype("pyarrow")).fillna("").str.strip()


def _among(column: pd.Series, characters: str) -> Mask:
    """Mark the cells that hold these characters alone, which is far quicker than a pattern."""
    if column.dtype.kind in "iuf":
        return column.notna().to_numpy(bool)
    text = pa.array(column.astype(pd.StringDtype("pyarrow")))
    rest = pc.binary_length(pc.ascii_trim(text, characters))
    return np.asarray(pc.fill_null(pc.and_(pc.equal(rest, 0), pc.not_equal(text, "")), False), bool)


def other_rows(cells: RawColumns, names: Sequence[str], amount: str) -> dict[str, pd.Index]:
    """Return the lines of empty rows, repeats of the header and notes, by what they are.

    None of them has a plain number in the column `amount`.
    """
    table = cells.columns[list(names)]
    if cells.margin is None:
        return {_EMPTY: table.index[table.isna().all(axis=1)]}
    plain = _among(table[amount], _DIGITS)
    text = pd.DataFrame({name: _text(column) for name, column in table[~plain].items()})
    filled = (text != "").to_numpy(bool).sum(axis=1)
    repeats = text
    for name in text:
        repeats = repeats[repeats[name].str.lower() == name.strip().lower()]
    found = {_EMPTY: text.index[filled == 0], "repeat of the header": repeats.index}
    if len(names) > 1:
        margin = _text(cells.margin[~plain])
        alone = (filled == 1) & text.eq(margin, axis=0).to_numpy(bool).any(axis=1)
        alone &= (margin != "").to_numpy(bool)
        # Lone text in the first column is a note only after the last row of data, or after a "#".
        data = plain.copy()
        data[~plain] = (filled > 0) & ~alone & ~text.index.isin(repeats.index)
        end = table.index[len(data) - 1 - data[::-1].argmax()] if data.any() else 0
        notes = margin[alone]
        sentence = TypedNumbers(notes).unreadable() & notes.str.contains("[ :]").to_numpy(bool)
        comment = notes.str.startswith("# ").to_numpy(bool)
        found["note"] = notes.index[(sentence & (notes.index > end)) | comment]
    return found


def named_totals(columns: Iterable[pd.Series]) -> Mask:
    """Mark the rows in which one of the columns holds a word such as "Total"."""
    named = []
    for column in columns:
        categorical = isinstance(column.dtype, pd.CategoricalDtype)
        cells = column.cat.categories if categorical else column[~_among(column, _DIGITS)].unique()
        cells = pd.Series(cells)
        words = cells[_text(cells).str.contains(_TOTAL).to_numpy(bool)]
        named.append(column.isin(words).to_numpy() if len(words) else np.zeros(len(column), bool))
    return np.asarray(np.any(named, axis=0))


def totals(table: pd.DataFrame, suspect: Mask, numbers: Sequence[str], source: str) -> pd.Index:
    """Return the suspect lines that also look like totals, since a buyer may be called Total."""
    if (named := table.index[suspect]).empty:
        return named
    values = table[list(numbers)].to_numpy()
    running = np.nancumsum(np.where(suspect[:, None], 0, values), axis=0)[suspect]
    since_last = np.diff(running, axis=0, prepend=0)
    values = values[suspect]
    sums = np.isclose(values, running, 1e-3, 0) | np.isclose(values, since_last, 1e-3, 0)
    sums &= values != 0
    sums[np.diff(np.flatnonzero(suspect), prepend=-1) == 2] = False  # one row is not a sum
    unlabelled = table[suspect].drop(columns=list(numbers)).isna().any(axis=1).to_numpy()
    at_foot = named > np.max(table.index[~suspect].to_numpy(), initial=0)
    likely = sums.any(axis=1) | unlabelled | (at_foot.all() and len(named) <= 3)
    # In a group called "Lump sum", a few rows will match by chance.
    found = named[likely & (likely.mean() >= 0.5)]
    if len(found):
        warnings.warn(
            f"{source}: line {listing(found)} holds totals and was left out.",
            ModelWarning,
            stacklevel=2,
        )
    return found
