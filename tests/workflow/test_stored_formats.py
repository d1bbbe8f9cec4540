"""What users stored with release 0.1 opens whole. That release wrote the files in release_0_1/."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from workflow.checkouts import ROOT

from nlpricing.io.tariffs import read_proposal, read_tariffs
from nlpricing.replication.pipeline.archive import open_archive
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.mismatches import leaves
from nlpricing.replication.pipeline.spot_check import spot_check
from nlpricing.replication.simulation.records import read_cell
from nlpricing.replication.simulation.studies import studies_of

STORED = Path(__file__).parent / "release_0_1"


@pytest.fixture
def archive(monkeypatch):
    monkeypatch.chdir(STORED)  # The working folder's archive comes first.
    return open_archive(ROOT)


@pytest.fixture
def config(archive):
    return load_config(ROOT, [archive.folder / "config.yaml"], {})


def test_the_archive_is_intact_and_its_config_still_runs(archive, config):
    assert archive.manifest["versions"]["nlpricing"] == "0.1.0"
    assert not list(archive.alterations())
    assert not list(archive.config_changes(config)), "A key added since is no change."


def test_every_replication_is_read(archive):
    files = sorted((archive.folder / "replications").iterdir())
    assert len(files) == 5
    for path in files:
        study = studies_of(archive.config)[path.stem]
        cells = [read_cell(path, design, n) for design, n in study.cells]
        pd.testing.assert_frame_equal(pd.concat(cells), pd.read_parquet(path))
        assert cells[0]["index"].nunique() == study.replications


def test_the_spot_check_runs_to_its_end(config):
    """A method may have improved since, so a mismatch is allowed. A file left unread is not."""
    verdict = spot_check(config, ROOT)
    assert not verdict.errors
    assert verdict.numbers > 100 and "in each of 5 cells" in verdict.text()


def test_tariff_files_charge_the_same_bills():
    schedules = read_tariffs(STORED / "every_form.yaml") | {
        0: read_proposal(STORED / "demo/proposal.yaml")
    }
    bills = {
        2009: [10, 40, 80],
        2010: [15, 49.8, 111.8],
        2011: [10, 44.8, 106.8],
        2012: [4.875, 18, 32],
        0: [12.5, 45.4, 115.8],
    }
    assert schedules.keys() == bills.keys()
    for label, schedule in schedules.items():
        np.testing.assert_allclose(schedule.payment([5, 20, 40]), bills[label])


def fields(summary):
    """Return the paths that hold a value, with the places in lists left open."""
    paths = [path for path, value in leaves(summary, lists=True).items() if value is not None]
    return {re.sub(r"\.\d+\b", "[]", path) for path in paths}


def test_a_report_replaces_the_stored_one_and_keeps_its_fields(run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "demo", tmp_path / "demo"))
    stored = json.loads(Path("summary.json").read_text())
    for name in set(stored["files"]) - {"summary.json"}:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("earlier")
    words = "bills.csv --quantity m3 --regime year --prices tariffs.yaml --tariff proposal.yaml"
    result = run("estimate", *words.split(), "--method", "sieve", "--draws", 39, "--out", ".")
    assert result.exit_code == 0, result.output

    summary = json.loads(Path("summary.json").read_text())
    assert summary["format_version"] == stored["format_version"] == 1
    assert fields(stored) <= fields(summary)
    assert summary["rows"]["read"] == stored["rows"]["read"]
    assert not [path for path in Path().rglob("*.*") if path.read_bytes() == b"earlier"]
