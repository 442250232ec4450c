"""Ports, far fields and receivers outside the mesh, on several ranks."""

import pytest

from tests.acoustics.cases import NAMES, assert_exact, solved

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("name", NAMES)
def test_exact_case(name, comm, folder):
    if comm.size != 3:
        pytest.skip("one rank count is enough")
    changes = "output.pictures=false", "solver.groups=1"
    assert_exact(name, solved(name, *changes, comm=comm, output=folder))
