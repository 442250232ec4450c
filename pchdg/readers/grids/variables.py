"""Files of several named arrays: which is the grid, and which are its coordinates."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from pchdg.errors import InputError
from pchdg.readers.grids.names import letter
from pchdg.readers.grids.stored import Axis, Hints, Shape, Stored, whole


def choose(path: Path, shapes: dict[str, Shape], hints: Hints) -> str:
    """The array that the user names, or else the only one that can be a grid."""
    if hints.dataset and hints.dataset in shapes:
        return hints.dataset
    ranks = {name: sum(size > 1 for size in shape) for name, shape in shapes.items()}
    highest = hints.dimension or max(ranks.values(), default=0)
    grids = [name for name, rank in ranks.items() if rank >= highest] or list(shapes)
    for unlikely in ("xy", "z"):  # z is the values themselves in GMT's grids
        grids = [name for name in grids if letter(_last(name)) not in set(unlikely)] or grids
    if len(grids) == 1 and not hints.dataset:
        return grids[0]
    if not shapes:
        raise InputError(f"{path} holds no array of real numbers. Save the grid as one.")
    problem = f"has no dataset '{hints.dataset}'" if hints.dataset else f"has {len(grids)} datasets"
    listed = ", ".join([*grids, *(name for name in shapes if name not in grids)][:20])
    raise InputError(f"{path} {problem}. Set dataset to one of: {listed}.")


def chosen(path: Path, arrays: dict[str, Stored], hints: Hints) -> Stored:
    name = choose(path, {name: array.shape for name, array in arrays.items()}, hints)
    return with_neighbours(path, name, arrays, hints)


def with_neighbours(path: Path, name: str, arrays: dict[str, Stored], hints: Hints) -> Stored:
    """An array, with those beside it that are called `x`, `y`, `depth` and so on as its axes."""
    grid, group = arrays[name], name.removesuffix(_last(name))
    beside = {
        letter(_last(other)): (_last(other), array)
        for other, array in sorted(arrays.items(), key=lambda item: -len(item[0]))
        if other != name and other == group + _last(other) and letter(_last(other))
        if max(array.shape, default=0) > 1
    }
    long = [axis for axis, size in enumerate(grid.shape) if size > 1]
    if not beside or not hints.coordinates or len(long) > 3:
        return grid
    options = [_fits(*beside[key], grid.shape) for key in sorted(beside)]
    unused = [beside[key][0] for key, fit in zip(sorted(beside), options, strict=True) if not fit]
    options = [fit for fit in options if fit]
    if hints.axes and len(hints.axes) == len(long):
        long = [long[axis] for axis in np.argsort(list(hints.axes))]
    ways = [
        order
        for order in permutations(long, len(options))
        if all(axis in fit for axis, fit in zip(order, options, strict=True))
    ]
    warnings = list(grid.warnings)
    if unused or not ways:
        names = ", ".join(unused or [other for other, _ in beside.values()])
        warnings.append(f"{path.name} also holds {names}, not used: no axis of {name} fits.")
    if not ways or not options:
        return replace(grid, warnings=tuple(warnings))

    def misplaced(order: tuple[int, ...]) -> int:
        letters = (letter(fit[axis].name) for axis, fit in zip(order, options, strict=True))
        places = (min("xyz".index(each), len(long) - 1) for each in letters)
        return sum(long[place] != axis for place, axis in zip(places, order, strict=True))

    axes = {axis: fit[axis] for axis, fit in zip(min(ways, key=misplaced), options, strict=True)}
    if len(ways) > 1 and not hints.axes:
        names = ", ".join(axes[axis].name for axis in sorted(axes))
        warnings.append(
            f"the axes of {name} in {path.name} are equally long, and were taken in the order "
            f"{names}. Set axes to confirm or change that."
        )
    found = tuple(axes.get(axis, Axis()) for axis in range(len(grid.shape)))
    return replace(grid, axes=found, warnings=tuple(warnings))


def _fits(name: str, array: Stored, shape: Shape) -> dict[int, Axis]:
    """The axes that an array may be the coordinates of: a vector, or what `meshgrid` makes."""
    if sum(size > 1 for size in array.shape) == 1:
        axes = [axis for axis, size in enumerate(shape) if size == max(array.shape)]
        lines = {axis: array.read(whole(array.shape)) for axis in axes}
    elif array.shape == shape:
        corner = [slice(0, 1)] * len(shape)
        lines = {
            axis: array.read((*corner[:axis], slice(0, size), *corner[axis + 1 :]))
            for axis, size in enumerate(shape)
        }
        lines = {axis: line for axis, line in lines.items() if line.min() != line.max()}
        lines = lines if len(lines) == 1 else {}
    else:
        lines = {}
    return {axis: Axis(name, line.ravel(), array.unit) for axis, line in lines.items()}


def _last(name: str) -> str:
    return name.replace(".", "/").rpartition("/")[2]
