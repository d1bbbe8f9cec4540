"""Follow docs/tutorial.md as written, and hold its results against the example's truth."""

import json
import re
import shlex
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nlpricing as nlp
from nlpricing.io.tariffs import read_prices, read_proposal
from nlpricing.report.example import HOMES, PROPOSAL, TARIFFS

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
RANKS = (np.arange(2000) + 0.5) / 2000


@pytest.fixture(scope="module")
def followed(run, tmp_path_factory):
    """Return the folder, what each command printed, and the Python session's names."""
    folder, printed, names = tmp_path_factory.mktemp("tutorial"), [], {}
    with chdir(folder):
        for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
            if language == "sh":
                result = run(*shlex.split(block.replace("\\\n", " "))[1:])
                assert result.exit_code == 0, result.output
                printed.append((block, result))
            elif language == "yaml":
                Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
            elif language == "python":
                with pytest.warns(nlp.ModelWarning, match="left out"):
                    exec(block, names)
    return folder / "demo", printed, names


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def true_change(home):
    outcomes = []
    for tariff in (TARIFFS[2024], PROPOSAL):
        q = home.demand(RANKS, tariff)
        surplus = home.utility(q) + q * home.type_quantile(RANKS) - tariff.payment(q)
        outcomes.append([q.mean(), tariff.payment(q).mean(), surplus.mean()])
    return dict(zip(("quantity", "revenue", "surplus"), np.diff(outcomes, axis=0)[0], strict=True))


def test_the_example_prints_the_command_that_the_tutorial_runs(followed):
    (_, example), (command, _) = followed[1][:2]
    assert shlex.split(example.stdout.splitlines()[-1]) == shlex.split(command.replace("\\\n", ""))


def test_the_example_s_tariffs_are_those_behind_its_bills(followed):
    assert read_prices(followed[0] / "tariffs.yaml") == TARIFFS
    assert read_proposal(followed[0] / "proposal.yaml") == PROPOSAL


def test_the_terminal_says_synthetic_then_diagnostics_and_shows_no_progress(followed):
    result = followed[1][1][1]
    places = [result.stdout.index(word) for word in ("Synthetic", "Diagnostics", "Estimates")]
    assert places == sorted(places)
    assert result.stderr == ""


def test_every_row_is_accounted_for(followed):
    rows = summary_in(followed[0] / "report")["rows"]
    m3 = pd.read_csv(followed[0] / "bills.csv")["m3"]
    dropped = {step["reason"]: step["rows"] for step in rows["dropped"]}
    assert dropped == {"missing quantity": m3.isna().sum(), "zero quantity": (m3 == 0).sum()}
    assert (rows["read"], rows["used"]) == (len(m3), (m3 > 0).sum())


def test_the_evaluation_recovers_the_true_changes(followed):
    evaluation = summary_in(followed[0] / "report")["counterfactual"]
    assert [row["group"] for row in evaluation["by_group"]] == list(HOMES)
    for row in evaluation["by_group"]:
        for outcome, truth in true_change(HOMES[row["group"]]).items():
            found = row[outcome]
            # The width of a 90% interval is 3.3 standard errors.
            assert abs(found["estimate"] - truth) < found["upper"] - found["lower"]
    bills = pd.read_csv(followed[0] / "bills.csv").query("year == 2024 and m3 > 0")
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
        error = types["estimate"] - home.type_quantile(types["x"].to_numpy())
        assert (error.abs() < types["upper"] - types["lower"]).all()


def test_the_report_stands_alone_and_lists_its_files(followed):
    out = followed[0] / "report"
    summary, html = summary_in(out), (out / "report.html").read_text("utf-8")
    assert (summary["format_version"], summary["synthetic"]) == (1, True)
    files = {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}
    assert files == set(summary["files"])
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', html))
    assert html.count("<img") == len(files) - 3
    for words in ("Synthetic data", "By decile", "Outside the range", "p-value", "currency unit"):
        assert words in html


def test_python_gives_the_command_line_s_answer(followed):
    folder, _, names = followed
    for outcome, value in names["change"]["estimate"].items():
        overall = summary_in(folder / "flat-rate")["counterfactual"]["overall"]
        assert value == pytest.approx(overall[outcome]["estimate"])
