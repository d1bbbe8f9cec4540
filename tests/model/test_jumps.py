"""Bills that jump: as a schedule, as an observed tariff and as a proposal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noisy_markets import CONSTANT_ELASTICITY, THREE_BLOCKS, WATER, error_in, flat
from scipy import stats

import nlpricing as nlp
from nlpricing.model.choice import iron_in_money
from nlpricing.model.index import PriceIndex

SURCHARGE = nlp.Blocks([20], [2, 2], jumps=[6])


class Unsaid(nlp.Schedule):
    """SURCHARGE, with no word of its jump."""

    def __init__(self, decimals=12):
        self.decimals = decimals

    def payment(self, q):
        return np.round(2 * np.asarray(q, float) + 6 * (np.asarray(q) > 20), self.decimals)

    def marginal(self, q):
        return np.full(np.shape(q), 2.0)


AMOUNTS = st.lists(st.integers(0, 9), min_size=3, max_size=3)


@given(AMOUNTS, AMOUNTS, st.integers(0, 150))
def test_the_bill_is_the_sum_of_its_parts_or_the_minimum(rates, jumps, minimum):
    tariff, q = nlp.Blocks([5, 12], rates, 3, minimum, jumps[:2]), np.arange(0, 30, 0.25)
    units = np.column_stack([q.clip(0, 5), (q - 5).clip(0, 7), (q - 12).clip(0)])
    bill = 3 + units @ rates + (q[:, None] > [5, 12]) @ np.array(jumps[:2])
    np.testing.assert_allclose(tariff.payment(q), np.maximum(bill, minimum), atol=1e-9)


@pytest.mark.parametrize("tariff", [SURCHARGE, Unsaid()], ids=["blocks", "subclass"])
def test_the_expected_bill_counts_the_chance_of_the_jump(tariff):
    chance = stats.lognorm(0.3, scale=18 * np.exp(-0.045)).sf(20)
    assert tariff.expected_payment(18.0, 0.3) == pytest.approx(36 + 6 * chance)


@pytest.mark.parametrize("decimals", [12, 2])
def test_a_subclass_s_jump_is_found_and_cents_are_not(decimals):
    np.testing.assert_allclose(Unsaid(decimals).bill_jumps(100), [[20, 6]], rtol=2e-3)
    assert Unsaid(decimals).bill_jumps(19) == ()


def test_jumps_show_only_where_there_are_any():
    plain = nlp.Blocks([20], [2, 2])
    assert nlp.Blocks([20], [2, 2], jumps=[0]) == plain != SURCHARGE
    assert "jumps" not in repr(plain) and "jumps" not in plain.rate_sheet()
    assert nlp.Blocks(**SURCHARGE.rate_sheet()) == SURCHARGE
    assert SURCHARGE.in_words().endswith("Beyond 20, 6 is added.")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], [2], 0, 0, [6]), "one amount for each of `limits`. Got 0 limits and 1 jumps"),
        (([5], [2, 2], 0, 0, 6), "`jumps` must be a list"),
        (([5], [2, 2], 0, 0, [np.nan]), "`jumps` must be a list of finite"),
        (([5], [2, 2], 0, 9, [-1]), "`minimum` cannot have a negative jump"),
    ],
)
def test_a_bad_jump_names_its_cause(arguments, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        nlp.Blocks(*arguments)


@pytest.mark.parametrize("curvature", [-4, 0, 4])
def test_the_two_ends_of_a_hole_give_the_same_surplus(curvature):
    index = PriceIndex(1, 4, 2, np.array([[curvature]]), np.ones((1, 1)))
    q, widths = np.arange(0.005, 10, 0.01), np.full(1000, 0.01)
    price, value = 2 + 1.5 * (np.arange(1000) == 400)[None] / widths, 3 - q[None] / 4
    ironed = iron_in_money(index, price, value, widths)
    hole = ironed == ironed[0, 400]
    assert (index.inverse(ironed + value) - price)[hole].sum() / 100 == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("noise", "blur"), [(0, 0), (0.15, 0), (0.15, 0.15)])
@pytest.mark.parametrize("jump", [6, -6])
def test_an_observed_jump_predicts_another(jump, noise, blur):
    prices = flat(1.5, 3) | {"C": nlp.Blocks([20], [2, 2], jumps=[jump])}
    proposal = nlp.Blocks([25], [2.8, 2.8], jumps=[jump / 2])
    market = replace(CONSTANT_ELASTICITY, prices=prices, proposal=proposal, noise=noise, blur=blur)
    fit = market.fit(market.sample(20_000))
    assert abs(error_in(fit, market)) < 0.1 and abs(error_in(fit, market, "revenue")) < 0.1
    assert fit.verdict().label == "consistent"


def test_a_subclass_with_a_jump_gives_the_answer_of_the_blocks():
    market = replace(WATER, prices={"A": nlp.Blocks([], [3]), "B": SURCHARGE})
    data = market.sample(3000)
    fits = market.fit(data), market.fit(data, prices=market.prices | {"B": Unsaid()})
    np.testing.assert_allclose(
        *(fit.counterfactual(market.proposal).estimate for fit in fits), rtol=1e-3
    )


@pytest.mark.parametrize("method", ["sieve", "likelihood"])
def test_exact_buyers_stop_short_of_a_proposed_surcharge(method):
    proposal = nlp.Blocks([15], [3.2, 3.2], 0, jumps=[8])
    market = replace(WATER, prices=THREE_BLOCKS, proposal=proposal, noise=0)
    fit = market.fit(market.sample(20_000), method=method)
    quantity, revenue, _ = fit.counterfactual(proposal).estimate
    assert quantity == pytest.approx(market.truth()["quantity"], rel=0.05)
    # Were those at the limit put beyond it, each would pay the 8.
    at_limit = np.mean(market.plan(proposal) == 15)
    assert revenue == pytest.approx(market.truth()["revenue"], abs=8 * at_limit / 5)


def test_flat_prices_cannot_tell_how_far_a_jump_is_felt_and_the_interval_shows_it():
    market = replace(WATER, prices=flat(1.5, 2, 3), proposal=nlp.Blocks([20], [3, 3], jumps=[-6]))
    row = market.fit(market.sample(20_000), draws=199).counterfactual(market.proposal).iloc[0]
    for blur in (0.05, 0.15, 0.5):
        assert row.lower < replace(market, blur=blur).truth()["quantity"] < row.upper


@pytest.mark.parametrize("method", ["sieve", "iterative", "tikhonov"])
@pytest.mark.parametrize("tariff", [SURCHARGE, Unsaid()], ids=["blocks", "subclass"])
def test_an_estimator_that_cannot_take_a_jump_refuses_it(method, tariff):
    with pytest.raises(
        nlp.SettingsError, match=r'a bill jumps at a limit\. Use method="likelihood"'
    ):
        WATER.fit(WATER.sample(200), prices={"A": tariff, "B": nlp.Blocks([], [3])}, method=method)


@pytest.mark.parametrize("limit", [0.001, 0.5, 0.999])
def test_where_one_buys_or_not_a_jump_is_a_part_of_the_price(limit):
    taken = np.random.default_rng(0).random((3, 2000)) < np.array([[0.7], [0.4], [0.55]])
    data = pd.DataFrame({"q": taken.ravel() * 1.0, "regime": np.repeat(list("ABC"), 2000)})
    prices, as_jump = flat(1, 2, 1.5), nlp.Blocks([limit], [1.5, 1.5], jumps=[0.5])
    plain, jumped = WATER.fit(data, prices=prices), WATER.fit(data, prices=prices | {"B": as_jump})
    expected = plain.counterfactual(prices["B"]).estimate
    for fit in (plain, jumped):
        np.testing.assert_allclose(fit.counterfactual(as_jump).estimate, expected, rtol=1e-6)


def test_a_table_that_ends_is_searched_as_far_as_it_goes():
    class Table(Unsaid):
        def payment(self, q):
            if np.max(q) > 30:
                raise ValueError("Beyond the table.")
            return super().payment(q)

        def marginal(self, q):
            return 2.0

    np.testing.assert_allclose(Table().bill_jumps(200), [[20, 6]])


@given(st.floats(5, 19.9), st.floats(0.1, 10))
def test_rounding_to_cents_is_never_a_jump(top, rate):
    class Rounded(nlp.Schedule):
        def payment(self, q):
            return np.round(rate * np.asarray(q), 2)

        def marginal(self, q):
            return np.full(np.shape(q), rate)

    assert Rounded().bill_jumps(top) == ()
