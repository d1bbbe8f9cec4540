"""How replications are cut into jobs, and what a run says of them beforehand."""

import re
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
from workflow.checkouts import ROOT, jobs
from workflow.checkouts import batches as planned_batches

from nlpricing.replication.pipeline import batches, launch, provenance, timing
from nlpricing.replication.pipeline.batches import plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.workload import bundles
from nlpricing.replication.simulation.studies import studies_of

STUDIES = studies_of(load_config(ROOT, [], {}))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def spans(study):
    return [tuple(map(int, Path(path).stem.split("-"))) for path in plan_batches(study)]


def one_cell(name, **changes):
    study = STUDIES[name]
    designs = dict(list(study.designs.items())[:1])
    return replace(study, designs=designs, sizes=study.sizes[:1], **changes)


def test_a_hundred_thousand_replications_are_a_few_long_jobs():
    paper = [replace(STUDIES[name], replications=100_000) for name in ("accuracy", "coverage")]
    assert all(len(study.cells) < len(spans(study)) < 30 for study in paper)
    assert len(spans(STUDIES["accuracy"])) == len(STUDIES["accuracy"].cells)


@pytest.mark.parametrize(
    ("seconds", "count", "parts"), [(0.5, 100, 1), (1, 960, 4), (1, 360_000, 200), (4000, 3, 3)]
)
def test_k_minutes_are_root_k_jobs_of_half_an_hour_at_most(monkeypatch, seconds, count, parts):
    monkeypatch.setattr(timing, "replication_seconds", lambda *_: seconds)
    planned = spans(one_cell("sensitivity", replications=count))
    assert planned == list(pairwise(range(0, count + 1, count // parts)))


def test_the_samples_of_a_market_stay_in_one_job():
    planned = spans(one_cell("widths", replications=16 * 997))
    assert len(planned) > 1 and all(stop % 16 == 0 for _, stop in planned)


def test_a_given_size_is_honoured_and_only_the_gaps_are_computed():
    study = one_cell("sensitivity", replications=10, batch_size=3)
    assert spans(study) == [(0, 3), (3, 6), (6, 9), (9, 10)]
    write_batch(study, Path(plan_batches(study)[1]))
    assert spans(replace(study, batch_size=None)) == [(0, 3), (3, 6), (6, 10)]


def test_a_batch_computed_in_parts_joins_to_the_same_file(monkeypatch):
    study = one_cell("sensitivity", replications=5)
    (path,) = plan_batches(study)
    for part in (2, 5):
        monkeypatch.setattr(batches, "_PART", part)
        write_batch(study, Path(path))
        batches.collect_batches(study, [path], f"{part}.parquet")
    assert Path("2.parquet").read_bytes() == Path("5.parquet").read_bytes()


@pytest.mark.parametrize(("cores", "sizes"), [(1, [7, 8]), (3, [5, 5, 5]), (15, [2] * 7)])
def test_short_batches_share_as_few_jobs_as_fill_the_cores(monkeypatch, cores, sizes):
    """Fifteen batches of ten seconds. A job should last from 20 to 120."""
    for module in (timing, batches):
        monkeypatch.setattr(module, "replication_seconds", lambda *_: 0.1)
    study = replace(STUDIES["accuracy"], replications=100)
    assert sorted(map(len, bundles(study, batches.INSTALLED, cores))) == sizes
    assert bundles(replace(study, batch_size=100), batches.INSTALLED, cores) == []


def test_a_bundle_gives_the_same_numbers_and_is_not_run_again(tiny, tmp_path):
    project, study = tiny.fork(tmp_path), "results/replications/side_by_side.parquet"
    sizes = ("--config", "studies={side_by_side: {sizes: [300, 400, 500]}}")
    output = project.run(study, *sizes)
    assert jobs(output) == {"simulate": 1, "collect": 1} and len(planned_batches(output)) == 3
    assert output.index("To run: 2 jobs") < output.index("rule simulate")
    found = pd.read_parquet(tmp_path / study).query("n == 500").reset_index(drop=True)
    pd.testing.assert_frame_equal(found, pd.read_parquet(tiny.work / study), check_exact=True)
    assert "Nothing to be done" in project.run(study, "--dry-run", *sizes)


def test_a_dry_run_gives_the_hours_of_what_is_missing_and_names_its_guess(checkout, tmp_path):
    (tmp_path / "mine.py").write_text("def rival(data, prices, tau):\n    return {}\n")
    (tmp_path / "mine.yaml").write_text(
        "estimators:\n"
        "  timed: {title: Timed, function: 'mine.py:rival', seconds: 2}\n"
        "  untimed: {title: Untimed, function: 'mine.py:rival'}\n"
        "studies:\n"
        "  mine: {task: errors, sizes: [100], replications: 12000,\n"
        "         designs: {design1: [timed, untimed]}}\n"
    )
    project = replace(checkout, work=tmp_path, configfile=str(tmp_path / "mine.yaml"))
    plan = ("results/replications/mine.parquet", "--dry-run")
    # 600 minutes are 25 jobs of 24.
    output = project.run(*plan)
    said = "To run: 26 jobs, an estimated 10.0 CPU hours. The longest job should take 24 minutes."
    assert output.count(said) == output.count("Job stats") > 0
    assert "guesses 1 s for a fit by 'untimed'." in output
    for path in sorted(set(re.findall(r"output: (results/batches/\S+)", output)))[:20]:
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
    assert "To run: 6 jobs, an estimated 2.0 CPU hours" in project.run(*plan)


def test_only_the_slurm_profile_needs_the_slurm_plugin(monkeypatch):
    required = ["numpy>=2", "absent-plugin>=2 ; sys_platform != 'win32'"]
    monkeypatch.setattr(provenance.metadata, "requires", lambda _: required)
    assert list(provenance.environment()["versions"]) == ["nlpricing", "python", "blas", "numpy"]
    monkeypatch.setitem(sys.modules, "snakemake_executor_plugin_slurm", None)
    with pytest.raises(SystemExit, match="login node"):
        launch.recognise_ended_slurm_jobs()
