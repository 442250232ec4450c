"""The problem of each cell, with the velocity eliminated.

With ∇ₕ the gradient that lifts the jump p̂ − p, the velocity is u = ∇ₕ(p, p̂)/(iωρ), and

    i/(ωρ) [(∇ₕp, ∇ₕq) − κ² (p, q)] + ⟨Y (p̂ − p), q̂ − q⟩ + ⟨Y_in p̂, q̂⟩ = (f, q) + ⟨load, q̂⟩,

where load = Y_in p̂ − |F| n·û. This Robin problem has no resonance, and both hybridizations are
built on it. Nothing outside `dg` knows how its matrix is made.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pchdg.dg import ldl
from pchdg.dg.fluxes import admittances
from pchdg.dg.medium import Medium
from pchdg.dg.reference import Reference, metric_terms, templates
from pchdg.mesh.geometry import Geometry
from pchdg.runtime.arrays import Array, Part, chunks


@dataclass(frozen=True)
class Cells:
    """A rank's cells at one frequency. Factors are larger than S, so none is kept."""

    reference: Reference
    geometry: Geometry
    medium: Medium
    omega: float
    admittance: Array
    """(cells, faces, forms): Y, the flux's admittance on this side of each face."""
    outer_admittance: Array
    """The same on the other side; a boundary face repeats its own."""

    @classmethod
    def build(
        cls,
        reference: Reference,
        geometry: Geometry,
        medium: Medium,
        outside: Medium,
        omega: float,
        flux: str,
    ) -> "Cells":
        own, other = admittances(flux, omega, geometry, medium, outside)
        return cls(reference, geometry, medium, omega, own, other)

    def __len__(self) -> int:
        return len(self.admittance)

    def parts(self, columns: int = 1) -> Iterator[slice]:
        """All cells, in slices sized for temporaries with this many columns a cell."""
        return chunks(len(self), 16 * self.reference.unknowns * max(columns, 4))

    def trace_response(self, part: Part, robin: Array) -> Array:
        """N, which gives p̂ from the loads on the faces: (cells, faces × face modes, the same)."""
        weights, size = self._weights(part, robin), self.reference.unknowns
        traces = size - self.reference.modes
        response = np.empty((len(weights), traces**2), complex)
        ldl.trailing_inverse(weights, templates(self.reference, robin.shape[-1]), size, response)
        return response.reshape(-1, traces, traces)

    def solve(self, part: Part, robin: Array, sources: Array | float, loads: Array) -> Array:
        """The unknowns (cells, unknowns, columns), given (f, q) and loads by face and mode."""
        size, modes = self.reference.unknowns, self.reference.modes
        count, columns = len(loads), loads.shape[-1]
        unknowns = np.empty((count, size, columns), complex)
        unknowns[:, :modes] = sources
        unknowns[:, modes:] = loads.reshape(count, size - modes, columns)
        terms = templates(self.reference, robin.shape[-1])
        rows = unknowns.reshape(count, size * columns)
        ldl.solve_in_place(self._weights(part, robin), terms, size, rows)
        return unknowns

    def traces(self, unknowns: Array) -> Array:
        """p̂ out of the unknowns: (cells, faces, face modes, columns)."""
        shape = (self.reference.faces, self.reference.face_modes, unknowns.shape[-1])
        return unknowns[:, self.reference.modes :].reshape(len(unknowns), *shape)

    def fields(self, part: Part, unknowns: Array) -> Array:
        """The modes of p and of u's components: (cells, columns, 1 + dimension, modes)."""
        by_column = unknowns.transpose(0, 2, 1)
        along_edges = np.tensordot(by_column, self.reference.gradient, (2, 2))
        to_axes = self.geometry.gradients[part, None, 1:].swapaxes(-1, -2)
        velocity = (to_axes @ along_edges.view(float)).view(complex)
        velocity /= 1j * self.omega * self.medium.density[part, None, None, None]
        return np.concatenate([by_column[:, :, None, : self.reference.modes], velocity], axis=2)

    def _weights(self, part: Part, robin: Array) -> Array:
        """The weight of each of `templates` in each cell's matrix."""
        medium = self.medium[part]
        scale = (1j * self.geometry.volumes[part] / (self.omega * medium.density))[:, None]
        stiffness = scale * metric_terms(self.geometry.gradients[part, 1:])
        mass = -scale * medium.wavenumber(self.omega)[:, None] ** 2
        shape = (len(scale), robin.shape[1] * robin.shape[2])
        on_faces = [self.admittance[part].reshape(shape), robin[part].reshape(shape)]
        return np.concatenate([stiffness, mass, *on_faces], axis=1)
