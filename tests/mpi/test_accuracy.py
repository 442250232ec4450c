"""Curved cells, layers and checks on any rank count."""

import pytest
from mpi4py import MPI

import pchdg
from pchdg.output.checkpoint import Checkpoint
from tests.continuous import PRESSURES, exact_error
from tests.support import ROOT, alone, box, difference, solve

pytestmark = pytest.mark.mpi


@pytest.mark.skipif(MPI.COMM_WORLD.size != 3, reason="one rank has its own test")
@pytest.mark.parametrize("name", PRESSURES)
def test_exact_cases(name, comm):
    assert exact_error(name, comm)[0] < 1


def test_the_answer_does_not_depend_on_the_ranks(comm, folder):
    case = pchdg.load_case(
        ROOT / "tests/exact/cylinder/case.yaml", ["solver.tolerance=1e-10", "output.pictures=false"]
    )
    result = pchdg.solve(case, comm, output=folder, check=True)
    expected = comm.bcast(pchdg.solve(case, MPI.COMM_SELF) if comm.rank == 0 else None)
    assert difference(result.receivers, expected.receivers) < 1e-8
    points = 0.9 * result.receiver_points
    assert difference(result.velocity(points), expected.velocity(points)) < 1e-7


def test_an_iterate_with_a_layer_resumes_on_one_rank(comm, folder, monkeypatch):
    output = {"checkpoint_seconds": 1e-9, "pictures": False}
    solver = {"element": "enriched", "tolerance": 1e-10, "patch_cells": 4}
    keys = box(boundaries={"default": "open"}, solver=solver, output=output)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Checkpoint, "save", lambda *_: 1 / 0)
        solve(keys, comm, output=folder)
    expected = alone(keys)
    if comm.rank == 0:
        resumed = solve(keys, output=folder, resume=True)
        assert resumed.summary["solves"][0]["iterations"] < 12
        assert difference(resumed.receivers, expected) < 1e-8
