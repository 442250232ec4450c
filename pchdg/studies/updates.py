"""The optimiser's unknowns: smooth, relative changes of the speed that count more at depth.

    speed = clip(start × exp(gain × Σ unknown × Gaussian))

The Gaussians keep out what the stage's waves cannot resolve. The gain grows with the distance from
the nearest shot or receiver, as the data's sensitivity falls with it. Clipping holds the bounds,
which L-BFGS-B's own could not do for a sum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pchdg.runtime.arrays import Array
from pchdg.studies.grid import SpeedGrid

_WIDTH = 0.1
"""A Gaussian's standard deviation, in wavelengths."""
_NEAR = 0.5
"""The gain is the root of this plus the distance in wavelengths."""
REACH = 4
"""Of a Gaussian, in standard deviations."""


@dataclass(frozen=True)
class Updates:
    start: Array
    gain: Array
    """Zero at fixed nodes."""
    bounds: tuple[float, float]
    filters: list[csr_array]
    """For each axis, (nodes, Gaussians)."""

    @classmethod
    def around(
        cls,
        start: Array,
        grid: SpeedGrid,
        free: Array,
        bounds: tuple[float, float],
        stations: Array,
        hertz: float,
    ) -> "Updates":
        wavelength = float(np.median(start[free])) / hertz
        width, filters = _WIDTH * wavelength, []
        for axis in grid.axes:
            count = int(np.ptp(axis) / width) + 2
            centres = np.linspace(axis[0], axis[-1], count) if count < len(axis) else axis
            filters.append(gaussians(axis, centres, width))
        gain = np.sqrt(_NEAR + KDTree(stations).query(grid.points())[0] / wavelength)
        return cls(start, gain * free, bounds, filters)

    @property
    def size(self) -> int:
        return int(np.prod([each.shape[1] for each in self.filters]))

    def exponent(self, unknowns: Array) -> Array:
        shape = [each.shape[1] for each in self.filters]
        return self.gain * along_axes(self.filters, unknowns.reshape(shape))

    def speed(self, unknowns: Array) -> tuple[Array, Array]:
        """The speed, and its derivative against the sum of Gaussians."""
        unbounded = self.start * np.exp(self.exponent(unknowns).clip(-50, 50))
        speed = np.where(self.gain > 0, unbounded.clip(*self.bounds), self.start)
        return speed, self.gain * speed * (speed == unbounded)

    def pulled_back(self, gradient: Array) -> Array:
        """From a gradient against the sum of Gaussians to one against the unknowns."""
        return along_axes([each.T for each in self.filters], gradient).ravel()


def gaussians(nodes: Array, centres: Array, width: float) -> csr_array:
    """(nodes, centres), with rows that sum to one."""
    trees = KDTree(nodes[:, None]), KDTree(centres[:, None])
    pairs = trees[0].sparse_distance_matrix(trees[1], REACH * width, output_type="ndarray")
    values = np.exp(-((pairs["v"] / width) ** 2) / 2)
    values /= np.bincount(pairs["i"], values)[pairs["i"]]
    return csr_array((values, (pairs["i"], pairs["j"])), (len(nodes), len(centres)))


def along_axes(matrices: list[csr_array], values: Array) -> Array:
    """Each axis times its own matrix."""
    for matrix in matrices:
        product = matrix @ values.reshape(len(values), -1)
        values = np.moveaxis(product.reshape(-1, *values.shape[1:]), 0, -1)
    return np.ascontiguousarray(values)
