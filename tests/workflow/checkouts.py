"""Run the workflow in a copy of the project, so that a test may edit code and kill runs."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from nlpricing.common.compiled import compile_all

ROOT = Path(__file__).parents[2]
QUICK = "workflow/configs/quick.yaml"
TINY = "tests/workflow/tiny.yaml"
AWKWARD = "l'été à Orléans"
"""A folder's name that a shell would split, and that is not ASCII."""

_FILES = ("Snakefile", "config.yaml", "environment.yml", "pyproject.toml", "README.md", "LICENSE")
_FOLDERS = ("src", "workflow", "profiles", "docs", "tests/workflow")
_BUILT = ("*.pyc", "_build")


def clean_environment():
    dropped = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "SNAKEMAKE_PROFILE", "VIRTUAL_ENV")
    return {name: value for name, value in os.environ.items() if name not in dropped}


def run(command, *, ok=True, **options):
    """Return what a command printed, having checked that it succeeded or failed as expected."""
    options.setdefault("env", clean_environment())
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert (done.returncode == 0) == ok, done.stdout[-6000:]
    return done.stdout


def jobs(output):
    """Count the jobs that Snakemake ran, or would run, by rule. A bundle counts as `simulate`."""
    return Counter(re.findall(r"^(?:local)?rule (simulate|\w+)\w*:$", output, re.M))


def batches(output):
    """Return the study, cell and span of each batch that Snakemake ran, or would run."""
    written = " ".join(re.findall(r"^ +output: (.*)", output, re.M))
    return set(re.findall(r"results/batches/(\w+)/([\w-]+)/\w+/([\d-]+)\.parquet", written))


def contents(folder, pattern="*"):
    files = [path for path in folder.rglob(pattern) if path.is_file()]
    assert files, f"{folder} holds no {pattern}"
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@dataclass(frozen=True)
class Checkout:
    code: Path
    work: Path
    configfile: str | None = None

    @classmethod
    def copied_to(cls, folder, source=ROOT):
        compile_all()  # The copy takes the machine code with it.
        for name in _FOLDERS:
            shutil.copytree(source / name, folder / name, ignore=shutil.ignore_patterns(*_BUILT))
        for name in _FILES:
            shutil.copy(source / name, folder)
        return cls(folder, folder)

    @property
    def python(self):
        """This interpreter, reached through the project's folder as `uv run` would reach it."""
        if sys.platform == "win32":
            return sys.executable
        if not (link := self.code / ".venv").exists():
            link.symlink_to(sys.prefix)
        return str(link / Path(sys.executable).relative_to(sys.prefix))

    @property
    def results(self):
        return self.work / "results"

    @property
    def environment(self):
        return clean_environment() | {"PYTHONPATH": str(self.code / "src")}

    def fork(self, work, *kept):
        """Return the same code with another working folder, holding copies of some folders."""
        for name in kept:
            shutil.copytree(self.work / name, work / name)
        return replace(self, work=work)

    def command(self, *arguments):
        return [
            *(self.python, "-m", "snakemake"),
            *(["--directory", str(self.work)] if self.work != self.code else []),
            *map(str, arguments),
            *(["--configfile", self.configfile] if self.configfile else []),
        ]

    def run(self, *arguments, ok=True):
        return run(self.command(*arguments), ok=ok, cwd=self.code, env=self.environment)

    @contextmanager
    def edited(self, name, old, new):
        """Change a file of the project for a while."""
        path = self.code / name
        original, times = path.read_text(), path.stat()
        assert old in original, f"{name} no longer holds {old!r}"
        path.write_text(original.replace(old, new, 1))
        try:
            yield
        finally:
            path.write_text(original)
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))

    def appended(self, module, code):
        """Add code to the end of one of the package's modules for a while."""
        name = f"src/nlpricing/{module}"
        original = (self.code / name).read_text()
        return self.edited(name, original, f"{original}\n{code}\n")
