"""Sample rules, the choice of a price model, the config, the paper's figures and RECS."""

from dataclasses import replace
from inspect import signature
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.text import Text

import nlpricing as nlp
from nlpricing.estimators.table import METHODS
from nlpricing.io.buyers import read_buyers
from nlpricing.io.source import Export, SampleRules, Source
from nlpricing.replication.application import figures
from nlpricing.replication.application.config import REPORT_KEYS, study_of
from nlpricing.replication.application.figure_data import write_figure_data
from nlpricing.replication.application.stand_in import draw_contracts
from nlpricing.replication.application.tables import summary_statistics, write_sample_tables
from nlpricing.replication.exhibits.comparison import compare
from nlpricing.replication.exhibits.published_summary import read_observed
from nlpricing.replication.pipeline.config import _schema
from nlpricing.report.arguments import study_of_options
from nlpricing.report.findings import carry_out
from nlpricing.report.price_choice import choose_price_model
from nlpricing.report.study import PriceFit
from nlpricing.report.summary import summarise
from nlpricing.samples.split import Columns, split_rows

COLUMNS = Columns("q", "year", "bill", "sector")
SCHEMA = Path(__file__).parents[2] / "workflow" / "schemas" / "application.schema.yaml"
PUBLISHED = SCHEMA.parents[1] / "resources" / "published.csv"


def table_of(*cells):
    parts = [pd.DataFrame({"sector": name, "year": year, "q": q}) for name, year, q in cells]
    return pd.concat(parts, ignore_index=True).assign(bill=lambda table: 2 * table.q)


def source_with(table, folder, columns=COLUMNS, **settings):
    table.to_csv(folder / "table.csv", index=False)
    return Source(path=folder / "table.csv", columns=columns, **settings)


def test_each_rule_drops_what_it_says(tmp_path):
    usual = list(np.linspace(10, 20, 20))
    table = table_of(
        ("kept", 1, [*usual, 0.01, 0]),
        ("KEPT ", 2, [*usual, 9000]),
        ("tied", 1, [5] * 19 + [6]),
        ("tied", 2, usual),
        ("once", 1, usual * 3),
        ("once", 2, [0]),
        ("small", 1, usual),
        ("small", 2, usual[1:]),
    )
    rules = SampleRules(in_every_regime=True, min_contracts=40, outlier_fence=3)
    buyers = read_buyers(source_with(table, tmp_path, rules=rules))
    assert [(step.rows, step.groups) for step in buyers.dropped] == [
        (61, ("once",)),
        (39, ("small",)),
        (2, ()),
    ]
    assert set(buyers.table["sector"]) == {"kept", "tied"}
    with pytest.raises(nlp.DataError, match=r"leave no row .* fewer than 999 rows"):
        read_buyers(source_with(table, tmp_path, rules=SampleRules(min_contracts=999)))


def written_tables(source, folder, **options):
    paths = [folder / name for name in ("s.csv", "s.tex", "r.csv", "r.tex")]
    write_sample_tables(source, paths[:2], paths[2:], {}, **options)
    return pd.read_csv(paths[0]), paths[1].read_text(), pd.read_csv(paths[2])


def test_the_rules_are_charged_only_with_rows_of_the_chosen_years(tmp_path):
    sizes = {"kept": (30, 30, 7), "once": (50, 0, 11), "small": (5, 5, 100), "later": (0, 0, 13)}
    cells = [(name, year, np.arange(n) + 1) for name in sizes for year, n in enumerate(sizes[name])]
    rules = SampleRules(in_every_regime=True, min_contracts=40)
    source = source_with(table_of(*cells), tmp_path, rules=rules, regimes=[0, 1])
    summary, _, steps = written_tables(source, tmp_path)
    assert steps["rule"][1] == "another regime"
    assert steps["dropped"].tolist() == [0, 131, 50, 10]
    assert steps["left"].tolist() == [251, 120, 70, 60]
    assert summary["contracts"].tolist() == [30, 30]
    with pytest.raises(nlp.DataError, match=r"Regime 5 does not occur .* holds 0, 1, 2"):
        written_tables(replace(source, regimes=[0, 5]), tmp_path)


def test_real_data_are_set_beside_the_published_summary_and_synthetic_data_are_not(tmp_path):
    cells = [("breakdown", 2009, [175.36, 177.36]), ("breakdown", 2012, [300, 310])]
    table = table_of(*cells, ("Other", 2009, [1, 2]), ("Other", 2012, [1, 2]))
    summary, latex, _ = written_tables(source_with(table, tmp_path), tmp_path, published=PUBLISHED)
    assert summary["published_contracts"].fillna(0).tolist() == [84, 323, 0, 0]
    assert latex.count("(published)") == 1 and "(published) & 84 & 176.36 & 237.08" in latex

    def judged():
        printed = pd.read_csv(PUBLISHED).query("table == 'summstats'").reset_index(drop=True)
        nothing = printed[:0].assign(value=0, mc_se=0, failed=0, replications=0)
        settings = {"standard_errors": 3, "relative_margin": 0.15}
        return compare(printed, nothing, settings, "", read_observed(tmp_path / "s.csv"))

    rows = judged()
    means = rows.query("group == 'Breakdown' and target == 'quantity' and statistic == 'mean'")
    assert means["value"].tolist() == [176.36, 305]
    assert means["assessment"].tolist() == ["within errors", "within margin"]
    assert rows.loc[0, ["value", "verdict", "assessment"]].tolist() == [2, "lower", "worse"]
    assert rows["note"].str.contains("application.labels").sum() == 30

    made_up = source_with(table.assign(data_source="synthetic"), tmp_path)
    assert "published" not in written_tables(made_up, tmp_path, published=PUBLISHED)[1]
    assert judged()["note"].str.contains("confidential").all()


def test_show_picks_sectors_in_its_order_and_changes_no_estimate(relabelled, tmp_path):
    (study, everything), show = relabelled, ["NA", "$5 plan$"]
    write_figure_data(study, tmp_path / "data.csv", show)
    expected = pd.concat([everything[everything["group"] == name] for name in show])
    found = figures.read_figure_data(tmp_path / "data.csv")
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))
    summary, latex, _ = written_tables(study.source, tmp_path, show=show)
    assert summary["contracts"].tolist() == [169, 393, 621, 363]
    assert "2 of the 4 groups" in latex
    with pytest.raises(nlp.SettingsError, match=r"show names 'Florists'.* rules dropped"):
        written_tables(study.source, tmp_path, show=["Florists"])


def test_summary_means_are_weighted():
    table = table_of(("a", 1, [1, 2, 6]), ("a", 2, [1, 3])).assign(w=[3, 1, 1, 5, 5])
    summary = summary_statistics(split_rows(table, replace(COLUMNS, weight="w"), None))
    assert summary["quantity_mean"].tolist() == pytest.approx([2.2, 2])
    assert summary["payment_std_dev"][1] == pytest.approx(np.std([2, 6], ddof=1))


@pytest.mark.parametrize(
    ("fit", "roles", "method"),
    [
        (PriceFit(), {}, "iv"),
        (PriceFit(powers=[1, 2, 3]), {}, "ols"),
        (PriceFit(), {"group": None}, "ols"),
        (PriceFit(), {"group": None, "instrument": "sector"}, "iv"),
        (PriceFit(spline=4), {}, "ols"),
        (PriceFit(method="ols"), {}, "ols"),
    ],
)
def test_iv_is_chosen_where_it_is_identified(tmp_path, fit, roles, method):
    cells = [(name, year, [1.0]) for name in "ab" for year in (1, 2)]
    source = source_with(table_of(*cells, ("c", 1, [1.0])), tmp_path, replace(COLUMNS, **roles))
    model, words = choose_price_model(fit, source, read_buyers(source).table)
    assert model.method == method
    assert ("by least squares" in words) == (method == "ols")


def test_the_config_takes_every_option_of_the_command_line(config):
    section = config()["application"] | {
        "columns": {"quantity": "q", "regime": "year", "date": "day", "days": "n", "buyer": "id"},
        "where": ["read=A"],
        "missing": [9999],
        "top_code": 35,
        "role": "seller",
        "perceived_price": "auto",
        "tariff": ["a.yaml", "b.yaml"],
        "elasticity": {"a": [0.1, 0.4], "b": 0},
        "revenue_change": 0.09,
        "shifters_at": {"month": "07 Jul"},
    }
    section["columns"]["shifters"] = ["month"]
    schema = yaml.safe_load(SCHEMA.read_text("utf-8"))
    jsonschema.validate(section, schema)
    study = study_of(section, "bills.csv", 0)
    assert study.source.columns == Columns("q", None, buyer="id", shifters=["month"])
    export = Export(date="day", days="n", where=["read=A"], missing=[9999], top_code=35)
    assert study.source.export == export
    assert (study.role, study.perceived_price, len(study.tariffs)) == ("seller", "auto", 2)
    assert (study.elasticity["b"], study.target.revenue_change) == (0, 0.09)
    keys = {*REPORT_KEYS, *schema["properties"]["columns"]["properties"]}
    elsewhere = {"file", "seed", "powers", "spline", "price_method", "common_intercept"}
    elsewhere |= {"unit", "currency"}  # Tariff files have these.
    assert set(signature(study_of_options).parameters) - keys == elsewhere
    assert set(REPORT_KEYS) <= set(schema["properties"])
    assert set(_schema(SCHEMA)["properties"]["method"]["enum"]) == set(METHODS)


@pytest.fixture(scope="module")
def relabelled(config, tmp_path_factory):
    """The stand-in under odd labels: its study and its figures' data."""
    folder = tmp_path_factory.mktemp("relabelled")
    names = {"Breakdown": "=SUM(A1)", "Car Dealers": "$5 plan$", "Elec Shops": "NA"}
    table = draw_contracts(0).replace({"sector": names | {"Health Aid": "R&D_50%"}})
    table.to_csv(folder / "table.csv", index=False)
    study = study_of(config()["application"] | {"draws": 25}, folder / "table.csv", 0)
    write_figure_data(study, folder / "data.csv")
    return study, figures.read_figure_data(folder / "data.csv")


@pytest.mark.parametrize("count", [1, 3, 4])
def test_the_figures_take_any_number_of_groups_and_say_synthetic(relabelled, count):
    names = ["$5 plan$", "=SUM(A1)", "NA", "R&D_50%"][:count]
    data = relabelled[1].query("group in @names")
    curves, level = figures.curves(data, {}), figures.elasticities(data, "level_elasticity", {})
    assert len(curves.axes) == 2 * count
    assert all(len(axes.lines) >= 20 + 2 + 1 for axes in curves.axes)
    assert [axes.get_title("left").replace(r"\$", "$") for axes in level.axes] == names
    for figure in (curves, level):
        assert any("Synthetic" in text.get_text() for text in figure.findobj(Text))


def test_the_tables_say_synthetic_and_keep_labels_as_text(relabelled, tmp_path):
    paths = [tmp_path / name for name in ("s.csv", "s.tex", "r.csv", "r.tex")]
    write_sample_tables(relabelled[0].source, paths[:2], paths[2:], {})
    assert all("synthetic" in path.read_text() for path in paths)
    assert "'=SUM(A1)" in paths[0].read_text()
    assert r"R\&D\_50\%" in paths[1].read_text()


def codes(findings, group):
    return {item.code for item in findings.diagnostics if item.group == group}


def test_recs_northeast_against_south_says_what_fails(config, recs):
    findings = carry_out(study_of(config("recs.yaml")["application"] | {"draws": 19}, recs, 0))
    assert findings.fit.regimes == ("Northeast", "South")
    assert {"falling_type_quantile", "negative_marginal_price"} <= codes(findings, "Detached house")
    assert findings.verdicts["Detached house"].label == "contradicted"
    assert findings.verdicts["Mobile home"].label == "skipped"
    assert len(findings.fit.groups) == 4


def test_recs_in_four_regions_rejects_the_model_and_evaluates_no_tariff(config, recs, tmp_path):
    (tmp_path / "flat.yaml").write_text("rate: 0.12")
    changes = {"draws": 19, "tariff": str(tmp_path / "flat.yaml")}
    findings = carry_out(study_of(config("recs-regions.yaml")["application"] | changes, recs, 0))
    assert summarise(findings)["specification_test"]["pvalue"] < 0.01
    assert "specification_rejected" in codes(findings, "Detached house")
    assert findings.usable == ["Building of 5 or more flats"]
    assert "purchases_not_reproduced" in codes(findings, "Building of 5 or more flats")
    assert summarise(findings)["counterfactual"]["overall"] is None
