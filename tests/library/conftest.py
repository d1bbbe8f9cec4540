import warnings

import pytest
from hypothesis import settings

import nlpricing as nlp

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def strict_warnings():
    """Fail on any numerical warning, and on a doubt that the test did not ask for."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", nlp.ModelWarning)
        yield
