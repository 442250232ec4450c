"""A partition that cuts along an interior surface."""

import numpy as np
import pytest

from pchdg.mesh import distribute
from pchdg.runtime.parallel import on_root
from tests.support import alone, difference, solve
from tests.surfaces import sheet_in_duct

pytestmark = pytest.mark.mpi


def along_the_surface(mesh, ranks):
    """The last rank has all that lies beyond it."""
    x, y = mesh.geometry.centres.T[:2]
    return np.where(y > 0, ranks - 1, (x > 0.15) * (ranks > 2))


@pytest.mark.parametrize("inner", ["transfer", "impedance"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_ranks_that_meet_on_the_surface(dimension, inner, comm, folder, monkeypatch):
    if comm.size != 3:
        pytest.skip("one count of ranks is enough")
    monkeypatch.setattr(distribute, "partition", along_the_surface)
    keys = on_root(comm, lambda: sheet_in_duct(folder, dimension, revolved=dimension == 2)[0])
    keys["boundaries"]["inner"]["type"], keys["solver"] = inner, {"tolerance": 1e-10}
    keys["sources"] = [{"point": [0.2, 0.35, 0.1][:dimension]}]
    expected = alone(keys)
    ways = [{}, {"acceleration": "sweeps"}, {"method": "hdg", "iteration": "direct"}]
    for way in [*ways, {"acceleration": "none"}][: 4 if dimension == 2 else 2]:
        found = solve(keys | {"solver": keys["solver"] | way}, comm).receivers
        assert difference(found, expected) < 1e-7, way
