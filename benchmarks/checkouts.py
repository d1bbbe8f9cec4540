"""Run the same work in this checkout and in an earlier commit, on the same libraries."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "efd6c5a"


@contextmanager
def exported(commit: str) -> Iterator[Path]:
    """Yield a temporary folder that holds a commit's files."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(
            f"Git cannot read commit {commit}. Run this in a clone that has its whole history."
        )
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


def environment_for(root: Path) -> dict[str, str]:
    """Return the variables under which Python imports nlpricing from this checkout."""
    variables = os.environ | {"PYTHONPATH": str(root / "src"), "OPENBLAS_NUM_THREADS": "1"}
    # With this set, every process compiles all that it imports.
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    return variables


class Worker:
    """A process that measures the jobs of jobs.py on one checkout's code."""

    def __init__(self, root: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("jobs.py"))],
            cwd=root,
            env=environment_for(root),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def measure(self, what: str, job: tuple[Any, ...]) -> Any:
        """Apply one of the MEASURES of jobs.py to a job, which is a name and arguments."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        print(json.dumps([what, *job]), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise SystemExit(f"The job {job} failed.")
        return json.loads(answer)

    def close(self) -> None:
        self._process.communicate()
