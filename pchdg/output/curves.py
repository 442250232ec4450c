"""Pictures of histories, sweeps and surveys."""

from pathlib import Path

import numpy as np

from pchdg.output.block import Solve
from pchdg.output.canvas import decades, figure, place
from pchdg.runtime.arrays import Array

MOST_CURVES = 10


def draw_convergence(
    path: Path, histories: list[tuple[Solve, Array]], tolerance: float, converged: bool
) -> None:
    with figure(path, 7, 4.5, converged) as drawing:
        axes = place(drawing, 0.9, 0.55, 5.9, 3.75)
        axes.axhline(tolerance, color="grey", linestyle="--", label="tolerance")
        for solve, history in histories:
            names = (f"{solve['frequency']:.6g} Hz, shot {solve['shot']}", "DG residual", "error")
            for name, values in zip(
                names[: 1 if len(histories) > 1 else 3], history.T, strict=False
            ):
                if len(shown := np.flatnonzero(np.isfinite(values) & (values > 0))):
                    axes.plot(
                        shown, values[shown], label=name, marker="o" if len(shown) < 5 else None
                    )
        decades(axes)
        axes.set(xlabel="iteration", ylabel="relative residual")
        axes.legend(loc="upper right", fontsize="small")


def draw_response(
    path: Path, frequencies: Array, pressures: Array, receivers: Array, converged: bool
) -> None:
    """Level and phase of `pressures` (frequencies, receivers)."""
    order = np.argsort(frequencies)
    pressures, marker = pressures[order], "." if len(order) < 40 else None
    with figure(path, 8, 6, converged) as drawing:
        level, phase = place(drawing, 0.9, 2.7, 6.9, 3.1), place(drawing, 0.9, 0.55, 6.9, 1.8)
        decibels = 20 * np.log10(np.where(np.abs(pressures) > 0, np.abs(pressures), np.nan))
        lines = level.plot(frequencies[order], decibels, marker=marker)
        phase.plot(frequencies[order], np.angle(pressures, deg=True), marker=marker)
        level.legend(lines, [f"receiver {number}" for number in receivers], fontsize="small")
        level.set(ylabel="level, 20 log10 |p| (dB)")
        phase.set(xlabel="frequency (Hz)", ylabel="phase (degrees)", yticks=[-180, -90, 0, 90, 180])
        for axes in (level, phase):
            axes.grid(alpha=0.3)


def draw_survey(
    path: Path, frequency: float, pressures: Array, counts: tuple[int, int], converged: bool
) -> None:
    """Level and phase of `pressures` (shots, receivers), which may be a thinned copy of `counts`."""
    decibels = 20 * np.log10(np.where(np.abs(pressures) > 0, np.abs(pressures), np.nan))
    top = decibels[np.isfinite(decibels)].max(initial=-300)
    panels = (
        ("level (dB)", decibels, "magma", top - 60, top),
        ("phase (degrees)", np.angle(pressures, deg=True), "twilight", -180, 180),
    )
    with figure(path, 12, 5, converged) as drawing:
        for column, (name, image, colours, least, most) in enumerate(panels):
            axes = place(drawing, 0.8 + 6 * column, 0.55, 4.2, 4.1)
            edges = (-0.5, counts[1] - 0.5, counts[0] - 0.5, -0.5)
            shown = axes.imshow(
                image,
                colours,
                vmin=least,
                vmax=most,
                aspect="auto",
                extent=edges,
                interpolation="nearest",
            )
            axes.set(xlabel="receiver", ylabel="shot", title=f"{name}, {frequency:.6g} Hz")
            drawing.colorbar(shown, place(drawing, 5.15 + 6 * column, 0.55, 0.15, 4.1))
