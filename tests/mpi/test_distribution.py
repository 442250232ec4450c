"""Results do not depend on the rank count."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI

import pchdg
from pchdg.runtime import parallel
from pchdg.runtime.hdf5 import h5py
from pchdg.solvers import direct
from tests.mesh.writers import grid_mesh, write_msh
from tests.support import alone, box, difference, inside, solve

pytestmark = pytest.mark.mpi


def on_grid(comm, folder, cells_across, **keys):
    if comm.rank == 0:
        write_msh(folder / "grid.msh", *grid_mesh(cells_across))
    comm.Barrier()
    return box(mesh={"file": str(folder / "grid.msh")}, **keys)


def test_points_on_every_vertex_and_face_count_once(comm, folder):
    points = (np.indices((9, 9)).reshape(2, -1).T / 8).tolist()
    keys = on_grid(
        comm, folder, 4, sources=[{"point": p} for p in points], receivers={"points": points}
    )
    with inside(keys, comm) as (_, harmonic):
        assert comm.allreduce(harmonic.sources.values[:, 0].sum()) == pytest.approx(81)
    assert difference(solve(keys, comm).receivers, alone(keys)) < 1e-9


@pytest.mark.parametrize(
    "solver",
    [
        {},
        {"acceleration": "sweeps"},
        {"acceleration": "none"},
        {"method": "hdg"},
        {"iteration": "direct"},
        {"iteration": "cgne", "flux": "sym2"},
    ],
)
def test_ranks_without_cells(comm, folder, solver):
    output = {"history": {"every": 50}, "pictures": not solver}
    keys = on_grid(comm, folder, 1, solver=solver | {"tolerance": 1e-11}, output=output)
    result, single = solve(keys, comm, output=folder / "out"), solve(keys)
    assert difference(result.receivers, single.receivers) < 1e-9
    assert difference(result.velocity([[0.5, 0.2]]), single.velocity([[0.5, 0.2]])) < 1e-9


@settings(max_examples=5)
@given(st.integers(2, 3), st.integers(0, 3), st.integers(0, 10**6))
def test_random_problems(dimension, order, seed):
    values = np.random.default_rng(seed).uniform(1, 3, (5,) * dimension)
    grid = {"values": values, "spacing": [0.25] * dimension}
    keys = box(dimension, 0.4, order=order, medium={"speed": grid, "density": "1 + (x > y)"})
    assert difference(solve(keys, MPI.COMM_WORLD).receivers, alone(keys)) < 1e-8


def test_files_match_one_rank_with_split_transfers(comm, folder, monkeypatch):
    keys = box(size=0.2, frequency=[1, 2], shots={"points": [[0.2, 0.2], [0.7, 0.6]]})
    keys["solver"]["groups"] = 1
    plain = keys | {"output": {"pictures": False}}
    if comm.rank == 0:
        solve(plain, output=folder / "alone")
    monkeypatch.setattr(parallel, "MAX_TRANSFER_BYTES", 200)
    solve(plain, comm, output=folder / "a: shared & <odd> é")
    solve(keys, comm, output=folder / "shared")
    for other in ("shared", "a: shared & <odd> é"):
        with (
            h5py.File(folder / "alone/solution.h5") as single,
            h5py.File(folder / other / "solution.h5") as shared,
        ):
            for name in (
                "cells/corners",
                "view/points",
                "view/cells",
                "solves/3/coefficients",
                "solves/1/u_real",
            ):
                assert difference(shared[name][()], single[name][()]) < 1e-7
            assert set(shared["cells/rank"][()]) == set(range(comm.size))


@pytest.mark.parametrize("method", ["chdg", "hdg"])
def test_direct_solver_without_mumps(comm, method, monkeypatch):
    monkeypatch.setattr(direct, "parallel_package", lambda comm: None)
    keys = box(shots={"points": [[0.2, 0.2], [0.7, 0.6]]})
    found = solve(keys | {"solver": {"iteration": "direct", "method": method, "groups": 1}}, comm)
    assert difference(found.receivers, alone(keys)) < 1e-9


def test_split_communicator(comm):
    half = comm.Split(comm.rank % 2)
    keys = box(frequency=1 + comm.rank % 2)
    assert difference(solve(keys, half).receivers, solve(keys).receivers) < 1e-9
    half.Free()


def test_an_error_on_one_rank_is_raised_on_all(comm):
    with pytest.raises(pchdg.InputError, match="greater than zero"):
        solve(box(size=0.1, medium={"speed": "where(x + y < 0.1, -1, 1)"}), comm)
    with pytest.raises(ZeroDivisionError), parallel.together(comm):
        _ = 1 / (comm.size - 1 - comm.rank)


def test_each_rank_keeps_only_its_share(comm):
    with inside(box(size=0.04), comm) as (model, _):
        assert len(model.mesh.ids) < 1.05 * model.mesh.total_cells / comm.size
        assert len(model.exchange.halo_sides) < 0.3 * len(model.mesh.ids)
        assert model.mesh.ids.dtype == np.int64
