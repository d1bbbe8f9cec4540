"""Faults in the rows or the tariffs are named with their option, and sound data raise none."""

import warnings

import numpy as np
import pytest
from water import CLEAN, PROPOSAL, SCORES, TARIFFS, bought

import nlpricing as nlp
from nlpricing.samples.heaps import spread_heap, tied_heaps
from nlpricing.samples.sample import Sample


def estimate(q=CLEAN["q"], prices=TARIFFS, **options):
    with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
        data = CLEAN.assign(q=q)
        options = {"method": "sieve"} | options
        return nlp.estimate(data, quantity="q", regime="year", prices=prices, **options)


def said(fit):
    found = [item for item in fit.diagnostics if item.level != "note"]
    return {item.code: " ".join(x.message for x in found if x.code == item.code) for item in found}


def effect(fit):
    with warnings.catch_warnings(action="ignore", category=nlp.ModelWarning):
        return fit.counterfactual(PROPOSAL)["estimate"].to_numpy()


def every(step, value):
    return CLEAN["q"].mask(CLEAN.index % step == 0, value)


@pytest.fixture(scope="module")
def clean():
    return estimate()


def test_clean_bills_raise_nothing(clean):
    assert not said(clean)


@pytest.mark.parametrize(("step", "code"), [(50, 9999), (8, 999), (50, 12345), (1000, 99999)])
def test_a_code_is_named_and_stretches_nothing(clean, step, code):
    fit = estimate(every(step, code))
    assert f"missing=[{code}]" in said(fit)["missing_value_code"]
    assert fit.support()[1] <= clean.support()[1]
    assert fit.verdict().label != "consistent"
    assert "missing_value_code" not in said(estimate(every(step, code), missing=[code]))


def test_a_few_codes_hardly_move_the_effect(clean):
    np.testing.assert_allclose(effect(estimate(every(50, 9999))), effect(clean), rtol=0.1)


@pytest.mark.parametrize("digits", [0, 2])
def test_a_top_code_is_named_until_it_is_given(digits):
    q = CLEAN["q"].round(digits).clip(upper=35)
    assert "top_code=35" in said(estimate(q))["top_code"]
    assert "top_code" not in said(estimate(q, top_code=35, method="likelihood"))


def test_estimated_reads_are_named():
    assert "heap at 20 " in said(estimate(every(20, 20)))["heaped_quantities"]


def test_wild_rows_are_named_and_leave_the_support_alone(clean):
    q = CLEAN["q"].copy()
    q[[2100, 2900, 3700]] = 99874, 61302, 48210
    fit = estimate(q)
    assert set(said(fit)) == {"extreme_quantity"}
    assert "99874, 61302, 48210; rows 2100, 2900, 3700" in said(fit)["extreme_quantity"]
    assert fit.support() == pytest.approx(clean.support(), rel=0.01)


def test_many_wild_rows_cast_doubt(clean):
    fit = estimate(every(40, 90_000.0 + CLEAN.index.to_series()))
    assert "many_extreme_quantities" in said(fit)
    assert fit.support()[1] <= clean.support()[1]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [([10, 15], "`widths:`"), ([11, 26], "`starts:`"), ([10, 40], "missing, mistyped")],
)
def test_bunching_away_from_the_limits_names_the_slip(limits, cause):
    fit = estimate(prices=TARIFFS | {2024: nlp.Blocks(limits, TARIFFS[2024].rates)})
    message = said(fit)["bunching_without_limit"]
    assert "bunch at 25 " in message
    assert cause in message


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1000, "every limit lies below"), (30, "every limit lies below"), (1e-3, "nobody reaches")],
)
def test_limits_in_other_units(factor, words):
    assert words in said(estimate(CLEAN["q"] * factor))["limits_outside_purchases"]


def test_a_proposal_in_other_units(clean):
    with pytest.warns(nlp.ModelWarning, match="nobody reaches the first limit.*units"):
        clean.counterfactual(nlp.Blocks([12_000, 22_000], PROPOSAL.rates, 0))


def bunched(random):
    return bought(TARIFFS[2024], random.standard_normal(5000))


def noisy(random, noise):
    return bunched(random) * np.exp(noise * random.standard_normal(5000))


def scaled(random):
    days = random.integers(27, 35, 5000)
    return np.round(bunched(random) * days / 30) * 30 / days


SOUND = {
    "bunched": bunched,
    "whole units": lambda random: bunched(random).round(),
    "steps of three": lambda random: (bunched(random) / 3).round() * 3,
    "noisy": lambda random: noisy(random, 0.02),
    "noisy and cut down": lambda random: np.floor(noisy(random, 0.03)),
    "scaled from several lengths": scaled,
    "two precisions": lambda random: np.append(bunched(random).round(), bunched(random).round(2)),
    "copies": lambda random: np.repeat(bunched(random)[:170], 12),
    "counts": lambda random: 1.0 * random.negative_binomial(0.7, 0.2, 5000),
    "spending": lambda random: (
        random.lognormal(4, 1.5, 5000).round(2) * (random.random(5000) > 0.3)
    ),
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_samples_have_no_heap_and_no_gap(kind):
    for seed in range(10):
        sample = Sample(np.sort(SOUND[kind](np.random.default_rng(seed)).clip(0)))
        assert not tied_heaps(sample, (10, 25))
        assert spread_heap(sample, (10, 25)) is None
        assert sample._attached is None


def test_bunching_that_noise_has_spread_is_found():
    sample = Sample(np.sort(noisy(np.random.default_rng(0), 0.01)))
    assert spread_heap(sample, (10, 15)) == pytest.approx(25, rel=0.02)


def test_zeros_and_small_counts_are_no_heap_for_the_likelihood():
    random = np.random.default_rng(0)
    visits = random.negative_binomial(0.7, np.where(CLEAN["year"] == 2023, 0.18, 0.24))
    fit = estimate(visits, {2023: nlp.Polynomial([1]), 2024: nlp.Polynomial([2])}, method="auto")
    assert fit.method == "likelihood"
    assert not {"heaped_quantities", "bunching_without_limit"} & set(said(fit))


def test_a_contradiction_points_to_the_fault_in_the_file():
    verdict = estimate(CLEAN["q"].clip(upper=30)).verdict()
    assert verdict.label != "consistent"
    assert "a top code seems to be taken for a purchase" in verdict.words


@pytest.mark.parametrize("proposal", [nlp.Blocks([10], [0, 3]), nlp.Blocks([], [3], minimum=30)])
def test_cutting_a_free_allowance_warns_that_the_quantity_is_too_high(proposal):
    """All take the allowance of 18, so the data cannot show how much less they would buy."""
    tariffs = {2023: nlp.Blocks([18], [0, 2]), 2024: nlp.Blocks([18], [0, 3])}
    scores = SCORES.clip(-1)
    fit = estimate(np.concatenate([bought(t, scores) for t in tariffs.values()]), tariffs)
    with pytest.warns(nlp.ModelWarning) as caught:
        change = fit.counterfactual(proposal)["estimate"].iloc[0]
    assert any(
        "below the identified" in str(w.message) and "too high" in str(w.message) for w in caught
    )
    truth = np.mean(bought(nlp.Blocks([10], [0, 3]), scores) - bought(tariffs[2024], scores))
    assert change > truth + 1


def test_a_top_code_in_one_regime_only():
    q = CLEAN["q"].where(CLEAN["year"] == 2023, CLEAN["q"].clip(upper=32))
    assert "top_code=32" in said(estimate(q))["top_code"]
