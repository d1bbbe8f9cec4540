"""The target `experiments`, which stands apart from the default build and the archive."""

import pytest
from workflow.checkouts import ROOT, jobs

from nlpricing import SettingsError
from nlpricing.replication.pipeline.archive import open_archive, write_archive
from nlpricing.replication.pipeline.config import load_config


def test_the_target_plans_four_files_and_overwrites_committed_results(checkout, tmp_path):
    (folder := tmp_path / "results/experiments").mkdir(parents=True)
    for name in ("arms.csv", "scores.csv", "scores.tex", "errors.pdf", "errors.png"):
        (folder / name).touch()
    assert jobs(checkout.fork(tmp_path).run("experiments", "--dry-run")) == {
        "experiments_fetch": 4,
        "experiments_arms": 1,
        "experiments_table": 1,
        "experiments_figure": 1,
        "experiments": 1,
    }


def test_neither_the_default_build_nor_the_archive_needs_it(checkout, tmp_path):
    planned = jobs(checkout.fork(tmp_path).run("all", "archive", "--dry-run"))
    assert "experiment_table" in planned
    assert not [rule for rule in planned if rule.startswith("experiments")]
    with pytest.raises(SettingsError, match="targets"):
        load_config(ROOT, [], {"targets": ["experiments"]})


def test_a_wrong_file_in_the_folder_is_named_plainly(checkout, tmp_path):
    (tmp_path / "dataset.dta").write_text("another file")
    target, folder = "results/data/experiments/dataset.dta", "experiments={folder: .}"
    output = checkout.fork(tmp_path).run(target, "--config", folder, ok=False)
    assert "dataset.dta is not the file that is scored" in output
    assert not (tmp_path / target).exists()


def test_the_folder_is_no_setting_of_the_archive(monkeypatch, tmp_path):
    config = load_config(ROOT, [], {"experiments": {"folder": "mine"}})
    assert not list(open_archive(ROOT).config_changes(config))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").mkdir()
    write_archive(config, [], {})
    assert "experiments" not in open_archive(ROOT).config
