"""Boundary conditions and sources at one frequency, projected on this rank's cells."""

from collections.abc import Callable

import numpy as np

from pchdg.case.excitation import Condition
from pchdg.dg.boundary import Boundary
from pchdg.dg.fields import Wave
from pchdg.dg.sources import Sources
from pchdg.errors import InputError, point_text
from pchdg.mesh.simplex import basis, quadrature
from pchdg.problem.known import amplitude
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks

_EXTRA_DEGREE = 4
"""Of quadrature, beyond what products of modes need: data are not polynomials."""


def boundary_at(
    model: Model, omega: float, exact: Wave | None, incident: Callable[[Array], Array] | None
) -> Boundary:
    """α, β and the modes of s on each boundary side."""
    mesh, order = model.mesh, model.reference.order
    sides = mesh.boundary_sides
    barycentric, weights = quadrature(mesh.frame.dimension - 1, 2 * order + _EXTRA_DEGREE)
    project = basis(order, barycentric) * weights[:, None]
    alpha, beta = np.ones(len(sides)), np.zeros(len(sides), complex)
    data, normals = np.zeros((len(sides), project.shape[1]), complex), mesh.geometry.normals
    for index, (name, condition) in enumerate(model.case.boundaries.items()):
        rows = mesh.labels.conditions.ravel()[sides] == index
        cells, faces = np.divmod(sides[rows], model.reference.faces)
        points = barycentric @ mesh.geometry.side_corners(sides[rows])
        if condition.type == "neumann":
            alpha[rows], beta[rows] = 0, -1
        elif condition.type == "absorbing":
            beta[rows] = model.medium[cells].wave_impedance
        elif condition.type == "impedance":
            beta[rows] = impedance_at(model, name, condition, sides[rows], omega)
        if condition.value is not None:
            data[rows] = (
                mesh.frame.evaluate(condition.value, points, f"boundaries.{name}.value", omega)
                @ project
            )
        known = exact(cells, points) if exact and condition.value is None else None
        if incident and condition.type == "absorbing":
            known = incident(points)
        if known is not None:
            normal = np.einsum("cqx,cx->cq", known[..., 1:], normals[cells, faces])
            data[rows] += (alpha[rows, None] * known[..., 0] - beta[rows, None] * normal) @ project
    return Boundary(sides, alpha, beta, data)


def impedance_at(
    model: Model, name: str, condition: Condition, sides: Array, omega: float
) -> Array:
    """Z at the centres of some sides; refused where it would feed energy in."""
    assert condition.impedance
    centres = model.mesh.geometry.side_corners(sides).mean(axis=1)
    key = f"boundaries.{name}.impedance"
    values = model.mesh.frame.evaluate(condition.impedance, centres, key, omega)
    if len(active := np.flatnonzero(values.real < -1e-14 * np.abs(values))):
        raise InputError(
            f"Z is {values[active[0]]:.6g} at {omega / (2 * np.pi):.6g} Hz and "
            f"{point_text(centres[active[0]])}. A negative real part would feed energy in. Check "
            "its signs: the time convention is exp(-i omega t), so conjugate a Z written for "
            "exp(+i omega t), and n points outward.",
            key,
        )
    return values


def common_sources(model: Model, omega: float) -> Sources:
    """The case's `sources`, which act in every solve."""
    reference, located = model.reference, model.sources.located
    strengths = {
        n: amplitude(model, s.amplitude, omega, f"sources.{n}")
        for n, s in enumerate(model.case.sources)
    }
    of_points = np.array(
        [strengths[n] for n, source in enumerate(model.case.sources) if source.point]
    )
    moments = basis(reference.order, located.barycentric) * of_points[located.points, None]
    terms = [(located.cells, moments[..., None])]
    for column, number in enumerate(
        n for n, source in enumerate(model.case.sources) if source.volume
    ):
        cells = np.flatnonzero(model.mesh.labels.sources[:, column])
        terms.append((cells, strengths[number] * _volume_moments(model, number, cells, omega)))
    if model.case.exact and model.case.exact.type == "cavity":
        moments = np.zeros((len(model.mesh.ids), reference.modes, 1), complex)
        moments[:, 0, 0] = 1j * model.mesh.geometry.volumes / (omega * model.medium.density)
        terms.append((np.arange(len(moments)), moments))
    return Sources.summed(terms, reference.modes, 1)


def with_shots(model: Model, common: Sources, shots: range) -> Sources:
    """A column for each shot."""
    located, reference = model.shots.located, model.reference
    here = np.flatnonzero((located.points >= shots.start) & (located.points < shots.stop))
    moments = np.zeros((len(here), reference.modes, len(shots)))
    moments[np.arange(len(here)), :, located.points[here] - shots.start] = basis(
        reference.order, located.barycentric[here]
    )
    return Sources.summed(
        [(common.cells, common.values), (located.cells[here], moments)], reference.modes, len(shots)
    )


def _volume_moments(model: Model, number: int, cells: Array, omega: float) -> Array:
    expression = model.case.sources[number].volume
    geometry = model.mesh.geometry
    order = model.reference.order
    assert expression
    varies = bool(expression.variables - {"omega"})
    barycentric, weights = quadrature(
        geometry.dimension, 2 * order + _EXTRA_DEGREE if varies else order
    )
    project = basis(order, barycentric) * weights[:, None]
    moments = np.empty((len(cells), project.shape[1]), complex)
    for part in chunks(len(cells), 64 * len(weights)):
        points = geometry.points(cells[part], barycentric)
        moments[part] = (
            model.mesh.frame.evaluate(expression, points, f"sources.{number}.volume", omega)
            @ project
        )
    return (moments * geometry.volumes[cells, None])[..., None]
