"""The labels of a text table's rows and columns, which are not among its values."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Axis, Shape
from pchdg.readers.headings import axis_name, is_label, metres, name_and_unit, role
from pchdg.readers.numerals import NumberError, is_number, stands_for_number, to_values
from pchdg.readers.sheet import Sheet
from pchdg.runtime.arrays import Array

_LABEL = re.compile(r"(?:([^\W\d]+) ?= ?)?([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?([^\W\d]*)")


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    cells: list[str]
    width: int

    def line(self, axis: int, index: int) -> list[str]:
        """Row `index` for axis 0, and column `index` for axis 1."""
        if axis:
            return self.cells[index :: self.width] if index < self.width else []
        return self.cells[index * self.width : (index + 1) * self.width]

    def without_first(self, axis: int) -> "Matrix":
        if axis:
            cells = self.cells.copy()
            del cells[:: self.width]
            return Matrix(self.sheet, cells, self.width - 1)
        sheet = replace(self.sheet, rows=self.sheet.rows[1:], lines=self.sheet.lines[1:])
        return Matrix(sheet, self.cells[self.width :], self.width)


def without_labels(
    matrix: Matrix, header: list[str], shape: Shape | None
) -> tuple[Matrix, tuple[Axis, ...]]:
    """The values alone, and what the labels say of the two axes."""
    matrix, header = _by_header(matrix, header)
    rows, width, side = len(matrix.sheet.rows), matrix.width, matrix.line(1, 0)
    counted = shape is not None and np.prod(shape) == len(matrix.cells)
    worded = not any(map(stands_for_number, side[1:])) and all(side[1:])
    if len(header) not in (width, width - 1):
        header = []
    if not header and not is_number(side[0]) and not counted:
        fits = shape is not None and sorted(shape) == sorted((rows - 1, width - 1))
        cornered = not stands_for_number(side[0]) and _in_order(matrix, 0)
        if cornered and (fits or _is_foreign(matrix, 0)):
            header, matrix = matrix.line(0, 0), matrix.without_first(0)
    named = len(header) == width and _names_labels(header)
    placed = named and role(name_and_unit(header[0])[0]) is not None and "=" not in header[0]
    labelled = placed or (not counted and (worded or named))
    side = matrix.line(1, 0) if labelled else []
    corner = header[0] if labelled and len(header) == width else ""
    matrix = matrix.without_first(1) if labelled else matrix
    header = header[-matrix.width :] if len(header) >= matrix.width else []
    for axis in (0, 1):
        bare = not counted and not (header, side)[axis] and matrix.width > 1
        if bare and _in_order(matrix, axis, evenly=shape is None) and _is_foreign(matrix, axis):
            labels = matrix.line(axis, 0)
            if shape is None:
                raise InputError(
                    f"{matrix.sheet.path}: the first {('row', 'column')[axis]} looks like labels, "
                    f"not values: {', '.join(labels[:4])}. Remove it, or add shape to say which."
                )
            header, side = (header[1:], labels) if axis else (labels, side[1:])
            matrix = matrix.without_first(axis)
    header = header[-matrix.width :]
    names = [*re.split(r"\s*\\\s*|\s*/\s*(?!k?m\b|ft\b)", corner, maxsplit=1), ""]
    axes = _axis(names[0], side, matrix), _axis(names[1], header, matrix)
    return matrix, axes if any(axis.name or axis.coordinates is not None for axis in axes) else ()


def _kind(heading: str) -> str:
    return re.sub(r"[-+]?\d[\d.,]*", "0", heading)


def _by_header(matrix: Matrix, header: list[str]) -> tuple[Matrix, list[str]]:
    """Under headings such as `x=40`: a coordinate's column comes first, and others are left out."""
    valued = [
        index
        for index, heading in enumerate(header)
        if re.fullmatch(r"\w+ ?= ?0\D*", _kind(heading))
    ]
    if len(valued) < 2 or len(header) < matrix.width:
        return matrix, header
    if valued[-1] >= matrix.width:
        raise InputError(
            f"{matrix.sheet.path}: the column '{header[valued[-1]]}' is empty. Fill or remove it."
        )
    others = [index for index in range(matrix.width) if index not in valued]
    kept = [index for index in others if role(name_and_unit(header[index])[0])][:1] + valued
    cells = [cell for row in zip(*(matrix.line(1, c) for c in kept), strict=True) for cell in row]
    return Matrix(matrix.sheet, cells, len(kept)), [header[index] for index in kept]


def _names_labels(header: list[str]) -> bool:
    """Whether the first heading is of another kind than the rest, and not that of values."""
    first, second = map(_kind, header[:2])
    name = name_and_unit(header[0])[0]
    return first != second and (is_number(header[1]) or is_label(name) or bool(role(name)))


def _numbers(cells: list[str], matrix: Matrix) -> Array:
    try:
        return to_values(cells, matrix.sheet.separator)[0]
    except NumberError:
        return np.full(len(cells), np.nan)


def _in_order(matrix: Matrix, axis: int, evenly: bool = False) -> bool:
    labels = matrix.line(axis, 0)
    cornered = len(labels) > 3 or not is_number(labels[0])
    with np.errstate(invalid="ignore"):
        steps = np.diff(_numbers(labels[cornered:], matrix))
    if len(steps) < 1 + evenly or not np.isfinite(steps).all():
        return False
    even = np.allclose(steps, steps[0], rtol=0.02, atol=0)
    return bool((steps > 0).all() or (steps < 0).all()) and (even or not evenly)


def _is_foreign(matrix: Matrix, axis: int) -> bool:
    """Whether the first row or column does not go on from the next ones."""
    first, second, third = (_numbers(matrix.line(axis, index)[1:], matrix) for index in range(3))
    if (first[1:] < 0).all() or not len(second):
        return bool(len(second))
    with np.errstate(invalid="ignore"):
        usual = np.median(np.abs(second - third)) if len(third) else 0
        apart = np.median(np.abs(first - second))
    return bool(apart > max(5 * usual, 0.1 * np.median(np.abs(second))))


def _axis(heading: str, labels: list[str], matrix: Matrix) -> Axis:
    """From labels such as `40`, `40 m` and `x=40`."""
    name, unit = name_and_unit(heading)
    found = [match for label in labels if (match := _LABEL.fullmatch(label))]
    if not labels or len(found) < len(labels) or (found[0][3] and not metres(found[0][3])):
        return Axis(name if role(name) else "")
    name, unit = found[0][1] or name, found[0][3] or unit
    coordinates = _numbers([match[2] for match in found], matrix)
    steps = np.diff(coordinates)
    if kind := role(name):
        name = axis_name(kind[0])
    else:
        name, unit = "", "index" if (steps == 1).all() else unit
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"{matrix.sheet.path}: the labels {', '.join(labels[:5])} neither rise nor fall "
            "throughout. Sort the table."
        )
    return Axis(name, coordinates, unit)
