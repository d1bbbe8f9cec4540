"""The specification test: each regime's observed shares of the bins against the fitted ones."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.likelihood.scoring import Iterate, Scoring

_MOST_BINS = 12
"""Neighbouring bins are joined into about this many, since a shift in demand is a smooth misfit."""


class Misfit:
    """Pearson's statistic for the part of the residuals that differs between regimes.

    What all regimes share, such as a liking for round numbers, does not move a predicted change.
    """

    def __init__(self, scoring: Scoring, mode: Iterate) -> None:
        self._bins, self._mode = scoring.model.bins, mode
        self._precision = scoring.precision(mode)
        self._covariance = scoring.inverse(mode.objective.information + self._precision)
        counts, regime = self._bins.counts, scoring.model.cells.regime
        self._sizes = counts.sum(axis=1, keepdims=True)
        shares = counts.sum(axis=0) / counts.sum()
        part = ((np.cumsum(shares) - shares / 2) * _MOST_BINS).astype(int)
        joins = part[:, None] == np.unique(part[shares > 0])
        members = (regime[:, None] == np.arange(regime.max() + 1)).astype(float)
        sizes = self._sizes[:, 0] @ members
        contrasts = (members - sizes / sizes.sum()) / np.sqrt(sizes)
        # Axes: cell, bin, and one standardised residual for each regime and joined bin.
        self._loadings = np.einsum("cj,bk->cbjk", contrasts, joins / np.sqrt(shares @ joins))
        self._loadings = self._loadings.reshape(*counts.shape, -1)
        residuals = np.tensordot(
            counts - self._sizes * mode.objective.probabilities.values, self._loadings, 2
        )
        self.statistic = float(residuals @ residuals)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """Draw it from its limit, which allows for the fitted parameters, weights and buyers."""
        probabilities, loadings = self._mode.objective.probabilities, self._loadings
        moved = np.tensordot(
            probabilities.derivatives * self._sizes[..., None], loadings, ((0, 1), (0, 1))
        )
        absorbed = self._covariance @ moved
        influence = loadings - np.einsum("cb,cbm->cm", probabilities.values, loadings)[:, None]
        influence -= self._mode.objective.row_scores @ absorbed
        covariance = self._bins.covariance(influence) + absorbed.T @ self._precision @ absorbed
        variances = np.maximum(np.linalg.eigvalsh(covariance), 0)
        return generator.standard_normal((count, len(variances))) ** 2 @ variances
