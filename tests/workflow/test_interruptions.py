"""Kills, damaged batches and other batch sizes all end in the numbers of an undisturbed run."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest
from workflow.checkouts import TINY, batches, contents, jobs

from nlpricing.replication.pipeline.batches import collect_batches, plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.simulation.studies import studies_of

STUDY = "results/replications/side_by_side.parquet"


def setting(**values):
    entries = ", ".join(f"{key}: {value}" for key, value in values.items())
    return "--config", f"studies={{side_by_side: {{{entries}}}}}"


def assert_same_replications(project, other):
    found, expected = (pd.read_parquet(each.work / STUDY) for each in (project, other))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@contextmanager
def killed_after(project, pattern, *arguments):
    """Start a run and freeze it once a file appears. On leaving, kill it and all its jobs."""
    process = subprocess.Popen(
        project.command(*arguments),
        cwd=project.code,
        env=project.environment,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while not any(project.results.glob(pattern)):
            assert process.poll() is None, f"The run ended without {pattern}."
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGSTOP)
        yield
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups to kill")
def test_a_killed_run_resumes_with_the_same_command(tiny, tmp_path):
    project = tiny.fork(tmp_path)
    with killed_after(project, "batches/**/0-*.parquet"):
        assert "cannot be locked" in project.run(ok=False), "A live run must keep its lock."
    for stage in ("replications/*.parquet", "extensions/tables/*.csv"):
        with killed_after(project, stage):
            pass
        assert any((tmp_path / ".snakemake/locks").iterdir())
    project.run()
    for folder, pattern in (("extensions/tables", "[!.]*"), ("figure_data", "[!.]*")):
        assert contents(project.results / folder, pattern) == contents(tiny.results / folder)


def test_batch_size_and_cores_change_no_number_and_more_replications_are_added(tiny, tmp_path):
    project = tiny.fork(tmp_path)
    project.run(STUDY, "--cores", "1", *setting(replications=2, batch_size=1))
    assert batches(project.run(STUDY, "--cores", "1")) == {("side_by_side", "design1-500", "2-4")}
    assert_same_replications(project, tiny)


def test_a_truncated_batch_is_computed_again_in_the_same_run(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results", ".snakemake")
    (batch,) = project.results.glob("batches/side_by_side/**/*.parquet")
    batch.write_bytes(batch.read_bytes()[:-100])
    assert jobs(project.run(STUDY)) == {"collect": 1}
    assert "damaged" in (project.results / "logs/collect/side_by_side.log").read_text()
    assert_same_replications(project, tiny)


def test_a_missing_batch_is_computed_before_it_is_needed(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results", ".snakemake")
    (batch,) = project.results.glob("batches/side_by_side/**/*.parquet")
    batch.unlink()
    (project.work / STUDY).unlink()
    assert jobs(project.run(STUDY)) == {"simulate": 1, "collect": 1}
    assert_same_replications(project, tiny)


def flip_a_bit(path, other):
    content = bytearray(path.read_bytes())
    footer = int.from_bytes(content[-8:-4], "little") + 8
    content[-footer - 2] ^= 1
    path.write_bytes(content)


DAMAGES = {
    "empty": lambda path, other: path.write_bytes(b""),
    "gone": lambda path, other: path.unlink(),
    "one bit": flip_a_bit,
    "rows lost": lambda path, other: pd.read_parquet(path)[:-1].to_parquet(path),
    "another batch": lambda path, other: path.write_bytes(other.read_bytes()),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_no_damage_reaches_the_joined_file(checkout, tmp_path, monkeypatch, damage):
    monkeypatch.chdir(tmp_path)
    changes = {"studies": {"side_by_side": {"batch_size": 2}}}
    study = studies_of(load_config(checkout.code, [checkout.code / TINY], changes))["side_by_side"]
    paths = plan_batches(study)
    first, second = (tmp_path / path for path in paths)
    for path in (first, second):
        write_batch(study, path)
    collect_batches(study, paths, "sound.parquet")
    before = first.read_bytes()
    DAMAGES[damage](first, second)
    damaged = first.read_bytes() if first.exists() else None
    collect_batches(study, paths, "mended.parquet")
    assert damaged not in (before, first.read_bytes())
    assert (tmp_path / "mended.parquet").read_bytes() == (tmp_path / "sound.parquet").read_bytes()
