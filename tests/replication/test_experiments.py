"""The score on real experiments: its arithmetic, its rivals, its readers and its files."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

import nlpricing as nlp
from nlpricing.replication.experiments import predictions
from nlpricing.replication.experiments.catalogue import EXPERIMENTS, FILES, Experiment
from nlpricing.replication.experiments.figure import draw_errors
from nlpricing.replication.experiments.files import PinnedFile
from nlpricing.replication.experiments.rivals import actual_change, rival_changes
from nlpricing.replication.experiments.score import scores, with_held
from nlpricing.replication.experiments.table import score_cells, write_scores

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "data" / "experiments"
needs_data = pytest.mark.skipif(
    not SHARED.is_dir(), reason="The experiments are not distributed; put them in ../shared/data."
)


@pytest.fixture
def arms():
    """Each actual change has a 90% margin of 3, so a side of 4 allows an error of 5."""
    columns = ["experiment", "arm", "method", "actual", "estimate", "lower", "upper"]
    rows = [
        ("typing", 1, "default", -20, -24.9, -25, -20.9),
        ("typing", 2, "default", 10, 15.1, 11.1, 99),
        ("typing", 1, "interpolation", -20, -19, np.nan, np.nan),
        ("typing", 2, "interpolation", 10, 11.5, np.nan, np.nan),
        ("gifts", 1, "default", 40, 41, 39, 43),
        ("gifts", 1, "interpolation", 40, 56, np.nan, np.nan),
        ("typing_bonus", 40, "default", 100, 50, 40, 60),
    ]
    table = pd.DataFrame(rows, columns=columns).assign(actual_std_error=3 / 1.645)
    point = table["estimate"].where(table["method"] == "default")
    return with_held(table.assign(lower_confidence=point, upper_confidence=point))


def test_an_interval_holds_by_the_side_that_faces_the_actual_change(arms):
    ours = arms[arms["method"] == "default"]
    assert ours["held"].tolist() == [1, 0, 1, 0]
    assert ours["held_confidence"].tolist() == [0, 0, 1, 0]
    assert arms.loc[arms["method"] != "default", "held"].isna().all()


def test_the_scores_are_those_computed_by_hand(arms):
    table = scores(arms).set_index(["method", "experiment"])
    expected = {
        "typing": [2, 5 / 20, 4, 1, (4.1 + 87.9) / 2 / 20],
        "gifts": [1, 1 / 40, 1 / 16, 1, 4 / 40],
        "typing_bonus": [1, 50 / 100, np.nan, 0, 20 / 100],
        "all_flat": [3, np.nan, (4 / 16) ** 0.5, 2, 4.1 / 20],
    }
    ours = table.loc["default", ["arms", "miss", "ratio", "held", "width"]]
    assert list(ours.index) == list(expected)
    np.testing.assert_allclose(ours, list(expected.values()))


def test_an_arm_without_a_prediction_is_not_skipped(arms):
    arms.loc[1, "estimate"] = np.nan
    ratios = scores(arms).set_index(["method", "experiment"]).loc["default", "ratio"]
    assert ratios[["typing", "all_flat"]].isna().all()


def test_the_exhibits_show_a_dash_for_a_rival_at_a_bonus(arms, tmp_path):
    arms.to_csv(path := tmp_path / "arms.csv", index=False)
    write_scores(path, tmp_path / "scores.csv", tmp_path / "scores.tex")
    *_, bonus, summary = score_cells(pd.read_csv(tmp_path / "scores.csv"))
    assert bonus == ["Typing for a bonus", "1", "50.0%", "–", "–", "–", "0 of 1", "20%"]
    assert summary[1:4] == ["3", "0.50", "1.00"]
    latex = (tmp_path / "scores.tex").read_text()
    assert "& -- & -- & -- &" in latex and "used in developing" in latex
    draw_errors(path, [tmp_path / "errors.png"])
    assert (tmp_path / "errors.png").is_file()


def rows_with(means):
    """Return two persons in each arm, one on each side of its mean."""
    quantity = np.outer(list(means.values()), [0.9, 1.1]).ravel()
    arm = np.repeat(list(means), 2)
    return pd.DataFrame({"arm": arm, "quantity": quantity, "person": range(len(arm)), "site": 0})


@pytest.mark.parametrize(
    ("means", "start", "end", "change"),
    [
        ({1: 10, 4: 6, 16: 5}, 1, 2, -2),
        ({1: 10, 4: 6, 16: 5}, 1, 64, -6),
        ({1: 10, 10: 6, 20: 5}, 20, 0, 9),
        ({0: 10, 10: 6, 20: 5}, 0, 1, -2),
    ],
    ids=["between", "beyond", "to zero", "a tenth of the arm left out"],
)
def test_the_interpolation_is_straight_in_log_price(means, start, end, change):
    assert rival_changes(rows_with(means), start, end)["interpolation"] == pytest.approx(change)


def test_two_arms_give_each_poisson_regression_in_closed_form():
    changes = rival_changes(rows_with({1: 8, 2: 4}), 1, 4)
    assert changes["poisson_price"] == pytest.approx(8 / 2**3 - 8)
    assert changes["poisson_log_price"] == pytest.approx(8 / 4 - 8)


def test_the_actual_change_has_the_error_of_persons_who_face_both_prices():
    rng = np.random.default_rng(0)
    first = rng.gamma(2, 5, 2000)
    rise = rng.uniform(0, 2, 2000)
    rows = pd.DataFrame({"arm": np.repeat([1, 2], 2000), "quantity": [*first, *first + rise]})
    change, error = actual_change(rows.assign(person=[*range(2000)] * 2, site=0), 1, 2)
    assert change == pytest.approx(rise.mean())
    assert error == pytest.approx(rise.std() / 2000**0.5, rel=0.002)


def test_rands_actual_changes_are_those_of_the_other_target():
    archived = pd.read_csv(ROOT / "results/reference/experiment/tables/rand.csv")
    rows = EXPERIMENTS["rand"].rows("")
    for arm in archived.query("outcome == 'outpdol' and method == 'default'").itertuples():
        found = actual_change(rows, arm.compared_with / 100, arm.left_out / 100)
        assert found == pytest.approx((arm.actual, arm.actual_std_error), rel=0.002)


@needs_data
@pytest.mark.parametrize(
    ("name", "digits", "prices", "means"),
    [
        ("typing", 0, [0.001, 0.01, 0.04, 0.1], [1883, 2029, 2132, 2175]),
        ("typing_bonus", 0, [0, 40, 80], [1521, 2136, 2188]),
        ("gifts", 2, [1 / 4, 1 / 3, 1 / 2, 1], [3.73, 3.08, 1.87, 0.81]),
        (
            "test_results",
            2,
            [0, 0.19, 0.47, 0.95, 1.89, 2.84],
            [0.34, 0.64, 0.71, 0.77, 0.87, 0.85],
        ),
        ("money_sooner", 1, 20 / np.arange(20, 13, -1), [16.1, 5.1, 3.4, 2.7, 2.1, 1.6, 1.4]),
    ],
)
def test_a_reader_gives_the_known_means(name, digits, prices, means, tmp_path):
    file = EXPERIMENTS[name].file
    file.fetch(tmp_path / file.name, SHARED)
    found = EXPERIMENTS[name].rows(tmp_path).groupby("arm")["quantity"].mean()
    np.testing.assert_allclose(found.index, prices, rtol=1e-6)
    assert found.round(digits).tolist() == means


def test_no_prediction_sees_the_arm_that_it_predicts(monkeypatch, tmp_path):
    """Nor does a fit on another experiment see any of the arms."""
    arm = np.repeat([1.0, 2.0, 3.0], 400)
    quantity = np.random.default_rng(0).gamma(9, 4 / arm**0.5)
    flat = Experiment("", "", "", None, dict)
    records = {"flat": flat, "other": replace(flat, fitted_on="flat")}
    monkeypatch.setattr(predictions, "EXPERIMENTS", records)

    def predicted(changed):
        def rows(self, _):
            factor = np.where((arm == 2) & (self is records[changed]), 1.5, 1)
            columns = {"arm": arm, "quantity": quantity * factor, "person": range(len(arm))}
            return pd.DataFrame(columns).assign(site=0)

        monkeypatch.setattr(Experiment, "rows", rows)
        predictions.write_arms("", 1, tmp_path / "arms.csv")
        return pd.read_csv(tmp_path / "arms.csv").set_index(["experiment", "arm"]).sort_index()

    moved, table = predicted("flat"), predicted("other")
    assert table.loc["flat", "compared_with"].groupby("arm").first().tolist() == [3, 1, 1]
    assert moved.loc[("flat", 2), "estimate"].equals(table.loc[("flat", 2), "estimate"])
    other = table.loc["other"]
    truth = 36 / np.sqrt([2, 3]) - 36
    np.testing.assert_allclose(other["estimate"], truth, rtol=0.15)
    assert (other["lower"] < other["estimate"]).all() and (other["estimate"] < other["upper"]).all()
    assert other["held"].tolist() == [0, 1]


BODY = b"the pinned bytes"
PINNED = PinnedFile("owner/name", "0" * 40, "data/a.dta", hashlib.sha256(BODY).hexdigest())


def test_a_download_is_kept_only_with_the_right_checksum(serve, monkeypatch, tmp_path):
    monkeypatch.setattr("time.sleep", lambda _: None)
    host = "nlpricing.replication.experiments.files._HOST"
    monkeypatch.setattr(host, serve(b"other bytes"))
    with pytest.raises(nlp.DataError, match=rf"(?s){PINNED.checksum}.*experiments=\{{folder"):
        PINNED.fetch(tmp_path / "a.dta", None)
    assert not any(tmp_path.iterdir())
    monkeypatch.setattr(host, serve(BODY))
    PINNED.fetch(tmp_path / "a.dta", None)
    assert (tmp_path / "a.dta").read_bytes() == BODY


def test_a_file_from_a_folder_is_kept_only_with_the_right_checksum(tmp_path):
    target = tmp_path / "copy"
    with pytest.raises(nlp.DataError, match=r"Cannot read .*a\.dta.*experiments\.folder"):
        PINNED.fetch(target, tmp_path)
    (tmp_path / "a.dta").write_bytes(BODY[:-1])
    with pytest.raises(nlp.DataError, match=f"should be {PINNED.checksum}"):
        PINNED.fetch(target, tmp_path)
    assert not target.exists()
    (tmp_path / "a.dta").write_bytes(BODY)
    PINNED.fetch(target, tmp_path)
    assert target.read_bytes() == BODY


def test_an_r_file_is_read_by_its_name(tmp_path):
    rdata.write_rda(tmp_path / "charitable.rda", {"charitable": pd.DataFrame({"gift": [1.5, 0]})})
    assert FILES["charitable.rda"].read(tmp_path)["gift"].tolist() == [1.5, 0]
