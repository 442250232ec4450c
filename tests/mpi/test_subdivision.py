"""Cells that each rank cuts by itself are those that one rank would make."""

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.output.checkpoint import Checkpoint
from pchdg.runtime.hdf5 import h5py
from tests.support import ROOT, difference

pytestmark = [pytest.mark.mpi, pytest.mark.skipif(MPI.COMM_WORLD.size != 3, reason="one count")]


def test_files_match_one_rank_which_can_resume_them(comm, folder, monkeypatch):
    keys = ["mesh.subdivision=2", "solver.tolerance=1e-10", "output.pictures=false"]
    case = pchdg.load_case(ROOT / "tests/exact/screen/case.yaml", keys)
    pchdg.solve(case, comm, output=folder / "shared")
    save = Checkpoint.save
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Checkpoint, "save", lambda *both: save(*both) or 1 / 0)
        pchdg.solve(case, comm, output=folder / "resumed")
    if comm.rank:
        return
    pchdg.solve(case, MPI.COMM_SELF, output=folder / "alone")
    pchdg.solve(case, MPI.COMM_SELF, output=folder / "resumed", resume=True)
    for name in "shared", "resumed":
        with (
            h5py.File(folder / "alone/solution.h5") as single,
            h5py.File(folder / name / "solution.h5") as other,
        ):
            assert np.array_equal(other["cells/corners"], single["cells/corners"])
            modes = (each["solves/0/coefficients"][()] for each in (other, single))
            assert difference(*modes) < 1e-7
