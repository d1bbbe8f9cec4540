"""The command on bills that jump, quantities at a cap, and buyers who heed the average price."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nlpricing as nlp
from nlpricing.io.tariffs import tariff_text
from nlpricing.replication.application.config import study_of
from nlpricing.report.figures.prices import _line

GRID = np.linspace(0.05, 40, 800)
TYPES = np.random.default_rng(0).lognormal(1.5, 0.3, (1000, 1))
FLAT = {"a": nlp.Blocks([], [1]), "b": nlp.Blocks([], [2])}
SURCHARGE = nlp.Blocks([20], [1, 1], jumps=[6])


def optimum(tariff):
    return GRID[(10 * TYPES * np.log1p(GRID / 10) - tariff.payment(GRID)).argmax(axis=1)]


def at_the_average_price(tariff):
    return GRID[np.abs(TYPES / (1 + GRID / 10) - tariff.payment(GRID) / GRID).argmin(axis=1)]


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def report(tariffs, choice, options):
        parts = [pd.DataFrame({"arm": arm, "q": choice(each)}) for arm, each in tariffs.items()]
        pd.concat(parts).round(2).to_csv("b.csv", index=False)
        Path("t.yaml").write_text(tariff_text(tariffs))
        words = f"b.csv --quantity q --regime arm --prices t.yaml --draws 0 --out o {options}"
        result = run("estimate", *words.split())
        assert result.exit_code == 0, result.output
        html = Path("o/report.html").read_text("utf-8")
        return json.loads(Path("o/summary.json").read_text()), html, result.stdout

    return report


def test_a_surcharge_and_a_cap_reach_the_fit_and_the_report(report):
    proposal = nlp.Blocks([25], [1, 1], jumps=[4])
    Path("p.yaml").write_text(tariff_text(proposal))
    summary, html, said = report(FLAT | {"c": SURCHARGE}, optimum, "--cap 40 --tariff p.yaml")
    change = summary["counterfactual"]["overall"]["quantity"]["estimate"]
    assert change == pytest.approx(np.mean(optimum(proposal) - optimum(SURCHARGE)), rel=0.15)
    assert summary["settings"]["cap"] == 40 and "capped at 40" in said
    for words in ("Cap on the quantity", "quantities at the cap", "A triangle", "6 on entering"):
        assert words in html
    assert pd.read_csv("o/curves.csv").query("curve == 'level_elasticity'")["x"].max() < 40


def test_a_median_buyer_at_the_cap_has_no_elasticity(report):
    _, html, said = report(FLAT, lambda tariff: optimum(tariff).clip(max=10), "--cap 10")
    assert "none, at the cap" in said and "are at the cap" in html
    assert "prices are flat, so the data cannot show" in said


def test_a_payment_is_not_drawn_across_its_jump():
    axes = Figure().subplots()
    _line(axes, SURCHARGE, "payment", GRID, {})
    line, mark = axes.lines
    assert np.nanmax(np.diff(line.get_ydata())) < 0.1
    assert mark.get_xydata().tolist() == [[20, 20]]


def test_the_perceived_price_is_estimated_unless_it_is_given(report):
    tariffs = FLAT | {"c": nlp.Blocks([12], [1, 3])}
    summary, html, said = report(tariffs, at_the_average_price, "--cap 40")
    settings = summary["settings"]
    assert settings["average_price_weight"] > 0.8 and settings["perceived_price"] == "average"
    assert "give the average price a weight" in settings["perception"]
    assert settings["perception"] in html and settings["perception"] in said
    summary, _, _ = report(tariffs, at_the_average_price, "--cap 40 --perceived-price marginal")
    settings = summary["settings"]
    assert (settings["average_price_weight"], settings["blur"]) == (0, 0)
    assert "assumed" in settings["perception"]


@pytest.mark.parametrize("method", ["auto", "sieve", "iterative", "tikhonov"])
def test_the_exact_estimators_take_the_marginal_price_without_a_warning(report, method):
    tariffs = {"a": nlp.Polynomial([2, 0.02]), "b": nlp.Polynomial([2])}
    summary, html, _ = report(tariffs, optimum, f"--method {method} --perceived-price marginal")
    assert "unused_setting" not in [item["code"] for item in summary["diagnostics"]]
    assert summary["settings"]["blur"] is None
    assert ("observed means" in html) == (method in ("auto", "sieve"))


def test_a_config_gives_a_cap_and_by_default_estimates_the_perceived_price():
    study = study_of({"columns": {"quantity": "q", "regime": "arm"}, "cap": 40}, "b.csv", 0)
    assert (study.source.export.cap, study.perceived_price) == (40, "auto")


def test_a_printed_design_says_what_its_intervals_are():
    bills = pd.concat(pd.DataFrame({"arm": arm, "q": optimum(each)}) for arm, each in FLAT.items())
    fit = nlp.estimate(bills, quantity="q", regime="arm", prices=FLAT, cap=40, draws=19)
    text = " ".join(repr(fit.design("profit", blocks=1, marginal_cost=0.5)).split())
    assert all(words in text for words in ("prediction intervals", "own error", "observed means"))
