"""`model.png`: the starting model, the result, their difference, and the misfit."""

import numpy as np

from pchdg.pictures.figure import Figure, colour_map, curve, logarithmic, panels, whole_ticks
from pchdg.runtime.arrays import Array

_WIDTH = 620


def draw_inversion(
    figure: Figure,
    models: Array,
    bounds: Array,
    names: list[str],
    label: str,
    curves: list[tuple[str, Array]],
) -> None:
    """`models` is (2, rows, columns), from the bottom left. Each stage has a curve."""
    (x, y), (start, result) = bounds.T, models
    height = _WIDTH * np.clip(np.ptp(y) / (np.ptp(x) or 1), 0.3, 0.8)
    *maps, chart = panels(figure, (2, 2), (_WIDTH, height), right=95)
    speeds, change = (models.min(), 1.0001 * models.max()), result - start
    most = float(np.percentile(np.abs(change), 99.8) or 1)
    shown = (
        ("starting speed", start, "viridis", speeds),
        ("inverted speed", result, "viridis", speeds),
        ("change", change, "RdBu_r", (-most, most)),
    )
    for axes, (title, values, colours, span) in zip(maps, shown, strict=True):
        colour_map(axes, values, x, y, span, cmap=colours, aspect="auto", interpolation="bilinear")
        axes.set(title=title + label, xlabel=names[0], ylabel=names[1])
    done = 0
    for name, misfits in curves:
        curve(chart, done + np.arange(len(misfits)), misfits, label=name)
        done += len(misfits) - 1
    chart.set(title="misfit", xlabel="iteration")
    logarithmic(chart)
    whole_ticks(chart.xaxis)
    chart.legend(handles=chart.lines[:10], loc="upper left", bbox_to_anchor=(1, 1), handlelength=1)
