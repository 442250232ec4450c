"""A cell's coefficients on the reference cell: `Λ/ρ` with `Λ = det J · J⁻¹J⁻ᵀ`, and `det J/(ρc²)`.

J is constant in a straight cell, complex in an absorbing layer, and a polynomial in a curved cell.
In a body of revolution, both carry the girth 2πr.
"""

from functools import cache
from math import comb, factorial

import numpy as np

from pchdg.dg.medium import Coefficients
from pchdg.dg.reference import Reference, metric_terms
from pchdg.mesh.geometry import Geometry, cofactors
from pchdg.mesh.simplex import basis, degree_of, quadrature
from pchdg.runtime.arrays import Array

Degrees = tuple[int, int]
"""Of the stiffness's coefficient, and of the mass's."""


def coefficient_degrees(
    reference: Reference, coefficients: Coefficients, geometry: Geometry
) -> Degrees:
    stiffness, mass = (
        degree_of(reference.dimension, modes.shape[1])
        for modes in (coefficients.lightness, coefficients.compliance)
    )
    if geometry.bends is not None:
        # Λ's terms are dear in 3D, and its modes fall fast on cells that follow their curvature.
        needed = reference.order + 1 if reference.dimension == 2 else reference.order // 2 + 2
        stiffness, mass = (
            max(stiffness, min(needed, reference.order + 1)),
            max(mass, reference.order + 1),
        )
    return stiffness + geometry.revolved, mass + geometry.revolved


def pulled_back(
    geometry: Geometry, coefficients: Coefficients, degrees: Degrees
) -> tuple[Array, Array]:
    """The modes of the two: (cells, modes, pairs of edges), and (cells, modes)."""
    dimension, count, shape = geometry.dimension, len(geometry), geometry.stretched
    signs = np.where(geometry.inverted, -1, 1) / factorial(dimension)
    sizes = [comb(degree + dimension, degree) for degree in degrees]
    lightness, compliance = coefficients.lightness, coefficients.compliance
    metric, volumes = _metric(shape.edges, signs)
    stiffness = np.zeros((count, sizes[0], metric.shape[1]), complex)
    mass = np.zeros((count, sizes[1]), complex)
    light, soft = lightness, compliance
    if geometry.revolved:
        light, soft = (
            _girded(geometry, light)[:, : sizes[0]],
            _girded(geometry, soft)[:, : sizes[1]],
        )
    stiffness[:, : light.shape[1]] = light[..., None] * metric[:, None]
    mass[:, : soft.shape[1]] = soft * volumes[:, None]
    if geometry.bends is not None and len(bent := geometry.bends.cells):
        points, modes, project = _rule(dimension, max(degrees))
        metric, volumes = _metric(shape.tangents(bent, points), signs[bent, None])
        if geometry.revolved:
            girths = geometry.girths(bent, points)
            metric, volumes = metric * girths[..., None], volumes * girths
        metric = metric * (lightness[bent] @ modes[: lightness.shape[1]])[..., None]
        stiffness[bent] = np.tensordot(metric, project[:, : sizes[0]], (1, 0)).swapaxes(1, 2)
        volumes = volumes * (compliance[bent] @ modes[: compliance.shape[1]])
        mass[bent] = volumes @ project[:, : sizes[1]]
    return stiffness, mass


def _girded(geometry: Geometry, coefficient: Array) -> Array:
    """The modes of a coefficient times the straight cells' girth, which is linear."""
    points, modes, project = _rule(2, degree_of(2, coefficient.shape[1]) + 1)
    girths = geometry.girths(slice(None), np.eye(3)) @ points.T
    return (coefficient @ modes[: coefficient.shape[1]] * girths) @ project


def _metric(tangents: Array, signs: Array) -> tuple[Array, Array]:
    rows, determinant = cofactors(tangents)
    return metric_terms(rows) * (signs / determinant)[..., None], signs * determinant


@cache
def _rule(dimension: int, degree: int) -> tuple[Array, Array, Array]:
    points, weights = quadrature(dimension, 2 * degree + 1)
    modes = basis(degree, points)
    return points, modes.T.copy(), modes * weights[:, None]


def over_faces(metric: Array, dimension: int) -> Array:
    """(cells, faces): `|F|/h_F = d Λ_ff`, from Λ's terms (cells, pairs of edges)."""
    rows, columns = np.triu_indices(dimension)
    first = metric @ np.where(rows == columns, 1, 2)
    return dimension * np.column_stack([first, metric[:, rows == columns]])
