"""What needs no model of buyers: the actual change, and the three rivals' predictions of it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from nlpricing.common.arrays import Array
from nlpricing.replication.experiment.poisson import poisson_change


def actual_change(rows: pd.DataFrame, start: float, end: float) -> tuple[float, float]:
    """Return the change in mean quantity at the mix of sites of `start`, and its standard error."""
    dummies = np.unique(rows["arm"])[1:]
    return poisson_change(rows, lambda arms: arms[:, None] == dummies, start, end)


def rival_changes(others: pd.DataFrame, start: float, end: float) -> dict[str, float]:
    """Predict the change from price `start` to a price `end` that is not among the `others`."""
    seen = np.unique(others["arm"])
    lowest = min(price for price in (*seen, end) if price > 0)

    def log_price(prices: Array | Sequence[float]) -> Array:
        return np.log(np.maximum(prices, lowest / 10))

    changes = [actual_change(others, start, price)[0] for price in seen]
    return {
        "interpolation": make_interp_spline(log_price(seen), changes, k=1)(log_price([end])).item(),
        "poisson_price": poisson_change(others, lambda prices: prices, start, end)[0],
        "poisson_log_price": poisson_change(others, log_price, start, end)[0],
    }
