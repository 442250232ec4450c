import gc
import os
import re
import sys
import tracemalloc

import numpy as np
import psutil
import pytest
from mpi4py import MPI

import pchdg
from pchdg.case.excitation import Range
from pchdg.solvers.plan import PROCESS_BYTES
from tests.support import box, difference, finish, launch, refusal, save, solve


def test_the_public_names():
    assert pchdg.__all__ == [
        "Case",
        "ConvergenceError",
        "InputError",
        "Result",
        "Survey",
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


def test_making_a_case_starts_no_mpi(tmp_path):
    script = f"""
import sys, pchdg
pchdg.Case(**{box()})
pchdg.load_case(sys.argv[1], ["order=1"])
print("mpi4py.MPI" in sys.modules)
"""
    assert finish(launch(sys.executable, "-c", script, save(tmp_path, box())))[0] == "False\n"


def test_threads_take_turns_from_a_cold_start():
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import pchdg
cases = [pchdg.Case(**keys) for keys in {[box(size=h) for h in (0.1, 0.2, 0.07, 0.3)]}]
def receivers(case):
    return pchdg.solve(case).receivers.tolist()
assert list(ThreadPoolExecutor(4).map(receivers, cases)) == list(map(receivers, cases))
"""
    finish(launch(sys.executable, "-c", script))


def test_many_receivers_stay_within_the_estimate(capsys):
    line = {"from": [0.1, 0.2], "to": [0.9, 0.7]}
    keys = box(order=4, shots={"line": line | {"count": 16}})
    few = solve(keys | {"receivers": {"line": line | {"count": 3}}})
    tracemalloc.start()
    try:
        many = solve(keys | {"receivers": {"line": line | {"count": 200_001}}}, verbose=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    estimate = float(re.search(r"about (\S+) GiB", capsys.readouterr().out)[1]) * 2**30
    assert 0.5 < peak / (estimate - PROCESS_BYTES) < 1.1
    assert difference(many.receivers[..., ::100_000], few.receivers) < 1e-9
    crowded = {"receivers": {"line": line | {"count": 200_001}}, "solver": {"memory_gib": 0.26}}
    refusal(keys | crowded | {"frequency": [1, 2, 3]}, "200,001 receivers", "GiB")


def test_a_range_of_frequencies_is_listed_once(monkeypatch):
    calls, values = [], Range.values
    monkeypatch.setattr(Range, "values", lambda self: calls.append(self) or values(self))
    assert len(solve(box(frequency={"start": 1.01, "stop": 1.05, "step": 0.01})).frequencies) == 5
    assert len(calls) == 1


def test_one_rank_may_solve_alone_before_all_solve_together():
    script = f"""
from mpi4py import MPI
import pchdg
case = pchdg.Case(**{box()})
if MPI.COMM_WORLD.rank == 0:
    pchdg.solve(case, MPI.COMM_SELF)
assert pchdg.solve(case).summary["ranks"] == 2
"""
    finish(launch(sys.executable, "-m", "mpi4py", "-c", script, ranks=2), timeout=60)
