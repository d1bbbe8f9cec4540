"""Find the rows that a wide gap parts from all the others: codes, and reads of a swapped meter.

There may be too many of them for the sample's own upper tail to show that they are wild.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from nlpricing.samples.sample import Sample

_GAP, _GULF = 3, 20
"""Ratios of one quantity to the next. A class of large buyers may lie past a gap, not a gulf."""
_FEW = 0.02


def below_the_gap(sample: Sample) -> Sample | None:
    """Return the sample without its detached rows, if it has any."""
    start = len(sample) - (len(sample) - sample.zeros) // 4 - 1
    q = sample.quantity[max(start, 0) :]
    if start < 20 or q[-1] < _GAP * q[0]:
        return None
    for last in np.flatnonzero(q[1:] / _GAP > q[:-1]):
        beyond = q[last + 1 :]
        few = len(beyond) <= max(_FEW * len(sample), 3)
        codes = np.count_nonzero(np.diff(beyond)) < len(beyond) / 4
        if few or codes or beyond[0] / _GULF > q[last]:
            rest = sample.take(slice(start + last + 1))
            if beyond[0] > rest.plausible_range[1]:
                return rest
    return None
