"""Against the discrete solutions of an independent implementation."""

from functools import partial

import pytest
from mpi4py import MPI

import pchdg
from pchdg.runtime.parallel import on_root
from tests.support import REFERENCE, REFERENCES, difference, pressures

pytestmark = pytest.mark.mpi


def load(name, settings):
    return pchdg.load_case(
        REFERENCE / name / "case.yaml", [f"solver.{s}" for s in settings.split()]
    )


def check(name, settings):
    found = pchdg.solve(load(name, settings)).receivers
    assert difference(found, pressures(REFERENCE / name / "expected.csv")) < 1e-8


def early_iterate(name, settings, comm):
    steps = 10 if "cgne" in settings else 35  # CG soon amplifies rounding; GMRES passes a restart
    with pytest.raises(pchdg.ConvergenceError) as caught:
        pchdg.solve(load(name, f"{settings} max_iterations={steps}"), comm)
    result = caught.value.result
    return result.receivers, result.summary["solves"][0]["residual"]


@pytest.mark.parametrize("acceleration", ["auto", "none"])
@pytest.mark.parametrize("name", REFERENCES)
def test_with_and_without_acceleration(name, acceleration):
    check(name, f"acceleration={acceleration}")


@pytest.mark.parametrize("name", REFERENCES)
def test_every_other_way(name, comm):
    ways = ["acceleration=sweeps", "iteration=direct", "method=hdg iteration=direct"]
    if comm.size in (1, 3):
        ways += ["patch_cells=5", "iteration=cgne", "iteration=richardson"]
    if comm.size in (1, 3) and name in ("square-upwind", "cube-sym0"):
        ways += ["iteration=cgne acceleration=sweeps"]
    for way in ways:
        check(name, way)


@pytest.mark.parametrize("name", REFERENCES)
def test_slow_ways_converge_on_one_rank_and_take_the_same_steps_on_many(name, comm):
    """Without an acceleration, the iterates do not depend on the partition."""
    ways = ["method=hdg", "scaling=l2"]
    if name in ("square-upwind", "cube-sym0"):
        ways += ["method=hdg iteration=cgne"]
    if name == "cube-sym2":
        ways += ["iteration=richardson acceleration=none", "iteration=cgne acceleration=none"]
    for way in ways:
        if comm.size == 1:
            check(name, way)
        elif comm.size == 3:
            expected = on_root(comm, partial(early_iterate, name, way, MPI.COMM_SELF))
            for pair in zip(early_iterate(name, way, comm), expected, strict=True):
                assert difference(*pair) < 1e-8
