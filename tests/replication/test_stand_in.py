"""The synthetic stand-in matches the paper's summary table, and its truth is recovered."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from nlpricing.io.buyers import read_buyers
from nlpricing.replication.application.config import source_of, study_of
from nlpricing.replication.application.figure_data import figure_data
from nlpricing.replication.application.figures import curves
from nlpricing.replication.application.stand_in import (
    DISCOUNTS,
    FIRST_PRICE,
    SCHEDULES,
    SECTORS,
    stand_in_settings,
    write_stand_in,
)
from nlpricing.replication.application.tables import summary_statistics
from nlpricing.replication.application.truth import true_curve
from nlpricing.report.findings import carry_out
from nlpricing.samples.split import split_rows

PUBLISHED = Path(__file__).parents[2] / "workflow" / "resources" / "published.csv"
RANKS = np.linspace(0.1, 0.9, 17)


@pytest.fixture(scope="module")
def findings(config, tmp_path_factory):
    settings, path = config(), tmp_path_factory.mktemp("stand_in") / "contracts.csv"
    write_stand_in(path, settings["seed"])
    section = stand_in_settings(settings["application"]) | {"draws": 99}
    return carry_out(study_of(section, path, settings["seed"]))


@pytest.mark.parametrize("seed", range(5))
def test_any_seed_gives_the_published_sizes_and_moments(config, tmp_path, seed):
    write_stand_in(tmp_path / "contracts.csv", seed)
    source = source_of(config()["application"], tmp_path / "contracts.csv")
    buyers = read_buyers(source)
    assert buyers.synthetic
    assert [step.rows > 0 for step in buyers.dropped] == [True] * 3
    table = summary_statistics(split_rows(buyers.table, source.columns, None))
    table = table.set_index(["group", "regime"])
    published = pd.read_csv(PUBLISHED).query("table == 'summstats'")
    assert len(published) == table.size
    for row in published.itertuples():
        ours = table.loc[row.group, int(row.design)]
        if row.target == "contracts":
            assert ours["contracts"] == row.published
        else:
            assert ours[f"{row.target}_{row.statistic}"] == pytest.approx(row.published, rel=0.15)


@pytest.mark.parametrize("year", SCHEDULES)
def test_no_buyer_could_do_better(year):
    for sector in SECTORS.values():
        rows = sector.draw(year, 200, np.random.default_rng(0))
        net, q = (rows.taste - rows.shock).to_numpy(), rows.quantity.to_numpy()
        others = np.linspace(0, 3000, 3001)
        best = sector.utility(others) + np.outer(net, others) - SCHEDULES[year].payment(others)
        got = sector.utility(q) + q * rows.taste - rows.payment
        assert (got >= best.max(axis=1) - 1e-4).all()


def test_the_schedules_are_recovered_by_iv_and_not_by_least_squares(findings):
    truth = [value for year in DISCOUNTS for value in (FIRST_PRICE, -DISCOUNTS[year])]
    step, study = findings.fit.first_step, findings.study
    assert "instrumental variables" in findings.price_note
    assert ((step["estimate"] - truth).abs() < step["std_error"]).all()
    ols = carry_out(replace(study, prices=replace(study.prices, method="ols"), draws=0))
    step = ols.fit.first_step
    assert ((step["estimate"] - truth).abs() > 3 * step["std_error"]).all()


@pytest.mark.parametrize("name", SECTORS)
def test_the_known_truth_is_recovered(findings, name):
    fit, sector = findings.fit, SECTORS[name]
    assert findings.verdicts[name].label == "consistent"
    population = sector.draw(2012, 20_000, np.random.default_rng(0))
    q, tastes = np.quantile(population[["quantity", "taste"]], RANKS, axis=0).T
    bottom = fit.support(group=name)[0]
    for curve, x, truth, options in (
        ("type_quantile", RANKS, sector.type_quantile(RANKS), {}),
        ("utility", q, sector.utility(q) - sector.utility(bottom), {}),
        ("type_cdf", tastes, RANKS, {"add_shock": True}),
    ):
        band = fit.band(curve, x, group=name, **options)
        assert np.abs(band["estimate"] - truth).max() < 0.1 * truth.max(), curve
        assert ((band["lower"] <= truth) & (truth <= band["upper"])).mean() >= 0.9, curve
    slope = (sector.bend - 1.5 * DISCOUNTS[2012]) / (2 * np.sqrt(q)) + sector.slope
    truth = -SCHEDULES[2012].marginal(q) / (q * slope)
    assert np.median(np.abs(fit.elasticity(q, group=name) / truth - 1)) < 0.2


def test_only_the_stand_in_is_taken_to_have_no_inflation(config, findings):
    section, path = config()["application"] | {"draws": 0}, findings.study.source.path

    def asked(section):
        found = carry_out(study_of(section, path, 0)).fit.diagnostics
        return "no_price_levels" in {each.code for each in found}

    assert asked(section)
    renamed = section | {"labels": {"regime": {2009: "FY2009", 2012: "FY2012"}}}
    assert asked(renamed) and not asked(stand_in_settings(renamed))
    own = section | {"deflator": {2009: 0.9, 2012: 1}}
    assert stand_in_settings(own) == own


@pytest.mark.parametrize("year", SCHEDULES)
def test_the_true_curves_are_those_of_simulated_buyers(year):
    sector, schedule = SECTORS["Elec Shops"], SCHEDULES[year]
    buyers = sector.draw(year, 20_000, np.random.default_rng(0))
    tastes = {"type_cdf_with_shock": buyers.taste, "type_cdf": buyers.taste - buyers.shock}
    for curve, values in tastes.items():
        found = true_curve(curve, np.quantile(values, RANKS), "Elec Shops", year, 0)
        np.testing.assert_allclose(found, RANKS, atol=0.005)

    def best(taste, bill):
        def loss(q):
            return bill(schedule.payment(np.array([q]))[0]) - sector.utility(q) - taste * q

        return minimize_scalar(loss, bounds=(1, 1500), options={"xatol": 1e-8}).x

    taste, step = sector.type_quantile(0.7), 1e-4
    q = best(taste, lambda paid: paid)
    for curve, dearer in (
        ("level_elasticity", lambda paid: paid * (1 + step)),
        ("curvature_elasticity", lambda paid: paid ** (1 + step)),
    ):
        found = true_curve(curve, np.array([q]), "Elec Shops", year, 0)
        assert found == pytest.approx((best(taste, dearer) / q - 1) / step, rel=0.01)


def test_the_figures_show_the_truth_of_the_stand_in_alone(findings):
    data = figure_data(findings, ["Breakdown"], stand_in=True)
    assert data["truth"].notna().all()
    assert data["truth"].between(data["lower"], data["upper"]).mean() > 0.9
    utility = data.query("curve == 'utility'")["truth"]
    assert any(np.array_equal(line.get_ydata(), utility) for line in curves(data, {}).axes[0].lines)
    assert "truth" not in figure_data(findings, ["Breakdown"])
