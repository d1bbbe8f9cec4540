"""The default takes the sieve in the paper's setting and the likelihood elsewhere, and says why."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from noisy_markets import WATER, WORKERS, ZEROS, flat

import nlpricing as nlp
from nlpricing.estimators.likelihood import scoring
from nlpricing.replication.simulation.designs import DESIGNS

EXACT = replace(WATER, noise=0)
CURVED = replace(EXACT, prices={"A": nlp.Polynomial([1, 0.01]), "B": nlp.Polynomial([2, 0.005])})


def test_the_paper_s_setting_gets_the_sieve_s_numbers():
    data = CURVED.sample(3000)
    auto, sieve = (CURVED.fit(data, draws=19, method=method) for method in ("auto", "sieve"))
    assert (auto.method, auto.noise) == ("sieve", 0)
    assert "The sieve estimator ran, because the schedules are smooth" in auto.summary()
    pd.testing.assert_frame_equal(*(fit.counterfactual(CURVED.proposal) for fit in (auto, sieve)))


@pytest.mark.parametrize(
    ("market", "options", "reason"),
    [
        (EXACT, {}, "the prices are flat or have limits"),
        (replace(WATER, prices=flat(1, 2)), {}, "the prices are flat or have limits"),
        (replace(ZEROS, prices=CURVED.prices), {}, "rows are zero"),
        (replace(WORKERS, prices=CURVED.prices, top=80), {}, "sellers' pay"),
        (CURVED, {"shifters": ["odd"]}, "there are shifters"),
        (CURVED, {"top_code": 60}, "there is a top code"),
        (CURVED, {"cap": 500}, "there is a cap"),
        (CURVED, {"settings": nlp.Settings(noise=0.1)}, "`noise` is set"),
        (CURVED, {"buyer": "home"}, "buyers are followed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_needs_the_likelihood_gets_it_with_the_reason(market, options, reason):
    data = market.sample(3000)
    fit = market.fit(data.assign(odd=data.index % 2), **options)
    assert fit.method == "likelihood"
    assert reason in " ".join(fit.summary().split())


def test_heaps_under_smooth_tariffs_get_the_likelihood():
    data = CURVED.sample(3000)
    heaped = data.assign(q=data["q"].mask(data.index % 4 == 0, data["q"].round(-1).clip(10)))
    assert CURVED.fit(heaped).method == "likelihood"


def test_exact_buyers_on_the_cheapest_of_two_plans_are_predicted():
    def menu(rate):
        return nlp.Blocks([8, 8 + 20 / rate, 25], [0, rate, 0, rate / 2], 10)

    prices = {"A": menu(3.0), "B": menu(4.5), "C": menu(3.8)}
    market = replace(EXACT, prices=prices, proposal=nlp.Blocks([8, 15], [0, 3.5, 2.4], 10))
    change = market.fit(market.sample(5000)).counterfactual(market.proposal)
    assert change.estimate["quantity"].item() == pytest.approx(market.truth()["quantity"], rel=0.1)


def test_a_group_s_answer_depends_neither_on_its_name_nor_on_the_other_groups():
    parts = [replace(WATER, noise=0.2 * (k > 7)).sample(400, seed=k) for k in range(10)]
    answers = []
    for names in ("abcdefghij", "yzcdefghab"):
        fit = WATER.fit(pd.concat(parts, keys=list(names), names=["g"]).reset_index(), group="g")
        answers.append(fit.counterfactual(WATER.proposal, group="c").estimate)
    answers.append(WATER.fit(parts[2]).counterfactual(WATER.proposal).estimate)
    np.testing.assert_allclose(answers[1:], [answers[0]] * 2, rtol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_rows_more_or_less_move_the_answer_a_little(seed):
    data = replace(WATER, noise=0.03).sample(3000, seed)
    near = [
        data,
        data.drop(data.index[::300]),
        data.assign(q=data["q"].mask(data.index % 600 == 0, 0)),
    ]
    changes = [WATER.fit(each).counterfactual(WATER.proposal).estimate.iloc[0] for each in near]
    assert np.ptp(changes) < 0.03 * abs(changes[0])


@pytest.mark.parametrize("method", ["sieve", "iterative", "tikhonov"])
@pytest.mark.parametrize(
    "options", [{"shifters": ["home"]}, {"top_code": 60}, {"cap": 500}, {"role": "seller"}]
)
def test_an_estimator_that_cannot_names_one_that_can(method, options):
    market = replace(EXACT, prices={"A": nlp.Polynomial([2]), "B": nlp.Polynomial([3])})
    data = market.sample(100)
    with pytest.raises(nlp.SettingsError, match='Use method="likelihood"'):
        market.fit(data.assign(home=data.index % 2), method=method, **options)


def test_a_setting_of_the_sieve_gets_the_sieve():
    fit = WATER.fit(WATER.sample(1000), settings=nlp.Settings(rank_weights="equal"))
    assert fit.method == "sieve"


def test_if_the_likelihood_fails_the_sieve_runs_and_is_doubted(monkeypatch):
    monkeypatch.setattr(scoring.Scoring, "maximise", lambda self, start, *_, **__: start)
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
        ("sieve", {"perceived_price": "marginal"}, []),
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
