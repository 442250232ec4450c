"""How far a discrete solution is from the continuous one, before either is known.

With θ = κh the phase across a cell, and κL the phase along the way that waves travel,

    error ≈ (θ/θ_local)^p + κL (θ/θ_drift)^q.

The first term is the polynomial's own error at a point, and the second is dispersion. The constants
are fits to point sources in uniform media; `make accuracy` tests them on other problems.
"""

from dataclasses import dataclass

import numpy as np

from pchdg.runtime.arrays import Array

EDGES_PER_SIZE = {2: 0.97, 3: 1.27}
"""The root mean square of gmsh's edges, over the size that it was asked for."""
LARGEST_PHASE = {2: 6.2, 3: 6.8}
"""Beyond this, a cell could resonate."""
_STATIC = 2.0
"""Near sources and obstacles, the field varies from cell to cell as if by this phase."""


@dataclass(frozen=True)
class ErrorModel:
    dimension: int
    order: int
    enriched: bool
    travel: float
    """κL."""
    weakness: float = 1.0
    """The field at the receivers, over what it would be without a soft wall's cancellation."""

    def local(self, phase: Array | float) -> Array:
        k = self.order
        power, scale = (k + 2, 1.7 * k + 8.2) if self.enriched else (k + 1, 2.3 * k + 2.0)
        return np.asarray((phase / scale) ** power / self.weakness**0.5)

    def drift(self, phase: Array | float) -> Array:
        """For each radian travelled."""
        k = self.order
        power, scale = (2 * k + 2, 2.0 * k + 10.0) if self.enriched else (2 * k + 1, 1.5 * k + 5.3)
        return np.asarray((phase / scale) ** power)

    def error(self, phases: Array) -> float:
        """On a mesh with these phases across its cells. Each cubic wavelength counts alike."""
        weights = phases**self.dimension
        local = np.average(self.local(np.maximum(phases, _STATIC)) ** 2, weights=weights) ** 0.5
        return float(local + self.travel * np.average(self.drift(phases), weights=weights))

    def phase(self, target: float) -> float:
        """The largest phase across a cell that meets the target."""
        phases = np.geomspace(1e-3, LARGEST_PHASE[self.dimension], 2000)
        errors = self.local(phases) + self.travel * self.drift(phases)
        return float(np.interp(target, errors, phases))
