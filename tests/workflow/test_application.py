"""The application's rules, through Snakemake, in a folder outside the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]


def snakemake(folder, *words):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    result = subprocess.run(
        [*command, "--directory", folder, "--cores", "2", *words],
        capture_output=True,
        text=True,
        cwd=folder,
        env={name: value for name, value in os.environ.items() if "DONTWRITEBYTE" not in name},
    )
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


def test_the_default_application_builds_and_a_new_label_reestimates_nothing(tmp_path):
    snakemake(tmp_path, "application", "--config", "application={draws: 25}")
    results = tmp_path / "results"
    for folder, names, suffixes in (
        ("tables", ["summary", "sample_rules"], ["csv", "tex"]),
        ("figures", ["curves", "level_elasticity", "curvature_elasticity"], ["pdf", "png"]),
    ):
        built = {path.name for path in (results / folder).iterdir()}
        assert built == {f"synthetic_{name}.{suffix}" for name in names for suffix in suffixes}
    report = results / "application" / "synthetic"
    assert json.loads((report / "summary.json").read_text())["synthetic"]
    drawn = pd.read_csv(results / "figure_data" / "synthetic.csv").query("curve == 'utility'")
    reported = pd.read_csv(report / "curves.csv").query("curve == 'utility'")
    columns = ["x", "estimate", "lower", "upper"]
    np.testing.assert_allclose(drawn[columns], reported[columns], rtol=1e-5)

    change = "application={draws: 25, units: {money: euros}}"
    plan = snakemake(tmp_path, "application", "--dry-run", "--config", change)
    assert "application_figures" in plan
    assert "application_figure_data" not in plan
    assert "application_report" not in plan


def test_the_recs_config_downloads_its_table_unless_given_a_path(tmp_path, serve):
    """The server holds made-up rows under the survey's column names."""
    rows = pd.DataFrame({"KWH": np.linspace(3000, 9000, 300), "REGIONC": [1, 2, 3] * 100})
    body = rows.assign(TYPEHUQ=2, DOLLAREL=rows.KWH / 8, NWEIGHT=9).to_csv(index=False).encode()
    start = ["results/tables/recs_summary.csv", "--configfile", ROOT / "workflow/configs/recs.yaml"]
    snakemake(tmp_path, *start, "--config", f"application={{url: '{serve(body)}'}}")
    summary = pd.read_csv(tmp_path / start[0])
    assert summary[["group", "regime", "contracts"]].to_numpy().tolist() == [
        ["Detached house", "Northeast", 100],
        ["Detached house", "South", 100],
    ]
    (tmp_path / "mine.csv").write_bytes(body)
    plan = snakemake(tmp_path, *start, "--dry-run", "--config", "application={path: mine.csv}")
    assert "input: mine.csv" in plan
    assert "application_download" not in plan
