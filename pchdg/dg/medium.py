"""The medium: its means in each cell, and the two coefficients of the equation as polynomials."""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array, Part


@dataclass(frozen=True)
class Medium:
    """Arrays of one shape: by cell, by cell and face for what lies beyond, or by point."""

    speed: Array
    density: Array
    quality: Array
    """Q; infinite where there is no loss."""

    def __getitem__(self, part: Part) -> "Medium":
        return Medium(self.speed[part], self.density[part], self.quality[part])

    def wavenumber(self, omega: float) -> Array:
        """κ = (ω/c)(1 + i/2Q)."""
        return np.asarray(omega / self.speed * (1 + 0.5j / self.quality))

    @property
    def impedance(self) -> Array:
        """η = ρc without the losses. Fluxes use it, so that they stay real and positive."""
        return np.asarray(self.density * self.speed)

    @property
    def wave_impedance(self) -> Array:
        """ωρ/κ: the ratio of pressure to velocity in a plane wave, losses included."""
        return np.asarray(self.impedance / (1 + 0.5j / self.quality))

    @property
    def compliance(self) -> Array:
        """κ²/(ω²ρ), which is 1/(ρc²) and real without losses."""
        lossless = 1 / self.density / (self.speed * self.speed)
        if np.isinf(self.quality).all():
            return np.asarray(lossless)
        return np.asarray(lossless * (1 + 0.5j / self.quality) ** 2)


@dataclass(frozen=True)
class Coefficients:
    """(cells, modes) each. The first mode is the mean, and the two may differ in degree."""

    lightness: Array
    """1/ρ."""
    compliance: Array

    @classmethod
    def constant(cls, medium: Medium) -> "Coefficients":
        return cls(1 / medium.density[:, None], medium.compliance[:, None])

    def __getitem__(self, part: Part) -> "Coefficients":
        return Coefficients(self.lightness[part], self.compliance[part])

    def less(self, lightness: complex, compliance: complex) -> "Coefficients":
        """The contrast to a uniform medium."""
        pairs = (self.lightness, lightness), (self.compliance, compliance)
        return Coefficients(*(modes - mean * np.eye(1, modes.shape[1]) for modes, mean in pairs))
