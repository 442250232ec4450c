"""Files that several ranks share, and results that they hold together."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import pchdg
from pchdg.runtime.hdf5 import h5py
from tests.support import box, difference, solve

COMM = MPI.COMM_WORLD
KEYS = box(size=0.5, order=1, frequency=[0.2, 0.3], output={"pictures": False})
KEYS["solver"]["groups"] = 1
POINTS = [[0.2, 0.3], [0.9, 0.8]]


def test_a_node_that_remembers_names_reads_and_writes_the_right_files(folder, monkeypatch):
    """All ranks but the first find, under a name, the file that they first opened by it."""
    remembered, opened, list_folder = {}, [], os.listdir

    def stale(function):
        def call(path, *arguments, **options):
            if COMM.rank and isinstance(path, Path) and folder in path.parents and path.exists():
                if path not in remembered:
                    opened.append(path)
                    remembered[path] = folder / f"link-{COMM.rank}-{len(opened)}"
                    os.link(path, remembered[path])
                path = remembered[path]
            return function(path, *arguments, **options)

        return call

    def listed(path):
        remembered.pop(Path(path, "solution.h5"), None)
        return list_folder(path)

    monkeypatch.setattr(h5py.File, "__init__", _past_self(stale, h5py.File.__init__))
    monkeypatch.setattr(Path, "open", stale(Path.open))
    monkeypatch.setattr(os, "listdir", listed)
    for speed in (1, 2):
        keys = KEYS | {"medium": {"speed": speed}}
        found, expected = solve(keys, COMM, output=folder / "out"), solve(keys)
        assert found.summary["case"] == expected.summary["case"]
        assert difference(found.receivers, expected.receivers) < 1e-8
        assert difference(found.pressure(POINTS), expected.pressure(POINTS)) < 1e-8
    assert COMM.rank == 0 or len(opened) > 8


def _past_self(wrap, method):
    def call(self, *arguments, **options):
        return wrap(lambda *a, **o: method(self, *a, **o))(*arguments, **options)

    return call


def test_a_copy_works_alone_or_says_why_not(folder):
    stored, spread = solve(KEYS, COMM, output=folder), solve(KEYS, COMM)
    expected = stored.pressure(POINTS)
    copies = pickle.loads(pickle.dumps([stored, spread]))
    assert np.array_equal(copies[1].receivers, spread.receivers)
    if COMM.rank == COMM.size - 1:
        assert difference(copies[0].pressure(POINTS), expected) < 1e-13
        if COMM.size > 1:
            with pytest.raises(pchdg.InputError, match="several ranks"):
                copies[1].pressure(POINTS)
