"""What the README claims of the full run, read from the archive that `spot_check` verifies."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from nlpricing.replication.exhibits.comparison import AGREES, BY_CONSTRUCTION, BY_ERRORS, BY_MARGIN

REFERENCE = Path(__file__).parents[2] / "results" / "reference"


def table(name):
    (path,) = REFERENCE.rglob(f"tables/{name}.csv")
    return pd.read_csv(path, dtype={"group": str})


def test_every_published_number_has_a_verdict_and_every_gap_a_note():
    rows = table("comparison")
    assert len(rows) == 142
    assert ((rows["verdict"] == "unavailable") == (rows["table"] == "summstats")).all()
    assert rows.loc[rows["verdict"] != "reproduced", "note"].str.len().gt(20).all()


def test_the_counts_in_the_docs_are_the_archives():
    rows = table("comparison")
    page = (REFERENCE.parents[1] / "docs/differences.md").read_text(encoding="utf-8")
    printed = [int(count) for count in re.findall(r"^\|.*\| (\d+) \|$", page, re.MULTILINE)]
    order = [BY_ERRORS, BY_MARGIN, BY_CONSTRUCTION, "better", "worse", "unavailable"]
    assert printed == rows["assessment"].value_counts()[order].tolist()
    assert (rows["assessment"].isin(AGREES) == (rows["verdict"] == "reproduced")).all()
    for reading in ("apart", "joint", "apart_with_shock", "joint_with_shock"):
        cells = rows[f"assessment_{reading}"]
        assert f"{cells.isin(AGREES).sum()} ({(cells == BY_ERRORS).sum()})" in page


def test_a_bound_explains_one_regime_and_no_constant_explains_tikhonov():
    rows = table("first_step_bound")
    assert (rows["assessment"].isin(AGREES) == rows["target"].str.startswith("theta_2")).all()
    agreed = table("tikhonov_constant").groupby("constant")["assessment"].agg(set)
    assert len(agreed) == 4 and not any(words <= set(AGREES) for words in agreed)


def test_every_scored_curve_is_shown():
    for name in ("side_by_side", "rates", "iterations", "sieve_coverage"):
        assert {"type_quantile", "utility"} <= set(table(name)["target"]), name


def test_errors_are_within_the_published_ones():
    rows = table("comparison")
    types = rows.query("table == 'simresults' and target == 'type_quantile'")
    assert len(types) == 6
    assert (types["value"] <= types["published"] + 3 * types["mc_se"]).all()
    others = rows.query("table == 'simresults_x' or (design == 'design1' and target == 'utility')")
    assert len(others) == 21
    assert (others["value"] <= 1.25 * others["published"]).all()


def test_iv_removes_the_bias_of_ols():
    rows = table("endogenous").query("target == 'theta_11' and statistic == 'bias' and n == 2500")
    bias = rows.set_index("estimator")["value"]
    assert abs(bias["iv_apart"]) < abs(bias["ols"]) / 20


def test_sieve_is_no_worse_than_the_iteration_in_the_papers_designs():
    rows = table("side_by_side").query("design in ['design1', 'design2'] and estimator == 'sieve'")
    ratios = rows.query("statistic == 'ratio_to_iterative' and target == 'type_quantile'")
    assert (ratios["value"] <= 1).sum() == 6


def test_sieve_error_falls_at_a_near_parametric_rate():
    rows = table("rates").query("statistic == 'fall' and estimator == 'sieve'")
    rows = rows.query("target == 'type_quantile'").set_index("design")
    assert (rows.loc[["curved", "wavy", "blocks", "skewed"], "value"] >= 2.2).all()


def test_the_sieves_intervals_are_not_too_narrow():
    rows = table("sieve_coverage").query("statistic == 'coverage'")
    assert rows["design"].nunique() == 7
    rows = rows[~rows["group"].isin(["5", "95"])]
    most = rows["value"] + 2 * rows["mc_se"]
    found = rows.loc[most < 0.85, ["design", "target", "group"]].itertuples(index=False, name=None)
    # Only the shortfalls that the manual names are allowed, and none may grow much.
    named = {
        ("blocks", "utility", "10"),
        ("blocks", "utility", "25"),
        ("three_regimes", "utility", "25"),
    }
    assert set(found) <= named
    assert most.min() > 0.75


def test_specification_test_has_size_and_power():
    rates = table("specification").set_index("design")["value"]
    assert 0.02 <= rates["three_regimes"] <= 0.08
    assert rates["taste_shift"] > 0.8


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_tables_compile_and_fit_the_page(tmp_path):
    tables = sorted(REFERENCE.rglob("*.tex"))
    assert len(tables) >= 15
    body = "\\clearpage\n".join(path.read_text(encoding="utf-8") for path in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    assert not [word for word in ("too large", "Overfull", "multiply") if word in run.stdout]
    assert body.count(r"\label{tab:") == len(tables)
