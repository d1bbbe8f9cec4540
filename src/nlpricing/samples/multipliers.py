"""The multiplier bootstrap's random weights."""

from collections.abc import Iterator

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Panel

_BATCH_VALUES = 1 << 21
_BATCH_DRAWS = 128


def multipliers(panel: Panel, draws: int, seed: int) -> Iterator[list[list[Array]]]:
    """Yield standard exponential weights by group and regime, for a batch of draws at a time.

    Each sample has its own stream, so the size of a batch changes no weight, and memory does not
    grow with rows times draws.
    """
    rows = sum(len(sample) for group in panel.samples for sample in group)
    size = int(np.clip(_BATCH_VALUES // rows, 1, _BATCH_DRAWS))
    # SFC64 is numpy's fastest generator, and these numbers are a tenth of a draw's cost.
    streams = [
        [np.random.Generator(np.random.SFC64([int(seed), g, j])) for j in range(len(group))]
        for g, group in enumerate(panel.samples)
    ]
    for start in range(0, draws, size):
        count = min(size, draws - start)
        yield [
            [rng.standard_exponential((count, len(s))) for rng, s in zip(rngs, group, strict=True)]
            for rngs, group in zip(streams, panel.samples, strict=True)
        ]
