"""The full check: rebuild in an empty folder, compare with the archive, and report either way."""

import os
import shutil
import subprocess
import sys
import time
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from nlpricing.common.errors import Error
from nlpricing.replication.document.build import Build
from nlpricing.replication.document.contents import findings, sections
from nlpricing.replication.pipeline.archive import (
    RESULTS,
    Archive,
    archived_names,
    open_archive,
    with_local_files,
)
from nlpricing.replication.pipeline.mismatches import Audit, Tolerance, largest_moves
from nlpricing.replication.pipeline.provenance import cost_of, environment
from nlpricing.replication.pipeline.referee_report import RefereeRun, write_referee_report
from nlpricing.replication.pipeline.reproduce import snakemake_command

FOLDER = RESULTS / "referee"
REPORT, WORK, LOG = FOLDER / "report.html", FOLDER / "run", FOLDER / "snakemake.log"


def referee(config: Mapping[str, Any], root: Path, results: Sequence[str], cores: int) -> Audit:
    """Recompute `results` with today's code and config, which the archive never overrides."""
    if FOLDER.exists():
        shutil.rmtree(FOLDER)
    WORK.mkdir(parents=True)
    audit, archive = Audit(Tolerance.of(config)), None
    run, started, log = environment(), time.time(), ""
    try:
        archive = open_archive(root)
        whole, config = config, archive.comparable(config, audit)
        left_out = whole["studies"].keys() - config["studies"].keys()
        results = [path for path in results if _study_of(Path(path)) not in left_out]
        audit.add(archive.config_changes(config))
        audit.add(archive.alterations())
        if not _rebuild(config, root, cores):
            audit.errors.append(f"The recomputation failed. Its log is {LOG}.")
            log = _failures()
        batches = sorted((WORK / RESULTS / "batches").rglob("[0-9]*.parquet"))
        run["run_time"] = cost_of(batches, started, cores)
        _compare(archive, archived_names(results, WORK), audit)
    except Error as error:
        audit.errors.append(str(error))
    except Exception as error:  # Whatever went wrong, the referee is owed a report.
        audit.errors.append(f"The check stopped with {type(error).__name__}: {error}")
        log += traceback.format_exc()
    document = []
    try:
        build = _rebuilt(config)
        document = sections(build, root)
        audit.notes += findings(build)
    except Exception as error:  # The same holds here.
        audit.errors.append(f"The exhibits could not be shown: {type(error).__name__}: {error}")
        log += traceback.format_exc()
    review = RefereeRun(audit, config, run, archive, WORK / RESULTS, document, log)
    write_referee_report(review, REPORT)
    audit.notes.append(f"The report is {REPORT}.")
    return audit


def _study_of(path: Path) -> str:
    """Return the study that a result belongs to alone, if there is one."""
    return {"studies": path.parent.name, "replications": path.stem}.get(path.parts[1], "")


def _rebuilt(config: Mapping[str, Any]) -> Build:
    """Return the exhibits in the working folder, less those of the application's own report."""
    folder = WORK / RESULTS
    files = [path for suffix in ("csv", "tex", "png") for path in folder.rglob(f"*.{suffix}")]
    names = sorted(path.relative_to(folder).as_posix() for path in files)
    return Build(folder, [name for name in names if not name.startswith("application/")], config)


def _rebuild(config: Mapping[str, Any], root: Path, cores: int) -> bool:
    settings = with_local_files(config, lambda path: str(path.resolve()))
    configfile = WORK / "config.yaml"
    configfile.write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    command = [*snakemake_command(root, WORK, cores, [configfile]), "--keep-going"]
    # A rule's conda environment has the dependencies, but not this package.
    sources = os.pathsep.join(filter(None, [str(root / "src"), os.environ.get("PYTHONPATH")]))
    with (
        LOG.open("w", encoding="utf-8") as log,
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONPATH": sources},
            errors="replace",
        ) as process,
    ):
        for line in process.stdout or ():
            log.write(line)
            if line.rstrip().endswith("%) done"):
                print(f"Recomputing: {line}", end="", file=sys.__stderr__, flush=True)
    return process.returncode == 0


def _failures() -> str:
    """Return the log of the first job that crashed, or else the end of Snakemake's."""
    logs = sorted((WORK / RESULTS / "logs").rglob("*.log"))
    texts = (path.read_text(encoding="utf-8", errors="replace") for path in logs)
    crashed = (text for text in texts if "Traceback" in text)
    return next(crashed, LOG.read_text(encoding="utf-8"))[-4000:]


def _compare(archive: Archive, names: Sequence[str], audit: Audit) -> None:
    then, now = archive.folder, WORK / RESULTS
    files = {study: f"replications/{study}.parquet" for study in audit.tolerance.spreads}
    moved = {
        study: largest_moves(then / name, now / name, audit.tolerance)
        for study, name in files.items()
    }
    # Tables first: theirs are the cells that a reader knows.
    with audit.narrowed(moved):
        for name in sorted(
            {*archive.names, *names}, key=lambda name: ("tables/" not in name, name)
        ):
            try:
                audit.compare_files(name, then / name, now / name)
            except (OSError, ValueError) as error:
                audit.errors.append(f"{name} cannot be read: {error}")
