"""The command on data that are not tidy: an experiment, a billing export, and piece-rate work."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nlpricing.report.arguments import study_of_options
from nlpricing.report.findings import carry_out
from nlpricing.report.rand import read_rand
from nlpricing.report.summary import summarise


def outputs(result, folder):
    assert result.exit_code == 0, result.output
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    return summary, (folder / "report.html").read_text("utf-8")


def test_the_rand_example_runs_as_printed_and_its_evidence_opens_with_held_out_arms(run, tmp_path):
    command = run("example", tmp_path, "--rand").stdout.splitlines()[-1]
    result = run(*shlex.split(command)[1:], "--draws", 19)
    summary, html = outputs(result, tmp_path / "report")
    assert (summary["rows"]["used"], summary["synthetic"]) == (14_913, False)
    assert (summary["settings"]["method"], summary["settings"]["baseline"]) == ("likelihood", 0)
    assert summary["settings"]["why"] in html
    assert summary["settings"]["why"] in result.stdout
    sections = re.findall('<h2 id="(.*?)"', html)
    assert sections[sections.index("details") + 1] == "validation"
    means = read_rand().groupby("coins")["outpdol"].mean()
    for row in summary["validation"]:
        raw = means[row["regime"]] - means[row["compared_with"]]
        assert abs(row["actual"] - raw) < 2 * row["actual_std_error"]
    assert "figures/validation.png" in summary["files"]
    assert summary["groups"][0]["median_buyer"]["held_by"] == "free_units"
    assert "at a block limit" not in result.stdout
    assert "bootstrap" not in html + result.stdout
    assert "in log likelihood" not in html  # A flat price is its own average.


def test_an_export_with_tariffs_by_class_accounts_for_every_row(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator, size = np.random.default_rng(0), 3000
    homes, later = generator.random((2, size)) < 0.5
    price, days = np.where(homes, 1, 2) * (1 + later / 2), generator.choice([30, 30, 60], size)
    table = pd.DataFrame(
        {
            "day": np.where(later, "01/02/2024", "01/02/2023"),
            "class": np.where(homes, "<home>", "shop"),
            "m3": (days * generator.lognormal(-0.3 * price, 0.4)).round(2),
            "days": days,
            "read": np.where(np.arange(size) < 50, "E", "A"),
        }
    )
    table.loc[50:69, "m3"] = 9999
    table.loc[70:74, "m3"] = -3
    table.to_csv("bills.csv", index=False)
    dated = "{{old: {{from: 2023-01-01, rate: {}}}, new: {{from: 2024-01-01, rate: {}}}}}"
    Path("t.yaml").write_text(f"<home>: {dated.format(1, 1.5)}\nshop: {dated.format(2, 3)}\n")
    Path("p.yaml").write_text("<home>: {rate: 1.5}\nshop: {rate: 2}\n")
    words = "bills.csv --quantity m3 --date day --date-order dmy --days days --group class "
    words += "--where read!=E --missing 9999 --prices t.yaml --tariff p.yaml --draws 0 --out o"
    summary, html = outputs(run("estimate", *words.split()), Path("o"))
    dropped = summary["rows"]["dropped"]
    assert sorted(step["rows"] for step in dropped) == [5, 20, 50]
    assert (summary["rows"]["used"], summary["settings"]["per_days"]) == (size - 75, 30)
    assert all(step["reason"] in html for step in dropped)
    assert [row["tariff"][-4:] for row in summary["regimes"][1]["tariffs"]] == ["1.5.", ", 3."]
    home, shop = (row["quantity"]["estimate"] for row in summary["counterfactual"]["by_group"])
    assert home == pytest.approx(0, abs=1e-9)
    assert shop == pytest.approx(30 * np.exp(0.08) * (np.exp(-0.6) - np.exp(-0.9)), rel=0.15)
    assert "<home>" not in html
    assert "<td>new</td><td>2024-01-01</td>" in html


def test_a_report_on_sellers_speaks_of_sellers_and_pay(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rate = np.repeat([1, 2], 600)
    points = np.random.default_rng(0).lognormal(3 + 0.3 * rate, 0.4)
    pd.DataFrame({"rate": rate, "points": points}).to_csv("work.csv", index=False)
    Path("pay.yaml").write_text("1: {rate: 1}\n2: {rate: 2}\n")
    Path("new.yaml").write_text("rate: 1.5\n")
    words = "work.csv --quantity points --regime rate --role seller --prices pay.yaml "
    result = run("estimate", *words.split(), "--tariff", "new.yaml", "--draws", 0, "--out", "o")
    summary, html = outputs(result, Path("o"))
    change = summary["counterfactual"]["overall"]
    assert all(change[name]["estimate"] < 0 for name in ("quantity", "revenue", "surplus"))
    text = re.sub("<.*?>", "", html) + result.stdout
    assert "these sellers supply" in text
    assert "validation needs three" in text
    assert not re.findall(r"(?i)\b(?:buyers?|consumer|revenue|demand)\b", text)


def test_a_few_wild_reads_do_not_move_the_baseline(tmp_path):
    ranks = (np.arange(1000) + 0.5) / 1000
    q = np.concatenate([1.7 + ranks, 2 + ranks])
    q[-3:] = 100_000
    pd.DataFrame({"q": q, "year": np.repeat([1, 2], 1000)}).to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "t.yaml").write_text("1: {rate: 2}\n2: {rate: 1, fixed: 4}\n")
    (tmp_path / "p.yaml").write_text("rate: 1.5\n")
    files = {"file": tmp_path / "b.csv", "prices": tmp_path / "t.yaml"}
    study = study_of_options(
        **files, tariff=[tmp_path / "p.yaml"], quantity="q", regime="year", method="sieve", draws=0
    )
    findings = carry_out(study)
    levels = summarise(findings)["counterfactual"]["baseline"]
    assert levels == pytest.approx({"quantity": 2.5, "revenue": 6.5}, rel=0.01)
    assert findings.verdicts[None] == findings.fit.verdict()
