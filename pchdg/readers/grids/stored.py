"""What a grid's reader is told, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pchdg.errors import InputError
from pchdg.runtime.arrays import Array

Window = tuple[slice, ...]
"""A start and a stop on each axis, with no step."""
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Hints:
    """What the user says of a file."""

    dimension: int | None = None
    """The number of axes, 1 to 3, if the user gives a spacing, origin, shape or axes."""
    shape: Shape | None = None
    """In the file's order of axes."""
    typed_shape: Shape | None = None
    """The same in the user's order, for messages."""
    dtype: str | None = None
    dataset: str | None = None
    """Which of several arrays or columns."""
    text_bytes: int = 1 << 28
    """The largest text file to read."""

    def needed_shape(self, path: Path) -> Shape:
        if self.shape is None:
            raise InputError(
                f"{path} does not record its shape; add shape: the nodes along each axis."
            )
        return self.shape


@dataclass(frozen=True)
class Axis:
    """What a file says of one of its axes. The caller weighs that against the user's word."""

    name: str = ""
    """As the file spells it: `x`, `Easting`, `depth`."""
    coordinates: Array | None = None
    """Of each node, in the order of the array. They rise or fall, evenly or not."""
    unit: str = ""
    """Of the coordinates, as the file spells it."""


@dataclass(frozen=True)
class Stored:
    """An array in its file's order of axes."""

    shape: Shape
    read: Callable[[Window], Array]
    """Real values, unpacked, with NaN where the file marks one as missing."""
    axes: tuple[Axis, ...] = ()
    """One for each axis, or none."""
    unit: str = ""
    """Of the values, as the file spells it."""
    warnings: tuple[str, ...] = ()
    """Whole sentences, which name the file."""
    files: tuple[Path, ...] = ()
    """Further files that the values come from."""


def in_memory(array: Array, axes: tuple[Axis, ...] = ()) -> Stored:
    return Stored(array.shape, lambda window: array[window], axes)
