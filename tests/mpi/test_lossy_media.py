"""Ranks agree on media that depend on the frequency, though some hold none of their cells."""

import pytest

from tests.media import MATERIALS, lined_duct, surface_pressure
from tests.support import alone, box, difference, solve

pytestmark = pytest.mark.mpi


def test_a_porous_layer(comm, folder):
    hertz = [300, 3000]
    keys = comm.bcast(None if comm.rank else lined_duct(folder, MATERIALS["jca"], hertz))
    keys["solver"] = keys.get("solver", {}) | {"groups": 1}
    for f, found in zip(hertz, solve(keys, comm).receivers.ravel(), strict=True):
        assert abs(found / surface_pressure(MATERIALS["jca"], f) - 1) < 1e-3


def test_a_table_and_a_medium_that_is_lossy_in_one_corner(comm, folder):
    if comm.rank == 0:
        (folder / "z.csv").write_text("f,re,im\n0.5,1,-1\n2,4,3\n")
    comm.Barrier()
    table = {"table": str(folder / "z.csv"), "convention": "+jwt"}
    keys = box(
        frequency=[1, 1.5],
        medium={"speed": "1 - 0.2j*f*max(x + y - 1.5, 0)", "sampling": "varying"},
        boundaries={"xmax": {"type": "impedance", "impedance": table}, "default": "absorbing"},
        solver={"tolerance": 1e-11, "groups": 1},
    )
    assert difference(solve(keys, comm).receivers, alone(keys)) < 1e-9
