"""Read Parquet, Stata, SPSS and SAS files, which state their own names and types."""

import json
import re
import warnings
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet

from nlpricing.common.errors import DataError
from nlpricing.common.limits import MAX_ROWS
from nlpricing.common.naming import argument
from nlpricing.io.decoding import decode
from nlpricing.io.header import RawColumns, Wanted, check_size
from nlpricing.samples.labels import label_key

_BYTES = "ISO-8859-1"
"""Read so, each character is one byte of the file, and the text can be decoded afterwards."""
_PERIOD_FORMAT = re.compile(
    r"(?:MONYY|YYMON|(?:YYMM|MMYY|YYQR?)[CDNPS]?|YEAR|WORDDAT[EX]|JULIAN|NLDATE|MOYR|QYR|WKYR)[\d.]*"
)
"""The date formats of SAS and SPSS that pyreadstat leaves as numbers."""


def read_parquet(path: Path, wanted: Wanted) -> RawColumns:
    """Return the wanted columns, with rows numbered from 1."""
    with pyarrow.parquet.ParquetFile(path) as file:
        check_size(file.metadata.num_rows, wanted.source)
        header = file.schema_arrow.names
        stored = {name: header[at] for name, at in wanted.places(header, wanted.source).items()}
        table = file.read(list(dict.fromkeys(stored.values())))
    # Without this, one missing value would turn long integer codes into rounded floats.
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    for field in table.schema:
        # Until pandas has itself opened a Parquet file, pyarrow takes its periods for integers.
        if (about := field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
            unit = json.loads(about[b"ARROW:extension:metadata"])["freq"]
            counts = table[field.name].fill_null(pd.NaT.value).to_numpy()
            frame[field.name] = pd.PeriodIndex.from_ordinals(counts, freq=unit)
    return _cells(wanted.source, {name: frame[column] for name, column in stored.items()})


def read_stata(path: Path, wanted: Wanted) -> RawColumns:
    """Return the wanted columns, with value labels in place of the codes of those not numbers."""
    with path.open("rb") as file:
        is_unicode = bool(re.search(rb"<release>11[89]", file.read(40)))
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pd.read_stata(path, iterator=True, convert_categoricals=False) as reader,
    ):
        header = list(reader.variable_labels())
        # pandas has no public count of the rows short of reading them all, nor of which set of
        # value labels a column has.
        check_size(getattr(reader, "_nobs", 0), wanted.source)
        sets = dict(zip(header, getattr(reader, "_lbllist", header), strict=True))
        places = wanted.places(
            header if is_unicode else _StoredText(header, wanted).all, wanted.source
        )
        frame = reader.read(columns=[header[place] for place in dict.fromkeys(places.values())])
        labels = {name: reader.value_labels().get(sets[name], {}) for name in frame}
    # Text of an older file, saved again without translation, is not the UTF-8 that it claims.
    is_unicode &= not any(issubclass(item.category, UnicodeWarning) for item in caught)
    stored = {name: header[place] for name, place in places.items()}
    return _labelled(frame, stored, labels, wanted, undecoded=not is_unicode)


def read_spss_or_sas(reader: str, path: Path, wanted: Wanted) -> RawColumns:
    """Do the same with one of pyreadstat's readers. User-defined missing values are missing."""
    import pyreadstat

    undecoded = reader == "read_xport" or wanted.options.encoding is not None
    read: Callable[..., Any] = partial(
        getattr(pyreadstat, reader), str(path), encoding=_BYTES if undecoded else None
    )
    about = read(metadataonly=True)[1]
    check_size(about.number_rows or 0, wanted.source)
    header = about.column_names
    places = wanted.places(_StoredText(header, wanted).all if undecoded else header, wanted.source)
    stored = {name: header[place] for name, place in places.items()}
    frame = read(usecols=list(set(stored.values())), row_limit=MAX_ROWS + 1)[0]
    check_size(len(frame), wanted.source)
    for name in frame.select_dtypes("number"):
        if _PERIOD_FORMAT.fullmatch(about.original_variable_types.get(name) or ""):
            frame[name] = _dates(frame[name], spss=reader == "read_sav")
    labels = about.variable_value_labels
    # SAS keeps its value labels in a catalogue beside the table.
    source = Path(wanted.source)
    for catalogue in (source.with_name("formats.sas7bcat"), source.with_suffix(".sas7bcat")):
        if reader != "read_sav" and catalogue.is_file():
            sets = pyreadstat.read_sas7bcat(str(catalogue), _BYTES if undecoded else None)[1]
            known = {_format_name(form): names for form, names in sets.value_labels.items()}
            formats = about.original_variable_types.items()
            labels = {name: known.get(_format_name(form or ""), {}) for name, form in formats}
    return _labelled(frame, stored, labels, wanted, undecoded)


def _format_name(form: str) -> str:
    """A table gives a SAS format with its width, as in "CLASS12.", and a catalogue without."""
    return form.rstrip("0123456789.").upper()


def _dates(counts: pd.Series, spss: bool) -> pd.Series:
    """SPSS counts seconds from 14 October 1582, and SAS counts days from 1960."""
    zero, days = ("1582-10-14", counts // 86_400) if spss else ("1960-01-01", counts)
    dates = np.datetime64(zero) + days.to_numpy().astype("timedelta64[D]")
    return pd.Series(dates.astype("datetime64[s]"), index=counts.index)


class _StoredText:
    """Texts that were read byte by byte, decoded as the text of a CSV file would be."""

    def __init__(self, texts: Sequence[str], wanted: Wanted) -> None:
        raw = {text: text.encode(_BYTES, "replace") for text in texts if not text.isascii()}
        stated, self.guess = wanted.options.encoding, None
        try:
            self.guess = decode(b"\n".join(raw.values()), "", "", stated, wanted.names)[1]
            encoding = stated or self.guess or "utf-8"
            self.meant = {text: data.decode(encoding, "replace") for text, data in raw.items()}
        except DataError:
            raise DataError(
                f"{wanted.source} holds text that is not valid {stated or 'utf-8'}. {_mend()}"
            ) from None
        self.all = [self.meant.get(text, text) for text in texts]


def _labelled(
    frame: pd.DataFrame,
    stored: Mapping[str, str],
    labels: Mapping[str, Mapping[Hashable, str]],
    wanted: Wanted,
    undecoded: bool,
) -> RawColumns:
    columns = {}
    for name, own in stored.items():
        columns[name], names = _widened(frame[own]), labels.get(own, {})
        if name not in wanted.numbers and _labels_serve(names, wanted.spelled.get(name, ())):
            columns[name] = _replaced(columns[name], names)
    if not undecoded:
        return _cells(wanted.source, columns)
    texts = [name for name in wanted.names if columns[name].dtype.kind == "O"]
    found = [cell for name in texts for cell in columns[name].unique() if isinstance(cell, str)]
    text = _StoredText(found, wanted)
    columns |= {name: _replaced(columns[name], text.meant) for name in texts if text.meant}
    return _cells(wanted.source, columns, text.guess)


def _labels_serve(names: Mapping[Hashable, str], spelled: Collection[Hashable]) -> bool:
    """Codes stay if two share a label, or if the user names codes and no label."""
    if not names or len(set(names.values())) < len(names):
        return False
    asked = set(map(label_key, spelled))
    by_code, by_label = (asked & set(map(label_key, own)) for own in (names, names.values()))
    return bool(by_label) or not by_code


def _replaced(column: pd.Series, names: Mapping[Any, str]) -> pd.Series:
    codes, distinct = pd.factorize(column)
    cells = pd.Series([*(names.get(cell, cell) for cell in distinct.tolist()), None], dtype=object)
    return cells.iloc[codes].set_axis(column.index)


def _widened(column: pd.Series) -> pd.Series:
    """Go by way of a float32's shortest decimal, so that 0.1 does not become 0.10000000149."""
    if column.dtype != "float32":
        return column
    digits = pyarrow.array(column.to_numpy()).cast(pyarrow.string())
    return pd.Series(digits.cast(pyarrow.float64()).to_numpy(), index=column.index)


def _cells(source: str, columns: Mapping[str, pd.Series], guess: str | None = None) -> RawColumns:
    frame = pd.DataFrame({name: _widened(column) for name, column in columns.items()})
    return RawColumns(source, frame.set_axis(range(1, len(frame) + 1)), guessed_encoding=guess)


def _mend() -> str:
    return f"Set {argument('encoding')}, for example to cp1250."
