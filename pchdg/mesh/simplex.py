"""The reference simplex of any dimension: basis, quadrature and subdivision.

Points are barycentric, shape (points, dimension + 1). Integrals are means: weights sum to one.
"""

from functools import cache
from itertools import count, permutations, product
from math import comb

import numpy as np

from pchdg.runtime.arrays import Array


@cache
def axis_degrees(dimension: int, order: int) -> Array:
    """(modes, axes): the degree of each mode's factors."""
    tuples = product(range(order + 1), repeat=dimension)
    return np.array(sorted((degrees for degrees in tuples if sum(degrees) <= order), key=sum), int)


def mode_degrees(dimension: int, order: int) -> Array:
    """The degree of each mode."""
    return np.sum(axis_degrees(dimension, order), axis=1)


def degree_of(dimension: int, modes: int) -> int:
    """The degree that has this many modes."""
    return next(degree for degree in count() if comb(degree + dimension, degree) >= modes)


@cache
def _recurrence(order: int, axis: int) -> tuple[Array, list[Array]]:
    """The alphas that an axis needs, and for each n from 2 on, the three terms' weights."""
    alphas, weights = 2.0 * np.arange(order + 1 if axis else 1)[:, None] + axis, []
    for n in range(2, order + 1):
        alpha = alphas[: order + 1 - n]
        m = 2 * n + alpha
        terms = (m - 1) * m * (m - 2), (m - 1) * alpha**2, 2 * (n + alpha - 1) * (n - 1) * m
        weights.append(np.array(terms) / (2 * n * (n + alpha) * (m - 2)))
    return alphas, weights


def _scaled_jacobi(order: int, axis: int, x: Array, scale: Array) -> Array:
    """(n, alphas, points): `scale^n P_n^(alpha, 0)(x / scale)`, without dividing by `scale`.

    n goes up to `order` for the first alpha, and one less far for each further one.
    """
    alphas, weights = _recurrence(order, axis)
    values, squared = np.empty((order + 2, len(alphas), len(x)), x.dtype), scale**2
    values[0], values[1] = 1, ((alphas + 2) * x + alphas * scale) / 2
    for n, (a, b, c) in enumerate(weights, 2):
        rows = values[:, : len(a)]
        rows[n] = (a * x + b * scale) * rows[n - 1] - c * squared * rows[n - 2]
    return values


def basis(order: int, points: Array) -> Array:
    """The orthonormal (Dubiner) polynomials at the points, by rising degree: (points, modes)."""
    degrees, partial = axis_degrees(points.shape[1] - 1, order), np.cumsum(1.0 * points.T, axis=0)
    earlier, axes = np.cumsum(degrees, axis=1) - degrees, np.arange(degrees.shape[1])
    modes = np.sqrt(((2 * (degrees + earlier) + axes + 1) / (axes + 1)).prod(axis=1))[:, None]
    for axis in axes:
        factors = _scaled_jacobi(
            order, axis, points[:, axis + 1] - partial[axis], partial[axis + 1]
        )
        modes = modes * factors[degrees[:, axis], earlier[:, axis]]
    return np.ascontiguousarray(np.broadcast_to(modes, (len(degrees), len(points))).T)


def basis_derivatives(order: int, points: Array) -> Array:
    """Derivatives along the edges from vertex 0, by complex step: (dimension, points, modes)."""
    corners, step = np.eye(points.shape[1]), 1e-30
    shifted = points + 1j * step * (corners[1:, None] - corners[0])
    slopes = basis(order, shifted.reshape(-1, len(corners))).imag / step
    return slopes.reshape(*shifted.shape[:2], slopes.shape[1])


_gauss = cache(np.polynomial.legendre.leggauss)


@cache
def quadrature(dimension: int, degree: int) -> tuple[Array, Array]:
    """Points and weights of a collapsed Gauss rule that is exact up to `degree`."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for axis in range(dimension):
        nodes, masses = _gauss((degree + axis) // 2 + 1)
        height = (nodes + 1) / 2
        layers = [np.column_stack([(1 - h) * points, np.full(len(points), h)]) for h in height]
        points = np.concatenate(layers)
        weights = np.outer(masses * (1 - height) ** axis, weights).ravel()
    return points, weights / weights.sum()


@cache
def lattice(dimension: int, parts: int) -> Array:
    """The points of `subdivision` alone."""
    nodes = np.indices([parts + 1] * dimension).reshape(dimension, -1).T
    nodes = nodes[(np.diff(nodes, axis=1) <= 0).all(axis=1)]
    padded = np.pad(nodes / parts, ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    return np.asarray(padded[:, :-1] - padded[:, 1:])


def on_face(points: Array, face: int) -> Array:
    """A face's points as points of the cell. Face `f` is opposite vertex `f`."""
    return np.insert(points, face, 0, axis=1)


@cache
def subdivision(dimension: int, parts: int) -> tuple[Array, Array]:
    """Freudenthal's split into `parts^dimension` equal simplices: points, and cells' vertices.

    All the small simplices have the orientation of the large one.
    """
    nodes = [n for n in product(range(parts + 1), repeat=dimension) if n == tuple(sorted(n)[::-1])]
    number = {node: index for index, node in enumerate(nodes)}
    steps, cells = np.eye(dimension, dtype=int), []
    for node, axes in product(nodes, permutations(range(dimension))):
        path = [node, *map(tuple, node + np.cumsum(steps[list(axes)], axis=0))]
        if all(corner in number for corner in path):
            if np.linalg.det(steps[list(axes)]) < 0:
                path[:2] = path[1::-1]
            cells.append([number[corner] for corner in path])
    return lattice(dimension, parts), np.array(cells)
