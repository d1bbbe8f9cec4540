"""How a published number is judged, the two diagnoses, and tables that are longer than a page."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from nlpricing.replication.exhibits.comparison import assessment, assessment_counts, compare
from nlpricing.replication.exhibits.forensics import bounded_first_step, tikhonov_finding
from nlpricing.replication.exhibits.tables import write_latex
from nlpricing.replication.simulation.records import as_table, writer
from nlpricing.replication.simulation.study import Study

PUBLISHED = pd.read_csv(Path(__file__).parents[2] / "workflow/resources/published.csv")


@pytest.mark.parametrize(
    ("published", "value", "error", "expected"),
    [
        (0.0, 0.0, 0.0, "zero by construction"),
        (0.1, 0.129, 0.01, "within errors"),
        (0.1, 0.114, 0.001, "within margin"),
        (0.1, 0.116, 0.001, "worse"),
        (0.1, 0.084, 0.001, "better"),
        (-0.01, 0.0001, 0.001, "better"),
        (-0.01, -0.02, 0.001, "worse"),
        (0.01, -0.02, 0.001, "worse"),
        (0.1, float("nan"), float("nan"), "unavailable"),
    ],
)
def test_a_number_is_judged_by_its_size(published, value, error, expected):
    settings = {"standard_errors": 3, "relative_margin": 0.15}
    assert assessment(published, value, error, settings) == expected


@pytest.mark.parametrize(("replications", "expected"), [(99, "not judged"), (100, "within errors")])
def test_a_run_too_small_to_judge_says_so_and_gives_no_count(replications, expected):
    printed = PUBLISHED.query("table == 'simresults' and target == 'utility'").fillna({"group": ""})
    ours = printed.assign(estimator="paper", value=printed["published"], mc_se=0.1, failed=0)
    settings = {"standard_errors": 3, "relative_margin": 0.15, "accuracy": "paper"}
    rows = compare(printed.reset_index(), ours.assign(replications=replications), settings, "")
    assert set(rows["assessment"]) == {expected}
    small = expected == "not judged"
    assert rows["note"].str.contains("too small to judge: it has 99").all() == small
    assert (rows["verdict"] == "reproduced").any() != small
    assert assessment_counts(rows).select_dtypes("number").empty == small


def test_the_bound_gives_the_moments_of_a_censored_normal_on_the_published_side(tmp_path):
    keys = {"design": "covariates", "n": 500, "estimator": "iv", "failure": ""}
    errors = stats.norm.ppf((pd.RangeIndex(4000) + 0.5) / 4000)
    table = as_table(
        [keys | {"index": i, "theta_10": e, "theta_11": e} for i, e in enumerate(errors)]
    )
    with writer(tmp_path / "test.parquet", table.schema) as output:
        output.write_table(table)
    study = Study("test", 1, "errors", (500,), 4000, 4000, {}, 0, 0.9, ())
    bounded = bounded_first_step(study, tmp_path / "test.parquet", "iv", PUBLISHED)
    figures = bounded.set_index(["target", "statistic"])["value"]
    assert figures["theta_10", "bias"] == pytest.approx(-stats.norm.pdf(0), rel=1e-3)
    assert figures["theta_11", "bias"] == pytest.approx(stats.norm.pdf(0), rel=1e-3)
    assert figures["theta_11", "rmse"] == pytest.approx(0.5**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("last", "words"), [("better", "none of the 2"), ("within margin", "of 0.01 gives both")]
)
def test_the_note_on_tikhonov_follows_the_diagnosis(last, words):
    table = {
        "constant": [1, 1, 0.01, 0.01],
        "statistic": ["max_bias", "mean_max_error"] * 2,
        "assessment": ["within errors", "worse", "within errors", last],
        "n": 1000,
    }
    assert words in tikhonov_finding(pd.DataFrame(table))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("gap", [[], [None]])
def test_a_long_table_goes_on_over_pages_and_keeps_each_value_with_its_error(gap, tmp_path):
    rows = [row for i in range(75) for row in ([f"name{i}", "1"], ["", f"error{i}"], *gap)]
    layout = {"alignment": "lr", "header": ["Name", "Heading"], "rows": rows}
    write_latex(tmp_path / "long.tex", caption="Long", note="Footnote", **layout)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
    (tmp_path / "all.tex").write_text(preamble + r"\begin{document}\input{long}\end{document}")
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "check": True}
    log = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], **options).stdout
    assert "Float too large" not in log
    text = subprocess.run(["pdftotext", "-layout", "all.pdf", "-"], **options).stdout
    pages = text.split("\f")[:-1]
    assert len(pages) > 3 and text.count("Footnote") == 1
    assert re.findall(r"name(\d+)", text) == list(map(str, range(75)))
    for page in pages:
        assert "Table 1:" in page and "Heading" in page
        assert re.findall(r"name(\d+)", page) == re.findall(r"error(\d+)", page)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("points", [10, 12])
def test_a_wide_table_is_split_and_never_scaled_and_has_one_label(points, tmp_path):
    names = ["A name that is much too long to stand on one line of any table", "Short"]
    figures = [[f"{row}.{column:04}" for column in range(20)] for row in (1, 2)]
    write_latex(
        tmp_path / "wide one.tex",
        caption="Wide",
        note="",
        alignment="l" + "r" * 20,
        spanners=["", *(f"Group {column // 4}" for column in range(20))],
        header=["Name", *["Mean largest error"] * 20],
        rows=[[name, *own] for name, own in zip(names, figures, strict=True)],
    )
    source = (tmp_path / "wide one.tex").read_text()
    assert "resizebox" not in source and source.count(r"\label{tab:wide-one}") == 1
    preamble = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "all.tex").write_text(preamble + source + r"\end{document}")
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "check": True}
    log = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], **options).stdout
    assert "Overfull" not in log and "Float too large" not in log
    text = subprocess.run(["pdftotext", "-layout", "all.pdf", "-"], **options).stdout
    assert re.findall(r"Group (\d)", text) == list("01234")
    short = [line for line in text.splitlines() if "Short" in line]
    assert len(short) > 1 and re.findall(r"2\.\d{4}", " ".join(short)) == figures[1]
