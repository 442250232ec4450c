"""matplotlib, without a screen and without touching the caller's settings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def figure(path: Path, width: float, height: float, converged: bool = True) -> Iterator[Any]:
    """A figure of this size in inches, saved on leaving. A failed solve is stamped across it."""
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    drawing = Figure((width, height), dpi=100)
    yield drawing
    if not converged:
        box = {"facecolor": "white", "edgecolor": "red", "alpha": 0.85}
        drawing.text(
            0.5, 0.5, "NOT CONVERGED", color="red", size=30, ha="center", va="center", bbox=box
        )
    metadata = {"Description": "converged" if converged else "NOT CONVERGED"}
    FigureCanvasAgg(drawing).print_png(path, metadata=metadata, pil_kwargs={"compress_level": 3})
    drawing.clear()


def place(drawing: Any, left: float, bottom: float, width: float, height: float) -> Any:
    """Axes at a place in inches. Automatic layout would draw everything twice."""
    across, up = drawing.get_size_inches()
    return drawing.add_axes((left / across, bottom / up, width / across, height / up))


def decades(axes: Any) -> None:
    """A logarithmic y axis with plain labels; typesetting the powers takes longer than the rest."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)
