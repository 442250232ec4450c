"""Curved cells: from the nodes of a higher-order mesh, and handed down to cells made from them."""

import numpy as np

from pchdg.mesh import simplex
from pchdg.mesh.geometry import Bends, Geometry, cofactors
from pchdg.mesh.simplex import basis, degree_of
from pchdg.runtime.arrays import Array, chunks

_STRAIGHT = 1e-7
"""Relative to a cell's diameter: less is the rounding of coordinates."""


def from_nodes(corners: Array, nodes: Array, lattice: Array, order: Array) -> Bends | None:
    """`nodes` (cells, count, dimension) lie at `lattice`, its columns in each cell's `order`."""
    degree, modes = degree_of(corners.shape[2], len(lattice)), np.empty_like(nodes)
    orders, kind = np.unique(order, axis=0, return_inverse=True)
    for number, columns in enumerate(orders):
        some, points = kind.ravel() == number, lattice[:, columns]
        modes[some] = np.linalg.inv(basis(degree, points)) @ (nodes[some] - points @ corners[some])
    noise = 1e-14 * np.abs(corners).max()
    bends = Bends.of(modes, _STRAIGHT * Geometry(corners).diameters + noise)
    return bends if len(bends.modes) else None


def inherited(parents: Geometry, parent: Array, within: Array) -> Bends | None:
    """The bends of cells whose vertices lie at barycentric points `within` their parents."""
    if parents.bends is None:
        return None
    bends = parents.bends[parent]
    lattice, modes = simplex.lattice(parents.dimension, bends.degree), bends.modes
    fit, within = np.linalg.inv(basis(bends.degree, lattice)), within[bends.cells]
    vertices = lattice.argmax(axis=0)
    for part in chunks(len(modes), 8 * len(lattice) ** 2):
        points = (lattice @ within[part]).reshape(-1, lattice.shape[1])
        offsets = basis(bends.degree, points).reshape(-1, *fit.shape) @ modes[part]
        modes[part] = fit @ (offsets - lattice @ offsets[:, vertices])
    kept = Bends.of(modes, 1e-3 * _STRAIGHT * parents.diameters[parent[bends.cells]])
    return Bends(np.append(kept.rows, -1)[bends.rows], kept.modes)


def distortion(geometry: Geometry) -> Array:
    """Each cell's least Jacobian, over that of the straight cell. Below zero it folds over."""
    least = np.ones(len(geometry))
    if geometry.bends is not None:
        points = simplex.lattice(geometry.dimension, 2 * geometry.bends.degree)
        for part in chunks(len(bent := geometry.bends.cells), 200 * len(points)):
            straight = cofactors(geometry[bent[part]].edges)[1]
            curved = cofactors(geometry.tangents(bent[part], points))[1]
            least[bent[part]] = (curved / straight[:, None]).min(axis=1)
    return least
