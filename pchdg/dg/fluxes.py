"""The numerical fluxes, as admittances Y = |F| A_F⁻¹.

Every flux satisfies `n·û = n·u + A_F⁻¹ (p − p̂)` on each side of a face, and differs only in A_F.
An admittance is held as weights (cells, faces, forms) of the reference face's forms.
"""

import numpy as np

from pchdg.dg.medium import Medium
from pchdg.dg.reference import Reference, metric_terms
from pchdg.mesh.geometry import Geometry
from pchdg.runtime.arrays import Array


def admittances(
    flux: str, omega: float, geometry: Geometry, inside: Medium, outside: Medium
) -> tuple[Array, Array]:
    """The weights of Y on this side of each face, and on the other side."""
    areas, own = geometry.areas[..., None], inside.impedance[:, None, None]
    other = outside.impedance[..., None]
    if flux == "upwind":
        return areas / own, areas / other
    weights = areas / np.sqrt(own * other)
    if flux == "sym2":  # A_F⁻¹ = (1 − Δ_F / 2κ_F²) / μ_F
        wavenumber_squared = omega**2 / (inside.speed[:, None] * outside.speed)
        bending = metric_terms(geometry.face_gradients) / (2 * wavenumber_squared[..., None])
        weights = np.concatenate([weights, weights * bending], axis=-1)
    return weights, weights


def as_blocks(reference: Reference, weights: Array) -> Array:
    """An admittance as face blocks."""
    if weights.shape[-1] == 1:
        return weights[..., None]
    return np.tensordot(weights, reference.face_forms, 1)
