"""The numerical fluxes, as admittances Y = |F| A_F⁻¹.

Each of the paper's fluxes satisfies `n·û = n·u + A_F⁻¹ (p − p̂)` on each side of a face, and they
differ only in A_F. The enriched cell has a flux of its own, so there Y only shapes the iteration.
An admittance is held as weights (cells, faces, forms) of the reference face's forms.
"""

import numpy as np

from pchdg.dg.medium import Medium
from pchdg.dg.reference import Reference, metric_terms
from pchdg.mesh.geometry import Geometry
from pchdg.runtime.arrays import Array


def admittances(
    flux: str, omega: complex, geometry: Geometry, areas: Array, inside: Medium, outside: Medium
) -> tuple[Array, Array]:
    """The weights of Y on this side of each face, and on the other side."""
    areas, own = areas[..., None], inside.impedance[:, None, None]
    other = outside.impedance[..., None]
    if flux == "upwind":
        return areas / own, areas / other
    weights = areas / np.sqrt(own * other)
    if flux == "sym2":  # A_F⁻¹ = (1 − Δ_F / 2κ_F²) / μ_F
        wavenumber_squared = abs(omega) ** 2 / (inside.speed[:, None] * outside.speed)
        bending = metric_terms(geometry.face_gradients) / (2 * wavenumber_squared[..., None])
        weights = np.concatenate([weights, weights * bending], axis=-1)
    return weights, weights


def by_degree(
    reference: Reference, omega: complex, areas: Array, inside: Medium, outside: Medium
) -> Array:
    """The enriched cell's Y: Sym-0's, times `degree_factors`."""
    plain = areas / np.sqrt(inside.impedance[:, None] * outside.impedance)
    width = np.abs(areas) ** (1 / (reference.dimension - 1))
    phase = width * abs(omega) / np.sqrt(inside.speed[:, None] * outside.speed)
    weights = plain[..., None] * degree_factors(reference.order, phase[..., None])
    if omega.imag:  # an evanescent wave's admittance turns as 1/ω
        weights *= abs(omega) / omega
    weights[..., 1:] -= weights[..., :1]
    return weights


def degree_factors(order: int, phase: Array) -> Array:
    """For each degree on a face with this phase across it.

    The enriched cell damps nothing, so Y must come near what a neighbour presents. To high degrees,
    and to all on a face far below the wavelength, that is the reactance of an evanescent wave.
    It must fade on large faces, or the deep cells in a layer's corners amplify.
    """
    ratio, x = 3.3 / phase, np.arange(order + 1) / max(order, 1)
    small = np.maximum(ratio, 1)
    return 0.6 * small**0.4 + (0.4 + 2.4j) * x**2 * ratio + 0.2j * (small - 1)


def as_blocks(reference: Reference, weights: Array) -> Array:
    """An admittance as face blocks."""
    if weights.shape[-1] == 1:
        return weights[..., None]
    if reference.enriched:
        return np.tensordot(weights, reference.face_forms.diagonal(0, 1, 2), 1)[..., None]
    return np.tensordot(weights, reference.face_forms, 1)
