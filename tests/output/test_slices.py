"""The rasters of pictures, against the field at located points."""

from math import comb

import numpy as np
import pytest
from mpi4py import MPI

from pchdg.mesh.geometry import Bends, Geometry
from pchdg.mesh.simplex import basis, lattice, subdivision
from pchdg.output.field import Sampler
from pchdg.output.slices import sample_slices


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize(("dimension", "order"), [(2, 0), (2, 9), (3, 4)])
def test_a_raster_holds_the_values_at_its_pixels(dimension, order, curved):
    random = np.random.default_rng(0)
    points, cells = subdivision(dimension, 3)
    corners = points[cells, 1:] * [3, 2, 1][:dimension] + 100
    bends = None
    if curved:
        nodes = lattice(dimension, 2)
        places = nodes @ corners - 100
        shift = 0.1 * np.maximum(places[..., :1] - 1, 0) ** 2 * np.eye(dimension)[1]
        corners += shift[:, np.argmax(nodes, axis=0)]
        shift -= nodes @ shift[:, np.argmax(nodes, axis=0)]
        bends = Bends.of(np.linalg.inv(basis(2, nodes)) @ shift, 1e-12)
        assert 0 < len(bends.cells) < len(cells)
    sampler = Sampler(MPI.COMM_SELF, Geometry(corners, bends), np.arange(len(cells)), order)
    modes = random.normal(size=(len(cells), comb(order + dimension, order)))
    speed = random.random(len(cells))
    through = np.array([101.4 if curved else 101, 100.31, 100.2])[:dimension]  # 101 is on faces
    low, high = sampler.bounds()
    for cut in sample_slices(sampler, modes, speed, through, 47):
        pixels = np.tile(through, (cut.speed.size, 1))
        rows, columns = np.indices(cut.speed.shape).reshape(2, -1)
        for axis, index in zip(cut.axes, (columns, rows), strict=True):
            pixels[:, axis] = low[axis] + (index + 0.5) / (index.max() + 1) * (high - low)[axis]
        located = sampler.locate(pixels)
        assert 0 < len(located.outside) < 0.9 * len(pixels)
        for image, field in ((cut.pressure, modes), (cut.speed, speed[:, None])):
            expected = sampler.values(located, len(pixels), field)
            np.testing.assert_allclose(image.ravel(), expected, atol=1e-9)
