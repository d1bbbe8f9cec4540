"""Tariffs by row, menus, price levels and many regimes, from files through to the report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from row_markets import random_market

import nlpricing as nlp
from nlpricing.io.tariffs import files_behind, tariff_text
from nlpricing.replication.application.config import study_of
from nlpricing.report.findings import carry_out

CASES = Path(__file__).parents[3] / "shared" / "cases"
FILES = ["bills.csv", "--quantity", "q", "--prices", "tariffs.yaml", "--out", "out"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(market, data):
    data.to_csv("bills.csv", index=False)
    Path("tariffs.yaml").write_text(tariff_text(market.prices))
    Path("new.yaml").write_text(tariff_text(market.proposal))


def outputs(result):
    assert result.exit_code == 0, result.output
    return json.loads(Path("out/summary.json").read_text()), Path("out/report.html").read_text(
        "utf-8"
    )


def test_a_design_by_meter_is_a_table_and_a_file_that_reads_back(run):
    market = random_market("meters", 1)
    data = market.sample(1500, 1).replace({"meter": {'2"': "<b>$2$"}})
    for tariff in (*market.prices.values(), market.proposal):
        tariff.schedules["<b>$2$"] = tariff.schedules.pop('2"')
    write(market, data)
    Path("menu.yaml").write_text("plans: {low: {rate: 3, fixed: 5}, high: {rate: 2, fixed: 30}}")
    Path("bare.yaml").write_text("rate: 2.5")
    goal = [
        "--objective",
        "profit",
        "--blocks",
        "2",
        "--marginal-cost",
        "1",
        "--regime",
        "regime",
        "--payment",
        "bill",
    ]
    proposals = ["--tariff", "menu.yaml", "--tariff", "bare.yaml", "--draws", 19]
    result = run("design", *FILES, *goal, *proposals)
    summary, html = outputs(result)
    designed = nlp.read_tariffs("out/proposal.yaml")
    assert [each.fixed for each in designed.schedules.values()] == [12, 30, 95]
    assert summary["prices"]["table"]["columns"] == [
        "Regime",
        "Meter",
        "Fixed fee",
        "Tier 1",
        "Tier 2",
    ]
    assert "<td>&lt;b&gt;$2$</td><td>95</td>" in html and "<b>$2$" in result.stdout
    _, menu, bare = summary["proposals"]
    assert sum(row["estimate"] for row in menu["plan_shares"]) == pytest.approx(1)
    assert menu["baseline"]["revenue"] == pytest.approx(
        data.query("regime == 'C'").bill.mean(), rel=0.01
    )
    assert bare["verdict"] == "doubtful" and "names no fixed fee" in result.stdout
    assert "bills_differ_from_tariffs" not in {item["code"] for item in summary["diagnostics"]}


def test_a_proposal_by_season_finds_its_column_and_the_dates_pick_the_tariffs(run):
    market = random_market("seasons", 1)
    data = market.sample(2000, 1)
    years, months = {"A": 2022, "B": 2023, "C": 2024}, {"winter": "01", "summer": "07"}
    data["read"] = data.regime.map(years).astype(str) + "-" + data.season.map(months) + "-15"
    write(market, data.drop(columns="regime").rename(columns={"season": "Part of Year"}))
    spans = {"winter": "Oct-May", "summer": "Jun-Sep"}
    lines = []
    for label, tariff in market.prices.items():
        lines.append(f"{label}:\n  from: {years[label]}-01-01\n  price_level: 1")
        for season, own in tariff.schedules.items():
            lines.append(f"  {season}: {json.dumps({'months': spans[season]} | own.rate_sheet())}")
    Path("tariffs.yaml").write_text("\n".join(lines))
    Path("new.yaml").write_text(tariff_text(market.proposal.schedules))
    summary, _ = outputs(
        run("estimate", *FILES, "--date", "read", "--tariff", "new.yaml", "--draws", 0)
    )
    expected = market.fit(data).counterfactual(market.proposal).estimate["quantity"]
    assert summary["counterfactual"]["overall"]["quantity"]["estimate"] == pytest.approx(
        expected, rel=0.01
    )
    assert [regime["price_level"] for regime in summary["regimes"]] == [1, 1, 1]


@pytest.mark.parametrize("by_date", [False, True])
def test_a_label_with_no_schedule_is_refused_by_its_line(run, by_date):
    days = np.repeat(["2023-05-01", "2024-05-01"], 50)
    data = pd.DataFrame({"q": np.arange(100), "year": [day[:4] for day in days], "day": days})
    data.assign(zone=["north"] * 60 + ["west"] + ["south"] * 39).to_csv("bills.csv", index=False)
    own = "{2023: {from: 2023-01-01, rate: 1}, 2024: {from: 2024-01-01, rate: 2}}"
    Path("tariffs.yaml").write_text(f"north: {own}\nsouth: {own}")
    result = run("estimate", *FILES, *(["--date", "day"] if by_date else ["--regime", "year"]))
    assert "line 62: There is no schedule for 'west' in column 'zone'" in result.output
    assert result.exit_code == 1 and not Path("out").exists()


def test_with_days_a_formula_takes_the_standard_period_and_a_whole_bills_budget_is_doubted():
    generator = np.random.default_rng(0)
    days = generator.choice([30, 60], 400, p=[0.7, 0.3])
    budget = generator.lognormal(3, 0.2, 400) * days / 30
    table = pd.DataFrame({"q": budget, "year": [1, 2] * 200, "days": days, "budget": budget})
    table.to_csv("bills.csv", index=False)
    options = {"quantity": "q", "regime": "year", "days": "days", "prices": "tariffs.yaml"}
    Path("tariffs.yaml").write_text("1: {rate: 1}\n2: {limits: [=days / 2], rates: [1, 2]}")
    assert set(nlp.read_bills("bills.csv", **options)["days"]) == {30}
    Path("tariffs.yaml").write_text("1: {rate: 1}\n2: {limits: [100%], rates: [1, 2]}")
    with pytest.warns(nlp.ModelWarning, match="'budget' grows with the length of the bill"):
        nlp.read_bills("bills.csv", **options)


def test_sixty_regimes_make_a_short_report(run):
    market = random_market("monthly", 1)
    write(market, market.sample(100, 1))
    result = run("estimate", *FILES, "--regime", "regime", "--draws", 0)
    summary, html = outputs(result)
    assert len(summary["validation"]) == 60 and summary["settings"]["in_folds"]
    assert "Each of the 60 regimes" in html and "The 60 schedules" in html
    assert len(summary["files"]) < 20 and len(result.stdout.splitlines()) < 40


def test_the_workflow_takes_a_deflator_and_follows_the_files_that_tariffs_name():
    market = random_market("price_levels", 1)
    write(market, market.sample(200))
    section = {"columns": {"quantity": "q", "regime": "regime"}, "prices": "tariffs.yaml"}
    study = study_of(section | {"deflator": market.levels, "draws": 0}, "bills.csv", 0)
    assert carry_out(study).price_levels == pytest.approx(market.levels)
    Path("rates").mkdir()
    Path("rates/t.yaml").write_text("2024: {plans: [{file: a.owrs}]}")
    assert files_behind("rates/t.yaml") == [Path("rates/t.yaml"), Path("rates/a.owrs")]
    assert files_behind("rates") == [Path("rates/t.yaml")]


@pytest.mark.parametrize(
    ("case", "options", "right"),
    [
        ("nominal_rates", "--regime year --deflator 2014=0.72,2019=0.8,2024=1", [0.089]),
        ("seasonal", "--date date", [-0.019, 0.013]),
        ("budget_tiers", "--regime year", [-0.06]),
        ("fee_by_meter_size", "--regime year", [-0.045, 0.042]),
        ("fee_by_meter_size", "--regime year --group meter", [-0.045, 0.042]),
        ("monthly_rates", "--date date", []),
    ],
)
def test_the_shared_cases_have_their_right_answers(run, case, options, right):
    if not (folder := CASES / case).is_dir():
        pytest.skip("The cases are not distributed; put them in ../shared/cases to run this.")
    files = [folder / "bills.csv.gz", "--prices", folder / "tariffs.yaml", "--out", "out"]
    files += ["--tariff", folder / "proposal.yaml"] * bool(right)
    summary, _ = outputs(run("estimate", *files, "--quantity", "q", *options.split()))
    assert summary["groups"][0]["verdict"] == "consistent"
    proposal = summary["counterfactual"]
    for outcome, share in zip(("quantity", "revenue"), right, strict=False):
        change = proposal["overall"][outcome]
        assert change["lower"] < share * proposal["baseline"][outcome] < change["upper"]
    if not right:
        elasticity = summary["groups"][0]["median_buyer"]["level_elasticity"]
        assert elasticity["lower"] < -0.4 < elasticity["upper"]
