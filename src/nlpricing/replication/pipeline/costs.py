"""The memory and time to ask of a cluster. docs/cluster.md gives the measurements behind them."""

import math
from collections.abc import Iterable
from pathlib import Path

from nlpricing.replication.pipeline.batches import cell_of, estimated_seconds, span_of
from nlpricing.replication.simulation.study import Study

LIGHT_ROWS = 100_000
"""The most rows in a cell for which the tables are still made on the submitting host."""

SNAKEMAKE_MEGABYTES = 800
"""Beside its script, a job holds two Snakemake processes, which have each read the rules."""

_SLOWER_NODE = 5
_SCRIPT_MEGABYTES = 450
"""A script's imports and its compiler, before it holds any data."""


def batch_minutes(study: Study, path: str) -> int:
    return 5 + math.ceil(_SLOWER_NODE * estimated_seconds(study, path) / 60)


def batch_megabytes(study: Study, path: str) -> int:
    """Return a memory limit: the imports, one sample, its draws, and the batch's rows."""
    design, n = cell_of(Path(path))
    rows = len(range(*span_of(Path(path)))) * len(study.designs[design])
    data = 1e-3 * n + 0.3 * study.draws + 1e-3 * rows + 100 * study.on_random_markets
    return SNAKEMAKE_MEGABYTES + _SCRIPT_MEGABYTES + math.ceil(data)


def largest_cell(studies: Iterable[Study]) -> int:
    """Return the most rows that one design has at one size."""
    return max(study.replications * max(map(len, study.designs.values())) for study in studies)


def summary_megabytes(studies: Iterable[Study]) -> int:
    return SNAKEMAKE_MEGABYTES + _SCRIPT_MEGABYTES + math.ceil(1.5e-3 * largest_cell(studies))


def summary_minutes(studies: Iterable[Study]) -> int:
    rows = sum(s.replications * len(s.sizes) * sum(map(len, s.designs.values())) for s in studies)
    return 5 + math.ceil(_SLOWER_NODE * 2e-6 * rows / 60)


def referee_megabytes(studies: Iterable[Study], threads: int) -> int:
    """Return a limit for a whole build: a third Snakemake, and a script on each thread."""
    return summary_megabytes(studies) + SNAKEMAKE_MEGABYTES + (_SCRIPT_MEGABYTES + 150) * threads
