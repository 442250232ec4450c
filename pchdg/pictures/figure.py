"""matplotlib, and what all pictures share: the style, the panels and the stamp."""

import sys
import zlib
from collections.abc import Callable
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np

from pchdg.runtime.arrays import Array

Figure: TypeAlias = Any
Axes: TypeAlias = Any
Drawing = Callable[[Figure], None]
"""A picture's function, with all arguments but the figure bound by `functools.partial`."""
Span = tuple[float, float]

STAMP = "NOT CONVERGED"
_DPI = 100
_LEFT, _ABOVE, _BELOW = 85, 35, 55
"""Margins around a panel, in pixels. Fixed ones take half the time of matplotlib's layouts."""
_PACKING = {"compress_level": 1, "compress_type": zlib.Z_RLE}
_STYLE = {
    "text.parse_math": False,
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-3, 7),
    "image.composite_image": False,
    "grid.color": "0.88",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.markersize": 4,
}


def import_lightly() -> None:
    """Spare matplotlib a third of its import: its help texts and 3D axes. For our own process."""
    sys.modules["mpl_toolkits.mplot3d"] = None  # type: ignore[assignment]
    from matplotlib import artist

    unused: Any = artist
    unused.kwdoc = lambda _: ""
    unused.Artist._update_set_signature_and_docstring = classmethod(lambda _: None)


def render(drawing: Drawing, converged: bool = True) -> bytes:
    """A PNG file's content, whatever matplotlib's settings. A failed solve is stamped across it."""
    import matplotlib.figure

    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if k != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), np.errstate(all="ignore"):  # type: ignore
        figure, png = matplotlib.figure.Figure(dpi=_DPI), BytesIO()
        drawing(figure)
        if not converged:
            box = {"facecolor": "white", "edgecolor": "red"}
            figure.text(0.5, 0.5, STAMP, size=30, color="red", ha="center", va="center", bbox=box)
        notes = {} if converged else {"Warning": STAMP}
        figure.savefig(png, format="png", metadata=notes, pil_kwargs=dict(_PACKING))
    return png.getvalue()


def panels(
    figure: Figure, shape: tuple[int, int], size: Span, right: float = 20, legend: float = 0
) -> list[Axes]:
    """Rows and columns of panels, row by row.

    In pixels: each panel's `size`, the room on the `right` of each, and that for a `legend`.
    """
    across, down = _LEFT + size[0] + right, _ABOVE + size[1] + _BELOW
    whole = np.array([across * shape[1] + legend, down * shape[0]])
    figure.set_size_inches(whole / _DPI)
    return [
        figure.add_axes(
            np.array([_LEFT + across * column, _BELOW + down * row, *size]) / np.tile(whole, 2)
        )
        for row in reversed(range(shape[0]))
        for column in range(shape[1])
    ]


def curve(axes: Axes, x: Array, y: Array, **style: Any) -> None:
    """A line through the finite points, with dots if they are few."""
    known = np.isfinite(y)
    axes.plot(x[known], y[known], marker="o" if known.sum() < 12 else None, **style)
    axes.grid(True)


def logarithmic(axes: Axes, name: str = "y") -> None:
    """Whole decades, labelled without mathtext. Call after the curves are drawn."""
    axis = getattr(axes, f"{name}axis")
    values = np.concatenate([[], *(getattr(line, f"get_{name}data")() for line in axes.lines)])
    decades = np.clip(np.log10(values[values > 0]), -99, 99) if (values > 0).any() else np.zeros(1)
    low = np.floor(decades.min())
    limits = 10 ** np.array([low, max(np.ceil(decades.max()), low + 1)])
    axes.set(**{f"{name}lim": limits})
    getattr(axes, f"set_{name}scale")("log", subs=[])
    axis.set_major_formatter("{x:g}")


def frequency_axis(axes: Axes, frequencies: Array) -> None:
    """Logarithmic if the frequencies are spaced by ratio, as in octave bands."""
    steps = np.diff(np.sort(frequencies))
    if len(steps) > 2 and steps[-1] > 3 * steps[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks = 1000 * 2.0 ** np.arange(-20, 20)
        ticks = ticks[(ticks >= frequencies.min()) & (ticks <= frequencies.max())]
        axes.set_xticks(ticks[:: len(ticks) // 10 + 1])
        axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(x=0.01)
    axes.set(xlabel="frequency (Hz)")


def whole_ticks(axis: Any) -> None:
    axis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def legend(beside: Axes, lines: list[Any]) -> None:
    """On the right of a panel, with each label once."""
    named = {line.get_label(): line for line in lines}
    beside.legend(
        named.values(), named, loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3.2
    )


def colour_map(
    axes: Axes, values: Array, x: Span, y: Span, span: Span, bar: bool = True, **style: Any
) -> None:
    """`values` (rows, columns) starts at the bottom. The bar takes 95 pixels on the right."""
    image = axes.imshow(
        values, origin="lower", extent=(*x, *y), vmin=span[0], vmax=span[1], **style
    )
    axes.apply_aspect()
    if bar:
        _colour_bar(axes.figure, image, axes.bbox)


def _colour_bar(figure: Figure, image: Any, beside: Any) -> None:
    """Drawn in pixels. matplotlib's own is a panel, and takes as long as the picture beside it."""
    from matplotlib import lines, ticker, transforms

    left, bottom, height = round(beside.x1) + 12, round(beside.y0), max(round(beside.height), 2)
    right, top, pixels = left + 14, bottom + height, transforms.IdentityTransform()
    colours = image.cmap(np.tile(np.linspace(0, 1, height)[:, None], right - left), bytes=True)
    figure.figimage(colours, left, bottom, origin="lower")
    locator = ticker.MaxNLocator(min(max(height // 35, 2), 8), steps=[1, 2, 5, 10])
    low, high = locator.nonsingular(*image.get_clim())
    image.set_clim(low, high)
    power = int(np.floor(np.log10(max(abs(low), abs(high)))))
    unit = 1 if -2 <= power <= 4 else 10.0**power
    labels = [] if unit == 1 else [(left - 4, top + 12, f"1e{power}")]
    outline = [(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)]
    for value in locator.tick_values(low, high):
        if low <= value <= high:
            place = bottom + height * (value - low) / (high - low)
            outline += [(np.nan, np.nan), (right, place), (right + 5, place)]
            labels.append((right + 9, place, f"{value / unit:g}"))
    figure.add_artist(lines.Line2D(*np.transpose(outline), color="k", lw=0.8, transform=pixels))
    for x, y, label in labels:
        figure.text(x, y, label.replace("-", "−"), va="center_baseline", transform=pixels)


def decibels(pressures: Array) -> Array:
    return 20 * np.log10(np.where(np.abs(pressures) > 0, np.abs(pressures), np.nan))
