"""Run the workflow in any folder, from a checkout or from an installed package."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from nlpricing.common.errors import SettingsError
from nlpricing.replication.pipeline.config import check_configfile
from nlpricing.replication.pipeline.fingerprint import PACKAGE
from nlpricing.replication.pipeline.own_files import STARTED_IN


def workflow_root() -> Path:
    """Return the folder with the Snakefile: inside a wheel's package, or above a checkout's."""
    for root in (PACKAGE / "_workflow", PACKAGE.parents[1]):
        if (root / "Snakefile").is_file():
            return root
    raise SettingsError("This installation lacks the workflow. Install nlpricing again.")


def snakemake_command(
    root: Path, work: Path, cores: int | None, configfiles: Sequence[Path]
) -> list[str]:
    """Return the command that builds in `work`, on this machine whatever profile a user has set."""
    return [
        *(sys.executable, "-m", "snakemake"),
        *("--snakefile", str(root / "Snakefile"), "--directory", str(work)),
        *("--profile", "none", "--workflow-profile", str(root / "profiles/default/config.yaml")),
        *(["--configfile", *map(str, configfiles)] if configfiles else []),
        *("--cores", str(cores or "all")),
    ]


def reproduce(
    out: Path,
    *,
    quick: bool,
    cores: int | None,
    configfiles: Sequence[Path] = (),
    unlock: bool = False,
) -> int:
    """Build every table and figure under `out`/results, and return Snakemake's exit code."""
    root = workflow_root()
    for path in configfiles:
        check_configfile(path)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(
            f"Cannot write to the folder {out} ({error.strerror}). Choose another."
        ) from error
    files = [root / "workflow/configs/quick.yaml"] * quick + [f.resolve() for f in configfiles]
    command = snakemake_command(root, out.resolve(), cores, files)
    environment = os.environ | {STARTED_IN: str(Path.cwd())}
    code = subprocess.run(command + ["--unlock"] * unlock, check=False, env=environment).returncode
    if code == 0 and unlock:
        print("The folder is unlocked. Run the command again without --unlock.")
    elif code == 0:
        print(f"The tables and figures are in {out / 'results'}.")
    return code
