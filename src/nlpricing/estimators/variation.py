"""How much of the difference in prices between regimes the shifters leave to learn from."""

import numpy as np

from nlpricing.common.diagnostic import DiagnosticKind
from nlpricing.estimators.market import Market
from nlpricing.model.scale import NODES
from nlpricing.samples.labels import listing

ABSORBED = 1e-6
"""A share of the variation that is rounding error."""
MOSTLY_ABSORBED = 0.15
"""Two towns in two periods leave a third. Years leave less of tariffs that start in March."""

SHIFTERS_ABSORB_PRICES = DiagnosticKind(
    code="shifters_absorb_prices",
    topic="no_estimate",
    levels=("skipped",),
    when="Prices are flat, and the shifters tell which one a buyer faced.",
    remedy="Leave one out, or add buyers who share them and face another price.",
)


def price_variation(market: Market) -> float:
    """Return the share of the variance of the regimes' price levels that shifters do not explain.

    Where none is left the response can still show in the tariffs' shapes. Flat prices have none.
    """
    cells = market.cells
    if not cells.design.size:
        return 1.0
    nodes = np.interp(np.linspace(0.005, 0.995, 100), market.pooled_cdf, NODES)
    prices = np.vstack([market.price(regime, nodes) for regime in range(len(market.regimes))])
    root = np.sqrt(cells.mass)
    terms = np.column_stack([root, cells.design * root[:, None]])
    level = root * (prices.mean(axis=1) - prices.mean())[cells.regime]
    left = level - terms @ np.linalg.lstsq(terms, level, rcond=None)[0]
    share = float(left @ left / (level @ level + 1e-300))
    if share < ABSORBED and np.ptp(prices, axis=1).max() <= 1e-9 * np.abs(prices).max():
        raise SHIFTERS_ABSORB_PRICES.error(
            f"The shifters {listing(each.name for each in market.shifters)} are collinear with "
            "the prices: they tell which price a buyer faced, so their effect cannot be told "
            "from the price's."
        )
    return share


def rests_on_bunching(market: Market) -> bool:
    """Say whether the shifters leave so little that the tariffs' shapes must show the response."""
    return price_variation(market) < (MOSTLY_ABSORBED if market.rises else ABSORBED)
