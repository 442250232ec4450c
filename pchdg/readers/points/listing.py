"""What the readers of points are told."""

from typing import Protocol

from pchdg.runtime.arrays import Array


class Space(Protocol):
    @property
    def dimension(self) -> int: ...

    @property
    def names(self) -> list[str]: ...

    def in_plane(self, points: Array) -> Array: ...
