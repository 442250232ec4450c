"""Pictures of histories, sweeps and surveys."""

from pathlib import Path

import numpy as np

from pchdg.output.block import Solve
from pchdg.output.canvas import picture
from pchdg.output.charts import Axis, Curve, draw_curves, draw_legend, draw_map
from pchdg.runtime.arrays import Array

MOST_CURVES = 10


def draw_convergence(
    path: Path, histories: list[tuple[Solve, Array]], tolerance: float, converged: bool
) -> None:
    curves: list[Curve] = []
    for solve, history in histories:
        names = [f"{solve['frequency']:.6g} Hz, shot {solve['shot']}", "DG residual", "error"]
        for name, values in zip(names[: 1 if len(histories) > 1 else 3], history.T, strict=False):
            if np.isfinite(values).any():
                curves.append(Curve(name, np.arange(len(values)), values, len(curves)))
    last = max(len(history) for _, history in histories) - 1
    curves.append(Curve("tolerance", np.array([0, last]), np.full(2, tolerance), 7, dash=6))
    with picture(path, 880, 450, converged) as canvas:
        draw_curves(
            canvas,
            (85, 25, 670, 400),
            "",
            Axis("iteration"),
            Axis("relative residual", log=True),
            curves,
        )
        draw_legend(canvas, 685, 25, curves)


def _decibels(pressures: Array) -> Array:
    return 20 * np.log10(np.where(np.abs(pressures) > 0, np.abs(pressures), np.nan))


def draw_response(
    path: Path, frequencies: Array, pressures: Array, receivers: Array, converged: bool
) -> None:
    """Level and phase of `pressures` (frequencies, receivers)."""
    order, across = np.argsort(frequencies), Axis("frequency (Hz)")
    panels = (
        ((85, 25, 760, 330), Axis("level, 20 log10 |p| (dB)"), _decibels(pressures[order])),
        (
            (85, 390, 760, 580),
            Axis("phase (degrees)", (-180, 180)),
            np.angle(pressures[order], deg=True),
        ),
    )
    with picture(path, 920, 630, converged) as canvas:
        for box, up, values in panels:
            curves = [
                Curve(f"receiver {r}", frequencies[order], values[:, n], n)
                for n, r in enumerate(receivers)
            ]
            draw_curves(canvas, box, "", across, up, curves)
        draw_legend(canvas, 775, 25, curves)


def draw_survey(
    path: Path, frequency: float, pressures: Array, counts: tuple[int, int], converged: bool
) -> None:
    """Level and phase of `pressures` (shots, receivers), perhaps thinned out from `counts`."""
    level = _decibels(pressures)
    top = float(level[np.isfinite(level)].max(initial=-300))
    axes = Axis("receiver", (-0.5, counts[1] - 0.5)), Axis("shot", (-0.5, counts[0] - 0.5))
    panels = (
        ("level (dB)", level, "rising", (top - 70, top)),
        ("phase (degrees)", np.angle(pressures, deg=True), "cyclic", (-180.0, 180.0)),
    )
    with picture(path, 1220, 500, converged) as canvas:
        for column, (name, values, palette, span) in enumerate(panels):
            box = (85 + 610 * column, 30, 520 + 610 * column, 450)
            draw_map(
                canvas,
                box,
                f"{name}, {frequency:.6g} Hz",
                *axes,
                values,
                palette,
                span,
                smooth=False,
            )
