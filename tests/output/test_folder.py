"""Earlier results and other people's files come to no harm."""

import errno
import fcntl
import itertools
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.output.folder import claim_folder
from pchdg.runtime.report import Report
from tests.support import box, command, finish, launch, save, solve

PLAIN = {"pictures": False}
TRY_LOCK = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_unwritable_folder_is_found_before_meshing(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(pchdg.InputError, match="not writable"):
        solve(box(size=1e-9), output=tmp_path / "file/out")


def test_only_our_own_stale_files_are_deleted(tmp_path):
    solve(box(), output=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "pressure.png").write_text("mine too")
    solve(box(output={"fields": False}), output=tmp_path)
    assert set(contents(tmp_path)) == {
        "notes.txt",
        "pressure.png",
        "summary.json",
        "receivers.csv",
        "convergence.csv",
        "convergence.png",
    }
    with pytest.raises(pchdg.InputError, match=r"pressure\.png would be overwritten"):
        solve(box(), output=tmp_path)
    assert (tmp_path / "pressure.png").read_text() == "mine too"


@pytest.mark.parametrize("files", ["12", '["summary.json"]'])
def test_another_programs_summary_is_not_taken_for_ours(files, tmp_path):
    (tmp_path / "summary.json").write_text(f'{{"files": {files}}}')
    with pytest.raises(pchdg.InputError, match=r"summary\.json would be overwritten"):
        solve(box(output=PLAIN), output=tmp_path)


def test_a_copy_without_its_hidden_folder_keeps_its_last_converged_results(tmp_path):
    def solve_then_fail(frequency):
        good = solve(box(frequency=frequency, output=PLAIN), output=tmp_path)
        with pytest.raises(pchdg.ConvergenceError):
            solve(box(solver={"max_iterations": 1}, output=PLAIN), output=tmp_path)
        kept = pchdg.read_result(tmp_path / "last-converged")
        assert np.array_equal(kept.receivers, good.receivers)

    solve_then_fail(1)
    shutil.rmtree(tmp_path / ".pchdg")
    solve_then_fail(0.5)


def test_a_users_file_does_not_take_the_place_of_the_last_converged_results(tmp_path):
    good = solve(box(output=PLAIN), output=tmp_path)
    (tmp_path / "last-converged").mkdir()
    (tmp_path / "last-converged/receivers.csv").write_text("mine")
    with pytest.raises(pchdg.InputError, match=r"last-converged/receivers\.csv would be"):
        solve(box(solver={"max_iterations": 1}, output=PLAIN), output=tmp_path)
    assert np.array_equal(pchdg.read_result(tmp_path).receivers, good.receivers)


def test_an_input_is_not_overwritten(tmp_path):
    solve(box(output=PLAIN), output=tmp_path)
    with pytest.raises(pchdg.InputError, match="an input"):
        solve(box(receivers={"file": tmp_path / "receivers.csv"}), output=tmp_path)


def test_a_second_run_is_turned_away_and_leaves_the_lock_held(tmp_path):
    out = tmp_path / "out"
    with claim_folder(MPI.COMM_SELF, out, [], {}, Report()) as folder:
        (tmp_path / "alias").symlink_to(out)
        with pytest.raises(pchdg.InputError, match="another run"):
            solve(box(), output=tmp_path / "alias")
        finish(launch(sys.executable, "-c", TRY_LOCK, out / ".pchdg/lock"), 1)
        _, errors = command(save(tmp_path, box()), "--output", out, ranks=3, status=2)
        assert errors.count("another run") == 1 and folder.staged.is_dir()
    finish(launch(sys.executable, "-c", TRY_LOCK, out / ".pchdg/lock"))
    assert solve(box(output=PLAIN), output=out).converged


def test_a_run_of_the_first_release_is_respected(tmp_path):
    (tmp_path / ".pchdg").mkdir()
    with (tmp_path / ".pchdg/lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(pchdg.InputError, match="another run"):
            solve(box(), output=tmp_path)


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "lockf", failing_at(0, fcntl.lockf, errno.ENOLCK))
    assert "has no locks" in solve(box(output=PLAIN), output=tmp_path).summary["warnings"][0]


def test_a_viewer_keeps_the_old_file(tmp_path):
    old = solve(box(output=PLAIN), output=tmp_path)
    before = old.pressure([[0.5, 0.5]])
    with (tmp_path / "solution.h5").open() as viewer:
        fcntl.flock(viewer, fcntl.LOCK_SH)
        new = solve(box(frequency=2, output=PLAIN), output=tmp_path)
    assert new.pressure([[0.5, 0.5]]) != before
    assert old.pressure([[0.5, 0.5]]) == before


def failing_at(number, function, code=errno.ENOSPC):
    calls = itertools.count()

    def call(*args, **options):
        if next(calls) == number:
            raise OSError(code, os.strerror(code))
        return function(*args, **options)

    return call


@pytest.mark.parametrize("number", [0, 1])
def test_a_full_disk(number, tmp_path, monkeypatch):
    solve(box(), output=tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "posix_fallocate", failing_at(number, os.posix_fallocate))
    with pytest.raises(OSError, match="No space"):
        solve(box(frequency=2), output=tmp_path)
    assert contents(tmp_path) == before


def test_a_stop_at_any_rename_reads_as_the_old_result_or_the_new(tmp_path, monkeypatch):
    keys = [box(size=1, order=0, frequency=f, output=PLAIN) for f in (1, 2)]
    for number in itertools.count():
        solve(keys[0], output=tmp_path)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing_at(number, Path.replace))
            try:
                solve(keys[1], output=tmp_path)
                break
            except OSError:
                result = pchdg.read_result(tmp_path)
        assert np.allclose(result.receivers, solve(result.summary["case"]).receivers)
        assert np.allclose(result.pressure(result.receiver_points), result.receivers)
    assert number > 8
