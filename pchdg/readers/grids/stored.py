"""What a grid's reader is told, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
    axes: str | None = None
    """The file's axes as letters, such as `zyx`."""
    coordinates: bool = True
    """Whether the file's own coordinates count."""
    likely: tuple[tuple[float, float], ...] = ()
    """Ranges that such values usually lie in."""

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
    """Of the coordinates, as the file spells it. `index` says that they only count the nodes."""
    down: bool = False
    """The coordinates are depths, whatever the name."""
    up: bool = False
    """The coordinates are heights, whatever the name."""
    rounding: float = 0.0
    """The last digit of coordinates that are stored as whole numbers."""
    usual: str = ""
    """The letter that the format's custom gives to the axis."""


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
    slowest: int = 0
    """The axis along which slabs are cheapest to read."""
    layers: int = 1
    """How many layers along that axis are compressed together."""
    factor: float = 1.0
    """What unpacking has multiplied the values by, if it added nothing."""
    bare: bool = False
    """The file does not record the type of its values."""


def in_memory(array: Array, axes: tuple[Axis, ...] = ()) -> Stored:
    return Stored(array.shape, lambda window: array[window], axes)


def whole(shape: Shape) -> Window:
    return tuple(slice(0, size) for size in shape)


def squeezed(stored: Stored, dimension: int | None) -> Stored:
    """Without the axes of one node, such as a time, that are more than `dimension`."""
    single = [axis for axis, size in enumerate(stored.shape) if size == 1]
    dropped = single[: max(0, len(stored.shape) - (dimension or 1))]
    if not dropped:
        return stored
    kept = [axis for axis in range(len(stored.shape)) if axis not in dropped]

    def read(window: Window) -> Array:
        parts = dict(zip(kept, window, strict=True))
        full = tuple(parts.get(axis, slice(0, 1)) for axis in range(len(stored.shape)))
        return stored.read(full).squeeze(tuple(dropped))

    return replace(
        stored,
        shape=tuple(stored.shape[axis] for axis in kept),
        read=read,
        axes=stored.axes and tuple(stored.axes[axis] for axis in kept),
        slowest=stored.slowest and len(kept) - 1,
    )
