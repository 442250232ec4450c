"""`response.png`: level and phase against frequency."""

import numpy as np

from pchdg.pictures.figure import Figure, curve, decibels, legend, panels
from pchdg.runtime.arrays import Array


def draw_response(figure: Figure, frequencies: Array, pressures: Array, receivers: Array) -> None:
    """`pressures` is (frequencies, receivers), and `receivers` has their numbers."""
    level, phase = panels(figure, (2, 1), (660, 240), legend=175)
    order = np.argsort(frequencies)
    for number, values in zip(receivers, pressures[order].T, strict=True):
        curve(level, frequencies[order], decibels(values), label=f"receiver {number}")
        curve(phase, frequencies[order], np.angle(values, deg=True))
    phase.set(xlabel="frequency (Hz)", ylabel="phase (degrees)")
    phase.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
    level.set(xlabel="frequency (Hz)", ylabel="level, 20 log10 |p| (dB)", xlim=phase.get_xlim())
    legend(level, level.lines)
