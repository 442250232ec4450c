"""`levels.csv`: the sound pressure level at the receivers."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pchdg.output.block import Block, Solve
from pchdg.output.rows import level, write_rows
from pchdg.runtime.arrays import Array


def sound_levels(pressures: Array, reference: float) -> Array:
    """Of the root mean square, from peak values."""
    return level(pressures, 2**0.5 * reference)


def write_levels(
    path: Path, solves: Sequence[Solve], blocks: Iterable[Block], count: int, reference: float
) -> None:
    rows = (row[:, None] for block in blocks for row in sound_levels(block.receivers, reference))
    header = ["frequency", "shot", "receiver", "spl_db"]
    write_rows(path, header, solves, [[number] for number in range(count)], rows)
