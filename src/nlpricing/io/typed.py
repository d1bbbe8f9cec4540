"""Read the columns of Stata and Parquet files, which state their own names and types."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow.parquet

from nlpricing.io.header import Cells, check_size, locate


def read_parquet(path: Path, names: Sequence[str]) -> Cells:
    """Return the named columns, with rows numbered from 1."""
    with pyarrow.parquet.ParquetFile(path) as file:
        check_size(file.metadata.num_rows, path)
        header = file.schema_arrow.names
        stored = [header[place] for place in locate(header, names, str(path))]
        table = file.read(list(dict.fromkeys(stored)))
    # Without this, one missing value would turn long integer codes into rounded floats.
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return _cells(path, frame[stored].set_axis(names, axis=1))


def read_stata(path: Path, names: Sequence[str], labels: Sequence[str]) -> Cells:
    """Return the named columns, with value labels in place of the codes of `labels`."""
    with pd.read_stata(path, iterator=True, convert_categoricals=False) as reader:
        header = list(reader.variable_labels())
        # pandas has no public count of the rows short of reading them all.
        check_size(getattr(reader, "_nobs", 0), path)
        stored = {
            name: header[place]
            for name, place in zip(names, locate(header, names, str(path)), strict=True)
        }
        frame = reader.read(columns=list(dict.fromkeys(stored.values())))
        labelled = bool(reader.value_labels())
    frame = frame[list(stored.values())].set_axis(names, axis=1)
    for name in labels if labelled else ():
        # If two codes share one value label, pandas refuses, and the codes keep them apart.
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            frame[name] = pd.read_stata(path, columns=[stored[name]])[stored[name]]
    return _cells(path, frame)


def _cells(path: Path, frame: pd.DataFrame) -> Cells:
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            frame[name] = column.astype(object)
        elif column.dtype == "float32":
            # By way of its shortest decimal, so that 0.1 does not become 0.10000000149.
            digits = pyarrow.array(column.to_numpy()).cast(pyarrow.string())
            frame[name] = digits.cast(pyarrow.float64()).to_numpy()
    return Cells(str(path), frame.set_axis(range(1, len(frame) + 1)))
