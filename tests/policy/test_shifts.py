"""The shifters' effects, and predictions at chosen values of them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from markets import estimate
from rate_studies import sizes

import nlpricing as nlp

PRICES = {rate: nlp.Blocks([], [rate]) for rate in (2, 3, 2.5)}
SHIFTERS, SEASONS = ["rain", "season"], ["summer", "winter"]


def factor(rain, season):
    return np.exp(-0.004 * rain + 0.3 * (season == "summer"))


def draw():
    """Every home meets every weather, so there is no sampling error. The dearest year was wet."""
    levels = {"home": range(300), "regime": PRICES, "rain": range(0, 45, 8), "season": SEASONS}
    data = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    data["rain"] += 16 * (data.regime - 2)
    return data.assign(q=sizes(300)[data.home] * factor(data.rain, data.season) * data.regime**-0.4)


DATA = draw()
TODAY = DATA[DATA.regime == 2.5]
USUAL = factor(TODAY.rain, TODAY.season)


@pytest.fixture(scope="module", params=[None, (-0.5, -0.3)], ids=["estimated", "assumed"])
def fit(request):
    options = {"shifters": SHIFTERS, "draws": 99}
    return estimate(DATA, prices=PRICES, elasticity=request.param, **options)


def test_effects_are_shares_of_mean_quantity(fit):
    table = fit.shifter_effects()
    seasons = [factor(TODAY.rain, x).mean() / USUAL.mean() - 1 for x in ("summer", "winter")]
    assert table.index.tolist() == ["rain", "season=summer", "season=winter"]
    assert table.estimate.tolist() == pytest.approx([-0.004, *seasons], rel=0.04)
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()


def test_a_dry_year_adds_to_the_tariffs_effect(fit):
    dry = factor(0, TODAY.season).mean() / USUAL.mean()
    q = TODAY.q.mean()
    for rate in (2.5, 2.2):
        after = q * dry * (rate / 2.5) ** -0.4
        table = fit.counterfactual(nlp.Blocks([], [rate]), shifters={"Rain": 0.1})
        assert table.estimate[:2].tolist() == pytest.approx(
            [after - q, rate * after - 2.5 * q], abs=0.02 * q
        )
        assert table.lower["quantity"] < table.estimate["quantity"] < table.upper["quantity"]
    assert fit.counterfactual(PRICES[2.5], shifters={"rain": 1}).estimate["surplus"] == 0
    scaled = fit.rescale(revenue_change=0.1, shifters={"season": "winter"})
    totals = fit.totals(scaled, shifters={"season": "winter"}).sum()
    assert totals.revenue_after / totals.revenue_today == pytest.approx(1.1)


def test_the_assumed_effects_are_statsmodels_poisson_regression():
    data = DATA.assign(q=DATA.q * np.random.default_rng(0).lognormal(0, 0.2, len(DATA)))
    fit = estimate(
        data, prices=PRICES, shifters=["rain"], buyer="home", elasticity=-0.4, draws=1999
    )
    model = smf.poisson("q ~ rain", data, offset=-0.4 * np.log(data.regime))
    other = model.fit(disp=0, cov_type="cluster", cov_kwds={"groups": data.home})
    expected = [other.params["rain"], *other.conf_int(0.1).loc["rain"]]
    found = fit.shifter_effects().loc["rain"]
    assert found.tolist() == pytest.approx(expected, rel=0.015)
    assert found.upper - found.lower == pytest.approx(expected[2] - expected[1], rel=0.1)


@pytest.mark.parametrize(
    ("shifters", "cause"),
    [
        ({"snow": 0}, "no shifter 'snow'. The fit has 'rain', 'season'"),
        ({"season": "spring"}, "'spring'. Choose from 'summer', 'winter'"),
        ({"rain": "none"}, "holds numbers"),
        (["rain"], "takes values by name"),
    ],
)
def test_an_unknown_shifter_or_value_is_named(fit, shifters, cause):
    with pytest.raises(nlp.SettingsError, match=cause):
        fit.counterfactual(PRICES[2], shifters=shifters)


def test_a_value_beyond_the_rows_warns(fit):
    with pytest.warns(nlp.ModelWarning, match="'rain' is set to 90"):
        fit.counterfactual(PRICES[2], shifters={"rain": 90})


def test_shifters_that_move_together_have_no_effects_of_their_own():
    data = DATA.assign(half=DATA.season.str.upper() + "!")
    fit = estimate(data, prices=PRICES, shifters=[*SHIFTERS, "half"], elasticity=-0.4)
    assert fit.shifter_effects().estimate.isna().tolist() == [False] + [True] * 4
    with pytest.raises(nlp.NotIdentifiedError, match="Set both"):
        fit.counterfactual(PRICES[2], shifters={"season": "summer"})
    both = fit.counterfactual(PRICES[2.5], shifters={"season": "summer", "half": "SUMMER!"})
    assert both.estimate["quantity"] / TODAY.q.mean() == pytest.approx(0.15, abs=0.01)


def test_a_fit_without_shifters_says_so():
    with pytest.raises(nlp.SettingsError, match="has no shifters"):
        estimate(DATA, prices=PRICES, elasticity=0).shifter_effects()
