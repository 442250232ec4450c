"""An inversion's starting model, and what it may become."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pchdg.case import limits
from pchdg.case.data import Grid
from pchdg.case.grids import open_grid
from pchdg.case.inversion import Inversion
from pchdg.errors import InputError
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import together
from pchdg.runtime.report import Report
from pchdg.studies.grid import KEY, SpeedGrid, continuum_of
from pchdg.studies.updates import REACH, along_axes, gaussians

_PER_WAVELENGTH = 6


@dataclass(frozen=True)
class Start:
    grid: SpeedGrid
    speed: Array
    free: Array
    """The nodes that may change."""
    bounds: tuple[float, float]


def starting_model(model: Model, settings: Inversion, wavelength: float, report: Report) -> Start:
    """`wavelength` is the shortest. Collective."""
    grids = continuum_of(model).grids
    with together(model.comm):
        if KEY in grids and settings.spacing:
            raise InputError("medium.speed has its own grid. Remove this.", "inversion.spacing")
        spacing = settings.spacing or wavelength / _PER_WAVELENGTH
        grid = SpeedGrid(grids[KEY]) if KEY in grids else _sampled(model, spacing)
        speed, free = grid.read(), np.ones(grid.shape, bool)
        if settings.fixed:
            free = model.mesh.frame.evaluate(settings.fixed, grid.points(), "inversion.fixed") == 0
        if not free.any():
            raise InputError("it is true at every node, so nothing is left.", "inversion.fixed")
        if settings.blur:
            filters = [_blurring(axis, settings.blur) for axis in grid.axes]
            speed = np.where(free, 1 / along_axes(filters, 1 / speed), speed)
        low, high = settings.bounds or (speed.min() / 2, 2 * speed.max())
        outside = (free & ((speed < low) | (speed > high))).sum()
        span = f"the starting speed runs from {speed[free].min():.6g} to {speed[free].max():.6g}"
        if 2 * outside > free.sum():
            raise InputError(f"{span}, mostly outside these. Check the units.", "inversion.bounds")
        if outside:
            report.warn(f"{span}, so {outside:,} nodes are first moved into inversion.bounds.")
        return Start(grid, np.where(free, speed.clip(low, high), speed), free, (low, high))


def _blurring(axis: Array, width: float) -> csr_array:
    """The values at the ends continue outwards, as the medium does."""
    steps = np.diff(axis)[[0, -1]] if len(axis) > 1 else np.full(2, width)
    count = min(int(REACH * width / np.abs(steps).min()), 10 * len(axis))
    beyond = np.arange(1, count + 1)
    longer = np.concatenate([axis[0] - steps[0] * beyond[::-1], axis, axis[-1] + steps[1] * beyond])
    rows = np.arange(len(longer))
    padding = csr_array((np.ones(len(rows)), (rows, (rows - count).clip(0, len(axis) - 1))))
    return gaussians(axis, longer, width) @ padding


def _sampled(model: Model, spacing: float) -> SpeedGrid:
    """An expression, on nodes from the mesh's lowest corner."""
    (low, high), expression = model.mesh.bounds, model.case.medium.speed
    assert expression is not None and not isinstance(expression, Grid)
    counts = np.ceil((high - low) / spacing - 1e-9) + 1
    if counts.prod() > limits.CELLS // 10:
        raise InputError(f"that makes {counts.prod():.2g} nodes. Raise it.", "inversion.spacing")
    points = low + spacing * np.moveaxis(np.indices(tuple(counts.astype(int))), 0, -1)
    values = model.mesh.frame.evaluate(expression, np.minimum(points, high), KEY, check=False).real
    entry = Grid(values=values, origin=tuple(low), spacing=(spacing,) * len(low))
    return SpeedGrid(open_grid(KEY, entry, None, positive=True))
