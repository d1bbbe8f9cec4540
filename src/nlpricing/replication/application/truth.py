"""The curves of the model behind the stand-in, to draw beside their estimates."""

from collections.abc import Hashable

import numpy as np
from scipy.special import ndtr, ndtri

from nlpricing.common.arrays import Array
from nlpricing.replication.application.stand_in import (
    DISCOUNTS,
    FAILING,
    SCHEDULES,
    SECTORS,
    SHOCK_CORRELATION,
    SHOCK_SD,
)

_RANKS = (np.arange(2000) + 0.5) / 2000


def true_curve(curve: str, x: Array, group: Hashable, year: Hashable, bottom: float) -> Array:
    """Return a curve at `x`. Utility is measured from `bottom`, as its estimate is.

    A config may pool or rename the sectors or the years, and then no truth is known by that name.
    """
    sector = (SECTORS | FAILING).get(str(group))
    if sector is None or not isinstance(year, int) or year not in SCHEDULES:
        return np.full(len(x), np.nan)
    if curve == "utility":
        return sector.utility(x) - sector.utility(np.asarray(bottom))
    types = sector.type_quantile(_RANKS)
    if curve == "type_cdf":
        return np.interp(x, types, _RANKS, left=0, right=1)
    if curve == "type_cdf_with_shock":
        # At each rank the shock is normal, around a mean that moves with the rank's normal score.
        means = types + SHOCK_SD * SHOCK_CORRELATION * ndtri(_RANKS)
        spread = SHOCK_SD * np.sqrt(1 - SHOCK_CORRELATION**2)
        return ndtr((x[:, None] - means) / spread).mean(axis=1)
    schedule = SCHEDULES[year]
    steepness = (sector.bend - 1.5 * DISCOUNTS[year]) / (2 * np.sqrt(x)) + sector.slope
    level = -schedule.marginal(x) / (x * steepness)
    return level if curve == "level_elasticity" else level * (1 + np.log(schedule.payment(x)))
