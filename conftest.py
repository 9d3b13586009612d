"""Set-up for every kind of test: unit tests, the docstrings' examples and the notebooks."""

import os
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["TQDM_DISABLE"] = "1"  # on a slow machine, a bar would be an output that no notebook has stored


@pytest.fixture(autouse=True)
def _library_as_rmf(doctest_namespace):
    import rmf_edu

    doctest_namespace["rmf"] = rmf_edu
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
