"""The log likelihood of the counts, made robust to detail that no smooth model follows.

The deviance has two parts: that of all rows pooled, and that of the differences between cells.
Heaps at round numbers are common to all regimes, so they swell the first and spare the second. As
in a quasi-likelihood, each part is divided by its own dispersion where that exceeds one. Profiling
the dispersion out leaves the logarithm of that part.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from nlpricing.common.arrays import Array
from nlpricing.estimators.likelihood.model import BinProbabilities


@dataclass(frozen=True)
class Objective:
    """The counts by cell and bin, against the probabilities at one value of the parameters."""

    counts: Array
    probabilities: BinProbabilities

    @cached_property
    def _sizes(self) -> Array:
        return self.counts.sum(axis=1)

    @cached_property
    def _deviances(self) -> Array:
        """Each part's deviance per count, which chance alone keeps near one or less."""
        expected, pooled = self._sizes[:, None] * self.probabilities.values, self.counts.sum(axis=0)
        whole = 2 * xlogy(self.counts, self.counts / expected).sum()
        common = 2 * xlogy(pooled, pooled / expected.sum(axis=0)).sum()
        return np.array([common, whole - common]) / self._terms

    @property
    def _terms(self) -> Array:
        return np.array([self.counts.shape[1], self.counts.size])

    @cached_property
    def dispersions(self) -> Array:
        """Those of the pooled counts, and of the differences between cells."""
        return np.maximum(self._deviances, 1)

    @property
    def roughness(self) -> float:
        """How far the cells differ beyond the model and chance, as a share of a typical count."""
        return float(np.sqrt(self.counts.size * (self.dispersions[1] - 1) / self._sizes.sum()))

    @cached_property
    def log_likelihood(self) -> float:
        parts = self._deviances / self.dispersions + np.log(self.dispersions)
        return -float(self._terms @ parts) / 2

    @property
    def row_scores(self) -> Array:
        """A row's score, by cell, bin and parameter."""
        return self._scores(self.dispersions)

    @cached_property
    def dispersed_scores(self) -> Array:
        """The same, widened by the dispersions. Their variance is then the information."""
        return self._scores(np.sqrt(self.dispersions))

    @cached_property
    def score(self) -> Array:
        return self.counts.ravel() @ self.row_scores.reshape(self.counts.size, -1)

    @cached_property
    def information(self) -> Array:
        weights = np.sqrt(self._sizes[:, None] * self.probabilities.values)
        root = (self.dispersed_scores * weights[..., None]).reshape(weights.size, -1)
        return root.T @ root

    def _scores(self, divisors: Array) -> Array:
        values, derivatives = self.probabilities.values, self.probabilities.derivatives
        scores = derivatives / (values * divisors[1])[..., None]
        if divisors[0] != divisors[1]:
            pooled = (self._sizes @ derivatives.reshape(len(values), -1)).reshape(scores.shape[1:])
            pooled /= (self._sizes @ values)[:, None]
            scores += (1 / divisors[0] - 1 / divisors[1]) * pooled
        return scores
