"""The medium: its means in each cell, and the two coefficients of the equation as polynomials."""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array, Part


@dataclass(frozen=True)
class Medium:
    """Arrays of one shape: by cell, by cell and face for what lies beyond, or by point."""

    speed: Array
    """ω/Re κ."""
    density: Array
    """It may be complex."""
    quality: Array
    """Q; infinite where there is no loss."""

    @classmethod
    def of(cls, slowness: Array, density: Array) -> "Medium":
        """From κ/ω and ρ."""
        with np.errstate(divide="ignore", over="ignore"):
            quality = slowness.real / (2 * slowness.imag)
        return cls(1 / slowness.real, density, np.where(np.isinf(quality), np.inf, quality))

    @classmethod
    def of_rows(cls, rows: Array) -> "Medium":
        """From `arrays` stacked in one, which is complex if the density is."""
        return cls(rows[0].real, rows[1], rows[2].real)

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.speed, self.density, self.quality

    def __getitem__(self, part: Part) -> "Medium":
        return Medium(self.speed[part], self.density[part], self.quality[part])

    def wavenumber(self, omega: complex) -> Array:
        """κ = (ω/c)(1 + i/2Q)."""
        return np.asarray(omega / self.speed * (1 + 0.5j / self.quality))

    @property
    def impedance(self) -> Array:
        """η = ρc without the losses. Fluxes use it, so that they stay real and positive.

        Where ρ is complex, it is the modulus of `wave_impedance`.
        """
        lossless = np.asarray(self.density.real * self.speed)
        if np.iscomplexobj(self.density):
            return np.where(self.density.imag == 0, lossless, np.abs(self.wave_impedance))
        return lossless

    @property
    def wave_impedance(self) -> Array:
        """ωρ/κ: the ratio of pressure to velocity in a plane wave, losses included."""
        return np.asarray(self.density * self.speed / (1 + 0.5j / self.quality))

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
