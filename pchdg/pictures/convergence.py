"""`convergence.png`: the residual against the iteration."""

import numpy as np

from pchdg.pictures.figure import Figure, curve, legend, logarithmic, panels, whole_ticks
from pchdg.runtime.arrays import Array


def draw_convergence(figure: Figure, histories: list[tuple[str, Array]], tolerance: float) -> None:
    """Each history has a label, and a value or NaN for each iteration."""
    (axes,) = panels(figure, (1, 1), (570, 370), legend=215)
    for label, values in histories:
        if np.isfinite(values).any():
            curve(axes, np.arange(len(values)), values, label=label)
    last = max(2, *(len(values) for _, values in histories)) - 1
    axes.plot([0, last], [tolerance] * 2, "--", color="0.4", label="tolerance")
    axes.set(xlabel="iteration", ylabel="relative residual")
    logarithmic(axes)
    whole_ticks(axes.xaxis)
    legend(axes, axes.lines)
