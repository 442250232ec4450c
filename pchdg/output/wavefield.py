"""`pressure.png`: the wavefield and the medium, with slices in 3D."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.output.block import Solve
from pchdg.output.canvas import picture
from pchdg.output.charts import Axis, draw_map
from pchdg.output.field import Sampler
from pchdg.runtime.arrays import Array

_LEFT, _RIGHT, _ABOVE, _BELOW = 85, 95, 32, 50
"""Margins around a panel, in pixels."""


@dataclass(frozen=True)
class Slice:
    axes: tuple[int, int]
    label: str
    pressure: Array
    speed: Array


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
        label = "" if len(low) == 2 else f", {'xyz'[3 - sum(axes)]} = {centre[3 - sum(axes)]:.5g}"
        slices.append(Slice(axes, label, *images))
    return slices


def draw_wavefield(
    path: Path, slices: list[Slice], bounds: Array, names: list[str], solve: Solve
) -> None:
    extent = bounds[1] - bounds[0]
    aspects = [float(np.clip(extent[cut.axes[1]] / extent[cut.axes[0]], 0.1, 6)) for cut in slices]
    stacked = len(slices) > 1 or aspects[0] < 0.6
    width = 340 if len(slices) > 1 else 960 if stacked else 460
    height = width * min(max(aspects), 1.3)
    across, down = _LEFT + width + _RIGHT, _ABOVE + height + _BELOW
    sizes, speeds = (
        np.concatenate([a[np.isfinite(a)] for a in images])
        for images in ([np.abs(s.pressure) for s in slices], [s.speed for s in slices])
    )
    limit = float(np.percentile(sizes, 98) or sizes.max() or 1) if len(sizes) else 1.0
    span = (0.99 * speeds.min(), 1.01 * speeds.max()) if len(speeds) else (0, 1)
    with picture(
        path, across * (len(slices) if stacked else 2), down * (1 + stacked), solve["converged"]
    ) as canvas:
        for column, (cut, aspect) in enumerate(zip(slices, aspects, strict=True)):
            x, y = (Axis(names[axis], (bounds[0, axis], bounds[1, axis])) for axis in cut.axes)
            wave = (f"Re p, {solve['frequency']:.6g} Hz", cut.pressure, "signed", (-limit, limit))
            panels = [wave, ("speed", cut.speed, "rising", span)]
            for row, (title, values, palette, scale) in enumerate(panels):
                left = _LEFT + across * (column if stacked else row)
                top, wide = _ABOVE + down * row * stacked, min(width, height / aspect)
                box = (left, top, left + wide, top + wide * aspect)
                draw_map(canvas, box, title + cut.label, x, y, values, palette, scale)
