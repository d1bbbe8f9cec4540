"""Seeds, failures, and the Monte Carlo errors of summaries."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import nlpricing as nlp
from nlpricing.inference.curves import curve_band
from nlpricing.replication.exhibits.comparison import verdict
from nlpricing.replication.simulation import summaries
from nlpricing.replication.simulation.design_study import (
    draw_panel,
    draw_sample,
    fit_sample,
    panel_of,
)
from nlpricing.replication.simulation.designs import DESIGNS
from nlpricing.replication.simulation.records import as_table, read_cell, writer
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.study import Recipe, Study

ITERATIVE, SIEVE = Recipe("iterative", "", "iterative"), Recipe("sieve", "", "sieve")
STUDY = Study("test", 5, "errors", (300,), 12, 12, {"design1": (ITERATIVE, SIEVE)}, 0, 0.9, ())


def stored(study, path):
    rows = [
        row
        for design, n in study.cells
        for index in range(study.replications)
        for row in replicate(study, design, n, index)
    ]
    table = as_table(rows)
    with writer(path, table.schema) as output:
        output.write_table(table)
    return path


def test_each_part_of_the_seed_changes_the_sample():
    base = (5, "design1", 200, 0)
    others = [(6, *base[1:]), (5, "design2", 200, 0), (5, "design1", 201, 0), (*base[:3], 1)]
    last = draw_sample(*base)[0]["quantity"].to_numpy()[-200:]
    np.testing.assert_array_equal(draw_sample(*base)[0]["quantity"][-200:], last)
    for other in others:
        assert not np.isin(draw_sample(*other)[0]["quantity"], last).any()


@pytest.mark.parametrize("design", DESIGNS)
def test_a_replication_holds_the_samples_that_its_table_would_give(design):
    data, seed = draw_sample(5, design, 200, 3)
    panel, same_seed = draw_panel(5, design, 200, 3)
    # The names of wild rows serve a user's messages alone.
    expected = replace(panel_of(DESIGNS[design], data), wild_rows={})
    np.testing.assert_equal((asdict(panel), same_seed), (asdict(expected), seed))


def test_a_replication_does_not_depend_on_what_ran_before_or_beside_it():
    alone = replicate(replace(STUDY, designs={"design1": (SIEVE,)}), "design1", 300, 7)
    replicate(STUDY, "design1", 300, 3)
    assert replicate(STUDY, "design1", 300, 7)[1:] == alone


@pytest.mark.parametrize(("design", "n"), [("design1", 30), ("covariates", 250)])
def test_replications_in_step_are_those_taken_alone_whichever_fail(design, n):
    study = replace(STUDY, designs={design: (ITERATIVE, SIEVE)})
    alone = [row for index in range(3, 40) for row in replicate(study, design, n, index)]
    assert {bool(row["failure"]) for row in alone} == {True, False}
    assert replicate(study, design, n, *range(3, 40)) == alone


@pytest.mark.parametrize("method", ["sieve", "iterative"])
@pytest.mark.parametrize("prices", [None, nlp.PolynomialPrices({1: [1, 2], 2: [1, 3]})])
@pytest.mark.filterwarnings("ignore::nlpricing.ModelWarning")
def test_a_replication_gets_the_fit_that_a_user_would(method, prices):
    design, (data, seed) = DESIGNS["covariates"], draw_sample(5, "covariates", 1500, 0)
    columns = {"quantity": "quantity", "regime": "regime", "payment": "payment", "group": "x"}
    options = {"prices": prices or design.prices, "method": method, "draws": 19, "seed": seed}
    users = nlp.estimate(data, **columns, **options).band("utility", [0.2, 0.5], group=1)
    fit = fit_sample(design, Recipe("", "", method, prices=prices), data, 19, seed)
    band = curve_band(fit, "utility", np.array([0.2, 0.5]), 0.9, group=1)
    np.testing.assert_array_equal(np.transpose(band), users[list(band._fields)])


def test_failures_are_recorded_counted_and_not_redrawn(tmp_path):
    # Groups hold about 100 rows, so this limit fails some replications and not others.
    strict = Recipe("strict", "", "iterative", nlp.Settings(min_rows=75))
    study = replace(STUDY, designs={"covariates": (strict,)})
    path = stored(study, tmp_path / "test.parquet")
    smallest = [
        draw_sample(5, "covariates", 300, i)[0].groupby(["regime", "x"]).size().min()
        for i in range(12)
    ]
    cell = read_cell(path, "covariates", 300)
    too_small = cell["failure"].str.contains("too few")
    assert too_small.tolist() == [size < 75 for size in smallest]
    assert 0 < too_small.sum() < 12
    row = summaries.summarise(study, path).query("target == 'utility' and group == '0'").iloc[0]
    assert (row["replications"], row["failed"]) == (12, (cell["failure"] != "").sum())
    assert row["value"] == pytest.approx(cell["utility@0"].mean())


def test_an_estimator_that_always_fails_still_has_a_row(tmp_path):
    study = replace(STUDY, designs={"blocks": (ITERATIVE,)}, replications=3)
    summary = summaries.summarise(study, stored(study, tmp_path / "test.parquet"))
    assert summary[["statistic", "failed"]].values.tolist() == [["failed", 3]]


def test_a_later_format_is_refused(tmp_path):
    table = as_table(replicate(STUDY, "design1", 300, 0))
    marked = table.replace_schema_metadata({"nlpricing.replications.format_version": "2"})
    pq.write_table(marked, tmp_path / "later.parquet")
    with pytest.raises(nlp.DataError, match="format version 2"):
        read_cell(tmp_path / "later.parquet", "design1", 300)


@pytest.mark.parametrize("name", ["mean", "std_dev", "root_mean_square", "median"])
def test_monte_carlo_errors_match_the_spread_over_repeated_studies(name):
    studies = np.random.default_rng(0).exponential(size=(1500, 600))
    figures = pd.DataFrame(map(getattr(summaries, name), studies), columns=["value", "error"])
    assert figures["error"].mean() == pytest.approx(figures["value"].std(), rel=0.1)


@pytest.mark.parametrize("paired", [True, False])
def test_error_of_a_ratio_matches_its_spread(paired):
    top, other = np.random.default_rng(1).exponential(size=(2, 1500, 400))
    bottom = top + other if paired else other
    figures = np.array(
        [summaries.ratio_of_means(a, b, paired) for a, b in zip(top, bottom, strict=True)]
    )
    assert figures[:, 1].mean() == pytest.approx(figures[:, 0].std(), rel=0.1)


@pytest.mark.parametrize(
    ("published", "value", "error", "expected"),
    [
        (0.1, 0.114, 0.001, "reproduced"),
        (0.1, 0.116, 0.001, "higher"),
        (0.1, 0.084, 0.001, "lower"),
        (0.1, 0.129, 0.01, "reproduced"),
        (0.1, 0.131, 0.01, "higher"),
        (-0.01, -0.0086, 0.0, "reproduced"),
        (-0.01, 0.0, 0.001, "higher"),
        (0.0, 0.0, 0.0, "reproduced"),
    ],
)
def test_verdict_takes_the_larger_margin(published, value, error, expected):
    assert (
        verdict(published, value, error, {"standard_errors": 3, "relative_margin": 0.15})
        == expected
    )
