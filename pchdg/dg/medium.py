"""The medium, constant in each cell."""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array, Part


@dataclass(frozen=True)
class Medium:
    """Arrays of one shape: by cell, or by cell and face for what lies beyond each face."""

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
