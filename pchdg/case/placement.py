"""Which of a file's axes are x, y and z, and where its nodes lie."""

from dataclasses import dataclass, replace
from itertools import permutations, product
from math import prod

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.rulers import Given, Ruler, rulers
from pchdg.errors import InputError
from pchdg.readers.grids.names import letter
from pchdg.readers.grids.stored import Axis, Stored
from pchdg.readers.headings import metres
from pchdg.runtime.arrays import Array

Order = tuple[int, ...]
"""For x, y and z, the file's axis."""
_REFINED_NODES = 1 << 24
"""An uneven grid is refined to about this many nodes, but 2 to 64 times along an axis."""


@dataclass(frozen=True)
class Placement:
    """One reading of where a grid lies."""

    rulers: tuple[Ruler, ...]
    """In x, y, z order."""

    def covers(self, bounds: Array) -> bool:
        return all(ruler.covers(*ends) for ruler, ends in zip(self.rulers, bounds.T, strict=True))

    @property
    def warnings(self) -> list[str]:
        return [text for ruler in self.rulers for text in ruler.warnings]

    @property
    def metres(self) -> float | None:
        """The case's unit of length, if the file reveals it."""
        return next((ruler.metres for ruler in self.rulers if ruler.metres), None)


def as_axes(order: Order) -> str:
    """An order as a case writes it, such as `zyx`."""
    return "".join("xyz"[order.index(axis)] for axis in range(len(order)))


def order_of(name: str, grid: Grid, stored: Stored) -> tuple[Order, tuple[str, ...]]:
    """The order of the axes, and any warning."""
    count, axes = len(stored.shape), _axes(grid, stored)
    letters = [letter(axis.name) or ("z" if axis.down else "") for axis in axes]
    letters = [each if letters.count(each) == 1 else "" for each in letters]
    allowed = [order for order in permutations(range(count)) if _agrees(order, letters)]
    if grid.axes:
        order = tuple(np.argsort(list(grid.axes)).tolist())
        if order not in allowed:
            found = ", ".join(
                axis.name or each or "?" for axis, each in zip(axes, letters, strict=True)
            )
            raise InputError(
                f"{name} has the axes ({found}), but the case gives axes: {grid.axes}. Remove "
                "axes, or set coordinates: ignore."
            )
        return order, ()
    plain = tuple(range(count))
    customs = [axis.usual for axis in axes]
    usual = tuple(np.argsort(customs).tolist()) if all(customs) else plain
    allowed.sort(key=lambda order: order != usual)
    fitting = [o for o in allowed if grid.shape == tuple(stored.shape[axis] for axis in o)]
    order = (fitting or allowed)[0] if usual != plain else allowed[0]
    if order == plain or len(allowed) == 1 or len(fitting) == 1:
        return order, ()
    return order, (f"{name} does not name all its axes, and is read with axes: {as_axes(order)}.",)


def placements(name: str, grid: Grid, stored: Stored, order: Order) -> tuple[Placement, ...]:
    """The readings that file and case allow, the likeliest first."""
    count, axes = len(order), [_axes(grid, stored)[axis] for axis in order]
    given = [
        Given(
            f"the {axis.name or 'xyz'[n]} axis of {name}",
            stored.shape[order[n]],
            grid.spacing[n] if grid.spacing else None,
            grid.origin[n] if grid.origin else None,
            is_vertical=0 < n == count - 1,
        )
        for n, axis in enumerate(axes)
    ]
    units = {size: axis.unit for axis in axes if (size := metres(axis.unit))}
    if grid.spacing or not units:
        return _combined([rulers(*pair) for pair in zip(axes, given, strict=True)])
    found: list[Placement] = []
    for target in sorted({1.0, *units}, reverse=True):  # the smallest grid that covers will do
        factors = [(metres(axis.unit) or next(iter(units))) / target for axis in axes]
        options = [rulers(*each) for each in zip(axes, given, factors, strict=True)]
        options[0] = [replace(ruler, metres=target) for ruler in options[0]]
        if set(units) != {1.0}:
            told = (
                f"{name} has coordinates in {' and '.join(units.values())}, and the case's lengths "
                f"are taken to be in {units.get(target, 'm')}. Give spacing to settle it."
            )
            options[0] = [ruler.warned(told) for ruler in options[0]]
        found += _combined(options)
    return tuple(found)


def _combined(options: list[list[Ruler]]) -> tuple[Placement, ...]:
    uneven = sum(not each[0].is_even for each in options)
    room = _REFINED_NODES / prod(len(each[0].marks) for each in options)
    most = min(max(room ** (1 / max(1, uneven)), 2), 64)
    refined = [[ruler.refined(most) for ruler in each] for each in options]
    return tuple(map(Placement, product(*refined)))


def _axes(grid: Grid, stored: Stored) -> tuple[Axis, ...]:
    is_told = stored.axes and grid.coordinates != "ignore"
    return stored.axes if is_told else (Axis(),) * len(stored.shape)


def _agrees(order: Order, letters: list[str]) -> bool:
    """In 2D, y is the second axis unless z is."""
    if len(order) == 1:
        return True
    places = {"x": 0, "y": 0 if len(order) == 2 and "z" in letters else 1, "z": len(order) - 1}
    return all(order[places[each]] == axis for axis, each in enumerate(letters) if each)
