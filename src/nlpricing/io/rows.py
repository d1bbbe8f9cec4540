"""Tell rows of data from the other rows of a table: empty ones, notes, repeated headers, totals."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from nlpricing.common.errors import ModelWarning
from nlpricing.io.header import Cells
from nlpricing.io.numbers import TypedNumbers
from nlpricing.samples.labels import listing

_WORDS = "(?:sub-?)?totals?|totale|totaal|totalt|sum|summe|suma|gesamt|insgesamt"
_TOTAL = rf"(?i)^(?:average|mean|(?:{_WORDS})(?:[ :].*)?|.* (?:{_WORDS}):?)$"


def _text(column: pd.Series) -> pd.Series:
    return column.astype(pd.StringDtype("pyarrow")).fillna("").str.strip()


def data_rows(cells: Cells) -> pd.DataFrame:
    """Leave out empty rows, repeats of the header, and notes under the table."""
    table = cells.columns
    if cells.margin is None:
        return table[table.notna().any(axis=1)]
    text = pd.DataFrame({name: _text(column) for name, column in table.items()})
    filled = (text != "").to_numpy(bool).sum(axis=1)
    repeats = text
    for name in text:
        repeats = repeats[repeats[name].str.lower() == name.strip().lower()]
    keep = (filled > 0) & ~text.index.isin(repeats.index)
    if len(text.columns) > 1:
        margin = _text(cells.margin)
        alone = (filled == 1) & text.eq(margin, axis=0).to_numpy(bool).any(axis=1)
        alone &= (margin != "").to_numpy(bool)
        # Lone text in the first column is a note only after the last row of data, or after a "#".
        end = np.max(np.flatnonzero(keep & ~alone), initial=-1)
        places = np.flatnonzero(alone)
        notes = margin.iloc[places]
        sentence = TypedNumbers(notes).unreadable() & notes.str.contains("[ :]").to_numpy(bool)
        comment = notes.str.startswith("# ").to_numpy(bool)
        keep[places[(sentence & (places > end)) | comment]] = False
    return table[keep]


def named_totals(cells: Cells, table: pd.DataFrame, labels: Sequence[str]) -> pd.Index:
    """Return the lines whose first cell or one of whose labels is a word such as "Total"."""
    named = np.zeros(len(table), bool)
    if cells.margin is not None:
        for column in (cells.margin.loc[table.index], *(table[name] for name in labels)):
            text = _text(column)
            words = ~text.str.isdigit().to_numpy(bool)
            named[words] |= text[words].str.contains(_TOTAL).to_numpy(bool)
    return table.index[named]


def without_totals(
    table: pd.DataFrame, named: pd.Index, numbers: Sequence[str], source: str
) -> pd.DataFrame:
    """Leave out the named rows that also look like totals, since a buyer may be called Total."""
    if named.empty:
        return table
    suspect = table.index.isin(named)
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
    totals = named[likely & (likely.mean() >= 0.5)]
    if len(totals):
        warnings.warn(
            f"{source}: line {listing(totals)} holds totals and was left out.",
            ModelWarning,
            stacklevel=2,
        )
    return table.drop(index=totals)
