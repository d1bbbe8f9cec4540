"""The table and the figure that any study gets."""

from pathlib import Path

import pandas as pd
import pytest
from replication.own_studies import CODE, ROOT, listing, own_config

from nlpricing.common.style import publication_style
from nlpricing.replication.exhibits.build_tables import build_tables
from nlpricing.replication.exhibits.catalogue import own_studies
from nlpricing.replication.exhibits.study_figure import draw_study, study_figure
from nlpricing.replication.exhibits.study_table import write_study_table
from nlpricing.replication.exhibits.study_views import VIEWS
from nlpricing.replication.pipeline.batches import collect_batches, plan_batches, write_batch
from nlpricing.replication.pipeline.config import read_config
from nlpricing.replication.simulation.studies import studies_of

ARCHIVE = ROOT / "results/reference"
FAILING = CODE + r"""
def broken(data, prices, tau):
    raise ValueError("no $luck \\input{x}")
"""  # fmt: skip
BROKEN = {"broken": {"title": "$5 fee", "function": "revision.py:broken"}}


def simulated(config, name):
    study, output = studies_of(config)[name], f"results/replications/{name}.parquet"
    for path in plan_batches(study):
        write_batch(study, Path(path))
    collect_batches(study, plan_batches(study), output)
    return output


@pytest.mark.parametrize(
    "name", ["accuracy", "coverage", "specification", "widths", "market_bands", "tariff_design"]
)
def test_a_study_of_any_task_is_printed_and_drawn(name, tmp_path):
    config, path = read_config(ARCHIVE / "config.yaml"), tmp_path / "table.csv"
    write_study_table(config, str(ARCHIVE / f"replications/{name}.parquet"), str(path))
    study, rows = studies_of(config)[name], pd.read_csv(path, dtype={"group": str})
    first, design = VIEWS[study.task].drawn[0], next(iter(study.designs))
    found = rows[(rows[["design", "target", "statistic"]] == [design, *first[:2]]).all(axis=1)]
    value = (found[found["group"] == first.group] if first.group else found)["value"].iloc[0]
    assert f"{value:.{VIEWS[study.task].layout.digits}f}" in path.with_suffix(".tex").read_text()
    with publication_style():
        axes = study_figure(study, rows.fillna({"group": ""})).axes
    assert any(value in points for points in axes[0].lines[0].get_data())
    assert all(each.has_data() for each in axes)


def test_a_failing_rival_is_shown_with_its_message_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    studies = listing(mine=["broken", "rival"])
    config = own_config(tmp_path, FAILING, estimators=BROKEN, studies=studies)
    (warning,) = write_study_table(config, simulated(config, "revision"), "revision/table.csv")
    assert "broken failed in every replication of mine" in warning and "no $luck" in warning
    rows = pd.read_csv("revision/table.csv").set_index("estimator")
    assert rows.loc["broken", "failed"] == 4 and "no $luck" in rows.loc["broken", "failure"]
    latex = Path("revision/table.tex").read_text()
    assert r"\$5 fee failed 4 times" in latex and r"no \$luck \textbackslash{}input" in latex
    draw_study(config, "revision/table.csv", ["figure.png"])
    assert Path("figure.png").stat().st_size > 10_000


def test_a_rival_in_one_of_the_projects_studies_moves_no_other_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables, empty = [], ["design1", "design2", "curved", "wavy"]
    for rivals in ([], ["rival", "broken"]):
        designs = {key: [] for key in empty} | {"mine": ["iterative", *rivals]}
        study = {"sizes": [300], "replications": 3, "designs": designs}
        code = FAILING.replace('"Mine"', '"$x^2$"')
        config = own_config(tmp_path, code, estimators=BROKEN, studies={"side_by_side": study})
        build_tables(config, [simulated(config, "side_by_side")], "", ["side_by_side.csv"])
        tables.append(pd.read_csv("side_by_side.csv").set_index("estimator"))
    pd.testing.assert_frame_equal(tables[0], tables[1].loc[["iterative"]])
    assert list(tables[1].loc["rival", "value"]) == [0.25, 0.25]
    assert "$x^2$" in Path("side_by_side.tex").read_text()
    assert own_studies(studies_of(config)) == ["side_by_side", "revision"]
