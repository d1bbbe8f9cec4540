"""The committed run in results/reference/: write it whole, and open it again."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from nlpricing.common.atomic import sync
from nlpricing.common.errors import DataError
from nlpricing.replication.exhibits.catalogue import unread_studies
from nlpricing.replication.pipeline.config import merged, read_config
from nlpricing.replication.pipeline.mismatches import Audit, Mismatch, leaves
from nlpricing.replication.pipeline.own_files import with_code_files
from nlpricing.replication.pipeline.provenance import environment
from nlpricing.samples.labels import listing

FORMAT_VERSION = 1
RESULTS = Path("results")
REFERENCE = RESULTS / "reference"
CONFIG, MANIFEST = "config.yaml", "manifest.json"

_KEPT = (".csv", ".tex", ".parquet", ".json")
"""Drawings and web pages are left out: their bytes vary with fonts, and their data are kept."""
_MEND = "Restore results/reference/ from git, or write it anew with `snakemake archive`."


def archived_names(results: Iterable[str], work: Path = Path()) -> list[str]:
    """Return the files worth keeping among some outputs, by their paths under results/."""
    paths = [work / path for path in results]
    files = [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]
    kept = {file.relative_to(work / RESULTS) for file in files if file.suffix in _KEPT}
    return sorted(path.as_posix() for path in kept)


def write_archive(
    config: Mapping[str, Any], results: Iterable[str], cost: Mapping[str, Any]
) -> None:
    """Replace the archive by renaming a complete folder, so that no kill leaves a mixture."""
    new, old = RESULTS / ".reference-new", RESULTS / ".reference-old"
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir()
    names = archived_names(results)
    for name in names:
        (new / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(RESULTS / name, new / name)
    settings = yaml.safe_dump(_portable(config), sort_keys=False, default_flow_style=None)
    (new / CONFIG).write_text(settings, encoding="utf-8", newline="\n")
    manifest = {
        "format_version": FORMAT_VERSION,
        **environment(),
        "run_time": cost,
        "sha256": {name: checksum(new / name) for name in [CONFIG, *names]},
    }
    (new / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", "utf-8", newline="\n")
    sync(*new.rglob("*"), new)
    if REFERENCE.exists():
        shutil.rmtree(old, ignore_errors=True)
        REFERENCE.rename(old)
    new.rename(REFERENCE)
    sync(RESULTS)
    shutil.rmtree(old, ignore_errors=True)


def checksum(path: Path) -> str:
    """Hash a file. Git may have given a text file other line endings, which is no change."""
    content = path.read_bytes()
    if path.suffix != ".parquet":
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()


def _portable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that decide the archive, with local files known by name alone."""
    settings = with_local_files(config, lambda path: path.name)
    return {key: value for key, value in settings.items() if key not in ("referee", "experiments")}


def _in_use(config: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the designs and estimators that no study runs."""
    listed = [pair for study in config["studies"].values() for pair in study["designs"].items()]
    used = {
        "designs": {design for design, names in listed if names},
        "estimators": {name for _, names in listed for name in names},
    }
    kept = {key: {k: v for k, v in config.get(key, {}).items() if k in used[key]} for key in used}
    return {**config, **kept}


def with_local_files(config: Mapping[str, Any], rename: Callable[[Path], str]) -> dict[str, Any]:
    """Return the config with another name for each of the user's files that it holds."""
    section = dict(config["application"])
    for key in ("path", "prices", "tariff"):
        if isinstance(value := section.get(key), str):
            section[key] = rename(Path(value))
        elif isinstance(value, list):
            section[key] = [rename(Path(each)) for each in value]
    return with_code_files({**config, "application": section}, rename)


@dataclass(frozen=True)
class Archive:
    folder: Path
    manifest: Mapping[str, Any]
    config: Mapping[str, Any]
    """The settings as they were stored."""
    defaults: Mapping[str, Any]
    """Today's config.yaml, for the keys that the release which wrote the archive did not have."""

    @property
    def names(self) -> list[str]:
        """The archived results, by their paths under results/."""
        return [name for name in self.manifest["sha256"] if name != CONFIG]

    def alterations(self) -> Iterator[Mismatch]:
        """Yield the files that are no longer as `snakemake archive` wrote them."""
        for name, written in self.manifest["sha256"].items():
            path = self.folder / name
            if (now := checksum(path)[:12] if path.is_file() else "missing") != written[:12]:
                yield Mismatch(name, "checksum of the archived file", written[:12], now)

    def comparable(self, config: Mapping[str, Any], audit: Audit) -> dict[str, Any]:
        """Return the config without the user's studies that the archive lacks, and note them."""
        new = [
            name for name in unread_studies(config["studies"]) if name not in self.config["studies"]
        ]
        if new:
            audit.notes.append(
                f"The archive does not hold {listing(new)}, which was left out of this check. "
                f"`snakemake archive` with the same config adds it."
            )
        return {**config, "studies": {k: v for k, v in config["studies"].items() if k not in new}}

    def config_changes(self, config: Mapping[str, Any]) -> Iterator[Mismatch]:
        """Yield the settings that differ from the archive's and could move a number."""
        stored = _portable(merged(self.defaults, self.config))
        then, now = (leaves(_in_use(each), lists=False) for each in (stored, _portable(config)))
        for key in then | now:
            if then.get(key) != now.get(key) and not key.endswith((".batch_size", ".seconds")):
                yield Mismatch(CONFIG, key, then.get(key), now.get(key))


def open_archive(root: Path) -> Archive:
    """Open the working folder's archive, or else the one beside the Snakefile in `root`."""
    folder = REFERENCE if REFERENCE.exists() else root / REFERENCE
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
    except FileNotFoundError:
        raise DataError(f"There is no archive. {_MEND}") from None
    except (ValueError, KeyError, TypeError):
        raise DataError(f"The archive's {MANIFEST} is damaged. {_MEND}") from None
    if version != FORMAT_VERSION:
        raise DataError(
            f"The archive has format version {version}, and this release reads {FORMAT_VERSION}. "
            f"Use the release that wrote it."
        )
    # By their names alone, the Python files in an archive's config are never run.
    stored = with_code_files(read_config(folder / CONFIG), lambda path: path.name)
    return Archive(folder, manifest, stored, read_config(root / CONFIG))
