"""Where the nodes along one axis of a grid lie, from what the file and the case say."""

from dataclasses import dataclass, replace

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.names import is_count, is_depth, is_height
from pchdg.readers.grids.stored import Axis
from pchdg.readers.headings import metres
from pchdg.runtime.arrays import Array

_CASE_UNITS = (1.0, 1e3, 1e-2, 1e-3, 1e-6, 0.3048)
"""In metres."""
_CONVERSIONS = (1.0, 1e3, 1e-3, 0.3048, 1 / 0.3048)
_WRONG_SCALARS = (1e1, 1e-1, 1e2, 1e-2, 1e3, 1e-3, 1e4, 1e-4)


@dataclass(frozen=True)
class Ruler:
    """The nodes lie at `origin + spacing × marks`."""

    origin: float
    spacing: float
    marks: Array
    """Rising from 0; consecutive whole numbers if the nodes are evenly spaced."""
    warnings: tuple[str, ...] = ()
    metres: float | None = None
    """The case's unit of length, if this axis reveals it."""

    @property
    def positions(self) -> Array:
        return self.origin + self.spacing * self.marks

    @property
    def last(self) -> float:
        return float(self.origin + self.spacing * self.marks[-1])

    @property
    def is_even(self) -> bool:
        return np.array_equal(self.marks, np.arange(len(self.marks)))

    def covers(self, low: float, high: float) -> bool:
        """To within half a spacing."""
        steps = np.diff(self.marks)[[0, -1]] if len(self.marks) > 1 else np.ones(2)
        ends = np.add([self.origin, self.last], 0.5001 * self.spacing * steps * [-1, 1])
        return bool(ends.min() <= low and high <= ends.max())

    def warned(self, text: str) -> "Ruler":
        return replace(self, warnings=(*self.warnings, text))

    def negated(self) -> "Ruler":
        return replace(self, origin=-self.origin, spacing=-self.spacing)

    def starting(self, at: float, rising: bool) -> "Ruler":
        """Moved so that its lowest node, or else its highest, is at a place."""
        is_first = rising == (self.spacing > 0)
        return replace(self, origin=at if is_first else at - self.spacing * self.marks[-1])

    def matches(self, other: "Ruler") -> bool:
        gaps = np.abs([self.origin - other.origin, self.last - other.last])
        return bool(gaps.max() < 0.1 * abs(self.spacing))

    def refined(self, most: float) -> "Ruler":
        """With a spacing that has a multiple at every node, if `most` times as many nodes allow."""
        if self.is_even:
            return self
        shares, limit = self.marks / self.marks[-1], int(most * len(self.marks))
        counts = range(len(shares) - 1, limit)
        count = next(
            (
                n
                for n in counts
                if _are_whole(n * shares[:9], 1e-3) and _are_whole(n * shares, 1e-3)
            ),
            0,
        )
        marks = np.rint(count * shares) if count else limit * shares
        return replace(self, spacing=self.spacing * self.marks[-1] / marks[-1], marks=marks)


@dataclass(frozen=True)
class Given:
    """What the case says of an axis."""

    title: str
    """For messages: `the y axis of vp.nc`."""
    count: int
    spacing: float | None
    origin: float | None
    is_vertical: bool


def rulers(axis: Axis, given: Given, factor: float = 1.0) -> list[Ruler]:
    """The readings that file and case allow, the likeliest first; the mesh decides among them.

    `factor` converts the file's coordinates if the case has no spacing.
    """
    spacing, origin = given.spacing, given.origin
    if axis.coordinates is None or given.count == 1 or (not spacing and is_count(axis.unit)):
        if spacing is None:
            raise InputError(
                f"{given.title} has no coordinates in units of length. Add spacing: the distance "
                "between nodes along each axis."
            )
        return [Ruler(origin or 0.0, spacing, np.arange(given.count))]
    own = _measured(axis, given)
    down = axis.down or (is_depth(axis.name) and own.positions.mean() > 0)
    if spacing is None:
        own = replace(own, origin=own.origin * factor, spacing=own.spacing * factor)
        found = [own.negated(), _as_depth(own, given)] if down else [own]
        if origin is None:
            return found
        ending = [each for each in found if abs(each.last - origin) < 0.1 * abs(own.spacing)]
        return ending + [_moved(each, origin, given) for each in found]
    own, is_placed = _resized(own, axis, given, spacing)
    typed = replace(own, origin=origin or 0.0, spacing=spacing)
    if not is_placed:
        return [_reversed(own, given) if own.spacing < 0 < spacing else typed]
    if down:
        return _depths(own, typed, given)
    return _lengths(own, typed, given, axis.up or is_height(axis.name))


def _measured(axis: Axis, given: Given) -> Ruler:
    assert axis.coordinates is not None
    places = axis.coordinates.astype(float)
    steps = np.diff(places) if np.isfinite(places).all() else np.zeros(1)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"the coordinates of {given.title} neither rise nor fall throughout. Sort the grid, or "
            "give spacing and origin with coordinates: ignore."
        )
    step, even = (places[-1] - places[0]) / len(steps), np.arange(len(places))
    single = 2e-7 * np.abs(places).max() * np.array_equal(places, places.astype("f4"))
    slack = max(0.01 * abs(step), min(max(axis.rounding, single), 0.3 * abs(step)))
    if np.abs(places - places[0] - step * even).max() <= slack:
        return Ruler(places[0], step, even)
    step = steps[np.abs(steps).argmin()]
    marks = (places - places[0]) / step
    told = f"{given.title} is unevenly spaced, so the grid is interpolated to an even one."
    return Ruler(places[0], step, np.rint(marks) if _are_whole(marks, 1e-3) else marks, (told,))


def _resized(own: Ruler, axis: Axis, given: Given, spacing: float) -> tuple[Ruler, bool]:
    """In the case's unit and with its spacing; and whether the coordinates were lengths at all."""
    unit, ratio = metres(axis.unit), abs(spacing / own.spacing)
    slack = 2e-3 + axis.rounding / abs(own.last - own.origin) * (abs(own.spacing) > axis.rounding)
    factors = [unit / each for each in (unit, *_CASE_UNITS)] if unit else [*_CONVERSIONS]
    factors += _WRONG_SCALARS if axis.rounding else ()
    factor = next((each for each in factors if abs(ratio / each - 1) < slack), None)
    resized = replace(own, spacing=float(np.copysign(spacing, own.spacing)))
    counts = abs(own.spacing) == 1 and min(own.origin, own.last) in (0, 1) and ratio != 1
    if _are_whole(own.marks, 0):
        if is_count(axis.unit) or (counts and not unit):
            told = f"{given.title} is in {axis.unit}, so only its direction is used."
            return resized if axis.unit in ("", "index") else resized.warned(told), False
        if factor:
            known = unit / factor if unit and not axis.rounding else None
            resized = replace(resized, origin=own.origin * factor, metres=known)
            told = (
                f"the coordinates of {given.title} are multiplied by {factor:.6g} to fit spacing."
            )
            return resized if factor == 1 or known else resized.warned(told), True
        if counts:
            return resized.warned(
                f"{given.title} has steps of 1, and spacing is used instead."
            ), False
    found = (
        f"steps of {abs(own.spacing):.6g} {axis.unit}".strip() if own.is_even else "uneven steps"
    )
    raise InputError(
        f"{given.title} has {found}, but the case gives a spacing of {abs(spacing):.6g}. Correct "
        "spacing or leave it out, or set coordinates: ignore."
    )


def _lengths(own: Ruler, typed: Ruler, given: Given, is_up: bool) -> list[Ruler]:
    """An axis that the file does not call a depth, though it may be one unless it `is_up`."""
    if own.spacing * typed.spacing > 0:
        moved = _moved(own, typed.origin, given)
        return [own, moved] if given.origin is None else [moved]
    other_sign = f"{_span(own, given)}, and is read with the other sign, as spacing asks."
    negated = own.negated().warned(other_sign)
    low, high = sorted([own.origin, own.last])
    if typed.spacing > 0:
        heights = [negated] if given.is_vertical and high <= 0 else []
        if given.origin is not None:
            return [each for each in heights if each.matches(typed)] or [_reversed(own, given)]
        return [_opposed(own, given), *heights, _reversed(own, given)]
    as_typed = typed.warned(f"{_span(own, given)}, and is read as a depth from {typed.origin:g}.")
    depths = [as_typed] if given.is_vertical and low >= 0 and not is_up else []
    has_its_span = own.starting(typed.origin, rising=False).matches(own)
    if given.origin is None:
        return [_opposed(own, given), *([] if is_up else [negated]), *depths]
    if has_its_span and given.is_vertical and (is_up or high <= 0):
        return [_opposed(own, given)]
    if negated.matches(typed) and not is_up and not has_its_span:
        return [typed.warned(other_sign)]
    if depths and not has_its_span:
        return depths
    raise _contradiction(own, typed, given)


def _depths(own: Ruler, typed: Ruler, given: Given) -> list[Ruler]:
    """The sign of the spacing tells whether the mesh's axis runs up or down."""
    heights, is_down = own.negated(), own.spacing * typed.spacing > 0
    if given.origin is not None:
        if is_down and not own.matches(typed) and (own.spacing < 0 or typed.last <= 0):
            raise _contradiction(own, typed, given)
        return [_moved(own if is_down else heights, typed.origin, given)]
    if typed.spacing > 0 > own.spacing:
        raise _contradiction(own, typed, given)
    first = own if typed.spacing > 0 else heights
    moved = _moved(first, first.starting(0, typed.spacing > 0).origin, given)
    return [first, moved, *([_opposed(heights, given)] if typed.spacing > 0 else [])]


def _as_depth(own: Ruler, given: Given) -> Ruler:
    return own.warned(f"{given.title} is a depth, so the mesh's axis is taken to run downwards.")


def _moved(own: Ruler, origin: float, given: Given) -> Ruler:
    moved = replace(own, origin=origin)
    told = f"{_span(own, given)}, but is moved to start at {origin + 0.0:.8g}."
    return moved if moved.matches(own) else moved.warned(told)


def _opposed(own: Ruler, given: Given) -> Ruler:
    return own.warned(f"{_span(own, given)}, against the sign of spacing. The file counts.")


def _reversed(own: Ruler, given: Given) -> Ruler:
    """The file runs backwards, and the case gives the lowest corner."""
    start = given.origin or 0.0
    told = f"{given.title} runs backwards, so its last node is put at {start:.8g}."
    return own.starting(start, rising=True).warned(told)


def _contradiction(own: Ruler, typed: Ruler, given: Given) -> InputError:
    return InputError(
        f"{_span(own, given)}, but the case has it run from {typed.origin:.8g} to "
        f"{typed.last:.8g}. Correct spacing and origin or leave them out, or set "
        "coordinates: ignore."
    )


def _span(own: Ruler, given: Given) -> str:
    return f"{given.title} runs from {own.origin + 0.0:.8g} to {own.last + 0.0:.8g}"


def _are_whole(numbers: Array, slack: float) -> bool:
    return bool(np.abs(numbers - np.rint(numbers)).max() <= slack)
