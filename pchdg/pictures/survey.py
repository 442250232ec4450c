"""`survey.png`: level and phase by shot and receiver."""

import numpy as np

from pchdg.pictures.figure import Figure, colour_map, decibels, panels, whole_ticks
from pchdg.runtime.arrays import Array

_RANGE_DB = 70


def draw_survey(
    figure: Figure, frequency: float, pressures: Array, counts: tuple[int, int]
) -> None:
    """`pressures` is (shots, receivers), perhaps thinned out from `counts`."""
    level = decibels(pressures)
    top = float(level[np.isfinite(level)].max(initial=-300))
    maps = (
        ("level (dB)", level, "viridis", (top - _RANGE_DB, top)),
        ("phase (degrees)", np.angle(pressures, deg=True), "twilight", (-180.0, 180.0)),
    )
    shots, receivers = ((-0.5, count - 0.5) for count in counts)
    for axes, (name, values, colours, span) in zip(
        panels(figure, (1, 2), (430, 410), right=95), maps, strict=True
    ):
        colour_map(
            axes,
            values,
            receivers,
            shots,
            span,
            cmap=colours,
            aspect="auto",
            interpolation="nearest",
        )
        axes.set(title=f"{name}, {frequency:.6g} Hz", xlabel="receiver", ylabel="shot")
        whole_ticks(axes.xaxis)
        whole_ticks(axes.yaxis)
