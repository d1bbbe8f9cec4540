"""Find the rows that a wide gap parts from all the others: codes, and reads of a swapped meter.

There may be too many of them for the sample's own upper tail to show that they are wild.
"""

from collections.abc import Iterator

import numpy as np

from nlpricing.samples.ranked import RankedRows

_GAP, _GULF = 3, 20
"""Ratios of one quantity to the next. A class of large buyers may lie past a gap, not a gulf."""
_FEW = 0.02


def rows_below_gaps(sample: RankedRows) -> Iterator[int]:
    """Yield the number of rows below each gap past which the others may be wild."""
    start = len(sample) - (len(sample) - sample.zeros) // 4 - 1
    q = sample.quantity[max(start, 0) :]
    if start < 20 or q[-1] < _GAP * q[0]:
        return
    for last in np.flatnonzero(q[1:] / _GAP > q[:-1]):
        beyond = q[last + 1 :]
        few = len(beyond) <= max(_FEW * len(sample), 3)
        codes = np.count_nonzero(np.diff(beyond)) < len(beyond) / 4
        if few or codes or beyond[0] / _GULF > q[last]:
            yield int(start + last + 1)
