"""The change in mean quantity between two regimes as the data show it, with no model of buyers."""

from functools import cached_property

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.market import Market


class ObservedMeans:
    """A Poisson regression of the cells' means on their regime and shifters holds the mix fixed.

    Without shifters it gives each regime's own mean.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._cells = market, market.cells
        self._samples = samples = [regime.sample for regime in market.regimes]
        self._quantities = [
            sample.winsorised.clip(max=market.top_code or np.inf) for sample in samples
        ]
        self._means = (
            sum(
                np.bincount(cell, sample.shares * q, len(self._cells.mass))
                for cell, sample, q in zip(
                    self._cells.of_row, samples, self._quantities, strict=True
                )
            )
            / self._cells.mass
        )
        self._sizes = np.array([sample.size for sample in samples])

    def change(self, start: int, end: int) -> tuple[float, float] | None:
        """Return the change at the mix of `start`, and its standard error, clustered by buyer.

        Where shifters tell the regimes apart, regimes with one tariff are taken as one. If that
        does not help, the change is not identified.
        """
        for effect in (np.arange(len(self._samples)), self._tariffs):
            own = np.eye(len(effect))[effect]
            terms = np.hstack([own[self._cells.regime], self._cells.design])
            contrast = np.pad(own[end] - own[start], (0, self._cells.design.shape[1]))
            if contrast.any() and np.allclose(
                contrast @ np.linalg.pinv(terms, 1e-7) @ terms, contrast, atol=1e-5
            ):
                return self._standardised(terms, contrast, start)
        return None

    @cached_property
    def _tariffs(self) -> Array:
        """For each regime, the first one that has the same marginal prices."""
        prices = np.vstack(self._market.node_prices)
        return np.array([np.isclose(prices, own).all(axis=1).argmax() for own in prices])

    def _standardised(self, terms: Array, contrast: Array, start: int) -> tuple[float, float]:
        cells, means = self._cells, self._means
        weights = cells.mass * self._sizes[cells.regime]
        fitted = (means + np.average(means, weights=weights)) / 2
        for _ in range(50):
            inverse = np.linalg.pinv(terms.T * (weights * fitted) @ terms, 1e-12, hermitian=True)
            working = fitted * np.log(fitted) + means - fitted
            coefficients = inverse @ (terms.T @ (weights * working))
            fitted, last = np.exp((terms @ coefficients).clip(-600, 600)), fitted
            if np.abs(fitted - last).max() <= 1e-10 * means.max():
                break
        before = cells.mix[start] * fitted
        after = before * np.exp(contrast @ coefficients)
        lever = terms @ inverse @ (after @ (terms + contrast) - before @ terms)
        parts = [
            size * sample.shares * (q - fitted[cell]) * lever[cell]
            for size, sample, q, cell in zip(
                self._sizes, self._samples, self._quantities, cells.of_row, strict=True
            )
        ]
        errors = np.concatenate(parts)
        if self._samples[0].buyer is not None:
            errors = np.bincount(
                np.concatenate([np.asarray(s.buyer) for s in self._samples]), errors
            )
        return float(after.sum() - before.sum()), float(np.sqrt(errors @ errors))
