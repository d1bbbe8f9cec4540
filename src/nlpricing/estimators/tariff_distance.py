"""How far apart two tariffs are: the mean gap in the log price that each tenth of buyers faces."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.estimators.market import Market
from nlpricing.model.perception import USUAL_BLUR, Perception
from nlpricing.model.schedule import Schedule
from nlpricing.model.within_reach import as_planned

_RANKS = (np.arange(10) + 0.5) / 10
_KNOTS = np.sinh(np.linspace(-6, 6, 145)) / 2
"""The distances between which a feature is a line: 1/24 apart, and wider far out."""


class TariffDistance:
    """The unit is the distance between the farthest two tariffs that a market saw."""

    def __init__(self, market: Market, average: Array | float) -> None:
        # Blurred, a jump has a price too, and moving a limit a little moves the tariff a little.
        self._seen = Perception(USUAL_BLUR, average, USUAL_BLUR)
        self._reach = market.cap, market.readings
        bought = np.concatenate([each.sample.thinned(512) for each in market.regimes])
        self._q = np.quantile(bought[bought > 0], _RANKS)
        prices = market.tau.T * np.array([self._prices(each) for each in market.schedules])
        sizes = np.abs(prices[prices != 0])
        # The inverse sinh is the log, but for a price of zero, which counts as a tenth of the next.
        self._knee = max(sizes.min(), sizes.max() / 1000) / 5 if len(sizes) else 1.0
        logs = np.arcsinh(prices / self._knee)
        self._centre, self._unit = logs.mean(axis=0), widest_gap(logs) or 1.0

    def _prices(self, schedule: Schedule) -> Array:
        return np.ravel(self._seen.price(as_planned(schedule, *self._reach), self._q))

    def features(self, schedule: Schedule, tau: float) -> tuple[Array, Array]:
        """Return a vector whose squared distances are those of tariffs, and a trend's terms.

        These are the powers 0, 1 and 2 of the mean log price.
        """
        logs, steps = np.arcsinh(tau * self._prices(schedule) / self._knee), np.diff(_KNOTS)
        x = (logs - self._centre) / self._unit
        passed = ((x[:, None] - _KNOTS[:-1]) / steps).clip(0, 1) - (_KNOTS[:-1] < 0)
        return np.ravel(passed * np.sqrt(steps / len(x))), x.mean() ** np.arange(3)


def widest_gap(rows: Array, shares: Array | None = None) -> float:
    """Return the largest mean absolute difference between two rows."""
    return max(float(np.average(np.abs(rows - row), axis=1, weights=shares).max()) for row in rows)
