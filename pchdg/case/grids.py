"""Gridded models in space: checking them, and reading values at points."""

from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from pchdg.case import limits
from pchdg.case.data import Grid
from pchdg.case.files import Inputs
from pchdg.case.schema import Case, grids
from pchdg.errors import InputError, point_text
from pchdg.readers.grids import open_stored
from pchdg.readers.grids.stored import Hints, Stored, in_memory
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.jit import device, kernel
from pchdg.runtime.report import Report


@dataclass(frozen=True)
class Nodes:
    """A box of a grid's values in memory, in x, y, z order."""

    values: Array
    origin: Array
    spacing: Array

    def nearest(self, points: Array) -> Array:
        index = np.rint((points - self.origin) / self.spacing).astype(int)
        return self.values[tuple(np.clip(index, 0, np.array(self.values.shape) - 1).T)]

    def means(self, corners: Array, barycentric: Array) -> Array:
        """The mean over the same points in each simplex. Multilinear; constant beyond the edges."""
        position = np.ascontiguousarray((corners - self.origin) / self.spacing)
        means = np.empty(len(corners))
        _means(np.atleast_3d(self.values), position, barycentric, means)
        return means


@dataclass(frozen=True)
class GridModel:
    """An opened grid."""

    key: str
    name: str
    grid: Grid
    stored: Stored
    file_axes: tuple[int, ...]
    """For x, y and z, the file's axis."""

    @property
    def shape(self) -> Array:
        return np.array([self.stored.shape[axis] for axis in self.file_axes])

    @property
    def spacing(self) -> Array:
        return np.array(self.grid.spacing)

    @property
    def origin(self) -> Array:
        return np.array(self.grid.origin or 0 * self.spacing)

    @property
    def extent(self) -> Array:
        """(2, dimension): the lowest and the highest corner."""
        return np.sort([self.origin, self.origin + (self.shape - 1) * self.spacing], axis=0)

    def nodes(self, bounds: Array, most: int | None = None) -> Nodes:
        """The nodes around a box (2, dimension), thinned to about `most` if there are more."""
        self.check_dimension(bounds.shape[1])
        ends = np.sort((bounds - self.origin) / self.spacing, axis=0)
        first, last = np.clip([np.floor(ends[0]), np.ceil(ends[1])], 0, self.shape - 1).astype(int)
        step = int(np.ceil((prod(last - first + 1) / most) ** (1 / len(first)))) if most else 1
        window = [slice(first[axis], last[axis] + 1) for axis in np.argsort(self.file_axes)]
        layers = range(window[0].start, window[0].stop, step)
        thin = (slice(None), *[slice(None, None, step)] * (len(first) - 1))
        boxes = [window] if step == 1 else [[slice(i, i + 1), *window[1:]] for i in layers]
        values = np.concatenate([self.stored.read(tuple(box))[thin].astype(float) for box in boxes])
        values = np.ascontiguousarray(values.transpose(self.file_axes)) * self.grid.scale
        return Nodes(values, self.origin + first * self.spacing, step * self.spacing)

    def check_dimension(self, dimension: int) -> None:
        if len(self.spacing) != dimension:
            problem = f"{self.name} is a {len(self.spacing)}D grid, but the mesh is {dimension}D."
            raise InputError(
                f"{problem} Give shape and spacing for each axis of the mesh.", self.key
            )

    def check_covers(self, bounds: Array) -> None:
        """Refuse cells that reach more than half a spacing beyond the outer nodes."""
        self.check_dimension(bounds.shape[1])
        low, high = self.extent
        margin = 0.5001 * np.abs(self.spacing)
        beyond = (bounds[0] < low - margin) | (bounds[1] > high + margin)
        if beyond.any():
            raise InputError(
                f"the grid {self.name} spans {point_text(low)} to {point_text(high)} and does not "
                f"cover the mesh, which spans {point_text(bounds[0])} to {point_text(bounds[1])}. "
                "Check origin, spacing and units; a depth that runs downwards needs a negative "
                "spacing.",
                self.key,
            )


def open_grids(case: Case, inputs: Inputs) -> dict[str, GridModel]:
    """Open every grid, by key."""
    return {
        key: _open(key, grid, inputs[key].path if grid.file else None)
        for key, grid in grids(case).items()
    }


def _open(key: str, grid: Grid, path: Path | None) -> GridModel:
    letters = grid.axes or "xyz"[: len(grid.spacing)]
    file_axes = tuple(letters.index(letter) for letter in sorted(letters))
    shape = tuple(grid.shape[axis] for axis in np.argsort(file_axes)) if grid.shape else None
    name = path.name if path else "the array"
    hints = Hints(len(letters), shape, grid.shape, grid.dtype, grid.dataset, limits.TEXT_BYTES)
    try:
        stored = (
            open_stored(path, grid.format, hints) if path else in_memory(np.asarray(grid.values))
        )
    except InputError as error:
        raise InputError(error.message, key) from None
    if len(stored.shape) != len(letters) or 0 in stored.shape or (shape and stored.shape != shape):
        swapped = shape and sorted(shape) == sorted(stored.shape)
        remedy = f"Set axes, such as {letters[::-1]}." if swapped else "Correct shape and spacing."
        expected = f"shape {list(shape)}" if shape else f"{len(letters)} axes"
        raise InputError(f"{name} has shape {list(stored.shape)}, not {expected}. {remedy}", key)
    return GridModel(key, name, grid, stored, file_axes)


def check_values(model: GridModel, report: Report) -> None:
    """Read a grid once, in slabs: refuse unphysical values, and log its extent and range."""
    shape, low, high = model.stored.shape, np.inf, 0.0
    for slab in chunks(shape[0], 8 * prod(shape[1:]), multiple=1):
        values = model.stored.read((slab, *[slice(0, size) for size in shape[1:]]))
        if values.dtype.kind not in "fiu":
            raise InputError(f"{model.name} holds {values.dtype}, not real numbers.", model.key)
        good = _plausible(values, model.key)
        if not good.all():
            raise _bad_value(model, values, np.argwhere(~good)[0], slab.start)
        low, high = min(low, float(values.min())), max(high, float(values.max()))
    low, high = low * model.grid.scale, high * model.grid.scale
    corners = " to ".join(map(point_text, model.extent))
    size = " x ".join(map(str, model.shape))
    report.note(
        f"{model.key}: {model.name}, {size} nodes over {corners}, from {low:.6g} to {high:.6g}"
    )
    if (
        model.key.endswith("speed")
        and "scale" not in model.grid.model_fields_set
        and 0.1 < high < 15
    ):
        report.warn(
            f"{model.key}: speeds of {low:.3g} to {high:.3g} in {model.name} look like km/s. If "
            "lengths are in metres, add scale: 1000; scale: 1 silences this."
        )


def _plausible(values: Array, key: str) -> Array:
    """Positive, and not of the sizes that come from reading bytes in the wrong order."""
    with np.errstate(all="ignore"):
        values = values.astype(float)
    return (values > 1e-15) & ((values < 1e15) | (key.endswith("quality") & (values == np.inf)))


def _bad_value(model: GridModel, values: Array, index: Array, offset: int) -> InputError:
    value, index[0] = values[tuple(index)], index[0] + offset
    node = index[list(model.file_axes)]
    remedy = "Every value must be finite and greater than zero; correct the file."
    if model.grid.file and _plausible(values.byteswap(), model.key).all():
        remedy = f"The byte order looks wrong: set dtype: '{values.dtype.newbyteorder().str}'."
    where = point_text(model.origin + node * model.spacing)
    text = "NaN" if np.isnan(value) else f"{value:.6g}"
    return InputError(
        f"{model.name} holds {text} at node {node.tolist()}, {where}. {remedy}", model.key
    )


@device
def _between(position: float, count: int) -> tuple[int, int, float]:
    """The nodes on either side, and the second one's share, which is 0 only if both are one."""
    position = min(max(position, 0.0), count - 1)
    first = int(position)
    return first, first + (position > first), position - first


@device
def _mix(first: float, second: float, share: float) -> float:
    return (1 - share) * first + share * second if share else first  # an infinite Q must stay so


@kernel("(f8[:, :, :], f8[:, :, ::1], f8[:, ::1], f8[::1])")
def _means(values: Array, corners: Array, barycentric: Array, out: Array) -> None:
    for cell in range(len(corners)):
        total = 0.0
        for point in range(len(barycentric)):
            x = y = z = 0.0
            for vertex in range(corners.shape[1]):
                x += barycentric[point, vertex] * corners[cell, vertex, 0]
                y += barycentric[point, vertex] * corners[cell, vertex, 1]
                if corners.shape[2] == 3:
                    z += barycentric[point, vertex] * corners[cell, vertex, 2]
            (i0, i1, u), (j0, j1, v) = _between(x, len(values)), _between(y, values.shape[1])
            k0, k1, w = _between(z, values.shape[2])
            for k in range(k0, k1 + 1):
                near = _mix(values[i0, j0, k], values[i0, j1, k], v)
                far = _mix(values[i1, j0, k], values[i1, j1, k], v)
                total += (1 - w if k == k0 else w) * _mix(near, far, u)
        out[cell] = total / len(barycentric)
