"""Batches of replications: plan them, write them, and check them before they are joined."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nlpricing._atomic import whole_file
from nlpricing._errors import DataError
from nlpricing.estimation._analysis import ESTIMATORS
from nlpricing.pipeline._fingerprint import code_hash, reachable
from nlpricing.simulation._records import as_table, writer
from nlpricing.simulation._replication import replicate
from nlpricing.simulation._studies import Study

BATCH = "results/batches/{study}/{design}-{n}/{key}/{start}-{stop}.parquet"


def batch_key(study: Study, design: str) -> str:
    """Hash all that a design's replications depend on, so a stale batch has another path."""
    files = {method: f"estimation/_{method}.py" for method in ESTIMATORS}
    methods = {estimator.method for estimator in study.designs[design]}
    used = reachable([file for method, file in files.items() if method in methods])
    code = code_hash("simulation/_replication.py", without=set(files.values()) - used)
    recorded = (study.task, study.draws, study.level, design in study.pointwise)
    inputs = (code, study.seed, recorded, study.designs[design])
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]


def plan_batches(study: Study) -> list[str]:
    """Return the files that hold a study, reusing any finished ones, whatever their size."""
    paths = []
    for design, n in study.cells:
        cell = {"study": study.name, "design": design, "n": n, "key": batch_key(study, design)}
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


def write_batch(study: Study, design: str, n: int, key: str, indices: range, path: str) -> None:
    if key != batch_key(study, design):
        raise DataError("The code or the config changed while the workflow ran. Run it again.")
    table = as_table([row for index in indices for row in replicate(study, design, n, index)])
    with whole_file(Path(path)) as temporary, writer(temporary, table.schema) as output:
        output.write_table(table)


def _read_batch(study: Study, path: Path) -> pa.Table:
    """Return a batch only if it holds exactly the replications that its name promises."""
    estimators = study.designs[path.parents[1].name.rpartition("-")[0]]
    try:
        table = pq.read_table(path, page_checksum_verification=True)
        expected = np.repeat(np.arange(*_span(path)), len(estimators))
        if np.array_equal(table["index"].to_numpy(), expected):
            return table
    except (OSError, KeyError, pa.ArrowException):
        pass
    path.unlink(missing_ok=True)
    raise DataError(f"The batch {path} was damaged, and has been removed. Run again to redo it.")


def collect_batches(study: Study, paths: Sequence[str], output: str) -> None:
    """Join batches into one file, with one batch in memory at a time."""
    fields: dict[str, pa.Field] = {}
    for path in map(Path, paths):
        fields |= {field.name: field for field in _read_batch(study, path).schema}
    empty = pa.schema(fields.values()).empty_table()
    with whole_file(Path(output)) as temporary, writer(temporary, empty.schema) as joined:
        for path in map(Path, paths):
            parts = [empty, _read_batch(study, path)]
            joined.write_table(pa.concat_tables(parts, promote_options="default"))
