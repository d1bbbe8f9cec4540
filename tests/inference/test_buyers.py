"""`buyer=` clusters: copies of a buyer's row add nothing."""

import numpy as np
import pandas as pd
import pytest
from noisy_markets import NoisyMarket

import nlpricing as nlp

SMOOTH = NoisyMarket(
    lambda q, z: 6 + z / 2 - q / 5,
    {"A": nlp.Polynomial([2, 0.02]), "B": nlp.Polynomial([1, 0.06])},
    nlp.Polynomial([1.5, 0.03]),
    top=40,
)


def width(fit):
    row = fit.counterfactual(SMOOTH.proposal).loc["quantity"]
    return row.upper - row.lower


@pytest.mark.parametrize("method", ["likelihood", "sieve", "iterative", "tikhonov"])
def test_nine_copies_of_each_row_leave_the_interval_and_the_tuning(method):
    once = SMOOTH.sample(600)
    copies, options = pd.concat([once] * 9), {"method": method, "draws": 199}
    if method == "likelihood":
        # No number of rows would narrow the part of its interval that these two leave open.
        options["settings"] = nlp.Settings(noise=0, price_curvature=0)
    single, clustered = SMOOTH.fit(once, **options), SMOOTH.fit(copies, buyer="home", **options)
    assert width(clustered) == pytest.approx(width(single), rel=0.3)
    assert width(SMOOTH.fit(copies, **options)) < 0.6 * width(single)
    np.testing.assert_allclose(clustered.tuning, single.tuning, rtol=0.25, atol=0.05)


def test_a_few_buyers_are_too_few_for_clustered_errors():
    data = SMOOTH.sample(600)
    verdict = SMOOTH.fit(data.assign(home=data.index % 20), buyer="home").verdict()
    assert verdict.label == "doubtful"
    assert any("only 20 buyers" in reason for reason in verdict.reasons)
