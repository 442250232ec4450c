"""Sources at one frequency, projected on this rank's cells."""

from math import factorial

import numpy as np

from pchdg.dg.sources import Sources
from pchdg.mesh.geometry import cofactors
from pchdg.mesh.simplex import quadrature
from pchdg.problem.conditions import EXTRA_DEGREE
from pchdg.problem.known import amplitude
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks


def common_sources(model: Model, omega: complex, more: Sources | None = None) -> Sources:
    """The case's `sources`, which act in every solve."""
    reference, located, sources = model.reference, model.sources.located, model.case.sources
    strengths = [
        amplitude(model, s.amplitude, omega, f"sources.{n}") for n, s in enumerate(sources)
    ]
    of_points = np.array([strengths[n] for n, source in enumerate(sources) if source.point])
    moments = reference.moments(located.barycentric) * of_points[located.points, None]
    terms = [(located.cells, moments[..., None])]
    for column, number in enumerate(n for n, source in enumerate(sources) if source.volume):
        cells = np.flatnonzero(model.mesh.labels.sources[:, column])
        terms.append((cells, strengths[number] * _volume_moments(model, cells, omega, number)))
    if model.case.exact and model.case.exact.type == "cavity":
        cells = np.arange(model.mesh.geometry.visible)
        strength = 1j / (omega * model.medium.density[cells, None, None])
        terms.append((cells, strength * _volume_moments(model, cells, omega)))
    if more:
        terms.append((more.cells, more.values))
    return Sources.summed(terms, reference.unknowns, 1)


def with_shots(model: Model, common: Sources, shots: range) -> Sources:
    """A column for each shot."""
    located, size = model.shots.located, model.reference.unknowns
    here = np.flatnonzero((located.points >= shots.start) & (located.points < shots.stop))
    moments = np.zeros((len(here), size, len(shots)))
    columns = located.points[here] - shots.start
    moments[np.arange(len(here)), :, columns] = model.reference.moments(located.barycentric[here])
    terms = [(common.cells, common.values), (located.cells[here], moments)]
    return Sources.summed(terms, size, len(shots))


def on_sides(model: Model, sides: Array, moments: Array) -> tuple[Array, Array]:
    """A term of `Sources.summed` that loads the sides' traces with (sides, face modes)."""
    reference, count = model.reference, model.reference.face_modes
    cells, face = np.divmod(sides, reference.faces)
    values = np.zeros((len(sides), reference.unknowns), complex)
    modes = reference.inner + face[:, None] * count + np.arange(count)
    np.put_along_axis(values, modes, moments, axis=1)
    return cells, values[..., None]


def _volume_moments(model: Model, cells: Array, omega: complex, number: int | None = None) -> Array:
    """Of the source with this number, or of a density of one."""
    expression = None if number is None else model.case.sources[number].volume
    geometry, degree = model.mesh.geometry, model.reference.degree
    varies = geometry.bends is not None or bool(expression and expression.variables - {"omega"})
    points, weights = quadrature(
        geometry.dimension, 2 * degree + EXTRA_DEGREE if varies else degree + geometry.revolved
    )
    project = model.reference.moments(points) * weights[:, None]
    moments = np.empty((len(cells), project.shape[1]), complex)
    for part in chunks(len(cells), 64 * len(weights)):
        some = cells[part]
        values = np.repeat(geometry.volumes[some, None], len(points), axis=1)
        if geometry.bends is not None:
            values = np.abs(cofactors(geometry.tangents(some, points))[1])
            values /= factorial(geometry.dimension)
        values = values * geometry.girths(some, points)
        if expression:
            key, at = f"sources.{number}.volume", geometry.points(some, points)
            values = values * model.mesh.frame.evaluate(expression, at, key, omega)
        moments[part] = values @ project
    return moments[..., None]
