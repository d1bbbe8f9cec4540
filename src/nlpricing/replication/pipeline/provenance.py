"""Where a run was made and what it cost, with no path or host name."""

import os
import platform
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import nlpricing
from nlpricing.replication.pipeline.batches import batch_seconds


def environment() -> dict[str, Any]:
    """Return today's date, the versions of the packages that the workflow uses, and the machine."""
    required = [line for line in metadata.requires("nlpricing") or [] if "extra ==" not in line]
    names = sorted(re.split(r"[^\w.-]", line)[0] for line in required)
    installed = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError):  # Windows goes without the Slurm plugin.
            installed[name] = metadata.version(name)
    blas = np.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    return {
        "date": f"{datetime.now(UTC):%Y-%m-%d}",
        "versions": {
            "nlpricing": nlpricing.__version__,
            "python": platform.python_version(),
            "blas": f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
            **installed,
        },
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "processor": _processor(),
            "cores": os.cpu_count(),
            "memory_gb": _memory_gb(),
        },
    }


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _memory_gb() -> int | None:
    with suppress(AttributeError, ValueError, OSError):
        return round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30)
    return None


def cost_of(batches: Sequence[str | Path], started: float, cores: int | None) -> dict[str, Any]:
    """Return a run's cost. Its wall time is left out if it reused batches of an earlier run."""
    paths = list(map(Path, batches))
    studies: dict[str, float] = {}
    for path in paths:
        study = path.parents[2].name
        studies[study] = studies.get(study, 0) + batch_seconds(path)
    from_scratch = all(path.stat().st_mtime >= started for path in paths)
    return {
        "cores_used": cores,
        "wall_seconds": round(time.time() - started) if from_scratch else None,
        "simulation_cpu_seconds": {study: round(seconds, 1) for study, seconds in studies.items()},
    }
