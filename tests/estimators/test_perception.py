"""Buyers who plan against the bill that they expect, or who heed the average price."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import AVERAGE, WATER, error_in, flat, said

import nlpricing as nlp
from nlpricing.model.perception import Perception

SHARP = replace(AVERAGE, average=False)
BLURRED = replace(SHARP, blur=0.3)


def test_the_blurred_price_is_the_slope_of_the_expected_bill():
    tariff, q = nlp.Blocks([10, 25], [1, 3, 2], 5, jumps=[4, -2]), np.linspace(2, 40, 20)
    slope = (tariff.expected_payment(q + 1e-5, 0.3) - tariff.expected_payment(q - 1e-5, 0.3)) / 2e-5
    np.testing.assert_allclose(Perception(0.3, 0, 0.3).price(tariff, q)[0], slope, rtol=1e-5)


@pytest.mark.parametrize(
    ("market", "blur", "weight", "words"),
    [
        (SHARP, 0, 0, "heed the marginal price"),
        (BLURRED, 0.3, 0, "They see limits dimly"),
        (AVERAGE, 0, 1, "heed the average price, with a weight of"),
    ],
)
def test_the_default_takes_perception_from_the_data_and_says_it(market, blur, weight, words):
    fit = market.fit(market.sample(20_000))
    found = fit.tuning[["blur", "average_price_weight"]].iloc[0].tolist()
    assert found == pytest.approx([blur, weight], abs=0.07)
    assert words in said(fit, "perceived_price").message
    assert abs(error_in(fit, market)) < 0.1


def test_half_of_the_buyers_heed_the_average_price():
    fit = SHARP.fit(pd.concat([SHARP.sample(10_000), AVERAGE.sample(10_000, seed=1)]), draws=199)
    truth = (SHARP.truth()["quantity"] + AVERAGE.truth()["quantity"]) / 2
    row = fit.counterfactual(SHARP.proposal).loc["quantity"]
    assert fit.tuning["average_price_weight"].item() == pytest.approx(0.5, abs=0.15)
    assert row.estimate == pytest.approx(truth, rel=0.1)
    assert row.lower < truth < row.upper


@pytest.mark.parametrize(("fixed", "level"), [("marginal", "warning"), ("average", "note")])
def test_a_setting_fixes_perception_and_is_set_against_the_other(fixed, level):
    fit = AVERAGE.fit(AVERAGE.sample(10_000), settings=nlp.Settings(perceived_price=fixed))
    finding = said(fit, "perceived_price")
    assert fit.tuning[["blur", "average_price_weight"]].iloc[0].tolist() == [0, fixed == "average"]
    assert finding.message.startswith("The average price fits better") and finding.level == level
    assert f"respond to the {fixed} price." in finding.message


def test_flat_prices_leave_perception_open_and_the_interval_shows_it_for_blocks_alone():
    market = replace(WATER, prices=flat(1, 2, 3))
    data, widths = market.sample(20_000), []
    for fixed in (None, "marginal"):
        fit = market.fit(data, draws=499, settings=nlp.Settings(perceived_price=fixed))
        rows = [
            fit.counterfactual(x).iloc[0] for x in (nlp.Blocks([15], [1, 3]), nlp.Blocks([], [1.5]))
        ]
        widths.append([row.upper - row.lower for row in rows])
    for_blocks, for_a_flat_price = np.divide(*widths)
    assert for_blocks > 2
    assert for_a_flat_price == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("market", [BLURRED, AVERAGE], ids=["blurred", "average"])
def test_the_elasticity_is_that_of_the_price_that_is_heeded(market):
    today, q = market.prices["C"], np.array([12.0, 20, 28])
    dearer = nlp.Blocks(today.limits, np.multiply(today.rates, 1.1), today.fixed)
    before, after = market.plan(today), market.plan(dearer)
    truth = np.log(np.interp(q, before, after) / q) / np.log(1.1)
    np.testing.assert_allclose(market.fit(market.sample(20_000)).elasticity(q), truth, rtol=0.2)
