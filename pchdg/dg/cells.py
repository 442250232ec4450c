"""The problem of each cell, with the velocity eliminated.

With ∇ₕ the gradient that lifts the jump [p] = p̂ − p, the velocity is u = ∇ₕ(p, p̂)/(iωρ), and

    i/ω [(∇ₕp/ρ, ∇ₕq) − (κ²p/ρ, q)] + ⟨τ [p], [q]⟩ + ⟨Y_in p̂, q̂⟩ = (f, q) + ⟨load, q̂⟩,

where load = Y_in p̂ − |F| n·û. The paper's τ is the flux's admittance Y, which takes energy. The
enriched cell's is reactive, `30 i |F|/(ωρh_F)`, and takes none. This Robin problem has no
resonance, and both hybridizations are built on it. Nothing outside `dg` knows how its matrix is
made.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from pchdg.dg import ldl
from pchdg.dg.medium import Coefficients, Medium
from pchdg.dg.metric import Degrees, coefficient_degrees, over_faces, pulled_back
from pchdg.dg.reference import Reference
from pchdg.dg.templates import Terms, constant_terms, varying_sums
from pchdg.mesh.geometry import Geometry, cofactors
from pchdg.mesh.simplex import basis, quadrature
from pchdg.runtime.arrays import Array, Part, chunks

_PENALTY = 30
_THIN = 15
_RESONANT = {2: 6.8, 3: 11.0}
"""Just below the phase across a regular cell at its first resonance."""


@dataclass(frozen=True)
class Cells:
    """A rank's cells at one frequency. Factors are larger than S, so none is kept."""

    reference: Reference
    geometry: Geometry
    medium: Medium
    coefficients: Coefficients
    omega: complex
    admittance: Array
    """(cells, faces, forms): Y on this side of each face."""
    outer_admittance: Array
    """The same on the other side; a boundary face repeats its own."""
    single: bool = False
    """Whether S is made and kept in single precision."""

    def __len__(self) -> int:
        return len(self.admittance)

    @cached_property
    def degrees(self) -> Degrees:
        return coefficient_degrees(self.reference, self.coefficients, self.geometry)

    @property
    def plain(self) -> bool:
        """Whether these are the paper's cells: straight, real and with a constant medium."""
        return not self.reference.enriched and self.degrees == (0, 0) and not self.geometry.stretch

    def parts(self, columns: int = 1) -> Iterator[slice]:
        """All cells, in slices sized for temporaries with this many columns a cell."""
        size = 16 * self.reference.unknowns * max(columns, 4)
        return chunks(
            len(self),
            max(size, 4 * self.reference.unknowns**2 * any(self.degrees)),
            self.least_part,
        )

    @property
    def least_part(self) -> int:
        """The cells to make at once. Varying ones share their reading of large templates."""
        return 16 if self.degrees == (0, 0) else 128

    def trace_response(self, part: Part, robin: Array) -> Array:
        """N, which gives p̂ from the loads on the faces: (cells, faces × face modes, the same)."""
        if not self.single:
            return self._response(part, robin, complex)
        cells = np.arange(len(self))[part] if isinstance(part, slice) else part
        response = self._response(cells, robin, np.complex64)
        if len(some := np.flatnonzero(self._delicate[cells])):
            response[some] = self._response(cells[some], robin, complex)
        return response

    @cached_property
    def _delicate(self) -> Array:
        """The cells that single precision would spoil: thin ones, and those that may resonate."""
        geometry, resonant = self.geometry, _RESONANT[self.reference.dimension]
        squares = self.coefficients.compliance[:, 0] / self.coefficients.lightness[:, 0]
        phases = geometry.sizes * abs(self.omega) * np.sqrt(np.abs(squares))
        thin = geometry.diameters > _THIN * geometry.heights.min(axis=1)
        sizes = np.abs(self.admittance[:, 0, 0])  # their squares must stay in range
        return thin | (phases > resonant) | (sizes < 1e-15) | (sizes > 1e12)

    def _response(self, part: Part, robin: Array, dtype: Any) -> Array:
        (weights, terms), size = self._matrices(part, robin, dtype), self.reference.unknowns
        traces = size - self.reference.inner
        response = np.empty((len(weights), traces**2), dtype)
        ldl.trailing_inverse(weights, terms, size, response)
        return response.reshape(-1, traces, traces)

    def solve(self, part: Part, robin: Array, sources: Array | float, loads: Array) -> Array:
        """The unknowns (cells, unknowns, columns), given (f, q) and loads by face and mode."""
        size, inner = self.reference.unknowns, self.reference.inner
        count, columns = len(loads), loads.shape[-1]
        unknowns = np.empty((count, size, columns), complex)
        unknowns[...] = sources
        unknowns[:, inner:] += loads.reshape(count, size - inner, columns)
        rows = unknowns.reshape(count, size * columns)
        ldl.solve_in_place(*self._matrices(part, robin), size, rows)
        return unknowns

    def multiply(self, part: Part, unknowns: Array) -> Array:
        """The form without its Robin terms, applied to unknowns (cells, unknowns)."""
        product = np.array(unknowns, complex, order="C")
        no_robin = np.broadcast_to(0.0, self.admittance.shape)
        ldl.multiply_in_place(*self._matrices(part, no_robin), product)
        return product

    def traces(self, unknowns: Array) -> Array:
        """p̂ out of the unknowns: (cells, faces, face modes, columns)."""
        shape = (self.reference.faces, self.reference.face_modes, unknowns.shape[-1])
        return unknowns[:, self.reference.inner :].reshape(len(unknowns), *shape)

    def fields(self, part: Part, unknowns: Array) -> Array:
        """The modes of p and of u's components: (cells, columns, 1 + dimension, modes)."""
        reference, geometry = self.reference, self.geometry[part]
        by_column, lightness = unknowns.transpose(0, 2, 1), self.coefficients.lightness[part]
        fields = np.zeros((*by_column.shape[:2], reference.faces, reference.modes), complex)
        fields[:, :, 0] = np.tensordot(by_column, reference.pressure, (2, 1))
        along_edges = np.tensordot(by_column, reference.gradient, (2, 2))
        to_axes = geometry.gradients[:, None, 1:].swapaxes(-1, -2)
        slopes = (to_axes @ along_edges.view(float)).view(complex)
        fields[:, :, 1:, : slopes.shape[-1]] = slopes * lightness[:, None, None, :1]
        varying = lightness[:, 1:].any(axis=1)
        if geometry.bends is not None:
            varying[geometry.bends.cells] = True
        if len(some := np.flatnonzero(varying)):
            fields[some, :, 1:] = self._projected(
                geometry[some], lightness[some], along_edges[some]
            )
        fields[:, :, 1:] *= 1 / (1j * self.omega)
        return fields

    def _projected(self, geometry: Geometry, lightness: Array, along_edges: Array) -> Array:
        """The modes of `∇ₕp/ρ` where J or ρ varies."""
        points, modes, project = _rule(self.reference, max(self.degrees[0], self.reference.degree))
        result = np.empty((*along_edges.shape[:-1], self.reference.modes), complex)
        for part in chunks(len(result), 48 * along_edges.shape[1] * len(points), multiple=1):
            weights, slopes = lightness[part] @ modes[: lightness.shape[1]], along_edges[part]
            if geometry.bends is None:
                slopes = geometry.gradients[part, None, 1:].swapaxes(-1, -2) @ slopes
            values = np.tensordot(slopes, modes[: slopes.shape[-1]], 1)
            if geometry.bends is not None:
                rows, determinant = cofactors(geometry.tangents(part, points))
                values, weights = np.einsum("cqax,ckaq->ckxq", rows, values), weights / determinant
            values *= weights[:, None, None]
            result[part] = np.tensordot(values, project, 1)
        return result

    def _matrices(self, part: Part, robin: Array, dtype: Any = complex) -> tuple[Array, Terms]:
        """The weight of each constant term in each cell's matrix, and the terms."""
        reference, robin = self.reference, robin[part]
        stiffness, mass = pulled_back(self.geometry[part], self.coefficients[part], self.degrees)
        stiffness *= 1j / self.omega
        mass *= -1j * self.omega
        if reference.enriched:
            jump = _PENALTY * over_faces(stiffness[:, 0], reference.dimension)
        else:
            jump = self.admittance[part]
        weights = [stiffness[:, 0], mass[:, :1], jump, robin, stiffness[:, 1:], mass[:, 1:]]
        rows = [w.reshape(len(w), int(np.prod(w.shape[1:]))).astype(dtype) for w in weights]
        varying = varying_sums(reference, self.degrees, *rows[-2:])
        terms = constant_terms(reference, robin.shape[-1])
        return np.concatenate(rows[:-2], axis=1), (*terms, *varying)


@cache
def _rule(reference: Reference, degree: int) -> tuple[Array, Array, Array]:
    """Points, the modes up to `degree` there, and the projection on p's modes."""
    points, weights = quadrature(reference.dimension, 2 * reference.degree)
    modes = basis(degree, points)
    return points, modes.T.copy(), modes[:, : reference.modes] * weights[:, None]
