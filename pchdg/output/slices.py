"""Rasters of a distributed field, for pictures."""

import numpy as np

from pchdg.output.field import Sampler
from pchdg.pictures.wavefield import Slice
from pchdg.runtime.arrays import Array


def sample_slices(
    sampler: Sampler, pressure: Array, speed: Array, through: Array | None, pixels: int
) -> list[Slice]:
    """Rasters with `pixels` along the longest side; in 3D, through a point. Collective."""
    low, high = sampler.bounds()
    centre, slices = (low + high) / 2, []
    if through is not None:  # a plane at the very edge would show the boundary condition only
        centre = np.where(np.abs(through - centre) < 0.45 * (high - low), through, centre)
    for axes in [(0, 1)] if len(low) == 2 else [(0, 2), (1, 2), (0, 1)]:
        counts = np.maximum(pixels * (high - low)[list(axes)] // (high - low).max(), 16).astype(int)
        points = np.tile(centre, (counts[1], counts[0], 1))
        for axis, count, shape in zip(axes, counts, ((1, -1), (-1, 1)), strict=True):
            points[..., axis] = (
                low[axis] + (np.arange(count) + 0.5) / count * (high - low)[axis]
            ).reshape(shape)
        located = sampler.locate(points.reshape(-1, len(low)))
        images = [
            sampler.values(located, counts.prod(), m).reshape(counts[::-1])
            for m in (pressure.real, speed[:, None])
        ]
        label = "" if len(low) == 2 else f", {'xyz'[3 - sum(axes)]} = {centre[3 - sum(axes)]:.7g}"
        slices.append(Slice(axes, label, *images))
    return slices
