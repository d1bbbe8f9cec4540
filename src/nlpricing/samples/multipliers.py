"""The multiplier bootstrap's random weights, and which rows share one."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Panel, Sample

_MOST_ROWS = 20_000
"""Beyond this many rows, drawing a multiplier for each costs more than solving the draw."""

_POOLS = 4096
"""Random pools put an error of 1 / sqrt(2 * 4096), or 1%, on a standard error."""

_BATCH_VALUES = 1 << 21
_BATCH_DRAWS = 128
"""With twice as many, memory goes back to the system between batches: ten times the page faults."""


class Multipliers:
    """Weights with mean one: one for each pool of rows, in each draw.

    A pool is one row, or all rows of one buyer in any group and regime. In a large file it is many
    of either, so that a draw's cost does not grow with the rows.
    """

    def __init__(self, panel: Panel) -> None:
        self._shapes: dict[tuple[int, ...], Array | int] = {}
        """For each random stream, its gamma shapes, or its number of exponentials."""
        self._count = 0
        if panel.buyers:
            pool = _random_pools(panel.buyers) + self._reserve((), min(panel.buyers, _POOLS))
            pools = [[pool[sample.buyer] for sample in group] for group in panel.samples]
        else:
            pools = [
                [self._pool_rows(sample, (g, j)) for j, sample in enumerate(group)]
                for g, group in enumerate(panel.samples)
            ]
        self.members = [[_indicator(pool, self._count) for pool in group] for group in pools]
        """By group and regime, a matrix of rows by pools, with a one where a row belongs."""

    def _reserve(self, stream: tuple[int, ...], shapes: Array | int) -> int:
        """Add a stream's pools, and return the number of the first."""
        first = self._count
        self._shapes[stream] = shapes
        self._count += shapes if isinstance(shapes, int) else len(shapes)
        return first

    def _pool_rows(self, sample: Sample, stream: tuple[int, int]) -> Array:
        if len(sample) <= _MOST_ROWS:
            return np.arange(len(sample)) + self._reserve(stream, len(sample))
        if sample.payment is not None or sample.covariate is not None:
            # Neighbours in quantity differ in these, and pooling them would average that away.
            return _random_pools(len(sample)) + self._reserve(stream, _POOLS)
        lengths, sizes = _bins(sample)
        return np.repeat(np.arange(len(sizes)) + self._reserve(stream, sizes), lengths)

    def batches(self, draws: int, seed: int) -> Iterator[Array]:
        """Yield arrays of draws by pools.

        Each sample has its own stream, so the size of a batch changes no weight, and memory does
        not grow with rows times draws.
        """
        size = int(np.clip(_BATCH_VALUES // self._count, 1, _BATCH_DRAWS))
        # SFC64 is numpy's fastest generator, and these numbers are a tenth of a draw's cost.
        streams = [np.random.Generator(np.random.SFC64([int(seed), *key])) for key in self._shapes]
        for start in range(0, draws, size):
            count = min(size, draws - start)
            pairs = zip(streams, self._shapes.values(), strict=True)
            # A pool's draws lie side by side, as sparse products read them.
            batch = np.empty((count, self._count), order="F")
            yield np.concatenate([_gamma(*pair, count) for pair in pairs], axis=1, out=batch)


def _gamma(stream: np.random.Generator, shapes: Array | int, draws: int) -> Array:
    """Return the means of so many standard exponentials."""
    if isinstance(shapes, int):
        return stream.standard_exponential((draws, shapes))
    return stream.standard_gamma(shapes, (draws, len(shapes))) / shapes


def _bins(sample: Sample) -> tuple[Array, Array]:
    """Cut the rows into runs, short in the tails. Return their lengths and effective sizes."""
    ranks = np.sin(np.linspace(0, np.pi / 2, _POOLS + 1)) ** 2
    edges = np.unique(np.round(ranks * len(sample)).astype(np.intp))
    lengths = np.diff(edges)
    if sample.weight is None:
        return lengths, lengths.astype(float)
    total, squares = (np.add.reduceat(sample.shares**power, edges[:-1]) for power in (1, 2))
    return lengths, np.maximum(total**2 / np.maximum(squares, 1e-300), 1)


def _random_pools(units: int) -> Array:
    """Deal out rows or buyers. A pool's sum then varies as much as its members' do together."""
    return np.random.default_rng(0).permutation(units) % _POOLS


def _indicator(pool: Array, count: int) -> sparse.csr_array:
    rows = len(pool)
    parts = np.ones(rows, np.int8), pool.astype(np.int32), np.arange(rows + 1, dtype=np.int32)
    return sparse.csr_array(parts, shape=(rows, count))


def multipliers(panel: Panel, draws: int, seed: int) -> Iterator[list[list[Array]]]:
    """Yield each row's multipliers by group and regime, for a batch of draws at a time."""
    pooled = Multipliers(panel)
    size = max(_BATCH_VALUES // sum(len(s) for group in panel.samples for s in group), 1)
    for batch in pooled.batches(draws, seed):
        for start in range(0, len(batch), size):
            part = batch[start : start + size]
            yield [[part[:, members.indices] for members in group] for group in pooled.members]
