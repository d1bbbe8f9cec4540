from dataclasses import replace

import pytest
from workflow.checkouts import QUICK, TINY, Checkout


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A copy of the project with no results. Tests that edit it put it back."""
    return Checkout.copied_to(tmp_path_factory.mktemp("checkout"))


@pytest.fixture(scope="session")
def quick(checkout, tmp_path_factory):
    """Every rule run with the quick config, and archived."""
    project = replace(checkout, work=tmp_path_factory.mktemp("quick"), configfile=QUICK)
    project.run()
    assert not (project.results / "reference").exists()
    project.run("archive")
    return project


@pytest.fixture(scope="session")
def tiny(checkout, tmp_path_factory):
    """The tiny config, built on two cores and archived."""
    project = replace(checkout, work=tmp_path_factory.mktemp("tiny"), configfile=TINY)
    project.run("archive", "--cores", "2")
    return project
