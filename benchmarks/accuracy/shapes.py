"""The `mesh` key of each shape. Those from `.geo` files name their outer boundary `outer`."""

from collections.abc import Iterable

import numpy as np

from benchmarks.accuracy.draw import Draw
from benchmarks.accuracy.problems import Keys
from pchdg.runtime.arrays import Array

ENTITIES = {1: "Curve", 2: "Surface", 3: "Volume"}


def box(low: Array, high: Array) -> Keys:
    return {"box": {"min": low.tolist(), "max": high.tolist()}}


def ellipse(draw: Draw, centre: Array, radii: Array) -> Keys:
    """Or a ball. The first radius is the largest."""
    return _mesh(draw, [_round(draw, 1, centre, radii)])


def polygon(draw: Draw, corners: Array) -> Keys:
    count = len(corners)
    lines = [f"Point({n}) = {{{_point(draw, x)}}};" for n, x in enumerate(corners, 1)]
    lines += [f"Line({n}) = {{{n}, {n % count + 1}}};" for n in range(1, count + 1)]
    return _mesh(draw, [*lines, f"Curve Loop(1) = {{1:{count}}};", "Plane Surface(1) = {1};"])


def sector(draw: Draw, radius: float, start: float, angle: float) -> Keys:
    """Its apex is the origin, and its straight sides are `wall`."""
    turns = start + np.linspace(0, angle, 4)
    rim = radius * np.c_[np.cos(turns), np.sin(turns)]
    lines = [f"Point({n}) = {{{_point(draw, x)}}};" for n, x in enumerate(rim, 1)]
    lines += ["Point(5) = {0, 0, 0};"]
    lines += [f"Circle({n}) = {{{n}, 5, {n + 1}}};" for n in (1, 2, 3)]
    lines += ["Line(4) = {4, 5};", "Line(5) = {5, 1};"]
    lines += ["Curve Loop(1) = {1:5};", "Plane Surface(1) = {1};"]
    return _mesh(draw, lines, wall="{4, 5}")


def bowl(draw: Draw, centre: Array, radius: float) -> Keys:
    """The lower half of a disc or a ball. Its flat side is `wall`."""
    cell, up = ENTITIES[draw.dimension], np.eye(draw.dimension)[-1]
    reach = radius * (1.1 - 1.09 * up)
    lines = [
        _round(draw, 1, centre, np.full(2, radius)),
        _block(draw, 2, centre - 2 * radius * (1 - up), centre + 2 * radius),
        f"BooleanDifference(3) = {{{cell}{{1}}; Delete;}}{{{cell}{{2}}; Delete;}};",
    ]
    return _mesh(draw, lines, wall=_within(draw, draw.dimension - 1, centre, reach))


def around(
    draw: Draw, centre: Array, radius: float, reach: Array, rounded: bool, filled: bool
) -> Keys:
    """A disc or a ball in a round or a box-shaped domain that extends by `reach` from its centre.

    It is the region `body` if `filled`, and else a hole whose boundary is `wall`.
    """
    cell, near = ENTITIES[draw.dimension], np.full(draw.dimension, 1.05 * radius)
    both = f"{{{cell}{{1}}; Delete;}}{{{cell}{{2}}; Delete;}}"
    lines = [
        _round(draw, 1, centre, reach)
        if rounded
        else _block(draw, 1, centre - reach, centre + reach),
        _round(draw, 2, centre, np.full(2, radius)),
        f"BooleanFragments{both}" if filled else f"BooleanDifference(3) = {both};",
    ]
    if filled:
        return _mesh(draw, lines, body=_within(draw, draw.dimension, centre, near))
    return _mesh(draw, lines, wall=_within(draw, draw.dimension - 1, centre, near))


def _mesh(draw: Draw, lines: list[str], wall: str = "", body: str = "") -> Keys:
    cell, face = ENTITIES[draw.dimension], ENTITIES[draw.dimension - 1]
    lines = ['SetFactory("OpenCASCADE");', *lines, f"fluid() = {cell}{{:}};"]
    lines += [f"outer() = Abs(CombinedBoundary{{{cell}{{:}};}});"]
    for name, entity, found, rest in (("wall", face, wall, "outer"), ("body", cell, body, "fluid")):
        if found:
            lines += [f"{name}() = {found};", f"{rest}() -= {name}();"]
            lines += [f'Physical {entity}("{name}") = {{{name}()}};']
    lines += [f'Physical {cell}("fluid") = {{fluid()}};']
    lines += [f'Physical {face}("outer") = {{outer()}};']
    path = draw.file("shape.geo")
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return {"file": str(path)} | ({"scale": draw.unit} if draw.unit != 1 else {})


def _lengths(draw: Draw, values: Iterable[float]) -> str:
    return ", ".join(repr(float(value / draw.unit)) for value in values)


def _point(draw: Draw, point: Array) -> str:
    return _lengths(draw, [*point, 0][:3])


def _round(draw: Draw, tag: int, centre: Array, radii: Array) -> str:
    name, radii = ("Disk", radii) if draw.dimension == 2 else ("Sphere", radii[:1])
    return f"{name}({tag}) = {{{_point(draw, centre)}, {_lengths(draw, radii)}}};"


def _block(draw: Draw, tag: int, low: Array, high: Array) -> str:
    name = "Rectangle" if draw.dimension == 2 else "Box"
    return f"{name}({tag}) = {{{_point(draw, low)}, {_lengths(draw, high - low)}}};"


def _within(draw: Draw, dimension: int, centre: Array, reach: Array) -> str:
    centre, reach = np.r_[centre, 0][:3], np.r_[reach, reach[0]][:3]
    corners = _lengths(draw, [*(centre - reach), *(centre + reach)])
    return f"{ENTITIES[dimension]} In BoundingBox{{{corners}}}"
