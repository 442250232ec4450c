import gc
import os

import pytest
from hypothesis import settings

from pchdg.runtime.stack import default_to_one_thread, skip_network_search

LONGEST = ("test_ranks.py", "test_docs.py", "test_package.py")

default_to_one_thread()
skip_network_search()
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path, config):
    """`tests/test_ranks.py` starts the tests of `tests/mpi` under mpirun."""
    on_ranks = config.getoption("--with-mpi") or config.getoption("--only-mpi")
    return (collection_path.name == "mpi" and not on_ranks) or None


def pytest_collection_modifyitems(items):
    """A long test that starts last leaves the other cores idle."""
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Imports make many objects and no garbage, so the collector need never look at them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def private_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("PCHDG_CACHE", os.fspath(tmp_path / "cache"))
