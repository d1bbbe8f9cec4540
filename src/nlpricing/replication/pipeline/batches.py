"""Batches of replications: plan them, write them, and check them before they are joined."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nlpricing.common.atomic import whole_file
from nlpricing.common.errors import DataError, SettingsError
from nlpricing.replication.pipeline.keys import batch_key, messages, quoted, short_hash
from nlpricing.replication.pipeline.timing import batch_size, replication_seconds
from nlpricing.replication.simulation.design_checks import check_design
from nlpricing.replication.simulation.records import as_table, writer
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.study import Study

BATCH = "results/batches/{study}/{design}-{n}/{key}/{start}-{stop}.parquet"
NUMERICAL = ("numpy", "numba", "scipy", "pandas", "statsmodels")
"""The packages whose upgrade can move a number."""
INSTALLED = ", ".join(f"{name} {version(name)}" for name in NUMERICAL)
"""The `software` in a batch's key, when jobs run in the environment that plans them."""
_PART = 1000
"""The replications held as Python objects at once, which take far more memory than a table."""
_SECONDS = "nlpricing.cpu_seconds"
_QUOTED = "nlpricing.quoted_messages"


def plan_batches(study: Study, software: str = INSTALLED) -> list[str]:
    """Return the files that hold a study, reusing any finished ones, whatever their size."""
    paths = []
    for design, n in study.cells:
        key, known = batch_key(study, design, software), messages(study, design)
        cell = {"study": study.name, "design": design, "n": n, "key": key}
        finished: dict[int, int] = {}
        for path in Path(BATCH.format(**cell, start=0, stop=0)).parent.glob("[0-9]*-*.parquet"):
            start, stop = span_of(path)
            if finished.get(start, start) < stop <= study.replications:
                finished[start] = stop
        for start, stop in _spans(study.replications, batch_size(study, design, n), finished):
            path = Path(BATCH.format(**cell, start=start, stop=stop))
            paths.append(_in_todays_words(path, known).as_posix())
    return paths


def _spans(total: int, size: int, finished: Mapping[int, int]) -> Iterator[tuple[int, int]]:
    """Cover `total` replications with the finished spans, and with new ones in the gaps."""
    start = 0
    while start < total:
        stop = finished.get(start) or min(
            (start // size + 1) * size, total, *(later for later in finished if later > start)
        )
        yield start, stop
        start = stop


def _in_todays_words(path: Path, known: Collection[str]) -> Path:
    """Return a batch's path, or another if its failures quote a message that was since reworded."""
    while True:
        try:
            digests = pq.read_metadata(path).metadata[_QUOTED.encode()].decode().split()
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException):
            return path  # Missing or damaged, so it is written here.
        if all(digest in known for digest in digests):
            return path
        path = path.parents[1] / short_hash(path.parent.name, digests) / path.name


def span_of(path: Path) -> tuple[int, int]:
    start, _, stop = path.stem.partition("-")
    return (int(start), int(stop)) if start.isdigit() and stop.isdigit() else (0, 0)


def cell_of(path: Path) -> tuple[str, int]:
    design, _, n = path.parents[1].name.rpartition("-")
    return design, int(n)


def estimated_seconds(study: Study, *paths: str) -> float:
    """Return the CPU time that the batches at these paths should take."""
    return sum(
        len(range(*span_of(path))) * replication_seconds(study, *cell_of(path))
        for path in map(Path, paths)
    )


def write_batch(study: Study, path: Path, software: str = INSTALLED) -> None:
    """Compute the replications that a batch's path names."""
    (design, n), started = cell_of(path), time.process_time()
    first = path.parents[1] / batch_key(study, design, software) / path.name
    if path != _in_todays_words(first, messages(study, design)):
        raise DataError(
            f"The code, the config or the software ({software}) is not what this job was planned "
            f"with. Run the workflow again, with one environment on all nodes."
        )
    if not study.on_random_markets:
        # A user's design is also checked before any job. Ours would slow every command's start.
        try:
            check_design(study.design(design))
        except SettingsError as error:
            raise SettingsError(f"The design {design!r} is refused: {error}") from None
    indices = range(*span_of(path))
    parts = [
        compute_replications(study, design, n, indices[i : i + _PART])
        for i in range(0, len(indices), _PART)
    ]
    table = pa.concat_tables(parts, promote_options="default")
    with whole_file(path) as temporary, writer(temporary, table.schema) as output:
        output.write_table(table)
        digests = " ".join(quoted(study, design, table["failure"].unique().to_pylist()))
        seconds = f"{time.process_time() - started:.3f}"
        output.add_key_value_metadata({_SECONDS: seconds, _QUOTED: digests})


def compute_replications(study: Study, design: str, n: int, indices: range) -> pa.Table:
    return as_table(replicate(study, design, n, *indices))


def batch_seconds(path: Path) -> float:
    """Return the CPU time that a batch took, on whichever machine computed it."""
    return float(pq.read_metadata(path).metadata[_SECONDS.encode()])


def _read_batch(study: Study, path: Path) -> pa.Table | None:
    """Return a batch only if it holds exactly the replications that its path promises."""
    (design, n), indices = cell_of(path), np.arange(*span_of(path))
    names = [recipe.name for recipe in study.designs[design]]
    promised = {
        "design": design,
        "n": n,
        "index": np.repeat(indices, len(names)),
        "estimator": np.tile(names, len(indices)),
    }
    try:
        table = pq.ParquetFile(path, page_checksum_verification=True).read()
        whole = len(table) == len(indices) * len(names) and all(
            np.all(table[key].to_numpy() == values) for key, values in promised.items()
        )
    except (OSError, KeyError, ValueError, pa.ArrowException):
        return None
    return table if whole else None


def _sound_batch(study: Study, path: Path, software: str) -> pa.Table:
    if (table := _read_batch(study, path)) is None:
        print(f"{path} is damaged or missing, so it is computed again.")
        write_batch(study, path, software)
        if (table := _read_batch(study, path)) is None:
            raise DataError(f"{path} cannot be read back after writing. Check the disk.")
    return table


def collect_batches(
    study: Study, paths: Sequence[str], output: str, software: str = INSTALLED
) -> None:
    """Join batches into one file, with one batch in memory at a time."""
    fields: dict[str, pa.Field] = {}
    for path in map(Path, paths):
        fields |= {field.name: field for field in _sound_batch(study, path, software).schema}
    empty = pa.schema(fields.values()).empty_table()
    with whole_file(Path(output)) as temporary, writer(temporary, empty.schema) as joined:
        for path in map(Path, paths):
            parts = [empty, _sound_batch(study, path, software)]
            joined.write_table(pa.concat_tables(parts, promote_options="default"))
