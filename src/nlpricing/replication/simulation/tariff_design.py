"""Score a designed tariff against the best of its class, which only the true buyers can show."""

import numpy as np

from nlpricing.common.arrays import Array
from nlpricing.common.errors import SettingsError
from nlpricing.diagnostics.checks import diagnose
from nlpricing.estimators.analysis import Analysis
from nlpricing.model.schedule import Schedule
from nlpricing.policy.design import Designer
from nlpricing.policy.goal import Goal
from nlpricing.policy.optimum import optimise
from nlpricing.policy.tariffs import TariffSpace
from nlpricing.replication.simulation.random_markets import RandomMarket

COST = 0.6
"""The marginal cost, as a share of the lowest price that was paid."""

LEAST_GAIN = 0.002
"""A share of the best gain means little unless that gain is this share of revenue or more."""


class _TruePooledBuyers:
    def __init__(self, market: RandomMarket) -> None:
        self._market = market
        self._before = self._by_decile(market.schedules[market.baseline])
        self.today = self._before[:, :2]

    def changes(self, schedule: Schedule) -> Array:
        return np.asarray(self._by_decile(schedule) - self._before)[:, [0, 1, 2, 1]]

    def _by_decile(self, schedule: Schedule) -> Array:
        return np.asarray(np.reshape(self._market.outcomes(schedule), (3, 10, -1)).mean(axis=2).T)


def score_design(market: RandomMarket, fit: Analysis, level: float) -> dict[str, float]:
    """Design three blocks for the most surplus at no loss of profit, and see what they truly do.

    `gain_share` and the optimism in surplus are shares of the best tariff's true gain, and are
    left out where it has none. `floor_miss` and `profit_optimism` are shares of today's profit.
    A design that is refused as infeasible gains nothing.
    """
    goal = Goal("surplus", 3, COST * market.price_range[0], revenue_change=0)
    buyers, regime = _TruePooledBuyers(market), fit.regime_index(None)
    tariffs = TariffSpace.observed(fit, goal, [0], regime)
    truth = Designer(goal, tariffs, buyers)
    ideal = truth.search.run()
    possible = 0 if truth.search.shortfall(ideal) else ideal.measures[1] * truth.measure.turnover
    gains = possible >= LEAST_GAIN * buyers.today[:, 1].mean()
    try:
        best = optimise(fit, goal, [0], regime, diagnose(fit), level)
    except SettingsError:
        return {"refused": 1.0} | ({"gain_share": 0.0} if gains else {})
    profit, surplus = truth.measure(best.chosen.schedule)[:2] * truth.measure.turnover
    (promised, *_), (reported, lower, upper, _), _ = best.gain
    uncorrected = best.prediction.change("surplus", level).estimate
    scores = {
        "refused": 0.0,
        "floor_miss": -profit / truth.measure.profit,
        "profit_optimism": (promised - profit) / truth.measure.profit,
    }
    if gains:
        scores |= {
            "gain_share": surplus / possible,
            "optimism": (reported - surplus) / possible,
            "optimism_uncorrected": (uncorrected - surplus) / possible,
            "gain_covered": lower <= surplus <= upper,
        }
    return {name: float(value) for name, value in scores.items()}
