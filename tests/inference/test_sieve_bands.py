"""The sieve's draws lie around its estimate, and carry what the data leave open at the bottom."""

import numpy as np
import pytest
from markets import estimate

from nlpricing.inference.bands import band
from nlpricing.replication.simulation.market_bands import score_bands
from nlpricing.replication.simulation.random_markets import random_market


def test_no_band_is_stretched_to_hold_its_estimate():
    draws = np.arange(1.0, 100)[:, None]
    np.testing.assert_allclose(band(np.array([200.0]), draws, 0.9, False), [[5], [95]])


@pytest.mark.parametrize("number", [1, 2], ids=["rising blocks", "falling blocks"])
def test_with_two_block_tariffs_rounding_leaves_a_like_band_around_the_estimate(number):
    market, widths = random_market("exact", number), []
    exact = market.sample(2000)
    for bills in (exact, exact.round()):
        fit = estimate(bills, **market.arguments, method="sieve", draws=99)
        table = fit.counterfactual(market.proposal, level=0.8)
        assert (table["lower"] < table["estimate"]).all()
        assert (table["estimate"] < table["upper"]).all()
        widths.append(table["upper"] - table["lower"])
    assert (widths[1] / widths[0]).between(1 / 3, 3).all()


def test_bands_for_utility_and_types_hold_the_truth_at_low_ranks():
    scores = []
    for number in range(30):
        market = random_market("exact", number, seed=3)
        bills = market.sample(2000)
        fit = estimate(bills, **market.arguments, method="sieve", draws=39)
        scores.append(score_bands(market, bills, fit._analysis, 0.9))
    for curve in ("utility", "type_quantile"):
        # A 90% band misses more than 8 times in 30 with a chance of 0.002.
        assert sum(not each[f"{curve}_covered@10"] for each in scores) <= 8
