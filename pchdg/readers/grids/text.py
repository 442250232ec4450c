"""Values as text."""

from math import prod
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.stored import Hints, Stored, in_memory
from pchdg.readers.table import doubtful_number, is_number, split_rows, to_number
from pchdg.readers.text import read_text


def open_file(path: Path, hints: Hints) -> Stored:
    rows, separator = split_rows(read_text(path, hints.text_bytes))
    rows = [row for row in rows if not row.comment]
    while (
        rows
        and not any(map(is_number, rows[0].cells[:1]))
        and "nan" not in str(rows[0].cells).lower()
    ):
        rows.pop(0)  # a title
    cells = [cell for row in rows for cell in row.cells]
    for row in rows:
        if wrong := [cell for cell in row.cells if not is_number(cell)]:
            raise InputError(
                f"{path}, line {row.line}: '{wrong[0][:30]}' is not a number. Correct it."
            )
    if doubtful := doubtful_number(cells, separator, None):
        raise InputError(
            f"{path}: '{doubtful}' is ambiguous. Use decimal points and no thousands marks."
        )
    table = (len(rows), len(cells) // max(1, len(rows)))
    is_table = (
        hints.dimension == 2 and min(table) > 1 and len({len(row.cells) for row in rows}) == 1
    )
    shape = hints.shape
    if is_table and (shape is None or table == shape[::-1]):
        shape = table
    shape = shape or hints.needed_shape(path)
    if len(cells) != prod(shape):
        raise InputError(
            f"{path} has {len(cells)} values, but shape {list(hints.typed_shape or ())} needs "
            f"{prod(shape)}. Correct shape."
        )
    return in_memory(np.array([to_number(cell) for cell in cells]).reshape(shape))
