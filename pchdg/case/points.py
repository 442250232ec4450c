"""Lists of shots and receivers."""

import re
from pathlib import Path

import numpy as np

from pchdg.case import limits
from pchdg.case.frame import Frame
from pchdg.case.survey import Points
from pchdg.errors import InputError
from pchdg.readers.points import FORMATS
from pchdg.readers.text import read_text
from pchdg.runtime.arrays import Array


def list_points(
    section: Points, path: Path | None, frame: Frame, key: str
) -> tuple[Array, Array | None]:
    """The points (count, dimension), and their lines if they come from a file."""
    if path:
        try:
            points, lines = read_points(path, frame, section.decimal)
        except InputError as error:
            raise InputError(error.message, f"{key}.file") from None
        return frame.project(points, f"{key}.file"), lines
    if section.line:
        return frame.project(
            np.linspace(section.line.start, section.line.to, section.line.count), key
        ), None
    return frame.project(np.array(section.points), key), None


def read_points(path: Path, frame: Frame, decimal: str | None = None) -> tuple[Array, Array]:
    """A file's points and their lines."""
    text = read_text(path, limits.TEXT_BYTES)
    if len(re.findall(r"(?m)^[^#\n]*\d", text)) > limits.POINTS + 1:  # and a header
        raise InputError(f"{path} has more than the limit of {limits.POINTS} points. Split it.")
    return FORMATS["table"].read(path, text, frame, decimal)
