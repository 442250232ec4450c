"""gmsh runs apart from the caller."""

import sys
import time

import psutil
import pytest

from pchdg import InputError
from pchdg.mesh.session import gmsh_errors, gmsh_session
from pchdg.runtime.isolation import Remote, Stopped, isolated
from tests.mesh.writers import raw_mesh
from tests.support import ROOT, finish, launch

PLATE = """SetFactory("OpenCASCADE");
DefineConstant[width = {%d, Name "width"}];
Rectangle(1) = {0, 0, 0, width, 1};
Mesh.ElementOrder = 2;
"""
CALLER = """
import os, sys, pathlib
from tests.mesh.writers import raw_mesh
path = pathlib.Path(sys.argv[1])
cells = len(raw_mesh(path).cells)
reader, writer = os.pipe()
os.close(reader)
try:
    os.write(writer, b"x")
except BrokenPipeError:
    print("raised")
import gmsh
gmsh.initialize()
gmsh.parser.setNumber("width", [5])
gmsh.onelab.setNumber("width", [7])
gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", 3)
assert len(raw_mesh(path).cells) == cells
assert gmsh.parser.getNames() == ["width"] and gmsh.onelab.getNumber("width") == [7]
assert gmsh.option.getNumber("Mesh.ElementOrder") == 1
"""


def test_the_callers_session_and_signals(tmp_path):
    (tmp_path / "a.geo").write_text(PLATE % 1)
    assert "raised" in finish(launch(sys.executable, "-c", CALLER, tmp_path / "a.geo", cwd=ROOT))[0]


def test_nothing_lives_on_from_one_mesh_to_the_next(tmp_path):
    for width in (1, 3):
        (tmp_path / "a.geo").write_text(PLATE % width)
        assert raw_mesh(tmp_path / "a.geo").nodes.max() == width


def test_a_crash_is_a_message():
    with (
        pytest.raises(InputError, match="on it: it crashed"),
        gmsh_errors("it", ""),
        isolated("os") as remote,
    ):
        remote.abort()


def test_a_hang_is_stopped():
    with isolated("builtins", 0.1) as remote:
        worker = psutil.Process(Remote(remote._worker, "os", "getpid")())
        with pytest.raises(Stopped, match="no progress"):
            remote.sum(range(10**15))
    assert not psutil.wait_procs([worker], 10)[1]


def test_a_lost_server_is_replaced():
    with isolated("os") as remote:
        server = psutil.Process(remote.getppid())
    server.kill()
    while server.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.01)
    with gmsh_session() as gmsh:
        assert gmsh.model.getCurrent() == "pchdg"
