"""Rasters of a distributed field, for pictures.

Straight cells are scanned pixel by pixel, which is ten times as fast as locating the pixels.
"""

import numpy as np
from mpi4py import MPI

from pchdg.mesh.simplex import basis, lattice
from pchdg.output.field import Sampler
from pchdg.pictures.wavefield import Slice
from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.parallel import reduced

_ON_FACE = 1e-9
"""How far below zero a barycentric coordinate may be."""


def sample_slices(
    sampler: Sampler, pressure: Array, speed: Array, through: Array | None, pixels: int
) -> list[Slice]:
    """Rasters with `pixels` along the longest side; in 3D, through a point. Collective."""
    low, high = sampler.bounds()
    centre, slices = (low + high) / 2, []
    if through is not None:  # a plane at the very edge would show the boundary condition only
        centre = np.where(np.abs(through - centre) < 0.45 * (high - low), through, centre)
    for axes in [(0, 1)] if len(low) == 2 else [(0, 2), (1, 2), (0, 1)]:
        lines = list(centre[:, None])
        for axis in axes:
            count = max(int(pixels * (high - low)[axis] // (high - low).max()), 16)
            lines[axis] = low[axis] + (np.arange(count) + 0.5) / count * (high - low)[axis]
        images = _raster(sampler, pressure.real, speed, lines)
        label = "" if len(low) == 2 else f", {'xyz'[3 - sum(axes)]} = {centre[3 - sum(axes)]:.7g}"
        slices.append(Slice(axes, label, *(image.squeeze().T for image in images)))
    return slices


def _raster(sampler: Sampler, modes: Array, constants: Array, lines: list[Array]) -> Array:
    """(2, x, y, z): both fields on a grid with these coordinates along each axis; NaN outside."""
    comm, geometry = sampler.comm, sampler.geometry
    padded = [*lines, np.zeros(1)][:3]
    spans = np.tile([0, 1], (len(geometry), 3, 1))
    for axis, line in enumerate(lines):
        along, slack = geometry.corners[..., axis], _ON_FACE * geometry.diameters
        ends = along.min(axis=1) - slack, along.max(axis=1) + slack
        spans[:, axis] = np.searchsorted(line, np.column_stack(ends))
    bent = geometry.bends.cells if geometry.bends else np.empty(0, int)
    spans[bent] = 0
    cells = np.flatnonzero((np.diff(spans) > 0).all(axis=(1, 2)))
    powers, conversion = _in_powers(geometry.dimension, max(sampler.order, 1), modes.shape[1])
    images = np.zeros((2, *map(len, padded)))
    covered = np.zeros(images.shape[1:], bool)
    some = geometry[cells]
    shapes = map(np.ascontiguousarray, (some.corners[:, 0], some.gradients, spans[cells]))
    fields = powers, modes[cells] @ conversion, constants[cells].astype(float)
    _scan(*shapes, tuple(padded), *fields, images, covered)
    owners = reduced(comm, np.where(covered, comm.rank, comm.size), MPI.MIN)
    images = reduced(comm, np.where(owners == comm.rank, images, 0))
    left = np.nonzero(owners == comm.size)
    images[:, *left] = np.nan
    if comm.allreduce(len(bent)):
        located = sampler.locate(
            np.column_stack([line[index] for line, index in zip(lines, left, strict=False)])
        )
        for image, field in zip(images, (modes, constants[:, None]), strict=True):
            image[left] = sampler.values(located, len(left[0]), field)
    return images


def _in_powers(dimension: int, degree: int, modes: int) -> tuple[Array, Array]:
    """The products of `degree` barycentric coordinates, and the first modes in terms of them."""
    points = lattice(dimension, degree)
    powers = np.ascontiguousarray(np.rint(degree * points), np.int64)
    products = (points[:, None] ** powers).prod(axis=2)
    return powers, np.linalg.solve(products, basis(degree, points)[:, :modes]).T


@kernel(
    "(f8[:, ::1], f8[:, :, ::1], i8[:, :, ::1], UniTuple(f8[::1], 3), i8[:, ::1], f8[:, ::1], "
    "f8[::1], f8[:, :, :, ::1], b1[:, :, ::1])"
)
def _scan(
    origins: Array,
    gradients: Array,
    spans: Array,
    lines: tuple[Array, ...],
    powers: Array,
    factors: Array,
    constants: Array,
    images: Array,
    covered: Array,
) -> None:
    """A pixel goes to the first cell that holds it."""
    vertices, degree = powers.shape[1], powers[0, 0]
    for vertex in range(1, vertices):
        degree += powers[0, vertex]
    raised = np.empty((vertices, degree + 1))
    for cell in range(len(origins)):
        for i in range(spans[cell, 0, 0], spans[cell, 0, 1]):
            for j in range(spans[cell, 1, 0], spans[cell, 1, 1]):
                for k in range(spans[cell, 2, 0], spans[cell, 2, 1]):
                    point, inside = (lines[0][i], lines[1][j], lines[2][k]), not covered[i, j, k]
                    for vertex in range(vertices):
                        weight = 1.0 if vertex == 0 else 0.0
                        for axis in range(vertices - 1):
                            offset = point[axis] - origins[cell, axis]
                            weight += gradients[cell, vertex, axis] * offset
                        raised[vertex, 0], raised[vertex, 1] = 1, weight
                        inside &= weight >= -_ON_FACE
                    if inside:
                        covered[i, j, k], images[1, i, j, k] = True, constants[cell]
                        images[0, i, j, k] = _polynomial(raised, powers, factors[cell])


@device
def _polynomial(raised: Array, powers: Array, factors: Array) -> float:
    """`raised` (vertices, powers) comes with the powers 0 and 1 of the barycentric coordinates."""
    for vertex in range(len(raised)):
        for power in range(2, raised.shape[1]):
            raised[vertex, power] = raised[vertex, power - 1] * raised[vertex, 1]
    total = 0.0
    for term in range(len(powers)):
        product = factors[term]
        for vertex in range(len(raised)):
            product *= raised[vertex, powers[term, vertex]]
        total += product
    return total
