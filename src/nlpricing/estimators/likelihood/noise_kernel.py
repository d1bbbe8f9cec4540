"""How noise carries planned quantities into the bins."""

import numpy as np
from scipy.special import ndtr

from nlpricing.common.arrays import Array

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
        self._distances, self._widths = np.log(edges) - logs[:, None], np.diff(logs)[:, None]
        self._last: tuple[float, Array] = (-1.0, np.zeros(0))

    def __call__(self, noise: float) -> Array:
        """Return the probability of each bin given each cell, and its derivative in log sigma.

        The normal CDF is averaged over a cell in closed form, so the result is exact without noise.
        """
        if noise != self._last[0]:
            spread = np.sqrt(noise**2 + _LEAST_VARIANCE)
            distances = self._distances + noise**2 / 2
            score = (distances / spread).clip(-9, 9)
            cdf, density = ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
            areas = np.array(
                [distances * cdf + spread * density, noise**2 * (cdf + density / spread)]
            )
            below = np.zeros((2, len(self._widths), score.shape[1] + 2))
            below[..., 1:-1], below[0, :, -1] = (areas[:, :-1] - areas[:, 1:]) / self._widths, 1
            self._last = noise, below @ self._from_cdf
        return self._last[1]
