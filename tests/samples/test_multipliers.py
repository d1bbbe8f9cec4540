"""However rows are pooled, a draw varies as the sandwich formula says it should."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from markets import billed_sample
from numpy.testing import assert_allclose, assert_array_equal

import nlpricing as nlp
from nlpricing.prices.first_step import FirstStep
from nlpricing.samples import multipliers as module
from nlpricing.samples.binning import bin_samples
from nlpricing.samples.multipliers import Multipliers
from nlpricing.samples.split import Columns, split_rows

DRAWS = 1500
MONTE_CARLO = 4 / np.sqrt(2 * DRAWS)


def bills(homes, each, seed=0):
    """Every home is billed `each` times in both regimes."""
    generator = np.random.default_rng(seed)
    home = np.tile(np.arange(homes), 2 * each)
    q = np.exp(generator.normal(size=homes)[home] + 0.3 * generator.normal(size=len(home)))
    regime = np.repeat([1, 2], homes * each)
    return pd.DataFrame({"q": q, "regime": regime, "home": home, "w": 0.1 + home % 7})


@pytest.mark.parametrize(
    ("homes", "each", "columns"),
    [
        (400, 1, {}),
        (25_000, 1, {}),
        (25_000, 1, {"weight": "w"}),
        (25_000, 1, {"weight": "w", "covariate": "home"}),
        (300, 6, {"buyer": "home"}),
        (9000, 3, {"buyer": "home", "weight": "w"}),
    ],
    ids=["rows", "bins", "weighted bins", "pools of rows", "buyers", "pools of buyers"],
)
def test_a_gap_between_cdfs_has_its_sandwich_standard_error(homes, each, columns):
    data = bills(homes, each)
    panel = split_rows(data, Columns("q", "regime", **columns), None)
    scale, binnings = bin_samples(panel.samples[0])
    pooled = Multipliers(panel)
    one, two = (b.resampler(m) for b, m in zip(binnings, pooled.members[0], strict=True))
    cuts = np.array([0.3, 1.0, 4.0])
    z = scale.to_unit(cuts)
    gaps = np.vstack([one(w).cdf(z) - two(w).cdf(z) for w in pooled.batches(DRAWS, 1)])

    weight = data["w"] if "weight" in columns else data["w"] * 0 + 1
    share = weight / weight.groupby(data["regime"]).transform("sum")
    units = data["home"] if "buyer" in columns else data.index
    for cut, drawn in zip(cuts, gaps.T, strict=True):
        below = data["q"] <= cut
        score = share * (below - (share * below).groupby(data["regime"]).transform("sum"))
        totals = (score * (3 - 2 * data["regime"])).groupby(units).sum()
        assert drawn.std() == pytest.approx(np.sqrt(totals @ totals), rel=MONTE_CARLO)


def test_a_small_sample_gives_each_row_an_exponential_from_its_own_stream():
    panel = split_rows(bills(50, 1), Columns("q", "regime"), None)
    pooled = Multipliers(panel)
    (batch,) = pooled.batches(9, 7)
    expected = np.random.Generator(np.random.SFC64([7, 0, 1])).standard_exponential((9, 50))
    assert_array_equal((pooled.members[0][1] @ batch.T).T, expected)


def test_the_size_of_a_batch_changes_no_multiplier(monkeypatch):
    pooled = Multipliers(split_rows(bills(25_000, 1), Columns("q", "regime"), None))
    (whole,) = pooled.batches(10, 3)
    monkeypatch.setattr(module, "_BATCH_DRAWS", 3)
    assert_array_equal(np.vstack(list(pooled.batches(10, 3))), whole)
    assert whole.shape[1] < 10_000


@pytest.mark.parametrize("method", ["iv", "ols"])
def test_the_first_step_clusters_by_buyer_across_regimes(method):
    once = billed_sample(3000, 0, endogeneity=-0.6)
    once["home"] = once.groupby("regime").cumcount()
    data = pd.concat([once] * 3, ignore_index=True)
    columns = Columns("q", "regime", group="group", payment="bill", buyer="home")
    panel = split_rows(data, columns, None)
    step = FirstStep(panel, nlp.PolynomialPrices(method=method, common_intercept=True))

    regimes = pd.get_dummies(data["regime"], dtype=float).to_numpy()
    terms = np.column_stack([np.ones(len(data)), regimes * data[["q"]].to_numpy()])
    strata = pd.get_dummies(3 * data["regime"] + data["group"], dtype=float).to_numpy()
    arguments = (None, terms, strata) if method == "iv" else (terms, None, None)
    expected = IV2SLS((data["bill"] / data["q"]).to_numpy(), *arguments).fit(
        cov_type="clustered", clusters=data["home"]
    )
    assert_allclose(step.standard_errors, expected.std_errors, rtol=1e-6)

    pooled = Multipliers(panel)
    drawn = np.vstack(list(map(step.resampler(pooled.members), pooled.batches(DRAWS, 0))))
    assert_allclose(drawn.std(axis=0), expected.std_errors, rtol=MONTE_CARLO)
