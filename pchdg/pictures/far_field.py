"""`far_field.png`: a polar plot of the level, or the level against frequency."""

import numpy as np

from pchdg.pictures.figure import Figure, curve, frequency_axis, legend, panels
from pchdg.runtime.arrays import Array

_RANGE = 50
"""Decibels from the rim to the centre, at most."""


def draw_polar(
    figure: Figure,
    frequencies: Array,
    angles: Array,
    levels: Array,
    axes_names: tuple[str, ...],
    quantity: str,
) -> None:
    """`levels` is (frequencies, angles), and the angles run from the first of the axes."""
    figure.set_size_inches(8, 6.2)
    polar = figure.add_axes((0.07, 0.07, 0.66, 0.82), projection="polar")
    known = levels[np.isfinite(levels)] if np.isfinite(levels).any() else np.zeros(1)
    top = 5 * np.floor(known.max() / 5) + 5
    bottom = top - np.clip(10 * np.ceil((top - known.min()) / 10), 20, _RANGE)
    order = np.argsort(angles)
    steps = np.diff(angles[order], append=angles.min() + 2 * np.pi)
    if steps.max() < 2.5 * np.median(steps[steps > 0]):
        order = np.append(order, order[0])
    else:
        order = np.roll(order, -1 - steps.argmax())
    for hertz, values in zip(frequencies, levels, strict=True):
        shown = np.where(np.isfinite(values), np.maximum(values, bottom), np.nan)
        polar.plot(angles[order], shown[order], label=f"{hertz:.6g} Hz")
    degrees = np.arange(0, 360, 30)
    polar.set_thetagrids(degrees)
    if len(axes_names) == 1:
        polar.set_thetagrids(degrees, [f"{min(d, 360 - d)}°" for d in degrees])
        polar.set_theta_zero_location("N")
        polar.set_theta_direction(-1)
    polar.set(ylim=(bottom, top), yticks=np.arange(top, bottom, -10)[::-1])
    polar.set_rlabel_position(105)
    polar.set_title(f"{quantity} (dB), by the angle from {' to '.join(axes_names)}", y=1.07)
    polar.legend(loc="upper left", bbox_to_anchor=(1.1, 1))


def draw_far_spectrum(
    figure: Figure, frequencies: Array, directions: Array, levels: Array, quantity: str
) -> None:
    """`levels` is (frequencies, directions)."""
    (axes,), order = panels(figure, (1, 1), (660, 380), legend=230), np.argsort(frequencies)
    for vector, values in zip(directions, levels[order].T, strict=True):
        name = ", ".join(f"{x + 0.0:.3g}" for x in vector)
        curve(axes, frequencies[order], values, label=f"towards ({name})")
    axes.set(ylabel=f"{quantity} (dB)")
    frequency_axis(axes, frequencies)
    legend(axes, axes.lines)
