"""`receivers.csv` and `convergence.csv`, written a block at a time."""

from collections.abc import Iterable
from math import isnan
from pathlib import Path

import numpy as np

from pchdg.output.block import Block
from pchdg.runtime.arrays import Array


def write_receivers(
    path: Path, points: Array, blocks: Iterable[Block], scattered: bool, converged: bool
) -> None:
    """A failed solve adds a column, `unconverged`, which is 1 in that solve's rows."""
    header = ["frequency", "shot", "receiver", *"xyz"[: points.shape[1]], "p_real", "p_imag"]
    header += ["p_scattered_real", "p_scattered_imag"] if scattered else []
    header += [] if converged else ["unconverged"]
    places = [",".join(map(repr, [number, *point])) for number, point in enumerate(points.tolist())]
    with path.open("w") as stream:
        stream.write(",".join(header) + "\n")
        for block in blocks:
            fields = (
                [block.receivers] if block.scattered is None else [block.receivers, block.scattered]
            )
            values = np.ascontiguousarray(np.stack(fields, axis=-1)).view(float)
            for solve, rows in zip(block.solves, values, strict=True):
                mark = "" if converged else f",{int(not solve['converged'])}"
                form = (
                    f"{solve['frequency']!r},{solve['shot']},%s"
                    + ",%.16e" * rows.shape[-1]
                    + f"{mark}\n"
                )
                stream.writelines(
                    form % (place, *row) for place, row in zip(places, rows.tolist(), strict=True)
                )


def read_receivers(path: Path, frequencies: int, shots: int) -> tuple[Array, Array, Array | None]:
    """The points, and the total and scattered pressures (frequencies, shots, receivers)."""
    with path.open() as stream:
        names, rows = stream.readline().strip().split(","), stream.readlines()
    table = np.loadtxt(rows, delimiter=",", ndmin=2) if rows else np.empty((0, len(names)))

    def pressure(name: str) -> Array:
        column = names.index(f"{name}_real")
        return table[:, column : column + 2].copy().view(complex).reshape(frequencies, shots, -1)

    points = table[: len(table) // (frequencies * shots), 3 : names.index("p_real")]
    return points, pressure("p"), pressure("p_scattered") if "p_scattered_real" in names else None


def history_rows(history: Array, columns: int) -> Iterable[str]:
    """Iteration and values; a value that was not sampled is left empty."""
    for iteration, row in enumerate(history[:, :columns].tolist()):
        yield ",".join(
            [
                str(iteration),
                f"{row[0]:.6e}",
                *("" if isnan(value) else f"{value:.6e}" for value in row[1:]),
            ]
        )


def write_convergence(path: Path, blocks: Iterable[Block], sampled: bool) -> None:
    with path.open("w") as stream:
        stream.write(
            f"frequency,shot,iteration,residual{',physical_residual,error' * sampled},converged\n"
        )
        for block in blocks:
            for solve, history in zip(block.solves, block.history, strict=True):
                head, tail = f"{solve['frequency']!r},{solve['shot']}", int(solve["converged"])
                stream.writelines(
                    f"{head},{row},{tail}\n" for row in history_rows(history, 3 if sampled else 1)
                )
