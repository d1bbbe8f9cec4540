"""Find the quantities at which far more rows gather than at their neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammainc

from nlpricing.common.arrays import Array
from nlpricing.samples.sample import Sample

_FEW_VALUES = 12
"""With so few readings, one may well be much commoner than the next."""
_STEEPEST = 1.3
"""The most by which a reading of a smooth distribution outnumbers all its neighbours."""
_LEAST_SHARE = 0.003
_MOST_HEAPS = 4
"""More heaps than this are rounding: some rows are read to a coarser step than others."""
_SAME = 1e-6
"""Readings that differ by this share are one, as after storage in single precision."""
_STRAYS = 0.25
"""The rows between two readings of a grid are fewer than this share of those at either."""


def tied_heaps(sample: Sample, limits: Sequence[float]) -> dict[float, int]:
    """Return the rows tied at each positive quantity that neither rounding nor a limit explains."""
    q = sample.quantity[sample.zeros :]
    rises = q[1:] - q[:-1] > 1e-9 * q[1:]
    if (rises[1:] | rises[:-1]).all():  # No three rows tie.
        return {}
    q = _without_strays(q, steps_with_strays([sample]))
    starts = np.flatnonzero(np.append(True, np.diff(q) > 1e-9 * q[1:]))
    if len(starts) <= _FEW_VALUES:
        return {}
    values, rows = q[starts], np.diff(starts, append=len(q))
    independent = min(sample.size / len(sample), 1)
    places = _stand_out(rows, np.arange(len(rows)), 1, 1e-2)
    at_limit = _at_limits(values, limits)
    among = places if np.sum(~at_limit[places]) > _MOST_HEAPS else np.arange(len(rows))
    # The largest quantity is one test, and the others are thousands.
    chance = np.where(among == len(rows) - 1, 1e-3, 1e-6)
    places = _stand_out(rows, among, independent, chance)
    places = places[~at_limit[places] & (rows[places] > _LEAST_SHARE * len(q))]
    expected = _STEEPEST * independent * _rows_in_as_wide_a_step(q, values, places)
    places = places[gammainc(rows[places] * independent, expected) < 1e-3]
    return dict(zip(values[places].tolist(), rows[places].tolist(), strict=True))


def _without_strays(q: Array, steps: Sequence[tuple[float, float]]) -> Array:
    """Leave out the rows between two readings of a grid, beside which each would be a heap."""
    inside = np.zeros(len(q), bool)
    for low, high in steps:
        inside[slice(*np.searchsorted(q, [low * (1 + _SAME), high * (1 - _SAME)]))] = low > 0
    return q[~inside]


def _stand_out(rows: Array, among: Array, independent: float, chance: Array | float) -> Array:
    """Return those of the places `among` that beat the two on either side by more than chance."""
    own = rows[among]
    tied = np.flatnonzero(own > 2)
    padded = np.pad(own, 2)
    others = np.max([padded[tied + step] for step in (0, 1, 3, 4)], axis=0, initial=0)
    # A distribution may fall steeply from its lowest reading, as counts do.
    expected = np.where(tied == 0, 8, _STEEPEST) * (others * independent + 1)
    rare = gammainc(own[tied] * independent, expected) < np.broadcast_to(chance, own.shape)[tied]
    return among[tied[rare]]


def _rows_in_as_wide_a_step(q: Array, values: Array, places: Array) -> Array:
    """Readings scaled from several lengths coincide at some values, which a gap then surrounds."""
    here = values[places]
    step = (values.take(places + 1, mode="clip") - values.take(places - 1, mode="clip")) / 2
    edges = np.searchsorted(q, here + step * np.array([[-2.5], [-0.5], [0.5], [2.5]]))
    return np.asarray(np.maximum(edges[1] - edges[0], edges[3] - edges[2]) / 2)


def _at_limits(values: Array, limits: Sequence[float]) -> Array:
    """Mark the readings at a limit, or on either side of one that falls between two readings."""
    marks = np.zeros(len(values), bool)
    for limit in limits:
        first, last = np.searchsorted(values, [0.99 * limit, 1.01 * limit])
        place = int(np.searchsorted(values, limit * (1 - 1e-9)))
        marks[first:last] = True
        if 0 < place < len(values) and values[place] > limit * (1 + 1e-9):
            marks[place - 1 : place + 1] = True
    return marks


def spread_heap(sample: Sample, limits: Sequence[float]) -> float | None:
    """Return a quantity, away from all limits, round which rows gather closely without a tie.

    The same share of rows then spans far less there than a little above and a little below.
    """
    least = max(0.02, 60 / sample.size)
    found = (_gathered(sample, limits, share) for share in (least, 2 * least) if share <= 0.1)
    return next(filter(None, found), None)


def _gathered(sample: Sample, limits: Sequence[float], share: float) -> float | None:
    centres = np.arange(2 * share, 1 - 2 * share, share / 4)
    steps = share * np.array([-2, -1, -0.5, -1 / 6, 0, 1 / 6, 0.5, 1, 2])
    q = sample.quantile((centres + steps[:, None]).ravel()).reshape(len(steps), -1)
    below, width, above, middle = q[1] - q[0], q[6] - q[2], q[8] - q[7], q[4]
    untied = (np.diff(q, axis=0) > 1e-9 * middle).all(axis=0)
    heaps = untied & (np.minimum(below, above) > 2.5 * width) & (width < 0.05 * middle)
    for place in np.flatnonzero(heaps):
        rows = sample.quantity[slice(*np.searchsorted(sample.quantity, q[[2, 6], place]))]
        # The log of a ratio of two spans of n rows has a variance of 2 / n. Copies do not count.
        n = min(share * sample.size, float(np.count_nonzero(np.diff(rows)) + 1))
        ratio = min(below[place], above[place]) / width[place]
        heaps[place] = np.log(ratio) > 4.5 * np.sqrt(2 / n)
    for limit in limits:
        heaps &= np.abs(middle - limit) > 0.05 * limit
    if not heaps.any() or np.ptp(middle[heaps]) > 0.1 * middle[heaps].max():
        return None
    return float(middle[heaps][width[heaps].argmin()])


def steps_with_strays(samples: Sequence[Sample]) -> list[tuple[float, float]]:
    """Return the neighbouring readings of the grid on which most rows lie, the widest last.

    A few rows may lie between them, as prorated bills do among whole units.
    """
    q = np.sort(np.concatenate([sample.thinned()[1:-1] for sample in samples]))
    starts = np.flatnonzero(np.append(True, np.diff(q) > _SAME * q[1:]))
    rows, steps = np.diff(starts, append=len(q)), []
    for least in 2 ** np.arange(2, rows.max().item().bit_length()):
        common = np.flatnonzero(rows >= least)
        low, high = common[:-1], common[1:]
        between = starts[high] - starts[low] - rows[low]
        few = between < _STRAYS * np.minimum(rows[low], rows[high])
        steps += np.column_stack([q[starts[low]], q[starts[high]]])[few].tolist()
    return sorted(set(map(tuple, steps)), key=lambda step: step[1] - step[0])
