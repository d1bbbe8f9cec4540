"""Batches of replications: plan them, write them, and check them before they are joined."""

import hashlib
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nlpricing.common.atomic import whole_file
from nlpricing.common.errors import DataError
from nlpricing.estimators.table import ESTIMATORS
from nlpricing.replication.pipeline.fingerprint import module_of, reachable, source_hash
from nlpricing.replication.simulation.records import as_table, writer
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import Study

BATCH = "results/batches/{study}/{design}-{n}/{key}/{start}-{stop}.parquet"
NUMERICAL = ("numpy", "scipy", "pandas", "statsmodels")
"""The packages whose upgrade can move a number."""
INSTALLED = ", ".join(f"{name} {version(name)}" for name in NUMERICAL)
"""The `software` in a batch's key, when jobs run in the environment that plans them."""
_SECONDS = "nlpricing.cpu_seconds"


def code_behind(study: Study, design: str) -> set[str]:
    """Return the modules that a design's replications may run: the table's other methods never."""
    idle = [each for name, each in ESTIMATORS.items() if name not in study.methods(design)]
    unused = [("estimators/table.py", module_of(estimator)) for estimator in idle]
    roots = ["replication/simulation/replication.py", "replication/simulation/records.py"]
    return reachable(roots, unused)


def batch_key(study: Study, design: str, software: str) -> str:
    """Hash all that a design's replications depend on, so a stale batch has another path."""
    code = source_hash(code_behind(study, design))
    inputs = (code, software, study.seed, study.recorded(design), study.designs[design])
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]


def plan_batches(study: Study, software: str = INSTALLED) -> list[str]:
    """Return the files that hold a study, reusing any finished ones, whatever their size."""
    paths = []
    for design, n in study.cells:
        key = batch_key(study, design, software)
        cell = {"study": study.name, "design": design, "n": n, "key": key}
        finished: dict[int, int] = {}
        for path in Path(BATCH.format(**cell, start=0, stop=0)).parent.glob("[0-9]*-*.parquet"):
            start, stop = _span(path)
            if finished.get(start, start) < stop <= study.replications:
                finished[start] = stop
        start = 0
        while start < study.replications:
            boundary = (start // study.batch_size + 1) * study.batch_size
            stop = finished.get(start) or min(boundary, study.replications)
            paths.append(BATCH.format(**cell, start=start, stop=stop))
            start = stop
    return paths


def _span(path: Path) -> tuple[int, int]:
    start, _, stop = path.stem.partition("-")
    return (int(start), int(stop)) if start.isdigit() and stop.isdigit() else (0, 0)


def _cell(path: Path) -> tuple[str, int]:
    design, _, n = path.parents[1].name.rpartition("-")
    return design, int(n)


def write_batch(study: Study, path: Path, software: str = INSTALLED) -> None:
    """Compute the replications that a batch's path names."""
    (design, n), started = _cell(path), time.process_time()
    if path.parent.name != batch_key(study, design, software):
        raise DataError(
            f"The code, the config or the software ({software}) is not what this job was planned "
            f"with. Run the workflow again, with one environment on all nodes."
        )
    rows = [row for index in range(*_span(path)) for row in replicate(study, design, n, index)]
    table = as_table(rows)
    with whole_file(path) as temporary, writer(temporary, table.schema) as output:
        output.write_table(table)
        output.add_key_value_metadata({_SECONDS: f"{time.process_time() - started:.3f}"})


def batch_seconds(path: Path) -> float:
    """Return the CPU time that a batch took, on whichever machine computed it."""
    return float(pq.read_metadata(path).metadata[_SECONDS.encode()])


def _read_batch(study: Study, path: Path) -> pa.Table | None:
    """Return a batch only if it holds exactly the replications that its path promises."""
    (design, n), indices = _cell(path), np.arange(*_span(path))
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
