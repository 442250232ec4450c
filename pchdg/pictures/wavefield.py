"""`pressure.png`: the wavefield and the medium, with slices in 3D."""

from dataclasses import dataclass

import numpy as np

from pchdg.pictures.figure import Figure, colour_map, panels
from pchdg.runtime.arrays import Array

_SMOOTH = {"interpolation": "bilinear", "interpolation_stage": "data"}


@dataclass(frozen=True)
class Slice:
    """Rasters (rows, columns) from the bottom left; NaN outside the mesh."""

    axes: tuple[int, int]
    label: str
    pressure: Array
    speed: Array


def draw_wavefield(
    figure: Figure, slices: list[Slice], bounds: Array, names: list[str], frequency: float
) -> None:
    """`bounds` is the lowest and the highest corner, and `names` are those of the axes."""
    extent = bounds[1] - bounds[0]
    true = np.array([extent[cut.axes[1]] / extent[cut.axes[0]] for cut in slices])
    shown = np.clip(true, 0.1, 6)
    stacked = len(slices) > 1 or shown[0] < 0.6
    width = 340 if len(slices) > 1 else 960 if stacked else 460
    size = width, width * min(shown.max(), 1.3)
    room = {"right": 15, "legend": 80} if stacked else {"right": 95}  # for each row's colour bar
    grid = panels(figure, (2, len(slices)) if stacked else (1, 2), size, **room)
    sizes = _finite([np.abs(cut.pressure) for cut in slices])
    speeds = _finite([cut.speed for cut in slices])
    limit = min(float(np.percentile(sizes, 98) or sizes.max() or 1), 1e300)
    rows = (
        (f"Re p, {frequency:.6g} Hz", "pressure", "RdBu_r", (-limit, limit)),
        ("speed", "speed", "viridis", (0.99 * speeds.min(), 1.01 * speeds.max())),
    )
    for row, (title, quantity, colours, span) in enumerate(rows):
        for column, (cut, stretch) in enumerate(zip(slices, shown / true, strict=True)):
            axes, (x, y) = grid[row * len(slices) + column], bounds.T[list(cut.axes)]
            style = {"cmap": colours, "aspect": stretch, **_SMOOTH}
            colour_map(axes, getattr(cut, quantity), x, y, span, cut is slices[-1], **style)
            axes.set(title=title + cut.label, xlabel=names[cut.axes[0]], ylabel=names[cut.axes[1]])
            if len(slices) > 1:
                axes.locator_params(nbins=4)
            if np.abs(x).max() >= 1e4:  # long labels
                axes.locator_params("x", nbins=max(1, int(axes.bbox.width // 90)))
            axes.xaxis.set_label_coords(0.5, -29 / axes.bbox.height)  # spares measuring the ticks


def _finite(images: list[Array]) -> Array:
    values = np.concatenate([image[np.isfinite(image)] for image in images])
    return values if len(values) else np.ones(1)
