import pytest
from mpi4py import MPI

from pchdg.output.checkpoint import Checkpoint
from pchdg.runtime.parallel import on_root
from tests.studies.gathers import echoes, solve_exact, tube, worst
from tests.support import box, difference, solve

pytestmark = pytest.mark.mpi


def test_causal_losses(comm):
    if comm.size in (1, 3):
        solve_exact("ricker-lossy", comm, "solver.groups=1")


def stop_alone(keys, comm, folder, monkeypatch, solves):
    """One rank begins a run, and is stopped."""
    save, saved = Checkpoint.save, []

    def stopping(checkpoint, block):
        save(checkpoint, block)
        saved.append(block)
        if len(saved) == solves:
            raise KeyboardInterrupt

    if comm.rank == 0:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Checkpoint, "save", stopping)
            solve(keys, MPI.COMM_SELF, output=folder)
    comm.barrier()


def test_traces_go_on_with_other_ranks(comm, folder, monkeypatch):
    stop_alone(tube(), comm, folder, monkeypatch, 11)
    result = solve(tube(), comm, output=folder, resume=True)
    assert worst(result.traces, echoes(result)) < 0.02


def test_a_fitted_sweep_goes_on_with_other_ranks(comm, folder, monkeypatch):
    sweep = {"start": 0.5, "stop": 1, "step": 0.02, "interpolate": True}
    keys = box(frequency=sweep, output={"pictures": False})
    stop_alone(keys, comm, folder, monkeypatch, 6)
    result = solve(keys, comm, output=folder, resume=True)
    expected = on_root(comm, lambda: solve(keys))
    assert difference(result.receivers, expected.receivers) < 1e-5
    assert result.summary["sweep"] == expected.summary["sweep"]
    assert len(result.summary["solves"]) <= 20 and (result.summary["groups"] > 1) == (comm.size > 1)
