"""How replications are cut into jobs."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from workflow.checkouts import ROOT

from nlpricing.replication.pipeline import batches, timing
from nlpricing.replication.pipeline.batches import plan_batches, write_batch
from nlpricing.replication.pipeline.config import load_config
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
    ("seconds", "count", "jobs"), [(0.5, 100, 1), (1, 960, 4), (1, 360_000, 200), (4000, 3, 3)]
)
def test_k_minutes_are_root_k_jobs_of_half_an_hour_at_most(monkeypatch, seconds, count, jobs):
    monkeypatch.setattr(timing, "replication_seconds", lambda *_: seconds)
    planned = spans(one_cell("sensitivity", replications=count))
    assert planned == list(pairwise(range(0, count + 1, count // jobs)))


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
