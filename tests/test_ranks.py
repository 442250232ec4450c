import sys

import pytest

from tests.support import ROOT, finish, launch


@pytest.mark.parametrize(
    "ranks", [1, *(pytest.param(n, marks=pytest.mark.alone) for n in (2, 3, 7))]
)
def test_mpi_suite(ranks):
    words = ["-m", "mpi4py", "-m", "pytest", "--only-mpi", "-xq", "--color=no", "--tb=short"]
    words += ["-p", "no:cacheprovider", "-p", "pytest_mpi", "tests/mpi"]
    bare = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # every rank would load and rewrite them all
    out, _ = finish(launch(sys.executable, *words, ranks=ranks, cwd=ROOT, env=bare), timeout=500)
    assert out.count(" passed") == ranks
