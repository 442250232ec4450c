"""Fields as modes, (cells, columns, 1 + dimension, modes): their values, norm and DG residual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pchdg.dg.boundary import Boundary, boundary_trace, trace_shares
from pchdg.dg.cells import Cells
from pchdg.dg.face_blocks import inverse, times
from pchdg.dg.fluxes import as_blocks
from pchdg.dg.reference import Reference
from pchdg.dg.sources import Sources
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.simplex import basis, on_face, quadrature
from pchdg.runtime.arrays import Array, chunks

Wave = Callable[[Array, Array], Array]
"""From cells' numbers and their points (cells, points, dimension) to p and u along a last axis."""


def values_at(order: int, modes: Array, barycentric: Array) -> Array:
    """The value at one point of each cell, for modes of shape (cells, ..., modes)."""
    return np.einsum("c...m,cm->c...", modes, basis(order, barycentric))


def projected(
    reference: Reference, geometry: Geometry, pressure: Callable[[Array], Array]
) -> Array:
    """(cells, modes): p out of `projected_unknowns`."""
    return projected_unknowns(reference, geometry, pressure) @ reference.pressure.T


def projected_unknowns(
    reference: Reference, geometry: Geometry, pressure: Callable[[Array], Array]
) -> Array:
    """(cells, unknowns): p and p̂ for a pressure that is known at any points."""
    degree, inner = 2 * reference.degree + 2, slice(reference.inner)
    points, weights = quadrature(reference.dimension, degree)
    rules = [(points, reference.moments(points)[:, inner] * weights[:, None])]
    points, weights = quadrature(reference.dimension - 1, degree)
    project = basis(reference.order, points) * weights[:, None]
    rules += [(on_face(points, face), project) for face in range(reference.faces)]
    return np.hstack([pressure(geometry.points(slice(None), at)) @ modes for at, modes in rules])


def _energy_weights(cells: Cells) -> Array:
    """(the user's cells, 1 + dimension): |K|/(2ρc²) for p, and |K|ρ/2 for each component of u."""
    own, dimension = slice(cells.geometry.visible), cells.reference.dimension
    medium = cells.medium[own]
    density = np.abs(medium.density)
    densities = [1 / (density * medium.speed**2), *[density] * dimension]
    return np.column_stack(densities) * cells.geometry.measures[own, None] / 2


def energy(cells: Cells, fields: Array) -> Array:
    """This rank's share of each column's squared energy norm."""
    parts = np.ascontiguousarray(fields).view(float)
    return np.einsum("ckq,cq->k", np.einsum("ckqm,ckqm->ckq", parts, parts), _energy_weights(cells))


@dataclass(frozen=True)
class Target:
    """A solution to measure errors against: its projection, and the energy that this leaves out."""

    fields: Array
    remainder: float = 0.0

    @classmethod
    def of_wave(cls, cells: Cells, wave: Wave) -> "Target":
        reference, remainder = cells.reference, 0.0
        points, weights = quadrature(reference.dimension, 2 * reference.degree + 4)
        modes, densities = basis(reference.degree, points), _energy_weights(cells)
        fields = np.empty((len(densities), 1, reference.faces, reference.modes), complex)
        for part in chunks(len(fields), 64 * len(points)):
            values = wave(
                np.arange(len(fields))[part], cells.geometry.points(part, points)
            ).swapaxes(1, 2)
            fields[part, 0] = np.tensordot(values * weights, modes, 1)
            left_out = np.abs(values - np.tensordot(fields[part, 0], modes.T, 1)) ** 2 @ weights
            remainder += float((left_out * densities[part]).sum())
        return cls(fields, remainder)

    def squares(self, cells: Cells, fields: Array) -> Array:
        """(2, columns): this rank's shares of the error's and the target's squared norms."""
        return (
            np.array([energy(cells, fields - self.fields), energy(cells, self.fields)])
            + self.remainder
        )


def physical_residual(
    cells: Cells,
    boundary: Boundary,
    sources: Sources,
    fields: Array,
    swap: Callable[[Array], Array],
) -> Array:
    """The residual of the DG system itself, as this rank's share of its squared dual energy norm.

    It needs `plain` cells. `swap` gives each side the other
    side's rows.
    """
    reference, geometry, medium = cells.reference, cells.geometry, cells.medium
    areas, volumes = geometry.areas[..., None, None], geometry.volumes[:, None, None]
    on_faces = np.einsum("fim,ckqm->cfqik", reference.trace, fields, optimize=True)
    pressure = on_faces[:, :, 0]
    normal = np.einsum("cfx,cfxik->cfik", geometry.normals, on_faces[:, :, 1:])
    impedance = areas * inverse(as_blocks(reference, cells.admittance))
    shares = times(trace_shares(cells, boundary), pressure + times(impedance, normal))
    shares = shares.reshape(-1, *shares.shape[2:])
    others = swap(shares)
    others[boundary.sides] = boundary_trace(cells, boundary)[1]
    jump = (shares + others).reshape(pressure.shape) - pressure

    def lift(values: Array) -> Array:
        return (
            np.einsum("fim,cfik->cfkm", reference.trace, areas * values, optimize=True)
            / volumes[..., None]
        )

    slopes = np.einsum("anm,ckqm->ckqan", reference.derivative, fields, optimize=True)
    residual = np.empty_like(fields)
    residual[:, :, 0] = np.einsum("cax,ckxan->ckn", geometry.gradients[:, 1:], slopes[:, :, 1:])
    residual[:, :, 0] -= lift(times(inverse(impedance), jump)).sum(axis=1)
    moments = sources.in_cells(np.arange(len(cells)))[:, : reference.modes]
    residual[:, :, 0] -= moments.swapaxes(1, 2) / volumes
    compliance = 1j * medium.wavenumber(cells.omega) / medium.wave_impedance
    residual[:, :, 0] -= compliance[:, None, None] * fields[:, :, 0]
    residual[:, :, 1:] = np.einsum("cax,ckan->ckxn", geometry.gradients[:, 1:], slopes[:, :, 0])
    residual[:, :, 1:] += np.einsum("cfx,cfkm->ckxm", geometry.normals, lift(jump))
    residual[:, :, 1:] -= 1j * cells.omega * medium.density[:, None, None, None] * fields[:, :, 1:]
    return energy(cells, residual * (volumes[..., 0] / _energy_weights(cells))[:, None, :, None])
