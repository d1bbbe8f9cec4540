"""A verdict tells a fit that predicts from one that does not."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import AVERAGE, CONSTANT_ELASTICITY, TOWNS, WATER, ZEROS, flat, with_towns

import nlpricing as nlp
from nlpricing.diagnostics.doubts import check_misfit


def said(verdict, words):
    return any(words in reason for reason in verdict.reasons)


def in_years(market, rows=5000):
    years = dict(zip(market.prices, range(2021, 2030), strict=False))
    data = market.sample(rows).replace({"regime": years})
    return market.fit(data, prices={years[label]: each for label, each in market.prices.items()})


@pytest.mark.parametrize("market", [WATER, CONSTANT_ELASTICITY, ZEROS])
def test_a_sound_market_is_consistent(market):
    assert market.fit(market.sample(5000)).verdict().label == "consistent"


def test_a_trifle_that_a_large_file_detects_is_no_reason_for_doubt():
    market = replace(CONSTANT_ELASTICITY, shifts={"A": 0.03})
    fit = market.fit(market.sample(300_000), settings=nlp.Settings(perceived_price="marginal"))
    assert fit.specification_test().pvalue < 0.01
    assert fit.verdict().label == "consistent"


def test_a_shift_that_spoils_predictions_is():
    market = replace(CONSTANT_ELASTICITY, shifts={"A": 0.4})
    verdict = market.fit(market.sample(5000)).verdict()
    assert verdict.label == "doubtful"
    assert said(verdict, "Left out of the fit")


def test_swapped_tariffs_contradict_the_model():
    swapped = dict(zip("BA", WATER.prices.values(), strict=True))
    assert WATER.fit(WATER.sample(5000), prices=swapped).verdict().label == "contradicted"


def test_a_drought_without_a_control_is_caught_by_the_bunching():
    sound, drought = (in_years(replace(WATER, shifts={"B": s})).verdict() for s in (0, -0.5))
    assert (sound.label, drought.label) == ("consistent", "doubtful")
    assert said(sound, "there is no control group")
    assert said(drought, "is being read as a response to prices")


def test_periods_with_flat_prices_warn_of_trends_and_a_control_town_does_not():
    found = {each.code: each.level for each in in_years(ZEROS).diagnostics}
    assert found["no_control"] == "warning"
    verdict = TOWNS.fit(with_towns(TOWNS.sample(5000)), shifters=["town", "period"]).verdict()
    assert verdict.label == "consistent"
    assert not said(verdict, "control")


def test_shifters_that_absorb_the_prices_leave_only_bunching():
    data = WATER.sample(5000)
    verdict = WATER.fit(data.assign(year=data["regime"]), shifters=["year"]).verdict()
    assert verdict.label == "doubtful"
    assert said(verdict, "rests on bunching alone")


def test_a_gap_in_climate_read_as_a_response_gives_an_absurd_elasticity():
    market = replace(WATER, prices=flat(2, 2.1), shifts={"A": 0.8})
    verdict = market.fit(market.sample(3000)).verdict()
    assert said(verdict, "For a necessity, suspect that the regimes differ in more than price")
    # The same data could come from a good with close substitutes.
    assert verdict.label == "consistent"


@pytest.mark.parametrize("pvalue", [0.001, 0.04])
def test_a_large_misfit_is_never_too_little_to_doubt(pvalue):
    market = replace(CONSTANT_ELASTICITY, shifts={"B": 0.4})
    fit = market.fit(market.sample(3000))
    test = replace(fit.specification_test(), pvalue=pvalue)
    [finding] = check_misfit(fit._analysis, 0, test)
    assert finding.level == "warning" and "too little" not in finding.message


def test_a_misfit_is_put_down_to_a_trend_only_among_other_causes_and_between_periods():
    market = replace(CONSTANT_ELASTICITY, shifts={"B": 0.4})
    towns, years = market.fit(market.sample(5000)).verdict(), in_years(market).verdict()
    assert said(years, "a trend in demand") and said(years, "a change in who buys")
    assert said(towns, "a charge that the tariffs leave out") and not said(towns, "trend")


def test_numpy_s_labels_show_as_plain_numbers():
    market = replace(CONSTANT_ELASTICITY, shifts={"A": 0.4})
    labels = dict(zip(market.prices, np.array([0.25, 0.5, 0.75]), strict=True))
    data = market.sample(5000).assign(regime=lambda rows: rows["regime"].map(labels))
    fit = market.fit(data, prices={labels[key]: each for key, each in market.prices.items()})
    assert re.search(r"regime 0\.\d+ is predicted", str(fit.verdict()))
    with pytest.raises(nlp.SettingsError, match=r"no regime 0\.1\. Choose from 0\.25,"):
        fit.counterfactual(market.proposal, baseline=np.float64(0.1))


def test_a_proposal_beyond_the_observed_prices_warns():
    fit = WATER.fit(WATER.sample(3000))
    with pytest.warns(nlp.ModelWarning, match="outside_observed_prices"):
        fit.counterfactual(nlp.Blocks([], [4.6], 6))
    with pytest.raises(pytest.fail.Exception), pytest.warns(nlp.ModelWarning):
        fit.counterfactual(WATER.proposal)


def test_each_group_has_its_own_verdict_and_the_fit_the_worst():
    data = WATER.sample(3000)
    parts = {"sound": data, "swapped": data.assign(regime=np.flip(data["regime"].to_numpy()))}
    data = pd.concat(parts | {"tiny": data[::600]}, names=["kind"]).reset_index()
    fit = WATER.fit(data, group="kind")
    labels = [fit.verdict(group).label for group in ("sound", "swapped", "tiny", None)]
    assert labels == ["consistent", "contradicted", "skipped", "contradicted"]


@pytest.mark.parametrize(("noise", "label"), [(0.1, "consistent"), (0.45, "doubtful")])
def test_dim_buyers_between_periods_are_doubted_unless_the_shapes_confirm_them(noise, label):
    verdict = in_years(replace(AVERAGE, noise=noise), 30_000).verdict()
    assert verdict.label == label
    assert said(verdict, "A trend, such as a drought, would look the same") == (label == "doubtful")
