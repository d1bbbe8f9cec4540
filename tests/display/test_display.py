"""A fit at a prompt, in a notebook, in a plot and in a pickle."""

import io
import pickle

import pandas as pd
import pytest
from markets import BASIC, METHODS, RANKS, SHAPES, billed_sample, estimate
from numpy.testing import assert_array_equal

import nlpricing as nlp

LABELS = ["R&D_50%", "$5 plan$", "<b>", r"$\frac{", "_hidden", "\x1b[2J"]
PRICES = {"<i>old": nlp.Polynomial([2, -1, 1 / 3]), "<script>": nlp.Polynomial([2, -0.5])}


@pytest.fixture(scope="module")
def hostile():
    parts = [BASIC.sample(500, seed).assign(g=label) for seed, label in enumerate(LABELS)]
    data = pd.concat([*parts, BASIC.sample(3).assign(g="<img src=x>")])
    data["regime"] = data["regime"].map(dict(enumerate(PRICES, start=1)))
    return estimate(data, prices=PRICES, group="g", draws=19)


def test_the_summary_puts_diagnostics_first_and_holds_no_control_character(hostile):
    text = hostile.summary()
    assert text.index("[too_few_rows]") < text.index("rows used") < text.index("90% intervals")
    assert f"{hostile.type_quantile(0.5, group='<b>'):.3g} [" in text
    assert "\x1b" not in text
    assert repr(hostile) == repr(text) == text


def test_a_notebook_shows_labels_as_text(hostile):
    html = hostile._repr_html_()
    assert not any(tag in html for tag in ("<img", "<script", "<i>", "<td><b>"))
    assert all(text in html for text in ("&lt;img src=x&gt;", "R&amp;D_50%", "&lt;script&gt;"))


def test_a_plot_shows_labels_as_text(hostile):
    figure = hostile.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert len(figure.axes) == 3 * len(LABELS)
    assert r"\$5 plan\$" in [axes.get_title("left") for axes in figure.axes]
    assert all(len(axes.lines) == len(axes.collections) == 1 for axes in figure.axes)


def test_estimated_prices_are_shown():
    fit = estimate(
        billed_sample(3000, 0), prices=nlp.PolynomialPrices(), payment="bill", group="group"
    )
    assert "cragg_donald" in fit.summary()
    assert "Fitted schedules" in fit._repr_html_()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [1, "boundary", "crossing"])
def test_a_fit_survives_pickling(method, tau):
    prices = {1: nlp.Polynomial([2, 0.125, -1.25, 0.625]), 2: nlp.Polynomial([2, -0.5])}
    data = SHAPES["one crossing"].sample(2000)
    fit = estimate(data, prices=prices, method=method, tau=tau, draws=5)
    copy = pickle.loads(pickle.dumps(fit))
    assert_array_equal(copy.band("utility", RANKS), fit.band("utility", RANKS))
    assert copy.summary() == fit.summary()


@pytest.mark.parametrize("model", [nlp.PolynomialPrices(), nlp.SplinePrices()])
def test_estimated_prices_and_skipped_groups_survive_pickling(model):
    data = billed_sample(3000, 0)
    data = pd.concat([data, data.head(3).assign(group=7), data.assign(group=8, q=0.5, bill=0.9)])
    fit = estimate(data, prices=model, payment="bill", group="group", draws=5)
    copy = pickle.loads(pickle.dumps(fit))
    assert_array_equal(copy.band("shock_density", RANKS), fit.band("shock_density", RANKS))
    with pytest.raises(nlp.NotIdentifiedError, match="same quantity"):
        copy.utility(0.5, group=8)
