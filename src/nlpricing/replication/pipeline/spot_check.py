"""The quick check: a few replications of every cell, and the tables from all archived ones."""

import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from nlpricing.replication.application.config import source_of
from nlpricing.replication.application.stand_in import write_stand_in
from nlpricing.replication.application.tables import write_sample_tables
from nlpricing.replication.exhibits.build_tables import build_tables
from nlpricing.replication.exhibits.catalogue import FOLDERS, own_studies, studies_behind
from nlpricing.replication.exhibits.figure_data import write_figure_data
from nlpricing.replication.exhibits.published_summary import observed_summary
from nlpricing.replication.exhibits.study_table import write_study_table
from nlpricing.replication.exhibits.table_catalogue import TABLES
from nlpricing.replication.experiment.tables import write_held_out
from nlpricing.replication.pipeline.archive import RESULTS, Archive, open_archive
from nlpricing.replication.pipeline.config import merged
from nlpricing.replication.pipeline.mismatches import Audit, Mismatch, Tolerance
from nlpricing.replication.simulation.records import as_table, read_cell
from nlpricing.replication.simulation.replication import replicate
from nlpricing.replication.simulation.studies import studies_of
from nlpricing.replication.simulation.study import Study


def spot_check(config: Mapping[str, Any], root: Path) -> Audit:
    """Check the archive against today's code and config. Nothing under results/ is changed."""
    archive, audit = open_archive(root), Audit(Tolerance.of(config))
    config = archive.comparable(config, audit)
    audit.add(archive.config_changes(config))
    archive = replace(archive, config=_with_code_of(config, archive.config))
    audit.add(archive.alterations())
    seed, count = config["referee"]["spot_check_seed"], config["referee"]["spot_check_count"]
    parts = [part for part in FOLDERS if part in archive.config["targets"]]
    # Only cells that both configs hold can be compared. The others are among the changes above.
    archived, current, cells = studies_of(archive.config), studies_of(config), 0
    own = [name for name in own_studies(archived) if f"studies/{name}/table.csv" in archive.names]
    names = dict.fromkeys([*(name for part in parts for name in studies_behind(part)), *own])
    for name in [name for name in names if name in archived and name in current]:
        for design, n in sorted({*archived[name].cells} & {*current[name].cells}):
            with _unless_it_differs(audit, f"replications/{name}.parquet"):
                indices = pick(archived[name], design, n, seed, count)
                _replay(archive, current[name], design, n, indices, audit)
                cells += 1
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        for part in parts:
            _summarise(archive, part, root, scratch, audit)
        for name in own:
            with _unless_it_differs(audit, written := f"studies/{name}/table.csv"):
                replications = str(archive.folder / f"replications/{name}.parquet")
                write_study_table(archive.config, replications, str(scratch / written))
        _sample_tables(archive, scratch)
        if "experiment" in archive.config["targets"]:
            table = scratch / "experiment/tables/rand"
            write_held_out(archive.config, f"{table}.csv", f"{table}.tex")
        rebuilt = sorted(path for path in scratch.rglob("*") if path.suffix)
        # These come from the archived replications, so no search can have moved them.
        with audit.narrowed({}):
            for path in rebuilt:
                name = path.relative_to(scratch).as_posix()
                with _unless_it_differs(audit, name):
                    audit.compare_files(name, archive.folder / name, path)
    audit.notes.append(
        f"Recomputed up to {count} replications in each of {cells} cells, picked by seed {seed}, "
        f"and rebuilt {len(rebuilt)} files of tables and figure data."
    )
    return audit


def _with_code_of(config: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Point the archive's designs to the user's files. No file that it alone names is run."""
    return {**stored, "designs": {**stored.get("designs", {}), **config.get("designs", {})}}


@contextmanager
def _unless_it_differs(audit: Audit, name: str) -> Iterator[None]:
    """Go on with the check when a damaged or older archive lacks what one step needs."""
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        audit.errors.append(f"{name} could not be checked: {error!r}")


def pick(study: Study, design: str, n: int, seed: int, count: int) -> list[int]:
    """Return the indices of a cell's replications that a referee's seed selects."""
    generator = np.random.default_rng([seed, zlib.crc32(f"{study.name} {design}".encode()), n])
    if study.on_random_markets:
        count = math.ceil(count / 3)  # One of these takes as long as a hundred others.
    chosen = generator.choice(study.replications, min(count, study.replications), replace=False)
    return sorted(map(int, chosen))


def _replay(
    archive: Archive, study: Study, design: str, n: int, indices: list[int], audit: Audit
) -> None:
    name = f"replications/{study.name}.parquet"
    cell = read_cell(archive.folder / name, design, n)
    rows = replicate(study, design, n, *indices)
    audit.compare_frames(name, cell[cell["index"].isin(indices)], as_table(rows).to_pandas())


def _summarise(archive: Archive, part: str, root: Path, scratch: Path, audit: Audit) -> None:
    """Write a part's tables and figure data from the archived replications."""
    files = [str(archive.folder / f"replications/{name}.parquet") for name in studies_behind(part)]
    config = {**merged(archive.defaults, archive.config), "studies": archive.config["studies"]}
    folder = Path(FOLDERS[part]).relative_to(RESULTS) / "tables"
    names = [(folder / f"{name}.csv").as_posix() for name in TABLES if TABLES[name].part == part]
    absent = [name for name in names if name not in archive.names]
    audit.add(Mismatch(name, "the whole file", "missing", "present") for name in absent)
    with _unless_it_differs(audit, f"Some of {folder.as_posix()}/"):
        # Last those that draw on several studies, one of which an older archive may lack.
        held = sorted(
            set(names) - set(absent), key=lambda name: (TABLES[Path(name).stem].other_studies, name)
        )
        published = str(root / "workflow/resources/published.csv")
        observed = observed_summary(config["application"], archive.folder)
        build_tables(config, files + observed, published, [str(scratch / name) for name in held])
    with _unless_it_differs(audit, name := f"figure_data/{part}.csv"):
        write_figure_data(config, files, str(scratch / name))


def _sample_tables(archive: Archive, scratch: Path) -> None:
    """Write the application's tables, if they come from the stand-in and not from a user's file."""
    section = archive.config["application"]
    stem = f"tables/{section['name']}"
    if f"{stem}_summary.csv" not in archive.names or section.get("path") or section.get("url"):
        return
    summary, rules = (
        [str(scratch / f"{stem}_{table}.{suffix}") for suffix in ("csv", "tex")]
        for table in ("summary", "sample_rules")
    )
    with TemporaryDirectory() as folder:
        write_stand_in(contracts := f"{folder}/stand_in.csv", archive.config["seed"])
        source, show = source_of(section, contracts), section.get("show")
        write_sample_tables(source, summary, rules, section["units"], show=show)
