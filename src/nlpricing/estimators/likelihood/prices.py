"""The prices that buyers act on at the nodes of the likelihood's grid of plans."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.likelihood.bins import Bins
from nlpricing.estimators.likelihood.noise_kernel import planning_nodes
from nlpricing.model.perception import (
    SHARP,
    around_jumps,
    average_price,
    blurred_jumps,
    blurred_kinks,
)
from nlpricing.model.within_reach import as_planned

_AROUND_A_KINK = np.array([0.995, 1.005])
"""Without these nodes, the least blur would spread a bunch as far as the next edge of a bin."""
_STEP = 1e-5
"""That of the derivative in s."""


class NodePrices:
    """Arrays have a row for each regime. A seller's prices are the negative of the pay."""

    def __init__(self, bins: Bins, average: bool) -> None:
        self._market = market = bins.market
        self.low, self.high = sorted(market.side * price for price in market.price_range(average))
        self._schedules = [as_planned(schedule, market.cap) for schedule in market.schedules]
        self._factor = market.side * market.tau[0, :, None]
        kinks = np.unique([kink for each in self._schedules for kink in each.kink_points()])
        close = [np.outer(kinks, _AROUND_A_KINK).ravel(), *map(around_jumps, market.jumps)]
        regular = bins.scale.quantities[::4]
        self.nodes = q = planning_nodes(regular, bins.edges, kinks, np.concatenate(close))
        self._bounds = np.concatenate([q[:1], (q[1:] + q[:-1]) / 2, q[-1:]])
        self._q = q = np.maximum(q, bins.scale.quantities[1] / 2)
        self.marginal = self._factor * [each.marginal(q) for each in self._schedules]
        self.average = self._factor * [average_price(each, q) for each in self._schedules]
        self.reference = self.average if average else self.marginal
        """The prices on whose range the index is set."""
        self._last: tuple[float, Array] = (np.nan, np.zeros(0))

    def scaled(self, blur: float, average: float) -> tuple[Array, Array]:
        """Return the prices, from 0 at `low` to 1 at `high`, and their derivatives in s and w."""
        at_margin, by_blur = self._at_margin(blur)
        gap, span = self.average - at_margin, self.high - self.low
        derivatives = np.stack([(1 - average) * by_blur, gap], axis=-1)
        return (at_margin + average * gap - self.low) / span, derivatives / span

    def _at_margin(self, blur: float) -> Array:
        if blur != self._last[0]:
            # A blur that is a rounding error must act as none, or it would steer the search.
            blurs = np.where(blur > 10 * _STEP, blur + np.array([[-_STEP], [_STEP]]), SHARP)
            added = np.zeros((2, *self.marginal.shape))
            for row, schedule in enumerate(self._schedules):
                added[:, row] = blurred_kinks(schedule, self._q, blurs) + blurred_jumps(
                    self._market.jumps[row], self._bounds[:-1], self._bounds[1:], blurs
                )
            less, more = self._factor * added
            self._last = (
                blur,
                np.array([self.marginal + (less + more) / 2, (more - less) / (2 * _STEP)]),
            )
        return self._last[1]

    def mean(self) -> float:
        """Return the mean price that buyers faced."""
        regimes = self._market.regimes
        faced = [
            np.interp(regime.sample.quantile(np.linspace(0.005, 0.995, 100)), self.nodes, prices)
            for regime, prices in zip(regimes, self.reference, strict=True)
        ]
        mean = np.average(np.mean(faced, axis=1), weights=[each.size for each in regimes])
        return float(np.clip(mean, self.low, self.high))
