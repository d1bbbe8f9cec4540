"""Unknown prices: the fitted schedules, their instruments, and the price shock."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from markets import METHODS, RANKS, billed_sample, codes, estimate, sampling_error
from numpy.testing import assert_allclose
from scipy import linalg, stats

import nlpricing as nlp

DATA = billed_sample(6000, 0, endogeneity=-0.6)
TRUTH = [2, -0.25, 2, -0.5]


def fit_prices(model=None, data=DATA, **options):
    options = {"payment": "bill", "group": "group", **options}
    return estimate(data, prices=model or nlp.PolynomialPrices(), **options)


def dummies(labels):
    return pd.get_dummies(labels, dtype=float).to_numpy()


def linearmodels_fit(rows, terms, instruments, weights=None):
    arguments = (terms, None, None) if instruments is None else (None, terms, instruments)
    price = (rows["bill"] / rows["q"]).to_numpy()
    return IV2SLS(price, *arguments, weights=weights).fit(cov_type="robust")


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("method", ["iv", "ols"])
def test_coefficients_and_standard_errors_match_linearmodels(method, weighted):
    data = DATA.assign(w=np.random.default_rng(0).uniform(1, 9, len(DATA)) if weighted else 1.0)
    powers = {1: (1, 2), "2": (1, 3)}
    table = fit_prices(nlp.PolynomialPrices(powers, method), data, weight="w").first_step
    for (regime, rows), chosen in zip(data.groupby("regime"), powers.values(), strict=True):
        terms = rows[["q"]].to_numpy() ** (np.array(chosen) - 1)
        instruments = dummies(rows["group"]) if method == "iv" else None
        expected = linearmodels_fit(rows, terms, instruments, rows["w"].to_numpy())
        assert_allclose(table.loc[regime, "estimate"], expected.params, rtol=1e-8)
        assert_allclose(table.loc[regime, "std_error"], expected.std_errors, rtol=1e-6)


def test_a_common_intercept_is_one_joint_2sls():
    table = fit_prices(nlp.PolynomialPrices(common_intercept=True)).first_step
    terms = np.column_stack([np.ones(len(DATA)), dummies(DATA["regime"]) * DATA[["q"]].to_numpy()])
    expected = linearmodels_fit(DATA, terms, dummies(3 * DATA["regime"] + DATA["group"]))
    assert_allclose(table["estimate"], expected.params.iloc[[0, 1, 0, 2]], rtol=1e-8)
    assert_allclose(table["std_error"], expected.std_errors.iloc[[0, 1, 0, 2]], rtol=1e-6)


def test_iv_removes_the_bias_of_least_squares():
    iv, ols = (fit_prices(nlp.PolynomialPrices(method=method)) for method in ("iv", "ols"))
    scores = [abs(f.first_step["estimate"] - TRUTH) / f.first_step["std_error"] for f in (iv, ols)]
    assert scores[0].max() < 3
    assert scores[1].min() > 10
    assert not codes(iv)
    assert "least_squares_prices" in {finding.code for finding in ols.diagnostics}


@pytest.mark.parametrize("method", METHODS)
def test_both_steps_recover_the_types(method):
    fit = fit_prices(data=billed_sample(60_000, 1, -0.6), method=method, draws=4)
    # Each step covers a third of the way down, half as far as in the first design.
    tolerance = 2 * sampling_error(20_000)
    for group in range(3):
        assert_allclose(
            fit.type_quantile(RANKS, group=group) * 3 / (group + 1), RANKS, atol=tolerance
        )


def first_stage(terms, instruments):
    """Return each term's F statistic, and Cragg and Donald's, with a constant partialled out."""
    terms, count = terms - terms.mean(axis=0), instruments.shape[1]
    fitted = instruments @ np.linalg.lstsq(instruments, terms)[0]
    between = fitted.T @ fitted / (count - 1)
    within = (terms - fitted).T @ (terms - fitted) / (len(terms) - count)
    return np.diag(between) / np.diag(within), linalg.eigvalsh(between, within)[0]


@pytest.mark.parametrize("powers", [(1, 2), (1, 2, 3)])
def test_cragg_donald_matches_its_definition(powers):
    table = fit_prices(nlp.PolynomialPrices(powers)).first_step
    for regime, rows in DATA.groupby("regime"):
        terms = rows[["q"]].to_numpy() ** (np.array(powers[1:]) - 1)
        expected = first_stage(terms, dummies(rows["group"]))[1]
        assert_allclose(table.loc[regime, "cragg_donald"], expected, rtol=1e-6)


def test_terms_that_each_look_strong_can_be_weak_together():
    # Two of the three groups are alike, so the instruments move the terms along one line only.
    data = DATA[DATA["group"] != 1].copy()
    data.loc[(data["group"] == 2) & (data.index % 2 == 0), "group"] = 1
    for _, rows in data.groupby("regime"):
        separate, joint = first_stage(rows[["q"]].to_numpy() ** [1, 2], dummies(rows["group"]))
        assert separate.min() > 100 > 10 > joint
    assert "weak_instruments" in codes(fit_prices(nlp.PolynomialPrices((1, 2, 3)), data))


@pytest.mark.parametrize("continuous", [False, True])
def test_an_instrument_need_not_be_a_group(continuous):
    noise = continuous * np.random.default_rng(0).normal(0, 0.3, len(DATA))
    fit = fit_prices(data=DATA.assign(z=DATA["group"] + noise), group=None, instrument="z")
    assert (abs(fit.first_step["estimate"] - TRUTH) < 3 * fit.first_step["std_error"]).all()


@pytest.mark.parametrize("method", ["iv", "ols"])
def test_gmm_agrees_with_the_linear_fit_draw_by_draw(method):
    model = nlp.NonlinearPrices(lambda q, t: t[0] * q + t[1] * q**2, [1, 0], method)
    gmm, linear = (fit_prices(m, draws=5) for m in (model, nlp.PolynomialPrices(method=method)))
    assert_allclose(gmm.first_step, linear.first_step, rtol=1e-5)
    bands = [fit.band("marginal_price", RANKS, regime=1) for fit in (gmm, linear)]
    assert_allclose(*bands, rtol=1e-5)


def test_gmm_recovers_a_power_law_under_endogeneity():
    data = DATA.assign(bill=2 * DATA["q"] ** (1 - DATA["regime"] / 20) + DATA["q"] * DATA["shock"])
    table = fit_prices(nlp.NonlinearPrices(lambda q, t: t[0] * q ** t[1], [1, 1]), data).first_step
    assert (abs(table["estimate"] - [2, 0.95, 2, 0.9]) < 3 * table["std_error"]).all()


@pytest.mark.parametrize(
    "model",
    [nlp.SplinePrices(6), nlp.SplinePrices(6, fixed_fee=True), nlp.SplinePrices(5, "iv")],
    ids=["ols", "fee", "iv"],
)
def test_a_spline_follows_a_schedule_that_is_no_polynomial(model):
    data = billed_sample(6000, 0, noise=0.01)
    data["z"] = data["q"]
    q, rate, fee = data["q"], data["regime"] / 2, 0.01 * model.fixed_fee
    data["bill"] = fee + 2 * (1 - np.exp(-rate * q)) / rate + q * data["shock"]
    fit = fit_prices(model, data, instrument="z")
    points = np.linspace(0.1, 0.5, 9)
    for regime in (1, 2):
        # A slope from six knots has a standard error of about a third of the noise.
        assert_allclose(
            fit.schedules[regime].marginal(points), 2 * np.exp(-regime / 2 * points), atol=0.01
        )
        assert fit.schedules[regime].payment(0) == pytest.approx(fee, abs=1e-4)


def test_a_power_of_zero_is_a_fixed_fee():
    data = billed_sample(3000, 0, noise=0)
    fit = fit_prices(nlp.PolynomialPrices((0, 1, 2), "ols"), data.assign(bill=data["bill"] + 3))
    assert_allclose(fit.first_step["estimate"], [3, 2, -0.25, 3, 2, -0.5], rtol=1e-6)
    assert not codes(fit)


@pytest.mark.parametrize("factor", [1000, 0.001, 0, -5])
@pytest.mark.parametrize("method", ["iv", "ols"])
def test_a_few_absurd_unit_prices_do_not_drive_the_schedule(method, factor):
    model, data = nlp.PolynomialPrices(method=method), DATA.copy()
    data.loc[::1000, "bill"] *= factor
    fit, clean = fit_prices(model, data, draws=3), fit_prices(model).first_step
    assert codes(fit) == {"absurd_unit_prices"}
    assert (abs(fit.first_step["estimate"] - clean["estimate"]) < clean["std_error"] / 2).all()


@pytest.mark.parametrize(
    "model",
    [nlp.PolynomialPrices(), nlp.PolynomialPrices((1, 2, 3), "ols"), nlp.SplinePrices()],
    ids=["iv", "cubic", "spline"],
)
@pytest.mark.parametrize(("unit", "coin"), [(1e6, 100), (1e-3, 1e5)])
def test_estimated_prices_only_rescale_with_the_units(model, unit, coin):
    data = DATA.assign(q=DATA["q"] * unit, bill=DATA["bill"] * coin).sample(frac=1, random_state=0)
    fit, scaled = fit_prices(model, draws=5), fit_prices(model, data, draws=5)
    one, other = (f.band("type_quantile", RANKS, group=2).iloc[:, 1:] for f in (fit, scaled))
    assert_allclose(other * unit / coin, one, atol=1e-6)
    assert codes(scaled) == codes(fit)


def test_a_skipped_group_leaves_the_first_step_working():
    extra = DATA.head(3).assign(group=7)
    fit = fit_prices(data=pd.concat([DATA, extra]), draws=5)
    assert fit.groups == (0, 1, 2)
    assert codes(fit) == {"too_few_rows"}
    assert np.isfinite(fit.band("type_cdf", RANKS, group=2, add_shock=True).to_numpy()).all()


def test_tau_is_estimated_again_in_every_draw():
    data = DATA.assign(bill=DATA["bill"] / np.where(DATA["regime"] == 1, 1.25, 1))
    fit = fit_prices(data=data, tau="boundary", draws=199)
    intercepts = fit.first_step.xs("q", level="term")
    error = 1.25 * np.hypot(*(intercepts["std_error"] / intercepts["estimate"]))
    assert fit.tau[1] == pytest.approx(1.25, abs=3 * error)
    assert fit._draws.tau[:, 0].std() == pytest.approx(error, rel=3 / np.sqrt(2 * 199))


def test_the_bootstrap_of_the_first_step_agrees_with_its_standard_errors():
    fit = fit_prices(draws=499)
    band = fit.band("marginal_price", [0.0], regime=2, level=0.6827)
    error = fit.first_step.loc[(2, "q"), "std_error"]
    assert (band["upper"] - band["lower"]).item() / 2 == pytest.approx(error, rel=0.15)


def test_shock_density_and_the_type_cdf_with_the_shock_added_back():
    rows, noise = 90_000, 0.15
    fit = fit_prices(data=billed_sample(rows, 2, noise=noise))
    shocks = np.linspace(-0.4, 0.4, 17)
    # The density's standard error at its peak is about 0.7% of it.
    assert_allclose(fit.shock_density(shocks), stats.norm.pdf(shocks, 0, noise), atol=0.03 * 2.66)
    types = np.linspace(-0.2, 1.2, 15)
    truth = stats.norm.cdf(types[:, None], np.linspace(0, 1, 1001), noise).mean(axis=1)
    tolerance = sampling_error(rows / 3)
    assert_allclose(fit.type_cdf(types, group=2, add_shock=True), truth, atol=tolerance)
    assert np.abs(fit.type_cdf(types, group=2) - truth).max() > tolerance


def test_estimated_prices_work_with_a_covariate_as_their_instrument():
    data = DATA.assign(x=DATA["group"] + np.random.default_rng(0).random(len(DATA)))
    fit = fit_prices(data=data, group=None, covariate="x", draws=5)
    assert (abs(fit.first_step["estimate"] - TRUTH) < 3 * fit.first_step["std_error"]).all()
    band = fit.at(2.5).band("type_cdf", RANKS, add_shock=True)
    assert_allclose(band["estimate"], RANKS, atol=2 * sampling_error(1000))
