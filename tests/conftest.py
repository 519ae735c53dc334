import os

# Each worker has one core, on which the threads of linear algebra would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import matplotlib.pyplot
import pytest
from hypothesis import settings

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    matplotlib.pyplot.close("all")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Two workers each begin with half of the tests. The second then starts on those that need no kernel, and later
    loads from numba's cache what the first has compiled meanwhile."""
    plain = [each for each in items if each.path.parent.name == "meanfield"]
    compiled = [each for each in items if each.path.parent.name != "meanfield"]
    items[:] = [*compiled[: len(items) // 2], *plain, *compiled[len(items) // 2 :]]
