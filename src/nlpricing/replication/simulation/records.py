"""The stored form of replications: Parquet, with one row per replication and estimator."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from nlpricing.common.errors import DataError

FORMAT_VERSION = 1
_VERSION_KEY = b"nlpricing.replications.format_version"

KEYS = {
    "design": pa.string(),
    "n": pa.int32(),
    "index": pa.int32(),
    "estimator": pa.string(),
    "failure": pa.string(),
}
"""Every other column is a score, in single precision: far finer than any Monte Carlo error."""


def as_table(rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    names = dict.fromkeys(name for row in rows for name in row)
    schema = pa.schema([(name, KEYS.get(name, pa.float32())) for name in names])
    return pa.Table.from_pylist(list(rows), schema)


def writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(
        path,
        schema.with_metadata({_VERSION_KEY: str(FORMAT_VERSION)}),
        compression="zstd",
        use_dictionary=["design", "estimator", "failure"],
        write_statistics=["design", "n"],
        write_page_checksum=True,
    )


def read_cell(path: Path | str, design: str, n: int) -> pd.DataFrame:
    """Return the replications of one design and size, without the scores that it lacks."""
    version = int((pq.read_schema(path).metadata or {}).get(_VERSION_KEY, 0))
    if version != FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this release reads {FORMAT_VERSION}. "
            f"Upgrade nlpricing, or rebuild the file."
        )
    table = pq.read_table(path, filters=[("design", "=", design), ("n", "=", n)])
    held = [name for name in table.column_names if table[name].null_count < len(table)]
    return table.select(held).to_pandas()
