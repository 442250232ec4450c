import sys

import pytest

from tests.support import ROOT, finish, launch


@pytest.mark.parametrize("ranks", [7, 3, 2, 1])
def test_mpi_suite(ranks):
    words = ["-m", "mpi4py", "-m", "pytest", "--only-mpi", "-xq", "--color=no", "--tb=short"]
    words += ["-p", "no:cacheprovider", "tests/mpi"]
    out, _ = finish(launch(sys.executable, *words, ranks=ranks, cwd=ROOT), timeout=500)
    assert out.count(" passed") == ranks
