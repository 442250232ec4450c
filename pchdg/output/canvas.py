"""A drawing surface, in pixels from the top left.

Pictures are drawn with Pillow because importing matplotlib and laying out two figures takes half
the time of a small run.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from pchdg.runtime.arrays import Array

Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""
_FINE = 2
"""Drawn this much larger and then reduced, which smooths the lines."""


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size * _FINE)


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width * _FINE, height * _FINE), "white")
        self._draw = ImageDraw.Draw(self.image)

    def line(self, points: Any, colour: str = "black", width: float = 1, dash: int = 0) -> None:
        """Through points (count, 2); dashes are `dash` pixels long."""
        points = np.asarray(points, float) * _FINE
        runs = [points]
        if dash:
            lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
            along, one = np.concatenate([[0], np.cumsum(lengths)]), np.linspace(0, dash * _FINE, 3)
            marks = np.arange(0, along[-1], (dash + 3) * _FINE)[:, None] + one
            runs = list(np.stack([np.interp(marks, along, axis) for axis in points.T], axis=-1))
        for run in runs:
            self._draw.line(run.ravel().tolist(), colour, round(width * _FINE))

    def dot(self, x: float, y: float, colour: str) -> None:
        self._draw.ellipse(
            [(x - 3) * _FINE, (y - 3) * _FINE, (x + 3) * _FINE, (y + 3) * _FINE], colour
        )

    def rectangle(self, box: Box, colour: str = "black", fill: str | None = None) -> None:
        self._draw.rectangle([edge * _FINE for edge in box], fill, colour, _FINE)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "mm",
        size: int = 13,
        colour: str = "black",
    ) -> None:
        """`anchor` is Pillow's: left, middle or right, then top, middle or bottom."""
        self._draw.text((x * _FINE, y * _FINE), text, colour, _font(size), anchor)

    def upright_text(self, x: float, y: float, text: str) -> None:
        label = Image.new("RGB", (int(_font(13).getlength(text)) + 4, 18 * _FINE), "white")
        ImageDraw.Draw(label).text((2, 9 * _FINE), text, "black", _font(13), "lm")
        corner = (round((x - 9) * _FINE), round(y * _FINE - label.width / 2))
        self.image.paste(label.rotate(90, expand=True), corner)

    def paste(self, box: Box, colours: Array, smooth: bool) -> None:
        """Stretch an array (rows, columns, 3) of bytes over a box."""
        left, top, right, bottom = (round(edge * _FINE) for edge in box)
        resampling = Image.Resampling.BILINEAR if smooth else Image.Resampling.NEAREST
        self.image.paste(
            Image.fromarray(colours).resize((right - left, bottom - top), resampling), (left, top)
        )


@contextmanager
def picture(path: Path, width: float, height: float, converged: bool = True) -> Iterator[Canvas]:
    """A canvas that is saved on leaving. A failed solve is stamped across it."""
    canvas, notes = Canvas(round(width), round(height)), PngImagePlugin.PngInfo()
    yield canvas
    if not converged:
        x, y = width / 2, height / 2
        canvas.rectangle((x - 190, y - 32, x + 190, y + 32), "red", "white")
        canvas.text(x, y, "NOT CONVERGED", size=40, colour="red")
        notes.add_text("Warning", "NOT CONVERGED")
    canvas.image.reduce(_FINE).save(path, "PNG", pnginfo=notes, compress_level=3)
