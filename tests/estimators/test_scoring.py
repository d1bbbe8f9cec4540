"""The likelihood's optimiser, against methods of scipy's that it does not use."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import nlpricing as nlp
from nlpricing.estimators.likelihood.model import RESPONSE
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.random_markets import random_market


def fitted(kind, number, rows):
    if kind in DESIGNS:
        data = DESIGNS[kind].sample(rows, np.random.default_rng(number))
        options = {"quantity": "quantity", "regime": "regime", "prices": DESIGNS[kind].prices}
    else:
        market = random_market(kind, number, 777)
        data, options = market.sample(rows), market.arguments
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nlp.ModelWarning)
        estimator = nlp.estimate(data, **options, method="likelihood")._analysis.estimators[0]
    return estimator._scoring, estimator._mode


def by_scipy(scoring, mode, start, method):
    """Return scipy's gain on the mode, and its move in the response in standard errors.

    It sees only the objective's values, in coordinates that are standard normal around the mode.
    """
    covariance = scoring.inverse(scoring.information(mode) + scoring.precision(mode))
    variances, axes = np.linalg.eigh(covariance[scoring.free][:, scoring.free])
    root = np.eye(len(covariance))[:, scoring.free] @ (axes * np.sqrt(variances))

    def loss(moves):
        trial = scoring.at(mode.parameters + root @ moves, mode.penalty_weights)
        return scoring.log_posterior(mode) - scoring.log_posterior(trial)

    first = start * np.random.default_rng(0).standard_normal(len(variances))
    bounds = [(-8, 8)] * len(first)
    found = optimize.minimize(loss, first, method=method, bounds=bounds, options={"maxiter": 30})
    return -found.fun, (root @ found.x)[RESPONSE] / np.sqrt(covariance[RESPONSE, RESPONSE])


@pytest.mark.parametrize("kind", ["noisy", "zeros", "control", "sellers"])
def test_scipy_finds_the_same_mode_from_a_standard_error_away(kind):
    gain, move = by_scipy(*fitted(kind, 0, 5000), 1, "SLSQP")
    assert abs(gain) < 0.125 and abs(move) < 0.5


@pytest.mark.parametrize(
    ("kind", "number", "rows"),
    [("drift", 0, 200_000), ("drift", 2, 200_000), ("design2", 0, 2000)],
)
def test_scipy_gains_nothing_where_the_model_misfits_and_fisher_s_steps_stall(kind, number, rows):
    gain, _ = by_scipy(*fitted(kind, number, rows), 0, "SLSQP")
    assert gain < 0.125


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_response_that_is_a_step_is_fitted_without_overflow():
    price = np.repeat([1, 2, 3], 50_000)
    q = np.random.default_rng(0).lognormal(2.8, 0.6, len(price)) * np.take(
        [1, 0.6, 0.65], price - 1
    )
    data, prices = (
        pd.DataFrame({"price": price, "q": q}),
        {p: nlp.Blocks([], [p]) for p in (1, 2, 3)},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nlp.ModelWarning)
        fit = nlp.estimate(data, quantity="q", regime="price", prices=prices, method="likelihood")
        change = fit.counterfactual(prices[1]).estimate["quantity"].item()
    assert fit.tuning["price_curvature"].item() > 100
    # Demand cannot rise with the price, so the two dearer regimes are pooled.
    assert change == pytest.approx(q[price == 1].mean() - q[price > 1].mean(), rel=0.05)


def test_the_log_normal_model_frees_five_parameters_and_is_well_conditioned():
    market = random_market("noisy", 1, 777)
    settings = nlp.Settings(shape="lognormal")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nlp.ModelWarning)
        fit = nlp.estimate(market.sample(5000), **market.arguments, settings=settings)
    scoring, mode = fit._analysis.estimators[0]._scoring, fit._analysis.estimators[0]._mode
    hessian = (scoring.information(mode) + scoring.precision(mode))[scoring.free][:, scoring.free]
    assert len(hessian) == 5 and np.linalg.cond(hessian) < 1e6
