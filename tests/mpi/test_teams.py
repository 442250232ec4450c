"""Merging across ranks."""

import numpy as np
import pytest
from mpi4py import MPI

from pchdg.skeleton import team_merge
from pchdg.skeleton.patches import Patches
from tests.mpi.test_operators import ROUGH, check_adjoint
from tests.support import alone, box, difference, inside, random_like, solve

pytestmark = pytest.mark.mpi
APART = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.45, 1};
Rectangle(2) = {0.55, 0, 0, 0.45, 1};
"""


@pytest.mark.parametrize(("dimension", "size"), [(2, 0.12), (3, 0.5), (2, 2)])
def test_teams_of_any_size_keep_the_residual_and_all_ranks_solve_exactly(
    comm, dimension, size, monkeypatch
):
    """The coarsest mesh leaves some of 7 ranks without cells."""
    monkeypatch.setattr(team_merge, "PANEL", 7)
    with inside(box(dimension, size, solver={"flux": "sym2"}, **ROUGH), comm) as (model, harmonic):
        system, fullest = harmonic.system, comm.allreduce(len(model.mesh.ids), MPI.MAX)
        b = random_like((len(model.exchange), model.reference.face_modes, 2), comm.rank)
        for ranks, single in (2, False), (4, True), (comm.size, False):
            patches = Patches(system, system.layout, ranks * fullest, single)
            (rhs, expand), tolerance = patches.reduce(b), 1e-5 if single else 1e-12
            x, product = random_like(rhs.shape, comm.rank), np.empty_like(rhs)
            patches.operator.apply(x, product)
            on_cells, sizes = system.norms(system.residual(b, expand(x))), system.norms(b)
            assert (abs(on_cells - system.norms(rhs - product)) < tolerance * sizes).all()
            if comm.size > 1:
                check_adjoint(comm, patches.operator, rhs.shape, tolerance)
        assert (system.norms(system.residual(b, expand(rhs))) < 1e-12 * sizes).all()


def test_iterations_do_not_grow_with_the_ranks_unless_patches_are_given(comm, tmp_path):
    (tmp_path / "apart.geo").write_text(APART)
    keys = box(shots={"points": [[0.2, 0.3], [0.7, 0.6], [0.9, 0.1]]}, output={"fields": False})
    keys["mesh"] = {"file": comm.bcast(str(tmp_path / "apart.geo")), "size": 0.1}
    keys["sources"] = [{"point": [0.3, 0.4]}, {"point": [0.8, 0.5]}]
    keys["solver"]["groups"] = 1
    result = solve(keys, comm)
    assert difference(result.receivers, alone(keys)) < 1e-9
    assert max(each["iterations"] for each in result.summary["solves"]) <= 2 or comm.size == 1
    if comm.size == 3:
        given = solve(keys | {"solver": {"patch_cells": 10**6, "groups": 1}}, comm)
        assert given.summary["solves"][0]["iterations"] > 5
