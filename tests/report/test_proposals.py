"""Several proposals, bill impacts and a designed tariff, on one class of the example's homes."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import nlpricing as nlp
from nlpricing.io.tariffs import read_proposal
from nlpricing.report.example import HOMES, TARIFFS, water_example

RANKS = (np.arange(2000) + 0.5) / 2000
STUDY = "bills.csv --quantity m3 --regime year --where home=house --prices tariffs.yaml"
DESIGN = (
    f"design {STUDY} --method sieve --draws 39 --objective surplus --blocks 2 --marginal-cost 1"
)


def true_means(tariff):
    q = HOMES["house"].demand(RANKS, tariff)
    return q.mean(), tariff.payment(q).mean()


@pytest.fixture(scope="module")
def designed(run, tmp_path_factory):
    """Design a tariff beside two flat ones, whose files have the same name."""
    folder = tmp_path_factory.mktemp("design")
    water_example().write(folder)
    with chdir(folder):
        for name, rate in (("a", 2.2), ("b", 2.25)):
            Path(name).mkdir()
            Path(name, "flat.yaml").write_text(f"{{rate: {rate}, fixed: 6}}")
        limits = "--revenue-change 0 --quantity-change -0.05"
        result = run(
            *f"{DESIGN} {limits} --tariff a/flat.yaml --tariff b/flat.yaml --out o".split()
        )
    assert result.exit_code == 0, result.output
    return folder, json.loads((folder / "o" / "summary.json").read_text()), result.stdout


def test_the_designed_tariff_meets_its_constraints_under_the_true_demand(designed):
    folder, summary, _ = designed
    tariff = read_proposal(folder / "o" / "proposal.yaml")
    assert tariff == nlp.Blocks(**summary["design"]["schedule"])
    (q, bill), (old_q, old_bill) = true_means(tariff), true_means(TARIFFS[2024])
    assert q / old_q < 0.96
    assert (bill - q) / (old_bill - old_q) > 0.98
    assert "Synthetic" in (folder / "o" / "proposal.yaml").read_text()
    assert {"proposal.yaml", "figures/frontier.png"} <= set(summary["files"])


def test_a_difference_comes_from_the_same_draws(designed):
    _, summary, printed = designed
    first, a, b = summary["proposals"]
    assert first == summary["counterfactual"]
    assert (a["tariff"], b["tariff"]) == ("a/flat.yaml", "b/flat.yaml")
    assert "b/flat.yaml less a/flat.yaml" in printed
    gap, own = summary["differences"][-1]["revenue"], b["overall"]["revenue"]
    assert gap["estimate"] == pytest.approx(own["estimate"] - a["overall"]["revenue"]["estimate"])
    assert gap["upper"] - gap["lower"] < (own["upper"] - own["lower"]) / 2
    cheaper, dearer = (true_means(nlp.Polynomial([rate], 6))[1] for rate in (2.2, 2.25))
    assert gap["estimate"] == pytest.approx(dearer - cheaper, rel=0.2)


def test_bill_impacts_add_up_to_the_change_in_revenue(designed):
    for proposal in designed[1]["proposals"]:
        changes = [row["bill_after"] - row["bill_today"] for row in proposal["bill_impacts"]]
        assert np.mean(changes) == pytest.approx(proposal["overall"]["revenue"]["estimate"])


def test_evaluating_a_designed_tariff_in_its_own_folder_keeps_it(run, designed):
    folder, summary, _ = designed
    words = f"estimate {STUDY} --method sieve --draws 0 --tariff o/proposal.yaml --out o"
    with chdir(folder):
        assert run(*words.split()).exit_code == 0
    assert (folder / "o" / "proposal.yaml").is_file()
    again = json.loads((folder / "o" / "summary.json").read_text())["counterfactual"]["overall"]
    first = summary["counterfactual"]["overall"]
    assert again["surplus"]["estimate"] == pytest.approx(first["surplus"]["estimate"])


def test_a_design_that_would_replace_a_user_s_proposal_stops_before_it_reads(run, designed):
    with chdir(designed[0]):
        result = run(*f"{DESIGN} --quantity absent --out .".split())
    assert "proposal.yaml exists and is not an earlier output" in result.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--blocks 0", "--blocks"),
        ("--role seller", "--tariff"),
        ("--quantity-change -0.9", "--quantity-change"),
        ("--prices swapped.yaml --regimes 2022,2024", "contradict"),
    ],
)
def test_an_impossible_design_is_refused_and_writes_nothing(run, designed, options, words):
    with chdir(designed[0]):
        Path("swapped.yaml").write_text("2022: {rate: 3}\n2024: {rate: 2}\n")
        result = run(*f"{DESIGN} {options} --out refused".split())
        assert (result.exit_code, Path("refused").exists()) == (1, False)
    assert words in result.stderr
