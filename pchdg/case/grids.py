"""Gridded models in space: opening them, and reading the nodes around some cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from pathlib import Path

import numpy as np

from pchdg.case.data import Grid, unmasked
from pchdg.case.files import Inputs
from pchdg.case.gaps import REACH, spread
from pchdg.case.nodes import Nodes
from pchdg.case.placement import Order, Placement, as_axes, order_of, placements
from pchdg.case.rulers import Ruler
from pchdg.case.schema import Case, grids
from pchdg.errors import InputError, blaming, point_text
from pchdg.readers.grids import open_stored
from pchdg.readers.grids.names import metres_per_second
from pchdg.readers.grids.stored import Stored, in_memory, squeezed
from pchdg.runtime.arrays import Array, chunks

_SLAB_BYTES = 128 << 20


@dataclass(frozen=True)
class GridModel:
    """An opened grid. `shape`, `spacing` and `origin` are those of the even grid that it gives."""

    key: str
    name: str
    grid: Grid
    stored: Stored
    file_axes: Order
    placements: tuple[Placement, ...]
    """The readings of where it lies. The first counts, until `placed` chooses."""
    positive: bool
    """Whether values of zero or less are missing ones."""

    @property
    def rulers(self) -> tuple[Ruler, ...]:
        return self.placements[0].rulers

    @property
    def shape(self) -> Array:
        return np.array([round(ruler.marks[-1]) + 1 for ruler in self.rulers])

    @property
    def spacing(self) -> Array:
        return np.array([ruler.spacing for ruler in self.rulers])

    @property
    def origin(self) -> Array:
        return np.array([ruler.origin for ruler in self.rulers])

    @property
    def extent(self) -> Array:
        """(2, dimension): the lowest and the highest corner."""
        return np.sort([self.origin, self.origin + (self.shape - 1) * self.spacing], axis=0)

    @property
    def scale(self) -> float:
        """What multiplies the values. A scale that stands in for their packing counts once."""
        if "scale" in self.grid.model_fields_set:
            rest = self.grid.scale / self.stored.factor if self.stored.factor else 0.0
            is_twice = self.grid.scale != 1 and np.isclose(rest, [1, 1000]).any()
            return rest if is_twice else self.grid.scale
        is_metric = self.key.endswith("speed") and self.placements[0].metres == 1
        return (is_metric and metres_per_second(self.stored.unit)) or 1.0

    def placed(self, bounds: Array) -> "GridModel":
        """With the first reading that covers a box, which must be that of all the grid's cells."""
        self.check_dimension(bounds.shape[1])
        covering = (each for each in self.placements if each.covers(bounds))
        return replace(self, placements=(next(covering, self.placements[0]),))

    def nodes(self, bounds: Array, most: int | None = None) -> Nodes:
        """The nodes around a box (2, dimension), thinned to about `most` if there are more.

        Missing values are filled in from their neighbours, whatever the box.
        """
        self.check_dimension(bounds.shape[1])
        if len(self.placements) > 1:
            return self.placed(bounds).nodes(bounds, most)
        ends = np.sort((bounds - self.origin) / self.spacing, axis=0)
        first, last = np.clip([np.floor(ends[0]), np.ceil(ends[1])], 0, self.shape - 1).astype(int)
        step = int(np.ceil((prod(last - first + 1) / most) ** (1 / len(first)))) if most else 1
        places = [  # in the file's own numbers of nodes
            np.interp(np.arange(low, high + 1, step), ruler.marks, np.arange(len(ruler.marks)))
            for ruler, low, high in zip(self.rulers, first, last, strict=True)
        ]
        used = [np.union1d(np.floor(each), np.ceil(each)).astype(int) for each in places]
        values = self._filled(used, margin=REACH if step == 1 else 0)
        for axis, (wanted, known) in enumerate(zip(places, used, strict=True)):
            if not np.array_equal(wanted, known):
                values = _interpolated(values, axis, wanted, known)
        values = np.ascontiguousarray(values)
        values *= self.scale
        return Nodes(values, self.origin + first * self.spacing, step * self.spacing)

    def slabs(self, box: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """The file's nodes from `box[0]` to before `box[1]`, in slabs: first node, and values."""
        low, high = ([0] * len(self.rulers), self.counts) if box is None else box
        slow = self.file_axes.index(self.stored.slowest)
        sizes = np.subtract(high, low)
        layer = 8 * int(sizes.prod() // sizes[slow])
        together = max(1, min(self.stored.layers, _SLAB_BYTES // layer))
        for part in chunks(sizes[slow], layer, multiple=together):
            first, stop = np.array(low), np.array(high)
            first[slow], stop[slow] = low[slow] + part.start, low[slow] + part.stop
            window = tuple(slice(int(first[a]), int(stop[a])) for a in np.argsort(self.file_axes))
            with blaming(self.key):
                values = self.stored.read(window)
            if values.dtype.kind not in "fiu":
                raise InputError(f"{self.name} holds {values.dtype}, not real numbers.", self.key)
            yield first, values.transpose(self.file_axes)

    @property
    def counts(self) -> Array:
        """The file's nodes along x, y and z."""
        return np.array([self.stored.shape[axis] for axis in self.file_axes])

    def usable(self, values: Array) -> Array:
        """Not missing, nor of the sizes that come from reading bytes in the wrong order."""
        with np.errstate(all="ignore"):
            values = values.astype(np.result_type(values, np.float32), copy=False)
            if not self.positive:
                return np.abs(values) < 1e15
            is_lossless = self.key.endswith("quality") and values == np.inf
            return (values > 1e-15) & ((values < 1e15) | is_lossless)

    def gather(self, index: list[Array]) -> Array:
        """The file's values at some rising numbers along each axis; NaN where missing."""
        box = np.array([[each[0] for each in index], [each[-1] + 1 for each in index]])
        slow, parts = self.file_axes.index(self.stored.slowest), []
        for first, values in self.slabs(box):
            if any(len(each) != each[-1] - each[0] + 1 for each in index):
                local = [each - start for each, start in zip(index, first, strict=True)]
                local[slow] = local[slow][(local[slow] >= 0) & (local[slow] < values.shape[slow])]
                values = values[np.ix_(*local)]
            usable = self.usable(values)
            parts.append(values if usable.all() else np.where(usable, values, np.nan))
        found = np.empty([len(each) for each in index])
        return np.concatenate(parts, slow, out=found, casting="unsafe")

    def widened(self, index: list[Array], margin: int) -> list[Array]:
        return [
            np.arange(max(each[0] - margin, 0), min(each[-1] + margin + 1, count))
            for each, count in zip(index, self.counts, strict=True)
        ]

    def _filled(self, index: list[Array], margin: int) -> Array:
        values = self.gather(index)
        if not np.isnan(values).any():
            return values
        wider = self.widened(index, margin) if margin else index
        values = spread(self.gather(wider) if margin else values)
        values = values[np.ix_(*map(np.searchsorted, wider, index))]
        return (
            np.where(np.isnan(values), self._any_value, values)
            if np.isnan(values).any()
            else values
        )

    @cached_property
    def _any_value(self) -> float:
        """For missing nodes too far from all others to touch a cell."""
        for _, values in self.slabs():
            if (good := self.usable(values)).any():
                return float(values[good].max())
        raise InputError(f"{self.name} holds no usable value. Correct the file.", self.key)

    def check_dimension(self, dimension: int) -> None:
        if len(self.spacing) != dimension:
            problem = (
                f"{self.name} is a {len(self.spacing)}D grid, but a {dimension}D one is needed."
            )
            raise InputError(f"{problem} Give shape and spacing for each of its axes.", self.key)

    def check_covers(self, bounds: Array) -> None:
        """Refuse cells that reach more than half a spacing beyond the outer nodes."""
        if not self.placed(bounds).placements[0].covers(bounds):
            low, high = self.extent
            raise InputError(
                f"the grid {self.name} spans {point_text(low)} to {point_text(high)} and does not "
                f"cover the mesh, which spans {point_text(bounds[0])} to {point_text(bounds[1])}. "
                "Check origin, spacing and units; a depth that runs downwards needs a negative "
                "spacing.",
                self.key,
            )


def open_grids(
    case: Case, inputs: Inputs, bounds: dict[str, Array] | None = None
) -> dict[str, GridModel]:
    """Open the medium's grids, by key; placed, if the boxes around their cells are given."""
    models = {
        key: open_grid(key, grid, inputs[key].path if grid.file else None, positive=True)
        for key, grid in grids(case).items()
    }
    return models | {key: models[key].placed(box) for key, box in (bounds or {}).items()}


def open_grid(key: str, grid: Grid, path: Path | None, positive: bool = False) -> GridModel:
    """Open a grid of 1 to 3 axes. `path` is where its file was found."""
    name, hints = path.name if path else "the array", grid.hints(key)
    with blaming(key):
        if path:
            stored = open_stored(path, grid.format, hints)
        else:
            stored = in_memory(unmasked(np.asanyarray(grid.values)))
        stored = squeezed(stored, grid.dimension)
        count = grid.dimension or min(max(len(stored.shape), 1), 3)
        if len(stored.shape) != count or min(stored.shape) < 1:
            raise InputError(
                f"{name} has shape {list(stored.shape)}, not {count} axes. Correct spacing."
            )
        order, warnings = order_of(name, grid, stored)
        _check_shape(name, grid, tuple(stored.shape[axis] for axis in order), order)
        stored = replace(stored, warnings=stored.warnings + warnings)
        return GridModel(
            key, name, grid, stored, order, placements(name, grid, stored, order), positive
        )


def _check_shape(name: str, grid: Grid, shape: tuple[int, ...], order: Order) -> None:
    if grid.shape and grid.shape != shape:
        letters = as_axes(order)
        swapped = sorted(shape) == sorted(grid.shape)
        remedy = (
            f"Set axes, such as {letters[::-1]}, or correct shape." if swapped else "Correct shape."
        )
        raise InputError(f"{name} has shape {list(shape)}, not shape {list(grid.shape)}. {remedy}")


def _interpolated(values: Array, axis: int, wanted: Array, known: Array) -> Array:
    """Along one axis, at fractional numbers of nodes."""
    below, above = (
        values.take(np.searchsorted(known, f(wanted)), axis) for f in (np.floor, np.ceil)
    )
    share = np.expand_dims(wanted % 1, tuple(range(1, values.ndim - axis)))
    with np.errstate(invalid="ignore"):  # an infinite Q must stay so
        return np.where(share > 0, (1 - share) * below + share * above, below)
