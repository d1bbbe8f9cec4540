"""Follow the README's example as written, and hold its results against the example's truth.

The tutorials' cells run when the manual is built, so only their plain commands are checked here.
"""

import json
import re
import shlex
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nlpricing as nlp
from nlpricing.estimators.likelihood.estimator import _LOWEST_RANK
from nlpricing.io.tariffs import read_prices, read_proposal
from nlpricing.report.example import HOMES, PROPOSAL, TARIFFS

ROOT = Path(__file__).parents[2]
RANKS = (np.arange(2000) + 0.5) / 2000


def blocks(page, language):
    text = (ROOT / page).read_text("utf-8").replace("\\\n", "")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line) for line in lines if line.startswith("nlpricing ")]


@pytest.fixture(scope="module")
def followed(run, tmp_path_factory):
    """Return the folder, each command's result, and the Python session's names."""
    folder, names = tmp_path_factory.mktemp("readme"), {}
    with chdir(folder):
        results = [run(*words[1:]) for words in commands("README.md")]
        assert [result.exit_code for result in results] == [0, 0], results[-1].output
        with pytest.warns(nlp.ModelWarning, match="left out"):
            exec(*blocks("README.md", "python"), names)
    return folder / "demo", results, names


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def true_change(home):
    outcomes = []
    for tariff in (TARIFFS[2024], PROPOSAL):
        q = home.demand(RANKS, tariff)
        surplus = home.utility(q) + q * home.type_quantile(RANKS) - tariff.payment(q)
        outcomes.append([q.mean(), tariff.payment(q).mean(), surplus.mean()])
    return dict(zip(("quantity", "revenue", "surplus"), np.diff(outcomes, axis=0)[0], strict=True))


def test_the_readme_and_the_tutorial_give_the_command_that_the_example_prints(followed):
    printed = shlex.split(followed[1][0].stdout.splitlines()[-1])
    assert commands("README.md")[1:] == commands("docs/tutorials/water.md") == [printed]


def test_the_rand_tutorial_gives_the_command_that_its_example_prints(run, tmp_path):
    with chdir(tmp_path):
        printed = shlex.split(run("example", "rand", "--rand").stdout.splitlines()[-1])
    assert commands("docs/tutorials/rand.md") == [printed]


def test_the_example_s_tariffs_are_those_behind_its_bills(followed):
    assert read_prices(followed[0] / "tariffs.yaml") == TARIFFS
    assert read_proposal(followed[0] / "proposal.yaml") == PROPOSAL


def test_the_terminal_says_synthetic_then_diagnostics_and_shows_no_progress(followed):
    result = followed[1][1]
    places = [result.stdout.index(word) for word in ("Synthetic", "Diagnostics", "Estimates")]
    assert places == sorted(places)
    assert result.stderr == ""


def test_the_example_asks_for_no_extrapolation(followed):
    assert "extrapolat" not in followed[1][1].stdout
    with warnings.catch_warnings(action="error", category=nlp.ModelWarning):
        followed[2]["fit"].counterfactual(followed[2]["proposal"], interval="prediction")


def test_every_row_is_accounted_for(followed):
    rows = summary_in(followed[0] / "report")["rows"]
    m3 = pd.read_csv(followed[0] / "bills.csv")["m3"]
    dropped = {step["reason"]: step["rows"] for step in rows["dropped"]}
    assert dropped == {"missing quantity": m3.isna().sum()}
    assert (rows["read"], rows["used"]) == (len(m3), m3.notna().sum())


def test_the_evaluation_recovers_the_true_changes(followed):
    evaluation = summary_in(followed[0] / "report")["counterfactual"]
    assert [row["group"] for row in evaluation["by_group"]] == list(HOMES)
    sampled = followed[2]["fit"].counterfactual(PROPOSAL, by="group")
    # A 90% confidence interval is 3.3 standard errors wide. The report's own are wider.
    widths = sampled["upper"] - sampled["lower"]
    for row in evaluation["by_group"]:
        for outcome, truth in true_change(HOMES[row["group"]]).items():
            assert abs(row[outcome]["estimate"] - truth) < widths[row["group"], outcome]
    bills = pd.read_csv(followed[0] / "bills.csv").query("year == 2024 and m3 >= 0")
    levels = {"quantity": bills["m3"].mean(), "revenue": bills["bill"].mean()}
    assert evaluation["baseline"] == pytest.approx(levels, rel=1e-4)
    deciles = [row["revenue"]["estimate"] for row in evaluation["by_decile"]]
    assert np.mean(deciles) == pytest.approx(evaluation["overall"]["revenue"]["estimate"])


def test_the_curves_are_tidy_and_recover_the_types(followed):
    curves = pd.read_csv(followed[0] / "report" / "curves.csv")
    assert list(curves) == ["group", "curve", "x", "estimate", "lower", "upper"]
    assert not curves.duplicated(["group", "curve", "x"]).any()
    assert list(curves.query("curve == 'synthetic_data'")["group"]) == list(HOMES)
    assert (curves.dtypes.iloc[2:] == "float64").all()
    for name, home in HOMES.items():
        types = curves[curves["group"] == name].query(
            "curve == 'type_quantile' and 0.1 <= x <= 0.9"
        )
        # The likelihood measures types from this rank, and not from zero.
        truth = home.type_quantile(types["x"].to_numpy()) - home.type_quantile(_LOWEST_RANK)
        error = types["estimate"] - truth
        assert (error.abs() < types["upper"] - types["lower"]).all()


def test_the_report_stands_alone_and_lists_its_files(followed):
    out = followed[0] / "report"
    summary, html = summary_in(out), (out / "report.html").read_text("utf-8")
    assert (summary["format_version"], summary["synthetic"]) == (1, True)
    files = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert files == set(summary["files"])
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', html))
    assert html.count("<img") == len(files) - 4
    for words in ("Synthetic data", "By decile", "Beyond the", "p-value", "currency unit"):
        assert words in html


def test_the_report_and_the_terminal_say_what_their_intervals_are(followed):
    out, said = followed[0] / "report", followed[1][1].stdout
    assert summary_in(out)["settings"]["interval"] == "prediction"
    for text in (said, (out / "report.html").read_text("utf-8")):
        for words in ("90% prediction intervals", "own error", "observed means", "confidence band"):
            assert words in text


def test_python_gives_the_command_line_s_answer(followed):
    folder, _, names = followed
    change = names["fit"].counterfactual(PROPOSAL, interval="prediction")
    overall = summary_in(folder / "report")["counterfactual"]["overall"]
    for outcome, row in change.iterrows():
        assert row.to_dict() == pytest.approx(overall[outcome])
