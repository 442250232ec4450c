"""Closed-form solutions: a plane wave, and the paper's two benchmarks."""

from dataclasses import dataclass

import numpy as np

from pchdg.dg.fields import Wave
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Fluid:
    """A uniform medium at one frequency."""

    wavenumber: complex
    inertia: complex
    """ωρ."""


def plane_wave(fluid: Fluid, wavevector: Array, amplitude: complex, points: Array) -> Array:
    """p and u along a last axis."""
    pressure = amplitude * np.exp(1j * (points @ wavevector))
    return pressure[..., None] * np.concatenate([[1], wavevector / fluid.inertia])


@dataclass(frozen=True)
class PlaneWaves:
    """A sum of plane waves in one fluid."""

    fluid: Fluid
    wavevectors: Array
    amplitudes: Array

    def __call__(self, points: Array) -> Array:
        """p and u along a last axis."""
        pairs = zip(self.wavevectors, self.amplitudes, strict=True)
        return np.sum([plane_wave(self.fluid, *pair, points) for pair in pairs], axis=0)

    def pressure(self, points: Array) -> Array:
        return np.exp(1j * np.tensordot(points, self.wavevectors.T, 1)) @ self.amplitudes

    def mirrored(self, point: Array, normal: Array, factor: complex) -> "PlaneWaves":
        """These, and their reflections in a plane."""
        across = 2 * (self.wavevectors @ normal)
        reflected = factor * self.amplitudes * np.exp(1j * across * (point @ normal))
        wavevectors = np.vstack([self.wavevectors, self.wavevectors - across[:, None] * normal])
        return PlaneWaves(self.fluid, wavevectors, np.append(self.amplitudes, reflected))


def interface_wave(
    fluids: tuple[Fluid, Fluid], beyond: Array, angle: float, position: float, amplitude: complex
) -> Wave:
    """A plane wave that meets the plane x = `position`. `beyond` marks the second fluid's cells."""
    first, second = fluids
    along, across = first.wavenumber * np.sin(angle), first.wavenumber * np.cos(angle)
    onward = np.sqrt(complex(second.wavenumber**2 - along**2))
    if onward.real + onward.imag < 0:  # beyond the critical angle, the root that decays
        onward = -onward
    before, after = across / first.inertia, onward / second.inertia
    reflection = (before - after) / (before + after)
    arriving = amplitude * np.exp(1j * across * position)

    def wave(cells: Array, points: Array) -> Array:
        x, y = np.eye(points.shape[-1])[:2]
        far, points = beyond[cells], points - position * x
        values = np.empty((*points.shape[:-1], len(x) + 1), complex)
        values[far] = plane_wave(second, onward * x + along * y, 1 + reflection, points[far])
        values[~far] = plane_wave(first, across * x + along * y, 1, points[~far])
        values[~far] += plane_wave(first, -across * x + along * y, reflection, points[~far])
        return np.asarray(arriving * values)

    return wave


def cavity_wave(fluids: tuple[Fluid, Fluid], beyond: Array, radii: tuple[float, float]) -> Wave:
    """The field of the source −1/(iωρ) in a disc within a ring, with p = 0 on the ring's rim."""
    from scipy.special import jv, yv

    (k1, k2), (core, rim) = (fluid.wavenumber for fluid in fluids), radii
    y1, y2 = (fluid.wavenumber / fluid.inertia for fluid in fluids)
    matching = [
        [0, jv(0, k2 * rim), yv(0, k2 * rim)],
        [jv(0, k1 * core), -jv(0, k2 * core), -yv(0, k2 * core)],
        [y1 * jv(1, k1 * core), -y2 * jv(1, k2 * core), -y2 * yv(1, k2 * core)],
    ]
    a1, a2, b2 = np.linalg.solve(matching, [k2**-2, k1**-2 - k2**-2, 0])

    def wave(cells: Array, points: Array) -> Array:
        far, radius = beyond[cells, None], np.linalg.norm(points, axis=-1)
        k, a, b = np.where(far, k2, k1), np.where(far, a2, a1), np.where(far, b2, 0)
        radius = np.maximum(radius, 1e-30)
        pressure, slope = (a * jv(n, k * radius) + b * yv(n, k * radius) for n in (0, 1))
        velocity = (1j * np.where(far, y2, y1) * slope / radius)[..., None] * points
        return np.concatenate([(pressure - k**-2)[..., None], velocity], axis=-1)

    return wave
