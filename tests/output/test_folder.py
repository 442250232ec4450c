"""Earlier results and other people's files come to no harm."""

import errno
import fcntl
import itertools
import os
from pathlib import Path

import numpy as np
import pytest

import pchdg
from tests.support import box, solve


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


def test_an_input_is_not_overwritten(tmp_path):
    solve(box(), output=tmp_path)
    with pytest.raises(pchdg.InputError, match="an input"):
        solve(box(receivers={"file": tmp_path / "receivers.csv"}), output=tmp_path)


def test_a_second_run_is_turned_away(tmp_path):
    solve(box(), output=tmp_path)
    with (tmp_path / ".pchdg/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(pchdg.InputError, match="another run"):
            solve(box(), output=tmp_path)


def test_a_viewer_keeps_the_old_file(tmp_path):
    old = solve(box(), output=tmp_path)
    before = old.pressure([[0.5, 0.5]])
    with (tmp_path / "solution.h5").open() as viewer:
        fcntl.flock(viewer, fcntl.LOCK_SH)
        assert solve(box(frequency=2), output=tmp_path).pressure([[0.5, 0.5]]) != before
    assert old.pressure([[0.5, 0.5]]) == before


def failing_at(number, function):
    calls = itertools.count()

    def call(*args, **options):
        if next(calls) == number:
            raise OSError(errno.ENOSPC, "No space left on device")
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
    keys = [box(size=1, order=0, frequency=f, output={"fields": True}) for f in (1, 2)]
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
