"""`pressure.png`: the wavefield and the medium, with slices in 3D."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.block import Solve
from pchdg.output.canvas import figure, place
from pchdg.output.field import Sampler
from pchdg.runtime.arrays import Array

_LEFT, _BELOW, _ABOVE, _BAR = 0.9, 0.55, 0.35, 1.2
"""Margins around a panel, in inches."""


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
    path: Path, slices: list[Slice], bounds: Array, names: list[str], solve: Solve, converged: bool
) -> None:
    extent = bounds[1] - bounds[0]
    aspect = max(extent[s.axes[1]] / extent[s.axes[0]] for s in slices)
    stacked = len(slices) == 1 and aspect < 0.6
    width = 9.5 if stacked else 4.5 if len(slices) == 1 else 3.6
    height = width * float(np.clip(aspect, 0.15, 1.3))
    columns, rows = (1, 2) if stacked else (2, 1) if len(slices) == 1 else (3, 2)
    across, up = _LEFT + width + _BAR * (len(slices) == 1), _BELOW + height + _ABOVE
    pressures = np.abs(np.concatenate([s.pressure.ravel() for s in slices]))
    pressures = pressures[np.isfinite(pressures)]
    limit = float(np.percentile(pressures, 98) or pressures.max() or 1) if len(pressures) else 1.0
    speeds = np.concatenate([s.speed[np.isfinite(s.speed)] for s in slices] + [np.empty(0)])
    span = (0.99 * speeds.min(), 1.01 * speeds.max()) if len(speeds) else (0, 1)
    title = f"Re p, {solve['frequency']:.6g} Hz"
    panels: list[tuple[Any, ...]] = [
        (s, s.pressure, title, "RdBu_r", (-limit, limit)) for s in slices
    ]
    panels += [(s, s.speed, "speed", "viridis", span) for s in slices]
    with figure(path, columns * across + _BAR * (len(slices) > 1), rows * up, converged) as drawing:
        for number, (cut, image, name, colours, (least, most)) in enumerate(panels):
            left, bottom = (
                number % columns * across + _LEFT,
                (rows - 1 - number // columns) * up + _BELOW,
            )
            axes = place(drawing, left, bottom, width, height)
            edges = bounds[:, list(cut.axes)].T.ravel()
            proportion = "equal" if 0.15 <= aspect <= 4 else "auto"
            shown = axes.imshow(
                image,
                colours,
                vmin=least,
                vmax=most,
                origin="lower",
                extent=edges,
                aspect=proportion,
            )
            axes.set(xlabel=names[cut.axes[0]], ylabel=names[cut.axes[1]])
            axes.set_title(name + cut.label, y=1)
            if cut is slices[-1]:
                drawing.colorbar(shown, place(drawing, left + width + 0.15, bottom, 0.15, height))
