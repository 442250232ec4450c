"""A table with a row for each solve and item: a port, a direction or a receiver."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.output.block import Solve
from pchdg.runtime.arrays import Array


def write_rows(
    path: Path,
    header: Sequence[str],
    solves: Sequence[Solve],
    items: Sequence[Sequence[Any]],
    values: Iterable[Array],
) -> None:
    """`values` has an array (items, columns) for each solve. `shot` may be anywhere, or left out.

    A failed solve adds a column, `unconverged`, which is 1 in that solve's rows.
    """
    failed = not all(solve["converged"] for solve in solves)
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*header, *["unconverged"] * failed])
        for solve, rows in zip(solves, values, strict=True):
            head = [solve["frequency"], *[solve["shot"]] * (header[1] == "shot")]
            tail = [solve["shot"]] * (header[-1] == "shot") + [int(not solve["converged"])] * failed
            pairs = zip(items, rows.tolist(), strict=True)
            writer.writerows([*head, *item, *row, *tail] for item, row in pairs)


def read_rows(path: Path, shape: tuple[int, ...]) -> dict[str, Array]:
    """Each column's text by name, as (frequencies, shots, items)."""
    with path.open(encoding="utf-8", newline="") as stream:
        header, *rows = csv.reader(stream)
    columns = zip(header, zip(*rows, strict=True), strict=True)
    return {name: np.array(column).reshape(*shape, -1) for name, column in columns}


def complex_column(columns: dict[str, Array], name: str) -> Array:
    return np.asarray(
        columns[f"{name}_real"].astype(float) + 1j * columns[f"{name}_imag"].astype(float)
    )


def level(values: Array, reference: Array | float = 1.0) -> Array:
    """20 log₁₀ of an amplitude's ratio; minus infinity where it is zero."""
    with np.errstate(all="ignore"):
        return np.asarray(20 * np.log10(np.abs(values) / reference))
