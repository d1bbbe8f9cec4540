"""How noise carries planned quantities into the bins."""

import math

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.compiled import Matrix, Vector, compiled

_SLIVER = 1e-4
"""The relative width of a cell that stands for one quantity: a limit, or an end of the scale."""
_LEAST_VARIANCE = 0.003**2
"""Keeps the likelihood smooth where purchases are exact."""


def planning_nodes(regular: Array, edges: Array, kinks: Array, more: Array) -> Array:
    """Add the bins' edges and both sides of each limit, so that no cell of plans straddles one."""
    # Logs of plans are taken as even within a cell, so cells halve in width on the way to zero.
    halves = regular[1] / 2.0 ** np.arange(1, 8) if regular[0] == 0 else np.zeros(0)
    q = np.unique([*regular, *halves[halves > edges[0] / 2], *edges, *more])
    q = q[np.append(True, np.diff(q) > _SLIVER * q[1:]) & (q >= regular[0]) & (q <= regular[-1])]
    kinks = kinks[(kinks > q[0]) & (kinks < q[-1])]
    clear = (np.abs(q[:, None] - kinks) > 2 * _SLIVER * kinks).all(axis=1)
    return np.unique([*q[clear], *kinks, *kinks * (1 + _SLIVER)])


class NoiseKernel:
    """Maps plans to bins. A plan lies at the bottom, between two nodes, or at the top."""

    def __init__(self, nodes: Array, edges: Array, scatter: Array) -> None:
        self._from_cdf = -np.diff(np.pad(scatter, ((1, 1), (0, 0))), axis=0)
        logs = np.log(np.maximum(nodes, nodes[1] / 4))
        # Those who plan nothing buy nothing, which a cell reaching far down stands for.
        logs = np.concatenate(
            [[logs[0] - (_SLIVER if nodes[0] else 500)], logs, [logs[-1] + _SLIVER]]
        )
        self._distances, self._widths = np.log(edges) - logs[:, None], np.diff(logs)
        self._last: tuple[float, Array] = (-1.0, np.zeros(0))

    def __call__(self, noise: float) -> Array:
        """Return the probability of each bin given each cell, and its derivative in log sigma.

        The normal CDF is averaged over a cell in closed form, so the result is exact without noise.
        """
        if noise != self._last[0]:
            below = _mean_cdfs(self._distances, self._widths, noise)
            self._last = noise, below @ self._from_cdf
        return self._last[1]


@compiled
def _mean_cdfs(distances: Matrix, widths: Vector, noise: float) -> Array:
    """Return each cell's chance of buying less than each edge, and its derivative in log sigma.

    `distances` are the logs of the edges over the cells' ends. A column is added at either side.
    """
    (ends, edges), variance = distances.shape, noise * noise
    below, spread = np.zeros((2, ends - 1, edges + 2)), math.sqrt(variance + _LEAST_VARIANCE)
    for edge in range(edges):
        score, cdf, density, area, slope = np.nan, 0.0, 0.0, 0.0, 0.0
        for end in range(ends):
            distance = distances[end, edge] + variance / 2
            # Far from the edge the score is held, and its costly functions are known already.
            held = min(max(distance / spread, -9.0), 9.0)
            if held != score:
                score, cdf = held, math.erfc(-held / math.sqrt(2)) / 2
                density = math.exp(-held * held / 2) / math.sqrt(2 * np.pi)
            last_area, area = area, distance * cdf + spread * density
            last_slope, slope = slope, variance * (cdf + density / spread)
            if end:
                below[0, end - 1, edge + 1] = (last_area - area) / widths[end - 1]
                below[1, end - 1, edge + 1] = (last_slope - slope) / widths[end - 1]
    for cell in range(ends - 1):
        below[0, cell, edges + 1] = 1.0
    return below
