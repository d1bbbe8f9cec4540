"""Volume tariffs, menus, charges on top, and schedules that differ by row, against arithmetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import nlpricing as nlp
from nlpricing.model.derived import mean_schedule, rescaled

Q = np.concatenate([np.linspace(0, 60, 241), [1e3, 1e6]])
FLAT = nlp.Blocks([], [2])


class Allowance(nlp.Schedule):
    def payment(self, q):
        return 3 + 2 * np.maximum(np.asarray(q, float) - 7, 0)

    def marginal(self, q):
        return 2.0 * (np.asarray(q, float) > 7)

    def kink_points(self):
        return (7.0,)


def random_plan(generator):
    count = generator.integers(0, 3)
    limits = np.sort(generator.choice(np.arange(1, 50), count, replace=False))
    rates, fixed = generator.integers(0, 8, count + 1) / 2, generator.integers(0, 40)
    form = generator.integers(4)
    if form == 0:
        return nlp.Volume(limits, rates, fixed)
    if form == 1:
        return nlp.Blocks(limits, rates, fixed, jumps=generator.integers(-5, 10, count))
    return nlp.Blocks(limits, rates, fixed, minimum=20 * (form == 2))


def test_a_volume_tariff_charges_every_unit_at_the_rate_of_the_tier_reached():
    rate = np.select([Q <= 10, Q <= 25], [3, 2.5], 1.5)
    assert_allclose(nlp.Volume([10, 25], [3, 2.5, 1.5], 4).payment(Q), 4 + rate * Q)
    with_fee = nlp.Volume([10, 25], [3, 2.5, 1.5], 4, jumps=[0, 7])
    assert_allclose(with_fee.payment(Q), 4 + rate * Q + 7 * (Q > 25))


@pytest.mark.parametrize("seed", range(60))
def test_a_menu_costs_the_least_of_its_plans(seed):
    generator = np.random.default_rng(seed)
    plans = [random_plan(generator) for _ in range(generator.integers(1, 5))]
    if seed % 4 == 0:
        plans.append(nlp.Polynomial([1, 0.03], 5))
    menu, bills = nlp.Menu(plans), np.array([plan.payment(Q) for plan in plans])
    assert_allclose(menu.payment(Q), bills.min(axis=0), atol=1e-7)
    _, limits, cheapest = menu._plans()
    chosen = cheapest[np.searchsorted(limits, Q)]
    assert_allclose(bills[chosen, np.arange(len(Q))], bills.min(axis=0), atol=1e-7)


@pytest.mark.parametrize(
    "schedule",
    [
        nlp.Volume([9], [3, 2], 4),
        nlp.Menu([nlp.Volume([9], [3, 2]), nlp.Blocks([8], [0, 2.5], 15)]),
        nlp.Menu([nlp.Polynomial([1, 0.1]), nlp.Blocks([], [1], 10)]),
        nlp.Surcharged(nlp.Polynomial([2, -0.01]), 0.3, 8),
        rescaled(Allowance(), 1.3, 1.1),
    ],
    ids=["volume", "menu", "curved menu", "surcharged", "rescaled"],
)
def test_the_expected_payment_is_the_integral_over_the_noise(schedule):
    planned, noise = np.array([5.0, 10.0, 11.0]), 0.3

    def weighted(z):
        return schedule.payment(planned * np.exp(noise * z - noise**2 / 2)) * stats.norm.pdf(z)

    exact = integrate.quad_vec(weighted, -9, 9)[0]
    # The curved menu's second derivative jumps, which Gauss and Hermite's rule cannot follow.
    assert_allclose(schedule.expected_payment(planned, noise), exact, rtol=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_charges_come_on_top_of_any_bill_and_of_each_other(seed):
    plan = random_plan(np.random.default_rng(seed))
    once = nlp.Surcharged(plan, per_unit=0.4, percent=6)
    assert_allclose(once.payment(Q), (plan.payment(Q) + 0.4 * Q) * 1.06, atol=1e-9)
    twice = nlp.Surcharged(once, per_unit=0.1, percent=2)
    sheet = twice.rate_sheet()
    joined = nlp.Surcharged(plan, sheet["per_unit"], sheet["percent"])
    assert_allclose(joined.payment(Q), twice.payment(Q), atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_mean_of_schedules_has_their_mean_bill(seed):
    generator = np.random.default_rng(seed)
    plans = [random_plan(generator) for _ in range(4)] + [nlp.Polynomial([1, 0.01])] * (seed % 2)
    weights = generator.random(len(plans))
    expected = np.average([plan.payment(Q) for plan in plans], axis=0, weights=weights)
    assert_allclose(mean_schedule(plans, weights).payment(Q), expected, atol=1e-9)


def test_tariffs_by_row_nest_in_any_order():
    summer = nlp.Scaled("budget", nlp.Blocks([1, 1.5], [2, 3, 5], 8, jumps=[0, 4]))
    seasons = nlp.By("Season", {"summer": summer, "winter": nlp.Menu([FLAT, summer])})
    tariff = nlp.Surcharged(nlp.By("zone", {1: seasons, 2: FLAT}), percent=10)
    row = pd.Series({"zone": 1.0, "season": " SUMMER", "budget": 20})
    own = nlp.Blocks([20, 30], [2, 3, 5], 8, jumps=[0, 4])
    assert_allclose(tariff.for_row(row).payment(Q), 1.1 * own.payment(Q))
    assert_allclose(tariff.for_row({**row, "season": "winter"}).payment(Q), 2.2 * Q)
    assert_allclose(tariff.for_row({**row, "budget": 0}).payment(10), 1.1 * 62)
    assert pickle.loads(pickle.dumps(tariff)) == tariff


@pytest.mark.parametrize("size", ["1,1", np.float32(1.1), "1.10"])
def test_a_size_is_one_label_however_a_file_stores_it(size):
    assert nlp.By("meter", {1.1: FLAT}).for_row({"meter": size}) is FLAT


@pytest.mark.parametrize("day", ["2024-07-15", pd.Timestamp("2023-07-01"), 7, "Jul", "07 Jul"])
def test_months_pick_a_season(day):
    seasons = {"summer": nlp.Blocks([], [3]), "winter": FLAT}
    tariff = nlp.By("date", seasons, months={"summer": ["June", 7], "winter": [12, 1]})
    assert tariff.for_row({"date": day}) is seasons["summer"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nlp.Menu([]), "menu is empty.*`plans`"),
        (lambda: nlp.Menu({"basic": 3}), "Plan 'basic'"),
        (lambda: nlp.Volume([10], [1]), "one rate more"),
        (lambda: nlp.By("season", {}), "a schedule for each label"),
        (lambda: nlp.By("season", {"a": FLAT, "A": FLAT}), "'A' twice"),
        (lambda: nlp.By("d", {"a": FLAT, "b": FLAT}, {"a": [5], "b": [5]}), "May is in"),
        (lambda: nlp.By("d", {"a": FLAT}, {"a": [13]}), "13 is not a month"),
        (lambda: nlp.By("d", {"a": FLAT}, {"a": [1]}).for_row({"d": 2}), "for February"),
        (lambda: nlp.By("season", {"a": FLAT}).for_row({"season": "b"}), "no schedule for 'b'"),
        (lambda: nlp.By("season", {"a": FLAT}).payment([1]), "depends on 'season'.*for_row"),
        (lambda: nlp.Scaled("budget", FLAT).for_row({"budget": -1}), "'budget', which holds -1"),
        (lambda: nlp.Scaled("budget", FLAT).for_row({"budget": np.nan}), "'budget'.* empty"),
        (lambda: nlp.Surcharged(FLAT, percent="five"), "`percent` must be one finite"),
    ],
)
def test_a_fault_is_named(make, message):
    with pytest.raises(nlp.Error, match=message):
        make()
