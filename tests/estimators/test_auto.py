"""The default takes the sieve where the exact model holds, and says why where it does not."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import FALLING, WATER, WORKERS, ZEROS, flat

import nlpricing as nlp
from nlpricing.estimators.likelihood import scoring
from nlpricing.replication.simulation.designs import DESIGNS

EXACT = replace(WATER, noise=0)


def test_exact_purchases_get_the_sieve_s_numbers():
    data = EXACT.sample(3000)
    auto, sieve = (EXACT.fit(data, draws=19, method=method) for method in ("auto", "sieve"))
    assert (auto.method, auto.noise) == ("sieve", 0)
    assert "The sieve estimator ran, because buyers bunch" in auto.summary()
    pd.testing.assert_frame_equal(*(fit.counterfactual(EXACT.proposal) for fit in (auto, sieve)))


@pytest.mark.parametrize(
    ("market", "options", "reason"),
    [
        (replace(WATER, noise=0.05), {}, "too few buyers bunch"),
        (ZEROS, {}, "rows are zero"),
        (replace(WATER, prices=flat(1, 2)), {}, "the prices are flat"),
        (WORKERS, {}, "sellers' pay"),
        (EXACT, {"shifters": ["odd"]}, "there are shifters"),
        (EXACT, {"top_code": 60}, "there is a top code"),
        (EXACT, {"settings": nlp.Settings(noise=0.1)}, "`noise` is set"),
        (EXACT, {"quantity_step": 1}, "rounded to steps"),
        (FALLING, {"buyer": "home"}, "a buyer's purchases vary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_needs_the_likelihood_gets_it_with_the_reason(market, options, reason):
    data, options = market.sample(3000, bills=4 if "buyer" in options else 1), dict(options)
    if options.pop("quantity_step", None):
        data["q"] = np.round(data["q"])
    fit = market.fit(data.assign(odd=data.index % 2), **options)
    assert fit.method == "likelihood"
    assert reason in " ".join(fit.summary().split())


@pytest.mark.parametrize("method", ["sieve", "iterative", "tikhonov"])
@pytest.mark.parametrize("options", [{"shifters": ["home"]}, {"top_code": 60}, {"role": "seller"}])
def test_an_estimator_that_cannot_names_one_that_can(method, options):
    market = replace(EXACT, prices={"A": nlp.Polynomial([2]), "B": nlp.Polynomial([3])})
    data = market.sample(100)
    with pytest.raises(nlp.SettingsError, match='Use method="likelihood"'):
        market.fit(data.assign(home=data.index % 2), method=method, **options)


def test_a_setting_of_the_sieve_gets_the_sieve():
    fit = WATER.fit(WATER.sample(1000), settings=nlp.Settings(rank_weights="equal"))
    assert fit.method == "sieve"


def test_if_the_likelihood_fails_the_sieve_runs_and_is_doubted(monkeypatch):
    monkeypatch.setattr(scoring, "_MOST_STEPS", 1)
    fit = ZEROS.fit(ZEROS.sample(1000))
    assert "because the likelihood could not be fitted" in fit.summary()
    assert fit.verdict().label == "doubtful"


def test_the_likelihood_needs_known_prices():
    with pytest.raises(nlp.SettingsError, match=r'needs known tariffs.*method="sieve"'):
        WATER.fit(WATER.sample(100), method="likelihood", tau="boundary")


@pytest.mark.parametrize(
    ("method", "settings", "unused"),
    [
        ("likelihood", {"iterations": 5}, ["iterations"]),
        ("auto", {"iterations": 0, "bandwidth": 0.1}, ["bandwidth", "iterations"]),
        (
            "iterative",
            {"rank_weights": "equal", "tikhonov_constant": 1},
            ["tikhonov_constant", "rank_weights"],
        ),
        ("sieve", {"covariate_bandwidth": 1}, ["covariate_bandwidth"]),
        ("sieve", {"rank_weights": "equal", "noise": 0, "price_curvature": 0, "min_rows": 10}, []),
        ("iterative", {"iterations": "data", "rank_weights": "equal"}, []),
        ("tikhonov", {"iterations": 5, "boundary": "none", "tikhonov_constant": 1}, []),
    ],
)
def test_a_setting_that_the_estimator_did_not_use_is_warned_of(method, settings, unused):
    design = DESIGNS["curved"]
    data = design.sample(2000, np.random.default_rng(0))
    options = {
        "quantity": "quantity",
        "regime": "regime",
        "prices": design.prices,
        "method": method,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = nlp.estimate(data, **options, settings=nlp.Settings(**settings))
        used = {name: value for name, value in settings.items() if name not in unused}
        plain = nlp.estimate(data, **options, settings=nlp.Settings(**used))
    said = [str(each.message) for each in caught if "[unused_setting]" in str(each.message)]
    assert [message.split("`")[1] for message in said] == unused
    assert fit.type_quantile(0.5) == plain.type_quantile(0.5)
    assert fit.verdict().label == plain.verdict().label
