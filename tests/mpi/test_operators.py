import numpy as np
import pytest

from pchdg.runtime.parallel import reduced
from pchdg.skeleton.patches import Patches
from pchdg.skeleton.sweeps import Sweeps
from tests.support import box, inside, random_like

pytestmark = pytest.mark.mpi
ROUGH = {
    "medium": {
        "speed": "1 + (x > y)",
        "density": "1 + 4*x*y",
        "quality": "where(x < 0.3, 20, inf)",
    },
    "boundaries": {
        "xmin": "dirichlet",
        "ymin": "neumann",
        "xmax": {"type": "impedance", "impedance": "2 - 3j"},
        "default": "absorbing",
    },
}


def check_adjoint(comm, operator, shape, tolerance):
    x, y = random_like(shape, comm.rank), random_like(shape, 100 + comm.rank)
    forward, backward = np.empty_like(x), np.empty_like(x)
    operator.apply(x, forward)
    operator.apply_transpose(y.conj(), backward)
    left, right, size = reduced(
        comm, [np.vdot(y, forward), np.vdot(backward.conj(), x), np.vdot(x, x)]
    )
    assert abs(left - right) < tolerance * abs(size)
    assert abs(left) > 1e-4 * abs(size)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("flux", ["upwind", "sym0", "sym2"])
@pytest.mark.parametrize("method", ["chdg", "hdg"])
def test_adjoint(comm, dimension, flux, method):
    solver = {"method": method, "flux": flux, "scaling": "l2"}
    with inside(box(dimension, 0.4, solver=solver, **ROUGH), comm) as (_, harmonic):
        system = harmonic.system
        shape = (len(system.layout.sides), system.cells.reference.face_modes, 2)
        check_adjoint(comm, system.operator, shape, 1e-13)


@pytest.mark.parametrize("dimension", [2, 3])
def test_adjoint_of_accelerations(comm, dimension):
    with inside(box(dimension, 0.4, solver={"flux": "sym2"}, **ROUGH), comm) as (_, harmonic):
        system = harmonic.system
        b = system.right_hand_side(harmonic.sources)
        for reduction, tolerance in [
            (Patches(system, system.layout, 4), 1e-13),
            (Sweeps(system, system.layout, 3), 1e-6),
        ]:
            check_adjoint(comm, reduction.operator, reduction.reduce(b)[0].shape, tolerance)
