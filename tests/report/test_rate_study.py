"""A rate study from the command line: assumptions, a target, and what a memo needs."""

import json
import re
from contextlib import chdir
from html import unescape
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rate_studies import export, spreadsheet

import nlpricing as nlp
from nlpricing.report.example import water_example

BILLS = export(900).drop(columns="regime").assign(day="2024-05-01").query("q < 9000")
FILES = {
    "today.yaml": "unit: ccf\ncurrency: $\nlimits: [14, 40]\nrates: [2, 3, 5]\nfixed: 5",
    "a.yaml": "title: =A <b>plan\nlimits: [14, 40]\nrates: [2, 3, 5]\nfixed: 9",
    "b.yaml": "One rate for all: {rate: 3, fixed: 5}",
    "classes.yaml": "home: {rate: 2}\nshop: {rate: 3}\nmill: {rate: 1}",
    "dated.yaml": "2024: {from: 2024-01-01, rate: 2}\n2025: {from: 2025-01-01, rate: 3}",
    "euros.yaml": "currency: EUR\nrate: 3",
}
STUDY = "bills.csv --quantity q --prices today.yaml --group kind"


@pytest.fixture(scope="module")
def study(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    BILLS.to_csv(folder / "bills.csv", index=False)
    water_example().write(folder / "water")
    for name, text in FILES.items():
        (folder / name).write_text(text)

    def study(words, error=None):
        with chdir(folder):
            result = run(*words.split(), "--out", "out")
        assert result.exit_code == bool(error), result.output
        if error:
            return re.search(error, result.stderr)
        out = folder / "out"
        html = (out / "report.html").read_text("utf-8")
        return json.loads((out / "summary.json").read_text()), html, result.stdout, out

    return study


def text_of(html):
    return " ".join(unescape(re.sub("<.*?>", " ", html, flags=re.DOTALL)).split())


def test_options_meet_a_target_and_open_the_report_in_plain_words(study):
    words = "--tariff a.yaml --tariff b.yaml --elasticity -0.4,-0.1 --revenue-change 0.09"
    summary, html, printed, out = study(f"estimate {STUDY} {words}")
    today = spreadsheet(BILLS.q, [14, 40], [2, 3, 5], 5).sum()
    fit = nlp.estimate(
        BILLS,
        quantity="q",
        group="kind",
        prices=nlp.Blocks([14, 40], [2, 3, 5], 5),
        elasticity=-0.25,
    )
    for proposal in summary["proposals"]:
        totals, file = proposal["totals"], out / proposal["rescaled"]["file"]
        assert totals["today"]["revenue"] == pytest.approx(today, abs=0.005)
        assert totals["change"]["revenue"]["estimate"] / today == pytest.approx(0.09, abs=5e-4)
        again = fit.counterfactual(nlp.read_tariffs(file)).estimate["revenue"]
        assert again == pytest.approx(proposal["overall"]["revenue"]["estimate"])
        assert "assumed" in file.read_text() and proposal["verdict"] == "assumed"
    top = text_of(html[html.index("<body>") : html.index('<h2 id="rates">')])
    assert not re.search(r"regime|decile|\btypes?\b|\de[-\u2212]\d|\.yaml", top)
    for said in (
        "=A <b>plan",
        "One rate for all",
        "Revenue ($)",
        "(ccf)",
        "assumed",
        f"{today:,.0f}",
    ):
        assert said in top
    median = np.quantile(BILLS.q[BILLS.kind == "home"], 0.5, method="inverted_cdf")
    typical = summary["counterfactual"]["typical_bills"][1]
    assert list(typical.values())[:4] == [
        "home",
        "median",
        median,
        spreadsheet(median, [14, 40], [2, 3, 5], 5),
    ]
    book = openpyxl.load_workbook(out / "tables.xlsx")
    assert all("assumed" in sheet["A2"].value for sheet in book)
    assert {"s"} == {
        x.data_type for row in book["Options"] for x in row if str(x.value).startswith("=A")
    }
    assert "was assumed" in printed and "assumed_elasticity" in (out / "curves.csv").read_text()
    assert "under one tariff" in summary["data_alone"]["reason"]


def test_the_data_alone_stand_beside_the_assumption(study):
    words = "estimate water/bills.csv --quantity m3 --regime year --group home --draws 19 "
    words += "--prices water/tariffs.yaml --tariff water/proposal.yaml"
    plain = (estimated := study(words)[0]["counterfactual"])["overall"]
    summary, html, *_ = study(f"{words} --elasticity 0")
    [alone] = summary["data_alone"]["proposals"]
    assert all(
        alone[outcome] == pytest.approx(plain[outcome]) for outcome in ("quantity", "revenue")
    )
    assert alone["baseline"] == pytest.approx(estimated["baseline"])
    assert summary["counterfactual"]["overall"]["quantity"]["estimate"] == 0
    assert all(group["elasticity"]["upper"] < 0 for group in summary["data_alone"]["groups"])
    assert "By the data alone" in html and "nobody responds" in html
    mixed = study(f"{words} --elasticity {summary['groups'][0]['group']}=-0.5,-0.2")[0]
    assert [bool(group["assumed"]) for group in mixed["groups"]] == [True, False]


@pytest.mark.parametrize(
    ("prices", "rates"),
    [("classes.yaml", None), ("classes.yaml --group kind", None), ("dated.yaml --date day", 2)],
)
def test_one_tariff_needs_no_column_of_regimes(study, prices, rates):
    words = f"estimate bills.csv --quantity q --prices {prices} --elasticity 0 --revenue 100000"
    proposal = study(words)[0]["counterfactual"]
    today = (BILLS.q * (rates or BILLS.kind.map({"home": 2, "shop": 3, "mill": 1}))).sum()
    assert proposal["totals"]["today"]["revenue"] == pytest.approx(today)
    assert proposal["rescaled"]["factor"] == pytest.approx(100_000 / today)
    assert len({row["class"] for row in proposal["by_tier"]}) == (1 if rates else 3)


def test_shifters_and_leaving_are_stated(study):
    words = "--shifters season --shifters-at season=summer --leaving 0.2 --tariff b.yaml"
    words += " --elasticity -0.3 --elasticity mill=0 --revenue-change 0.2"
    summary, html, printed, out = study(f"estimate {STUDY} {words}")
    assert [row["label"] for row in summary["shifter_effects"]] == ["summer", "winter"]
    assert [group["assumed"]["low"] for group in summary["groups"]] == [-0.3, 0, -0.3]
    book = openpyxl.load_workbook(out / "tables.xlsx")
    sheets = [" ".join(str(sheet.cell(row, 1).value) for row in range(1, 6)) for sheet in book]
    for text in (text_of(html), printed, (out / "rescaled/1-b.yaml").read_text(), *sheets):
        assert "for season at summer" in text and "2% leave for each 10%" in text


def test_a_design_holds_limits_under_an_assumption(study):
    words = "--objective surplus --marginal-cost 0 --revenue-change 0.09 --limits 10,30"
    summary, html, _, out = study(f"design {STUDY} --elasticity -0.3 {words}")
    assert nlp.read_tariffs(out / "proposal.yaml").limits == (10, 30)
    assert "assumed" in (out / "proposal.yaml").read_text() and "limits at 10, 30" in html
    assert summary["design"]["constraints"]["revenue_change"]["binds"]
    assert not (out / "rescaled").exists()


def test_a_small_group_is_in_the_totals_and_the_top_says_how(study, tmp_path):
    price = np.repeat([2, 3], len(BILLS))
    both = pd.concat([BILLS.assign(q=BILLS.q * 1.3), BILLS]).assign(year=price)
    both.to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "t.yaml").write_text("2: {rate: 2}\n3: {rate: 3}")
    words = f"--quantity q --regime year --group kind --prices {tmp_path / 't.yaml'} --draws 19"
    summary, html, *_ = study(f"estimate {tmp_path / 'b.csv'} {words} --tariff b.yaml")
    proposal = summary["counterfactual"]
    assert proposal["totals"]["today"]["revenue"] == pytest.approx(3 * BILLS.q.sum())
    assert (proposal["groups_left_out"], proposal["verdict"]) == ([], "doubtful")
    assert "The totals include mill" in html and "from none to twice that" in html
    assert proposal["overall"]["quantity"] == {"estimate": 0, "lower": 0, "upper": 0}


def test_a_sum_is_not_loaded_on_the_groups_that_remain(study, tmp_path):
    price, shop = np.repeat([2, 3], len(BILLS)), BILLS.kind == "shop"
    both = pd.concat([BILLS.assign(q=BILLS.q * np.where(shop, 0.4, 1.3)), BILLS])
    both.assign(year=price).to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "t.yaml").write_text("2: {rate: 2}\n3: {rate: 3}")
    words = f"--quantity q --regime year --group kind --prices {tmp_path / 't.yaml'} --draws 0"
    cause = "--revenue is for all bills, but no estimate supports group 'shop'"
    assert study(f"estimate {tmp_path / 'b.csv'} {words} --revenue 90000", error=cause)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--elasticity=-0.4,-0.1"),
        ("--elasticity 0.3", "--elasticity cannot be positive"),
        ("--elasticity -0.1,-0.4", "wrong order"),
        ("--elasticity -0,3", "takes a decimal point"),
        ("--elasticity 0 --leaving 0.5", "--leaving needs a tariff"),
        ("--elasticity low", "--elasticity takes"),
        ("--elasticity -0.4 --elasticity -0.1", "given twice"),
        ("--elasticity hut=0", "no group 'hut'"),
        ("--elasticity 0 --revenue-change -1", "No scaling of the rates meets --revenue-change"),
        ("--elasticity 0 --tariff b.yaml --shifters-at rain=0", "no shifter 'rain'.*--shifters"),
        ("--elasticity 0 --tariff b.yaml --shifters-at rain", "--shifters-at takes"),
        ("--elasticity 0 --leaving -1", "--leaving is the share"),
        ("--elasticity 0 --tariff euros.yaml", "differ in their `currency`: EUR in euros.yaml"),
    ],
)
def test_a_bad_study_names_its_cause(study, words, cause):
    assert study(f"estimate {STUDY} {words}", error=cause)


def test_a_users_scaled_tariff_is_not_overwritten(study):
    out = study(f"estimate {STUDY} --elasticity 0")[-1]
    (out / "rescaled").mkdir(exist_ok=True)
    (mine := Path(out, "rescaled", "today.yaml")).write_text("mine")
    assert study(f"estimate {STUDY} --elasticity 0 --revenue-change 0.1", error="today.yaml")
    assert mine.read_text() == "mine"
    mine.unlink()
