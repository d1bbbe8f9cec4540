"""`snakemake spot_check` passes on a true archive, and names what was changed in any other."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from workflow.checkouts import ROOT, TINY, contents

from nlpricing import DataError
from nlpricing.replication.pipeline.archive import REFERENCE, checksum, open_archive, write_archive
from nlpricing.replication.pipeline.config import load_config
from nlpricing.replication.pipeline.mismatches import Audit, Tolerance, largest_moves
from nlpricing.replication.pipeline.spot_check import pick, spot_check
from nlpricing.replication.simulation.studies import studies_of

TABLE, REPLICATIONS = "extensions/tables/side_by_side.csv", "replications/side_by_side.parquet"

BIASED_PRICES = """
_unbiased = Market.price
Market.price = lambda *arguments, **options: 1.01 * _unbiased(*arguments, **options)
"""


@pytest.fixture
def config(tiny, tmp_path, monkeypatch):
    """The tiny config with one replication to a spot check, beside a copy of its archive."""
    monkeypatch.chdir(tiny.fork(tmp_path, "results/reference").work)
    return load_config(ROOT, [ROOT / TINY], {"referee": {"spot_check_count": 1}})


def picked(config):
    study = studies_of(config)["side_by_side"]
    return pick(study, "design1", 500, config["referee"]["spot_check_seed"], 1)[0]


def alter_replication(index, column, factor=1.01):
    table = pq.read_table(REFERENCE / REPLICATIONS)
    values = table[column].to_numpy().copy()
    values[table["index"].to_pylist().index(index)] *= factor
    altered = table.set_column(table.column_names.index(column), column, pa.array(values))
    pq.write_table(altered, REFERENCE / REPLICATIONS)


def renew_checksum(name):
    """Hide a change from the checksums, to show that the recomputation finds it too."""
    manifest = json.loads((REFERENCE / "manifest.json").read_text())
    manifest["sha256"][name] = checksum(REFERENCE / name)
    (REFERENCE / "manifest.json").write_text(json.dumps(manifest))


def test_it_fails_after_a_change_to_the_estimator_and_builds_nothing(tiny, tmp_path):
    project = tiny.fork(tmp_path, "results/reference")
    with project.appended("estimators/market.py", BIASED_PRICES):
        output = project.run("spot_check", ok=False)
    assert f"{REPLICATIONS}: type_quantile at design=design1, n=500, index=" in output
    assert {path.name for path in project.results.iterdir()} == {"reference", "logs"}


def test_it_fails_after_a_change_to_the_master_seed(config):
    verdict = spot_check(config | {"seed": 7}, ROOT)
    assert not verdict.matched
    assert {"config.yaml", REPLICATIONS} <= verdict.counts.keys()


def test_it_fails_after_a_change_to_one_number_of_a_table(config):
    table = pd.read_csv(REFERENCE / TABLE)
    table.loc[1, "value"] *= 1.001
    table.to_csv(REFERENCE / TABLE, index=False)
    renew_checksum(TABLE)
    verdict = spot_check(config, ROOT)
    assert verdict.counts == {TABLE: 1}
    assert f"value at design=design1, estimator={table.loc[1, 'estimator']}," in verdict.text()


def test_it_fails_after_a_change_to_a_replication_that_it_picks(config):
    alter_replication(picked(config), "utility")
    renew_checksum(REPLICATIONS)
    verdict = spot_check(config, ROOT)
    assert verdict.counts[REPLICATIONS] == 1
    assert f"utility at design=design1, n=500, index={picked(config)}," in verdict.text()


def test_it_fails_after_a_change_to_a_replication_that_it_does_not_pick(config):
    alter_replication((picked(config) + 1) % 4, "type_quantile")
    renew_checksum(REPLICATIONS)
    verdict = spot_check(config, ROOT)
    assert TABLE in verdict.counts and REPLICATIONS not in verdict.counts


def test_it_fails_after_a_change_to_a_number_that_is_not_picked_and_shows_in_no_table(config):
    alter_replication((picked(config) + 1) % 4, "utility", factor=1 + 1e-6)  # too small to show
    assert spot_check(config, ROOT).counts == {REPLICATIONS: 1}


def test_each_score_of_a_search_is_compared_within_its_own_spread():
    audit = Audit(Tolerance(1e-4, 1e-6, {"search": {"wide": 0.05, "narrow": 0.001}}))
    archived = pd.DataFrame(1.0, [0], ["wide", "narrow", "other"])
    for name in ("replications/search.parquet", "replications/widths.parquet"):
        audit.compare_frames(name, archived, archived + 0.01)
    cells = {name: [each.cell for each in found] for name, found in audit.mismatches.items()}
    assert list(cells.values()) == [["narrow", "other"], ["wide", "narrow", "other"]]


def test_a_searchs_table_may_move_only_as_far_as_its_replications_did(tmp_path):
    name, runs = (
        "markets/tables/tariff_design.csv",
        ROOT / REFERENCE / "replications/tariff_design.parquet",
    )
    archived, other = pd.read_csv(ROOT / REFERENCE / name), pd.read_parquet(runs)
    other.loc[0, "floor_miss"] += 1e-5
    other.to_parquet(tmp_path / "other.parquet")
    moved = {
        "tariff_design": largest_moves(runs, tmp_path / "other.parquet", Tolerance(1e-4, 1e-6))
    }

    def differences(values):
        audit = Audit(Tolerance.of(load_config(ROOT, [], {})))
        with audit.narrowed(moved):
            audit.compare_frames(name, archived, archived.assign(value=values))
        return audit.counts.get(name, 0)

    assert differences(archived["value"] + 9e-6 * (archived["target"] == "floor_miss")) == 0
    assert differences(-archived["value"]) == (archived["value"].abs() > 1e-5).sum() >= 24


def test_a_shift_of_every_replication_is_no_other_path_of_a_search(tmp_path):
    name = "replications/tariff_design.parquet"
    archived, found = ROOT / REFERENCE / name, tmp_path / "found.parquet"
    for rows, matched in ((slice(1), True), (slice(None), False)):
        other = pd.read_parquet(archived)
        other.loc[rows, "floor_miss"] += 0.0009
        other.to_parquet(found)
        audit = Audit(Tolerance.of(load_config(ROOT, [], {})))
        with audit.narrowed({"tariff_design": largest_moves(archived, found, audit.tolerance)}):
            audit.compare_files(name, archived, found)
        assert audit.matched == matched


def test_a_truncated_file_is_named(config):
    (REFERENCE / REPLICATIONS).write_bytes((REFERENCE / REPLICATIONS).read_bytes()[:-50])
    assert REPLICATIONS in spot_check(config, ROOT).counts


def test_windows_line_endings_are_no_change(config):
    for path in [*REFERENCE.rglob("*.csv"), *REFERENCE.rglob("*.tex"), REFERENCE / "config.yaml"]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert spot_check(config, ROOT).matched


def test_the_seed_decides_the_picks():
    study = studies_of(load_config(ROOT, [], {}))["accuracy"]
    first, again, other = (pick(study, "design1", 500, seed, 3) for seed in (1, 1, 2))
    assert first == again != other


def test_a_later_format_is_refused(config):
    (REFERENCE / "manifest.json").write_text('{"format_version": 2}')
    with pytest.raises(DataError, match="format version 2"):
        spot_check(config, ROOT)


def test_the_archive_is_replaced_whole_or_not_at_all(config, tiny):
    before = contents(REFERENCE)
    shutil.copytree(tiny.results / "figure_data", "results/figure_data")
    results = ["results/figure_data/extensions.csv"]
    with pytest.raises(FileNotFoundError):
        write_archive(config, [*results, "results/tables/absent.csv"], {})
    assert contents(REFERENCE) == before

    config["application"]["path"] = str(Path("bills.csv").resolve())
    write_archive(config, results, {})
    assert set(contents(REFERENCE)) == {
        "config.yaml",
        "manifest.json",
        "figure_data/extensions.csv",
    }
    assert open_archive(ROOT).config["application"]["path"] == "bills.csv"


@pytest.mark.parametrize(
    ("suffix", "archived", "found", "same"),
    [
        (".csv", "x\n0.100001", "x\n0.100002", True),
        (".csv", "x\n0.1001", "x\n0.1002", False),
        (".csv", "x\n0", "x\n1e-12", True),
        (".csv", "n,x\n1,0.5", "n,x\n1,", False),
        (".csv", "n\n25000", "n\n25001", False),
        (".csv", "verdict\nlower", "verdict\nhigher", False),
        (".csv", "x\n0.5", "x\n0.5\n0.5", False),
        (".csv", "x,y\n0.5,0.5", "x\n0.5", False),
        (".tex", "a & 0.1234", "a & 0.1235", True),
        (".tex", "a & 0.1234", "a & 0.1236", False),
        (".tex", "a & 0.1234", "a & $-$0.1234", False),
        (".json", '{"a": [0.5, null]}', '{"a": [0.5000001, null]}', True),
        (".json", '{"a": [0.5, null]}', '{"a": [0.51, null]}', False),
    ],
)
def test_the_tolerance_lets_rounding_through_and_no_more(tmp_path, suffix, archived, found, same):
    paths = [tmp_path / f"{name}{suffix}" for name in ("archived", "found")]
    for path, text in zip(paths, (archived, found), strict=True):
        path.write_text(text)
    verdict = Audit(Tolerance.of(load_config(ROOT, [], {})))
    verdict.compare_files("file", *paths)
    assert verdict.matched == same
