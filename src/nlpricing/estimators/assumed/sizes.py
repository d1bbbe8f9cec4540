"""Read buyers' sizes from their purchases under one schedule, given how they respond.

A purchase is a plan times a log-normal error. One near a limit may be that of a buyer who stops at
the limit, and the distribution of sizes says how likely that is.
"""

import numpy as np
from scipy.special import ndtr

from nlpricing.common.arrays import Array, columns, interpolate
from nlpricing.model.constant_elasticity import ConstantElasticity
from nlpricing.model.schedule import Schedule

_NODES, _BINS, _STEPS = 200, 100, 60
_SMOOTHNESS, _SHARPEST = 0.5, 0.4
"""Log purchases mix normals with this share of their spread. At 0.3 sigma is too low by 0.05,
and at 0.7 exact buyers are taken for noisy. The sizes keep at least the second share of that."""
_GOLDEN = (np.sqrt(5) - 1) / 2


class Sizes:
    """`q` are positive purchases in rising order, each of which stands for a share of buyers."""

    def __init__(self, q: Array, shares: Array, schedule: Schedule) -> None:
        self._q, self._schedule, shares = q, schedule, shares / shares.sum()
        logs, below = np.log(q), np.cumsum(shares)
        self._spread = max(float(np.sqrt(shares @ (logs - shares @ logs) ** 2)), 0.05)
        self._low, self._high = q[np.searchsorted(below, [0.001, 0.999])].tolist()
        # Edges lie midway between values that many rows hold, so that rounding is no bunching.
        marks = np.unique(logs[np.searchsorted(below, (np.arange(_BINS) + 0.5) / _BINS)].round(9))
        self._edges = np.log((np.exp(marks[1:]) + np.exp(marks[:-1])) / 2)
        self._counts = np.bincount(np.searchsorted(self._edges, logs), shares, len(marks))

    def log_likelihood(self, model: ConstantElasticity, noise: float) -> float:
        """Return its mean over rows, under the distribution of sizes that fits best."""
        return self._fit(model, noise)[-1]

    def of_buyers(self, model: ConstantElasticity, noise: float) -> Array:
        """Return a size for each purchase: from its posterior, at ranks that are evenly spread."""
        sizes, plans, chances, _ = self._fit(model, noise)
        nodes = np.linspace(np.log(self._low), np.log(self._high) + 1e-9, _NODES)
        step, spread = sizes[1] - sizes[0], np.hypot(noise, (sizes[1] - sizes[0]) / 2)
        distances = ((nodes[:, None] - plans + noise**2 / 2) / spread) ** 2
        posterior = (chances + 1e-12) * np.exp((distances.min(axis=1)[:, None] - distances) / 2)
        below = np.pad(np.cumsum(posterior, axis=1), [(0, 0), (1, 0)])
        logs = np.log(self._q)
        node = np.interp(logs, nodes, columns(_NODES)).round().astype(np.intp)
        # One rising table holds all the posteriors: that of node k runs from k to k + 1.
        table = (below / below[:, -1:] + np.arange(_NODES)[:, None]).ravel()
        ends = np.tile(np.append(sizes, sizes[-1] + step) - step / 2, _NODES)
        ranks = node + (np.arange(1, len(logs) + 1) * _GOLDEN) % 1
        return np.asarray(np.exp(interpolate(ranks, table, ends).ravel() + logs - nodes[node]))

    def _fit(self, model: ConstantElasticity, noise: float) -> tuple[Array, Array, Array, float]:
        """Return a grid of log sizes, their log plans and their chances, and the log likelihood."""
        reach = model.log_size(self._schedule, np.geomspace(self._low, self._high, 50))
        width = _SMOOTHNESS * self._spread
        sizes = np.linspace(reach.min() - width, reach.max() + width, _NODES)
        plans = np.log(model.plans(self._schedule, np.exp(sizes)))
        # A node stands for a cell of sizes, whose plans differ unless they stop at a limit.
        cell = np.minimum(np.abs(np.gradient(plans)), sizes[1] - sizes[0])
        spreads = np.hypot(noise, cell / 2 + 1e-6)
        below = ndtr((self._edges[:, None] - plans + noise**2 / 2) / spreads)
        # The noise is a part of that width, so that no sigma fits better for leaving more freedom.
        width = np.sqrt(max(width**2 - noise**2, (_SHARPEST * width) ** 2))
        centres = np.linspace(sizes[0], sizes[-1], min(round(np.ptp(sizes) / width) + 1, 60))
        bumps = np.exp(-(((sizes[:, None] - centres) / max(width, np.ptp(sizes) / 59)) ** 2) / 2)
        bumps /= bumps.sum(axis=0)
        in_bins = np.diff(below @ bumps, axis=0, prepend=0, append=1).clip(0) + 1e-6
        weights = np.full(len(centres), 1 / len(centres))
        for _ in range(_STEPS):
            weights *= self._counts / (in_bins @ weights) @ in_bins
        return sizes, plans, bumps @ weights, float(self._counts @ np.log(in_bins @ weights))
