import gc
import os

import numpy as np
import psutil
import pytest
from mpi4py import MPI

import pchdg
from tests.support import box, difference, solve


def test_the_public_names():
    assert pchdg.__all__ == [
        "Case",
        "ConvergenceError",
        "InputError",
        "Result",
        "load_case",
        "read_result",
        "solve",
    ]
    assert all(getattr(pchdg, name).__doc__ for name in pchdg.__all__)


def test_it_is_silent_and_writes_nothing_unless_asked(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve(box(frequency=6, medium={"speed": {"values": np.ones((2, 2)), "spacing": np.ones(2)}}))
    assert capfd.readouterr() == ("", "")
    assert not os.listdir()
    solve(box(), verbose=True)
    assert "converged in" in capfd.readouterr().out


def test_fields_at_any_points():
    result = solve(
        box(
            order=6,
            sources=[],
            exact={"type": "plane_wave", "direction": [3, 4]},
            medium={"speed": 1, "density": 2},
        )
    )
    points = np.random.default_rng(0).random((50, 2))
    wave = np.exp(2j * np.pi * points @ [0.6, 0.8])
    assert difference(result.pressure(points), wave) < 1e-5
    assert difference(result.velocity(points), np.outer(wave, [0.3, 0.4])) < 1e-5
    with pytest.raises(pchdg.InputError, match="outside"):
        result.pressure([[2, 0]])
    with pytest.raises(pchdg.InputError, match="no fields"):
        solve(box(output={"fields": False})).pressure(points)


def test_the_callers_gmsh_session_survives():
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.123)
        gmsh.model.add("mine")
        cells = solve(box()).summary["cells"]
        assert (gmsh.model.getCurrent(), gmsh.option.getNumber("Mesh.MeshSizeMax")) == (
            "mine",
            0.123,
        )
    finally:
        gmsh.finalize()
    assert cells == solve(box()).summary["cells"]


def test_a_hundred_solves_leak_nothing():
    process = psutil.Process()
    ways = [{}, {"acceleration": "sweeps"}, {"iteration": "direct"}, {"iteration": "cgne"}]

    def usage_after(count):
        for number in range(count):
            solve(box(size=0.15, solver=ways[number % 4]))
        gc.collect()
        spare = MPI.COMM_SELF.Dup()
        handle = spare.py2f()
        spare.Free()
        return np.array(
            [process.memory_info().rss / 2**20, process.num_fds(), handle, len(gc.get_objects())]
        )

    before = usage_after(12)
    assert (usage_after(100) - before <= [8, 0, 0, 200]).all()
