"""The tutorial on Santa Monica runs as printed, and its figures are those of the outputs."""

import json
import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rate_studies import spreadsheet

import nlpricing as nlp

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorials/santa-monica.md").read_text("utf-8").replace("\\$", "$")
ALONE, STUDY, DESIGN = (
    shlex.split(text.replace("\\\n", ""))[1:] for text in re.findall(r"```sh\n(.*?)```", PAGE, re.S)
)
BILLS = ROOT.parent / "shared/data/santa_monica_water.csv.gz"


@pytest.fixture
def folder(tmp_path):
    if not BILLS.is_file():
        pytest.skip("Santa Monica's bills are not distributed; put them in ../shared/data.")
    shutil.copytree(ROOT / "docs/tutorials/santa_monica", tmp_path, dirs_exist_ok=True)
    shutil.copy(BILLS, tmp_path)
    with chdir(tmp_path):
        yield tmp_path


def summary_of(run, words):
    result = run(*words)
    assert result.exit_code == 0, result.output
    return json.loads(Path(words[-1], "summary.json").read_text())


def test_the_data_alone_are_doubtful_and_design_is_refused(run, folder):
    groups = summary_of(run, ALONE)["groups"]
    assert {group["verdict"] for group in groups} == {"doubtful"}
    assert all("--elasticity" in group["way_forward"] for group in groups)
    goal = ["--objective", "surplus", "--blocks", "4", "--marginal-cost", "1"]
    result = run("design", *ALONE[1:], *goal)
    assert result.exit_code == 1 and re.search("cannot predict.*--elasticity", result.stderr)


def test_three_options_each_raise_nine_percent(run, folder):
    summary = summary_of(run, STUDY)
    bills = pd.read_csv(BILLS).query("usage_date >= '2016-03-01'")
    use = dict(list(bills.groupby("cust_class").usage_ccf))

    def billed(tariffs):
        return sum(
            spreadsheet(use[k], x.limits, x.rates, x.fixed).sum() for k, x in tariffs.items()
        )

    today = billed({kind: own[2016] for kind, own in nlp.read_tariffs("rates.yaml").items()})
    assert f"${today:,.0f}" in PAGE and len(summary["proposals"]) == 3
    for option in summary["proposals"]:
        totals, scaled = (
            option["totals"],
            nlp.read_tariffs(Path("study", option["rescaled"]["file"])),
        )
        assert totals["today"]["revenue"] == pytest.approx(today, abs=0.005)
        assert totals["no_response"]["revenue"] == pytest.approx(billed(scaled), abs=0.005)
        change, low, high = (x / today for x in totals["change"]["revenue"].values())
        assert change == pytest.approx(0.09, abs=5e-4)
        median = option["typical_bills"][-2]
        cells = (
            option["title"],
            f"{option['rescaled']['factor'] - 1:+.1%}",
            f"{change:+.1%} [{low:.1%}, {high:.1%}]",
            f"{billed(scaled) / today - 1:+.1%}",
            f"{totals['change']['quantity']['estimate'] / totals['today']['quantity']:+.1%}",
            f"{np.mean([row['share_paying_more'] for row in option['bill_impacts']]):.0%}",
            f"{median['bill']:.2f}",
        )
        assert f"| {' | '.join(cells)} |".replace("-", "\u2212") in PAGE
    book = openpyxl.load_workbook("study/tables.xlsx")
    assert {"Options", "Typical bills", "By class and tier", "Data alone"} <= set(book.sheetnames)


def test_the_search_meets_the_target_under_the_assumption(run, folder):
    design = summary_of(run, DESIGN)["design"]
    assert design["constraints"]["revenue_change"]["estimate"] == pytest.approx(0.09, abs=1e-3)
    assert design["schedule"]["schedules"]["RESIDENTIAL_MULTI"]["limits"] == [4, 9, 20]
    assert all(
        x == round(x, 4) for x in design["schedule"]["schedules"]["RESIDENTIAL_MULTI"]["rates"]
    )
