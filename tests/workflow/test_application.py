"""The application's rules, through Snakemake, in a folder outside the checkout."""

import hashlib
import json
import os
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import yaml
from workflow.checkouts import jobs

ESTIMATES = {"application_figure_data", "application_report"}


def test_the_figures_and_the_report_hold_the_same_estimates(quick):
    report = quick.results / "application/synthetic"
    summary = json.loads((report / "summary.json").read_text())
    assert summary["synthetic"]
    assert "no_price_levels" not in {each["code"] for each in summary["diagnostics"]}
    drawn = pd.read_csv(quick.results / "figure_data/synthetic.csv").query("curve == 'utility'")
    reported = pd.read_csv(report / "curves.csv").query("curve == 'utility'")
    columns = ["x", "estimate", "lower", "upper"]
    np.testing.assert_allclose(drawn[columns], reported[columns], rtol=1e-5)


def test_a_new_label_reestimates_nothing(quick):
    change = "application={units: {money: euros}}"
    planned = set(jobs(quick.run("application", "--dry-run", "--config", change)))
    assert "application_figures" in planned and not planned & ESTIMATES


def replace_with_older(path, content):
    path.write_bytes(content)
    os.utime(path, (1e9, 1e9))


def test_a_users_file_is_known_by_its_content_not_its_date(quick, tmp_path):
    project = quick.fork(tmp_path, "results")
    shutil.copy(project.results / "data/stand_in.csv", tmp_path / "bills.csv")
    (tmp_path / "second.yaml").write_text("rates: [2]")
    own = ("--config", "application={path: bills.csv, tariff: second.yaml}")
    project.run("application", "--touch", "--forceall", *own)
    assert "Nothing to be done" in project.run("application", "--dry-run", *own)

    readers = {
        tmp_path / "bills.csv": {"application_tables", *ESTIMATES},
        tmp_path / "second.yaml": {"application_report"},
    }
    for path, rules in readers.items():
        original = path.read_bytes()
        replace_with_older(path, original.replace(b"2", b"3"))
        planned = set(jobs(project.run("application", "--dry-run", *own)))
        assert planned - {"application", "application_figures"} == rules
        replace_with_older(path, original)


def test_a_users_summary_reaches_the_comparison(quick, tmp_path):
    project = quick.fork(tmp_path, "results", ".snakemake")
    contracts = pd.read_csv(project.results / "data/stand_in.csv").drop(columns="data_source")
    contracts.to_csv(tmp_path / "mail.csv", index=False)
    own = "application={name: mail, path: mail.csv}"
    project.run("results/tables/comparison.csv", "--config", own)
    rows = pd.read_csv(project.results / "tables/comparison.csv").query("table == 'summstats'")
    assert rows["value"].count() == 40
    assert set(rows.query("target == 'contracts'")["verdict"]) == {"reproduced"}


def test_the_recs_config_downloads_its_table_unless_given_a_path(checkout, tmp_path, serve):
    """The server holds made-up rows under the survey's column names."""
    rows = pd.DataFrame({"KWH": np.linspace(3000, 9000, 300), "REGIONC": [1, 2, 3] * 100})
    body = rows.assign(TYPEHUQ=2, DOLLAREL=rows.KWH / 8, NWEIGHT=9).to_csv(index=False).encode()
    project = replace(checkout, work=tmp_path, configfile="workflow/configs/recs.yaml")
    table = "results/tables/recs_summary.csv"
    source = f"url: '{serve(body)}#{{a}}', checksum: 'sha256:{hashlib.sha256(body).hexdigest()}'"
    project.run(table, "--config", f"application={{{source}}}")
    summary = pd.read_csv(tmp_path / table)
    assert summary[["group", "regime", "contracts"]].to_numpy().tolist() == [
        ["Detached house", "Northeast", 100],
        ["Detached house", "South", 100],
    ]
    (tmp_path / "mine.csv").write_bytes(body)
    plan = project.run(table, "--dry-run", "--config", "application={path: mine.csv}")
    assert "input: mine.csv" in plan
    assert "application_download" not in plan


def test_the_manuals_config_for_a_utility_takes_an_export_to_every_output(checkout, tmp_path):
    manual = (checkout.code / "docs/application.md").read_text("utf-8")
    config = yaml.safe_load(manual.split("```yaml\n")[1].split("```")[0])
    config["application"]["draws"] = 19
    # Snakemake and a shell would each read these signs as their own.
    signs = "{a} {" if sys.platform == "win32" else '{a} <b> { $c "d'
    (folder := tmp_path / signs).mkdir()
    section = config["application"]
    section |= {key: f"{signs}/{section[key]}" for key in ("path", "prices")}
    section["tariff"] = [f"{signs}/{name}" for name in section["tariff"]]
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config))
    generator, later = np.random.default_rng(0), np.repeat([0, 1], 600)
    months = generator.integers(1, 3, 1200)
    pd.DataFrame(
        {
            "account": np.arange(1200) % 600,
            "read_on": [f"{2023 + y}-0{m}-15" for y, m in zip(later, months, strict=True)],
            "m3": generator.lognormal(3 - 0.3 * later, 0.3).round(1),
            "read": np.where(np.arange(1200) < 30, "E", "A"),
        }
    ).to_csv(folder / "bills.csv", index=False)
    dated = "old: {from: 2023-01-01, rate: 1}\nnew: {from: 2024-01-01, rate: 2}"
    for name, text in {"tariffs": dated, "steeper": "rate: 1.8", "flat": "rate: 1.2"}.items():
        (folder / f"{name}.yaml").write_text(text)
    replace(checkout, work=tmp_path, configfile=str(tmp_path / "mine.yaml")).run()

    summary = json.loads((tmp_path / "results/application/water/summary.json").read_text())
    assert (summary["settings"]["method"], len(summary["differences"])) == ("likelihood", 1)
    rules = pd.read_csv(tmp_path / "results/tables/water_sample_rules.csv")
    assert rules["left"].iloc[-1] == summary["rows"]["used"] == 1170
    assert (tmp_path / "results/figures/water_curves.pdf").is_file()
