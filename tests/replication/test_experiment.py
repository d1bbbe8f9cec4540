"""The RAND experiment's table, computed afresh."""

import numpy as np
import pandas as pd
import pytest

from nlpricing.replication.experiment.held_out import _poisson
from nlpricing.replication.experiment.tables import write_held_out


def test_every_arm_is_predicted_within_two_standard_errors_and_the_caveat_shows(tmp_path):
    paths = tmp_path / "rand.csv", tmp_path / "rand.tex"
    write_held_out({"experiment": {"level": 0.9}, "seed": 1}, *paths)
    table = pd.read_csv(paths[0])
    assert len(table) == 2 * 5 * 4
    assert (table.groupby(["outcome", "left_out"])["actual"].nunique() == 1).all()
    assert (table.query("method == 'default'")["z"].abs() < 2).all()
    assert table.loc[table["estimate"].isna(), "note"].notna().all()
    assert all("chosen after seeing these data" in path.read_text() for path in paths)


def test_the_poisson_rival_recovers_a_known_change_without_seeing_the_arm():
    rng = np.random.default_rng(0)
    coins, site = rng.choice([0, 25, 50, 95], 8000), rng.integers(1, 3, 8000)
    visits = rng.poisson(4 * site * np.exp(-coins / 100)) * (coins != 50)
    persons = pd.DataFrame({"zper": range(8000), "coins": coins, "site": site, "visits": visits})
    row = _poisson(persons, "visits", lambda percent: percent / 100, 50, 0, 0.999)
    assert row["lower"] < 4 * site[coins == 0].mean() * (np.exp(-0.5) - 1) < row["upper"]
    assert row["upper"] - row["lower"] == pytest.approx(0, abs=0.5)
