"""Every rank places a grid, and fills its gaps, as one rank alone does."""

import numpy as np
import pytest

from tests.mesh.writers import grid_mesh, write_msh
from tests.readers.grid_writers import write_netcdf
from tests.support import box, difference, solve

pytestmark = pytest.mark.mpi


def test_a_grid_that_is_moved_and_has_gaps(comm, folder):
    if comm.rank == 0:
        values = np.pad(np.random.default_rng(0).uniform(1, 2, (15, 15)), (0, 1))
        places = 0.07 * np.arange(16)
        write_netcdf(folder / "vp.nc", values, {"x": places + 0.14, "y": places})
        write_msh(folder / "grid.msh", *grid_mesh(8))
    comm.Barrier()
    speed = {"file": str(folder / "vp.nc"), "spacing": [0.07, 0.07]}
    keys = box(mesh={"file": str(folder / "grid.msh")}, medium={"speed": speed})
    assert difference(solve(keys, comm).receivers, solve(keys).receivers) < 1e-9
