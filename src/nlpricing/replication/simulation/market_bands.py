"""Score the band of every curve on a random market in which the paper's model holds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nlpricing.common.arrays import Array
from nlpricing.estimators.analysis import Analysis
from nlpricing.inference.curves import curve_band
from nlpricing.replication.simulation.random_markets import RandomMarket

PERCENTS = np.array([10, 25, 50, 75, 90])
_STEP = 1e-3


def score_bands(
    market: RandomMarket, bills: pd.DataFrame, fit: Analysis, level: float
) -> dict[str, float]:
    """Return each band's cover, width and error at PERCENTS of the rank, as `curve_score@percent`.

    A band that is missing where buyers truly are does not cover.
    """
    scores = {}
    for curve, x, truth in _true_curves(market, bills, fit.support()[0]):
        bands = np.transpose(curve_band(fit, curve, x, level))
        for percent, true, (point, lower, upper) in zip(PERCENTS, truth, bands, strict=True):
            if np.isnan(true):
                continue
            scores[f"{curve}_covered@{percent}"] = float(lower <= true <= upper)
            if np.isfinite([point, lower, upper]).all():
                scores[f"{curve}_error@{percent}"] = point - true
                scores[f"{curve}_width@{percent}"] = upper - lower
    return scores


def _true_curves(
    market: RandomMarket, bills: pd.DataFrame, bottom: float
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each curve's name, its points and its true values there.

    Types and utility have no natural zero. As in a fit, the lowest type among the bills is zero,
    and so is utility at the `bottom` of the support.
    """
    buyers, schedule, ranks = market.buyers, market.schedules[market.baseline], PERCENTS / 100
    lowest = min(
        market.schedules[str(regime)].marginal(least) - buyers.marginal_utility(least)
        for regime, least in bills.groupby("regime")["quantity"].min().items()
    )
    types, q = buyers.type_quantile(ranks) - lowest, buyers.plan(schedule, ranks)
    yield "type_quantile", ranks, types
    yield "type_cdf", types, ranks
    rise = buyers.type_quantile(ranks + _STEP) - buyers.type_quantile(ranks - _STEP)
    yield "type_density", types, 2 * _STEP / rise
    yield "marginal_utility", q, buyers.marginal_utility(q) + lowest
    gained = buyers.value(q, ranks) - buyers.value(np.full_like(q, bottom), ranks)
    yield "utility", q, gained - types * (q - bottom)
    below, above = (
        schedule.marginal(near) - buyers.marginal_utility(near)
        for near in (q * (1 - _STEP), q * (1 + _STEP))
    )
    # At a block's limit the elasticity is zero by construction, which is no evidence.
    at_limit = np.isclose(q[:, None], schedule.kink_points(), rtol=_STEP, atol=0).any(axis=1)
    elasticity = -schedule.marginal(q) * 2 * _STEP / (above - below)
    yield "elasticity", q, np.where(at_limit, np.nan, elasticity)
