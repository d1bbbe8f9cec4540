"""How the tests and the docstrings' examples share the cores under `pytest -n auto`."""

import os

import pytest

# Each worker has one core, and idle BLAS threads spin.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# Snakemake's Slurm plugin asks Slurm for its settings at every start. No test may reach a real one.
os.environ["SLURM_CONF"] = os.devnull

BUILDS = ("quick", "tiny")
"""The fixtures that run the whole workflow."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give one worker all the tests of a build, or of a file, so that no fixture is made twice."""

    def build_of(item):
        return next((name for name in BUILDS if name in item.fixturenames), None)

    for item in items:
        item.add_marker(pytest.mark.xdist_group(build_of(item) or item.path.stem))
    items.sort(key=lambda item: [*BUILDS, None].index(build_of(item)))  # The longest start first.


@pytest.fixture(autouse=True)
def examples_write_elsewhere(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
