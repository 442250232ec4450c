"""What a reader of points is told, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

from pchdg.runtime.arrays import Array

SETTLE = "set decimal: point or decimal: comma"


@dataclass(frozen=True)
class Wanted:
    names: list[str]
    """The mesh's axes."""
    in_plane: Callable[[Array], Array]
    """Which of some points with three coordinates lie in a 2D mesh's plane."""
    sources: bool
    """Rather than receivers, if the file has both."""
    decimal: str | None
    most: int

    @property
    def dimension(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Coordinate:
    role: str
    """`x`, `y` or `z` is the mesh's own axis. Or `east`, `north`, `depth` or `height`."""
    values: Array
    unit: str = ""
    """Of length, as the file spells it."""


@dataclass(frozen=True)
class Listing:
    coordinates: list[Coordinate]
    """Two or three, in the order of x, y and z."""
    lines: Array
    warnings: list[str]
    """Whole sentences, which name the file."""


def vertical(elevation: Array, depth: Array, unit: str = "") -> Coordinate:
    """Of points at a depth below a surface. With no elevations, the mesh may run either way."""
    if elevation.any():
        return Coordinate("height", elevation - depth, unit)
    return Coordinate("depth", depth, unit)
