"""The studies on random markets: what a replication records, and how it is summarised."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nlpricing as nlp
from nlpricing.replication.simulation.market_bands import score_bands
from nlpricing.replication.simulation.market_summaries import summarise_markets
from nlpricing.replication.simulation.random_markets import KINDS, forms_of, random_market
from nlpricing.replication.simulation.records import as_table, writer
from nlpricing.replication.simulation.regression import log_log_counterfactual
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.study import Recipe, Study

DEFAULT, SIEVE = Recipe("default", "", "auto"), Recipe("sieve", "", "sieve")
LIKELIHOOD, REGRESSION = Recipe("likelihood", "", "likelihood"), Recipe("log_log", "", "log_log")
STUDY = Study("test", 1, "predictions", (1500,), 2, 2, {}, 19, 0.9, ())


def summary_of(study, rows, folder):
    table = as_table([{"n": study.sizes[0], "failure": ""} | row for row in rows])
    with writer(folder / "test.parquet", table.schema) as output:
        output.write_table(table)
    summary = summarise_markets(study, folder / "test.parquet")
    return summary.set_index(["design", "estimator", "statistic"]).sort_index()


@pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")
def test_a_replication_scores_what_a_user_would_get_from_the_method_that_auto_chose():
    study = replace(STUDY, designs={"zeros": (DEFAULT, LIKELIHOOD)}, samples=2)
    default, likelihood = replicate(study, "zeros", 1500, 3)
    assert default | {"estimator": "likelihood"} == likelihood
    market = random_market("zeros", 1)
    options = {"method": "likelihood", "draws": 19, "seed": 3}
    fit = nlp.estimate(market.sample(1500, 1), **market.arguments, **options)
    revenue, truth = fit.counterfactual(market.proposal).loc["revenue"], market.truth()["revenue"]
    assert likelihood["revenue_error"] == pytest.approx(revenue.estimate / truth - 1)
    assert likelihood["revenue_width"] == pytest.approx(
        (revenue.upper - revenue.lower) / abs(truth)
    )
    wider = fit.counterfactual(market.proposal, interval="prediction").loc["revenue"]
    width = (wider.upper - wider.lower) / abs(truth)
    assert likelihood["revenue_prediction_width"] == pytest.approx(width)
    assert likelihood["revenue_prediction_covered"] == (wider.lower <= truth <= wider.upper)


def test_a_method_that_refuses_a_market_is_recorded_as_a_failure():
    study = replace(STUDY, designs={"sellers": (SIEVE, REGRESSION)})
    sieve, regression = replicate(study, "sellers", 1500, 0)
    assert sieve["failure"].startswith("SettingsError") and not regression["failure"]


def test_the_true_curves_are_those_that_the_sieve_finds_without_sampling_error():
    market, ranks = random_market("exact", 3), np.linspace(0, 1, 5000)
    assert (market.buyers.utility, market.tariff_shape) == ("log", "smooth")
    market = replace(market, buyers=replace(market.buyers, ranks=ranks, sizes=10 + 20 * ranks))
    plans = {label: market.buyers.plan(each, ranks) for label, each in market.schedules.items()}
    bills = pd.DataFrame(plans).melt(var_name="regime", value_name="quantity")
    fit = nlp.estimate(bills, **market.arguments, method="sieve", draws=99)
    scores = pd.Series(score_bands(market, bills, fit._analysis, 0.9))
    errors, widths = (scores.filter(like=name).to_numpy() for name in ("_error", "_width"))
    assert len(errors) == 6 * 5
    assert (np.abs(errors) < widths / 4).all()


@pytest.mark.parametrize(
    ("task", "score"), [("bands", "utility_covered@50"), ("tariff_design", "floor_miss")]
)
def test_each_task_records_its_own_scores(task, score):
    study = replace(STUDY, task=task, designs={"exact": (SIEVE,)})
    (row,) = replicate(study, "exact", 1500, 2)
    assert score in row and "quantity_prediction_width" not in row


@pytest.mark.parametrize("kind", ["panel", "control"])
def test_the_regression_is_a_fair_rival_where_its_model_holds(kind):
    number = next(i for i in range(15) if forms_of(kind, i) == ("constant elasticity", "flat"))
    market = random_market(kind, number)
    flat, shifters = nlp.Blocks([], [market.buyers.price]), market.arguments.get("shifters", [])
    truth, scores = market.truth(flat)["quantity"], []
    for replication in range(40):
        bills = market.sample(600, replication)
        row = log_log_counterfactual(bills, market.schedules, flat, shifters, 0.9).loc["quantity"]
        scores.append((row.estimate - truth) / (row.upper - row.lower) * 2 * 1.645)
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.3


@pytest.mark.parametrize("stretch", [1, 2])
def test_the_width_ratio_finds_how_far_intervals_are_stretched(stretch, tmp_path):
    study = replace(STUDY, designs={"noisy": (DEFAULT,)}, replications=1200, samples=40)
    spread = np.repeat(np.geomspace(0.01, 1, 30), 40)
    errors = np.random.default_rng(0).normal(scale=spread)
    widths = stretch * 2 * stats.norm.ppf(0.95) * spread
    rows = [
        {"design": "noisy", "index": index, "estimator": "default"}
        | {"quantity_error": error, "quantity_width": width}
        for index, (error, width) in enumerate(zip(errors, widths, strict=True))
    ]
    figures = summary_of(study, rows, tmp_path).loc["sound", "default"]["value"]
    assert figures["width_ratio"] == pytest.approx(stretch, rel=0.07)
    least = np.sqrt(((errors / spread).reshape(30, 40) ** 2).mean(axis=1)).min()
    assert figures["max_width_ratio"] == pytest.approx(stretch / least, rel=1e-5)
    exact = np.sqrt(40 / np.random.default_rng(1).chisquare(40, (2000, 30))).max(axis=1)
    assert figures["max_width_ratio_by_chance"] == pytest.approx(np.median(exact), rel=0.01)


def test_each_noisy_market_falls_in_the_pools_of_its_own_noise_and_types(tmp_path):
    study = replace(STUDY, designs={"exact": (DEFAULT,), "noisy": (DEFAULT,)}, replications=12)
    markets = {(kind, i): random_market(kind, i) for kind in study.designs for i in range(12)}
    rows = [
        {"design": kind, "index": index, "estimator": "default"}
        | {"quantity_error": market.buyers.noise.size}
        for (kind, index), market in markets.items()
    ]
    bias = summary_of(study, rows, tmp_path).xs(("default", "bias"), level=(1, 2))
    bands = bias.loc[["noise_to_10", "noise_to_20", "noise_to_30"]]
    assert bands["replications"].sum() == 12
    assert np.ceil(10 * bands["value"]).tolist() == [1, 2, 3]
    gammas = sum(market.type_law == "gamma" for market in markets.values())
    assert bias.loc["gamma", "replications"] == gammas


def test_each_kind_counts_in_one_pool(tmp_path):
    study = replace(STUDY, designs=dict.fromkeys(KINDS, (DEFAULT,)), samples=2)
    rows = [
        {"design": kind, "index": index, "estimator": "default", "warned": 1.0}
        for kind in KINDS
        for index in range(2)
    ]
    counts = summary_of(study, rows, tmp_path)["replications"]
    assert counts.loc[["sound", "broken", "awkward"]].tolist() == [14, 6, 10]


def test_the_prediction_interval_is_summarised_beside_the_confidence_interval(tmp_path):
    study = replace(STUDY, designs={"heaps": (DEFAULT,)})
    rows = [
        {"design": "heaps", "index": index, "estimator": "default"}
        | {"quantity_covered": 0.0, "quantity_width": 0.25}
        | {"quantity_prediction_covered": float(index), "quantity_prediction_width": 0.75}
        for index in range(2)
    ]
    figures = summary_of(study, rows, tmp_path).loc["awkward", "default"]
    assert set(figures["target"]) == {"quantity"}
    confidence = {"coverage": 0, "median_width": 0.25}
    prediction = {"prediction_coverage": 0.5, "prediction_width": 0.75}
    assert figures["value"].to_dict() == confidence | prediction


def test_errors_count_markets_and_rivals_meet_on_the_same_samples(tmp_path):
    study = replace(STUDY, designs={"drift": (DEFAULT, REGRESSION)}, replications=6, samples=2)
    errors = {"default": [0.1, 0.1, 0.2, 0.2, 0.6, 0.6], "log_log": [0.05, -0.05, 0.4, 0.4]}
    rows = [
        {"design": "drift", "index": index, "estimator": name}
        | (
            {"quantity_error": values[index], "quantity_width": 1}
            if index < len(values)
            else {"failure": "refused"}
        )
        for index in range(6)
        for name, values in errors.items()
    ]
    summary = summary_of(study, rows, tmp_path).loc["broken"]
    bias = summary.loc["default", "bias"]
    assert (bias.value, bias.mc_se) == pytest.approx((0.3, pd.Series([0.1, 0.2, 0.6]).sem()))
    rival = summary.loc["log_log"]
    assert rival.loc["error_over_default", "value"] == pytest.approx(0.45 / 0.3)
    assert rival.loc["closer_than_default", ["value", "failed"]].tolist() == [0.5, 2]
