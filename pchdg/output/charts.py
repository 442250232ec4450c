"""The two kinds of panel that all pictures are made of: curves, and maps with a colour bar."""

from dataclasses import dataclass

import numpy as np

from pchdg.output.canvas import Box, Canvas
from pchdg.runtime.arrays import Array

Span = tuple[float, float]
_LINES = (
    *("#1769aa", "#e07b00", "#23913a", "#c62828", "#7e57c2"),
    *("#795548", "#d659ad", "#607d8b", "#9e9d24", "#00acc1"),
)
PALETTES = {
    "signed": ("#0b2d63", "#3f8cc4", "#f8f8f6", "#d9644a", "#650a1e"),
    "rising": ("#33104f", "#35558d", "#1f958b", "#6ccb5a", "#fbe626"),
    "cyclic": ("#e6dde2", "#5e83bd", "#2f1436", "#b65a4f", "#e6dde2"),
}


@dataclass(frozen=True)
class Axis:
    label: str
    span: Span | None = None
    """By default, what the curves need."""
    log: bool = False

    def scaled(self, values: Array) -> Array:
        values = np.asarray(values, float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.log else values


@dataclass(frozen=True)
class Curve:
    label: str
    x: Array
    y: Array
    colour: int = 0
    dash: int = 0


def _ticks(span: Span, pixels: float, log: bool) -> list[tuple[float, str]]:
    """Round values, as their share of the span and their text."""
    low, high = sorted(span)
    rough = (high - low) / max(2, pixels / 70)
    step = min(s for s in 10.0 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10]) if s >= rough)
    step = max(step, 1) if log else step
    values = np.arange(np.ceil(low / step - 1e-9), high / step + 1e-9) * step + 0.0
    return [
        ((v - span[0]) / (span[1] - span[0]), f"{10**v:g}" if log else f"{v:.8g}") for v in values
    ]


def _frame(
    canvas: Canvas, box: Box, title: str, axes: tuple[Axis, Axis], spans: list[Span], grid: bool
) -> None:
    left, top, right, bottom = box
    for share, text in _ticks(spans[0], right - left, axes[0].log):
        x = left + share * (right - left)
        canvas.line([(x, top if grid else bottom), (x, bottom + 4)], "#ddd" if grid else "black")
        canvas.text(x, bottom + 13, text)
    for share, text in _ticks(spans[1], 1.5 * (bottom - top), axes[1].log):
        y = bottom - share * (bottom - top)
        canvas.line([(left - 4, y), (right if grid else left, y)], "#ddd" if grid else "black")
        canvas.text(left - 7, y, text, "rm")
    canvas.rectangle(box)
    canvas.text((left + right) / 2, top - 13, title, size=15)
    canvas.text((left + right) / 2, bottom + 32, axes[0].label)
    canvas.upright_text(left - 66, (top + bottom) / 2, axes[1].label)


def _span(axis: Axis, values: list[Array]) -> Span:
    known = axis.scaled(np.array(axis.span) if axis.span else np.concatenate([[], *values]))
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    if axis.log and not axis.span:
        low, high = np.floor(low), np.ceil(high)
    margin = 0.0 if high - low > 1e-9 * abs(high) else max(1.0, 0.01 * abs(high))
    return float(low - margin), float(high + margin)


def draw_curves(
    canvas: Canvas, box: Box, title: str, x: Axis, y: Axis, curves: list[Curve]
) -> None:
    """Points that are not finite are left out, and those beyond a span stay on its edge."""
    spans = [_span(x, [curve.x for curve in curves]), _span(y, [curve.y for curve in curves])]
    _frame(canvas, box, title, (x, y), spans, grid=True)
    for curve in curves:
        points = np.column_stack(
            [
                np.interp(x.scaled(curve.x), spans[0], box[::2]),
                np.interp(y.scaled(curve.y), spans[1], box[:0:-2]),
            ]
        )
        points, colour = points[np.isfinite(points).all(axis=1)], _LINES[curve.colour % len(_LINES)]
        if len(points) > 1:
            canvas.line(points, colour, 1.5, curve.dash)
        for point in points if len(points) < 12 and not curve.dash else ():
            canvas.dot(point[0], point[1], colour)


def draw_legend(canvas: Canvas, left: float, top: float, curves: list[Curve]) -> None:
    for row, curve in enumerate({curve.label: curve for curve in curves}.values()):
        y = top + 10 + 19 * row
        canvas.line(
            [(left, y), (left + 28, y)], _LINES[curve.colour % len(_LINES)], 1.5, curve.dash
        )
        canvas.text(left + 35, y, curve.label, "lm")


def _coloured(shares: Array, palette: str) -> Array:
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in PALETTES[palette]])
    levels = [
        np.interp(np.arange(256), np.linspace(0, 255, len(anchors)), part) for part in anchors.T
    ]
    table = np.vstack([np.transpose(levels), [255, 255, 255]]).astype(np.uint8)
    return table[np.where(np.isfinite(shares), 255 * np.clip(shares, 0, 1), 256).astype(int)]


def draw_map(
    canvas: Canvas,
    box: Box,
    title: str,
    x: Axis,
    y: Axis,
    values: Array,
    palette: str,
    span: Span,
    smooth: bool = True,
) -> None:
    """`values` (rows, columns) starts at the bottom. The bar takes 90 pixels on the right."""
    assert x.span and y.span
    canvas.paste(box, _coloured((values[::-1] - span[0]) / (span[1] - span[0]), palette), smooth)
    _frame(canvas, box, title, (x, y), [x.span, y.span], grid=False)
    _, top, right, bottom = box
    bar = (right + 10, top, right + 24, bottom)
    canvas.paste(bar, _coloured(np.linspace(1, 0, 256)[:, None], palette), smooth)
    canvas.rectangle(bar)
    for share, text in _ticks(span, 1.5 * (bottom - top), log=False):
        canvas.text(right + 29, bottom - share * (bottom - top), text, "lm")
