"""What the error model must know of a problem: how far waves go, and how weak they arrive."""

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.dg.medium import Medium
from pchdg.mesh.labels import Labels, of_type
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.impedances import Impedances
from pchdg.runtime.arrays import Array

_DETUNING = 8
"""Without losses, a frequency is taken to be no nearer a resonance than their spacing over this."""
_WEAKEST = 1e-3
_SLOWEST = 1e6
"""It keeps the estimates of cost finite, whatever the units."""
_HIGH = 0.7
"""Below this share of the highest frequency, cells resolve even a wave that rings for long."""
_OPAQUE = 2
"""The Q below which waves die near a medium's surface."""


def spread(points: Array, most: int) -> Array:
    """At most `most` of the points, evenly through the list."""
    return points[np.linspace(0, len(points) - 1, min(len(points), most)).astype(int)]


def travel(
    case: Case, mesh: WholeMesh, labels: Labels, medium: Medium, impedances: Impedances
) -> float:
    """The phase that a wave gathers at the highest frequency, before it leaves or decays."""
    omega, geometry, dimension = max(frequencies(case)[1]), mesh.geometry, mesh.frame.dimension
    volume, extent = geometry.volumes.sum(), float(np.linalg.norm(np.ptp(mesh.nodes, axis=0)))
    wavenumber = np.average(medium.wavenumber(omega), weights=geometry.volumes)
    omegas = np.sort(frequencies(case)[1])
    high = spread(omegas[omegas >= _HIGH * omega], 8)
    sides, absorbing = mesh.boundary_sides, 0.0
    for index, (name, condition) in enumerate(case.boundaries.items()):
        some = sides[labels.conditions.ravel()[sides] == index]
        shares: Array | float = float(condition.type in ("open", "absorbing"))
        if condition.impedance and len(some):
            centres = geometry.side_corners(some).mean(axis=1)
            ratios = np.array([impedances[name].at(mesh.frame, centres, each) for each in high])
            shares = _absorbed(ratios / medium.impedance[some // (dimension + 1)]).min(axis=0)
        absorbing += float((shares * geometry.areas.ravel()[some]).sum())
    # Sabine's decay of a diffuse field's amplitude, and Weyl's density of resonances.
    per_area = 1 / (volume * (2 * np.pi if dimension == 2 else 8))
    decay = absorbing * per_area + _in_media(mesh, medium, omega, per_area)
    density = volume * wavenumber.real ** (dimension - 1) / (2 * np.pi ** (dimension - 1))
    longest = _DETUNING * (density + extent / np.pi)
    if case._window:  # traces end, and no sooner for lying between two resonances
        reach = case._window * omega / wavenumber.real
        return float(wavenumber.real * min(reach, max(extent, 1 / (decay + 1e-3 / reach))))
    return float(wavenumber.real * max(extent, 1 / (decay + 1 / longest)))


def _absorbed(ratio: Array) -> Array:
    """The share of a wave that a surface takes, given its impedance over the fluid's."""
    return 4 * np.maximum(ratio.real, 0) / (1 + 2 * np.abs(ratio.real) + np.abs(ratio) ** 2)


def _in_media(mesh: WholeMesh, medium: Medium, omega: float, per_area: float) -> float:
    """The mean decay. A lining takes no more than what enters through its surface."""
    volumes, faces = mesh.geometry.volumes, mesh.cells.shape[1]
    decays, opaque = (
        medium.wavenumber(omega).imag * volumes / volumes.sum(),
        medium.quality < _OPAQUE,
    )
    sides = np.flatnonzero(np.repeat(~opaque, faces) & opaque[mesh.partner // faces])
    if not len(sides):
        return float(decays.sum())
    ratio = medium.impedance[mesh.partner[sides] // faces] / medium.impedance[sides // faces]
    entering = per_area * _absorbed(ratio) @ mesh.geometry.areas.ravel()[sides]
    return float(decays[~opaque].sum() + min(decays[opaque].sum(), entering))


def weakness(
    case: Case, mesh: WholeMesh, labels: Labels, medium: Medium, sources: Array, receivers: Array
) -> float:
    """How far each source's image in the nearest soft wall cancels it, at worst."""
    sides = np.flatnonzero(of_type(case, labels.conditions, "dirichlet"))
    if not (len(sides) and len(sources) and len(receivers)):
        return 1.0
    geometry, dimension, receivers = mesh.geometry, mesh.frame.dimension, spread(receivers, 2000)
    centres, least = geometry.side_corners(sides).mean(axis=1), 1.0
    spreading = (dimension + geometry.revolved - 1) / 2
    for source in spread(sources, 20):
        nearest = np.linalg.norm(centres - source, axis=1).argmin()
        cell, face = divmod(sides[nearest], dimension + 1)
        normal, wavenumber = (
            geometry.normals[cell, face],
            max(frequencies(case)[1]) / medium.speed[cell],
        )
        image = source + 2 * ((centres[nearest] - source) @ normal) * normal
        distances = np.linalg.norm(receivers - np.array([source, image])[:, None], axis=2)
        distances = np.hypot(distances, 0.1 / wavenumber)
        direct, mirrored = np.exp(1j * wavenumber * distances) * distances**-spreading
        least = min(least, float(np.linalg.norm(direct - mirrored) / np.linalg.norm(direct)))
    return max(least, _WEAKEST)


def slowdown(
    case: Case, mesh: WholeMesh, medium: Medium, travel: float, enriched: bool, order: int
) -> float:
    """How many times more sweeps it takes than an open domain with cells that suit its waves.

    Each sweep carries waves a few cells on, until they leave or decay. In cells far below a
    wavelength it is diffusion that carries them, which is slower.
    """
    geometry, omegas = mesh.geometry, np.array(frequencies(case)[1])
    slowness = np.average(1 / medium.speed, weights=geometry.volumes)
    across = omegas.max() * slowness * np.linalg.norm(np.ptp(mesh.nodes, axis=0))
    small = (order + 1) / np.median(omegas.min() * geometry.spans / mesh.parts / medium.speed)
    slower = max(1, travel / across) * max(1, small**0.5 if enriched else 0.6 * small)
    return float(min(slower, _SLOWEST))
