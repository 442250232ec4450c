"""The least-squares misfit, and its gradient on the grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.studies.shooting import Shooting


@dataclass(frozen=True)
class Misfit:
    """`½ Σ w |a data − observed|²`. The arrays are (frequencies, shots, receivers).

    a is 1; or with `estimate`, the best for each frequency and shot. The misfit is stationary in
    such an a, so the gradient needs no term for it.
    """

    observed: Array
    """It may be anything where it has no weight, and is missing where it is NaN."""
    weights: Array
    estimate: bool = False

    def of(self, data: Array) -> float:
        return self._fitted(..., data)[0]

    def with_gradient(self, shooting: Shooting, speed: Array) -> tuple[float, Array]:
        parts = []

        def loads(frequency: int, shots: range, data: Array) -> Array:
            part, y = self._fitted((frequency, shots), data)
            parts.append(part)
            return y

        gradient = shooting.transposed(speed, loads, float)
        return float(shooting.groups.summed(np.array(sum(parts), float))), gradient

    def _fitted(self, where: Any, data: Array) -> tuple[float, Array]:
        """Some shots' misfit, and y in `d misfit = Re Σ y d data`."""
        observed = self.observed[where]
        weights = np.where(np.isnan(observed), 0, self.weights[where])
        observed, source = np.where(weights > 0, observed, 0), np.ones(1)
        if self.estimate:
            power = (weights * np.abs(data) ** 2).sum(axis=-1, keepdims=True)
            source = (weights * data.conj() * observed).sum(axis=-1, keepdims=True)
            source = source / np.where(power > 0, power, 1)
        residual = source * data - observed
        misfit = float((weights * np.abs(residual) ** 2).sum() / 2)
        return misfit, source * weights * residual.conj()
