"""The random choices that all families share: size, accuracy, units and points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.accuracy.problems import Keys
from pchdg.runtime.arrays import Array

T = TypeVar("T")

WAVELENGTHS = {2: (2.0, 60.0), 3: (1.0, 10.0)}
ACCURACIES = (1e-4, 0.05)
AFFORDABLE = 6000
"""The most that wavelengths³ × accuracy^−0.4 may be in 3D."""
RECEIVERS = 40
SETTINGS = (
    # Speed, density, frequencies, and the unit of length of a `.geo` file.
    (343.0, 1.204, (100.0, 4000.0), 1.0),  # air
    (1500.0, 1000.0, (3.0, 40.0), 1.0),  # seismic
    (2.0, 2.1, (3.0, 40.0), 1.0),  # seismic, in km and g/cm³
    (1540.0, 1050.0, (3e5, 3e6), 1e-3),  # ultrasound, drawn in mm
    (1.54e6, 1.05e-6, (3e5, 3e6), 1.0),  # ultrasound, in mm and kg
)


@dataclass(frozen=True)
class Draw:
    """The last axis points up."""

    random: np.random.Generator
    dimension: int
    stem: Path
    """How the paths of the problem's files begin."""
    wavelengths: float
    accuracy: float
    speed: float
    """The problem's lowest."""
    density: float
    frequency: float
    unit: float

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    @property
    def wavelength(self) -> float:
        return self.speed / self.frequency

    @property
    def size(self) -> float:
        return self.wavelengths * self.wavelength

    @property
    def axes(self) -> str:
        return "xyz"[: self.dimension]

    def uniform(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return _log_uniform(self.random, low, high)

    def chance(self, probability: float) -> bool:
        return self.uniform(0, 1) < probability

    def choice(self, options: Sequence[T]) -> T:
        return options[int(self.uniform(0, len(options)))]

    def file(self, ending: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}-{ending}")

    def quality(self) -> float:
        """Waves keep at least exp(−π) of their amplitude across the domain."""
        return self.log_uniform(max(10, self.wavelengths), 300)

    def fluid(self, lossy: bool = False) -> tuple[Keys, complex]:
        """A uniform `medium`, and its wavenumber."""
        medium = {"speed": self.speed, "density": self.density}
        if lossy:
            medium["quality"] = self.quality()
        return medium, self.omega / self.speed * (1 + 0.5j / medium.get("quality", np.inf))

    def position(self) -> Array:
        """For a centre or a corner: the origin, or a place up to two sizes from it."""
        return self.random.uniform(-2, 2, self.dimension) * self.size * self.chance(0.5)

    def box(self, thinnest: float = 0.3) -> tuple[Array, Array]:
        """The lowest and the highest corner. The side along x is the longest."""
        sides = self.size * np.r_[1, self.random.uniform(thinnest, 1, self.dimension - 1)]
        low = self.position()
        low[-1] -= sides[-1]
        return low, low + sides

    def directions(self, count: int) -> Array:
        vectors = self.random.normal(size=(count, self.dimension))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def in_box(self, low: Array, high: Array, count: int, margin: float = 0.01) -> Array:
        return low + (high - low) * self.random.uniform(margin, 1 - margin, (count, len(low)))

    def in_ball(self, count: int) -> Array:
        """Of radius 1, round the origin."""
        return self.directions(count) * self.random.random((count, 1)) ** (1 / self.dimension)

    def receivers(self, source: Array, spread: Array, inside: Callable[[Array], Array]) -> Array:
        """The farther half of `spread`, or else all of it and points from 0.05 wavelength."""
        distances = np.linalg.norm(spread - source, axis=1)
        if self.chance(0.4):
            return spread[distances >= np.median(distances)]
        radii = self.wavelength * np.array([0.05, 0.1, 0.2, 0.5, 1])
        near = source + radii[:, None] * self.directions(len(radii))
        return np.vstack([near[inside(near)], spread[distances > radii[0]]])

    def box_receivers(self, source: Array, low: Array, high: Array) -> Array:
        """They reach into the corners."""
        ends = np.array(list(np.ndindex(*[2] * self.dimension)))
        corners = low + (high - low) * (0.01 + 0.98 * ends)
        spread = np.vstack([corners, self.in_box(low, high, RECEIVERS)])
        return self.receivers(source, spread, lambda x: ((low < x) & (x < high)).all(axis=1))


def draw(seed: int, dimension: int, folder: Path) -> Draw:
    random = np.random.default_rng(seed)
    while True:
        wavelengths = _log_uniform(random, *WAVELENGTHS[dimension])
        accuracy = float(f"{_log_uniform(random, *ACCURACIES):.2g}")
        if dimension == 2 or wavelengths**3 * accuracy**-0.4 < AFFORDABLE:
            break
    speed, density, frequencies, unit = SETTINGS[int(random.uniform(0, len(SETTINGS)))]
    frequency = float(f"{_log_uniform(random, *frequencies):.3g}")
    stem = folder.resolve() / str(seed)
    return Draw(random, dimension, stem, wavelengths, accuracy, speed, density, frequency, unit)


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())
