"""A 3D box's surfaces as planes and splines that cross cleanly, or do not meet."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from pchdg.case.horizons import Horizon
from pchdg.errors import InputError, point_text
from pchdg.mesh.strata.fit import Fit
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

MARGIN = 2e-3
"""Of the box's width: how far a surface reaches beyond its sides."""
_STEEPEST = 12.0


@dataclass(frozen=True)
class Sheet:
    index: int
    """Among the surfaces."""
    spline: Any
    """SciPy's `RectBivariateSpline`."""
    is_plane: bool
    shift: float = 0.0

    def at(self, plan: Array) -> Array:
        return np.asarray(self.spline.ev(plan[..., 0], plan[..., 1]) + self.shift)


def sheets(surfaces: list[Horizon], plan: Array, fit: Fit, report: Report) -> list[Sheet]:
    """The top, the bottom, and the horizons that add something."""
    counts = np.where(plan[1] - plan[0] > 16 * fit.size, 257, 129)
    axes = [
        np.linspace(low, high, count) for (low, high), count in zip(plan.T, counts, strict=True)
    ]
    lattice = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    true = np.array([surface.at(lattice) for surface in surfaces])
    within, kept = true.clip(true[1], true[0]), [0, 1]
    for index in range(2, len(surfaces)):
        if (np.abs(within[kept] - within[index]).min(axis=0) > 2 * fit.slack).any():
            kept.append(index)
    heights = {index: true[index].copy() for index in kept}
    free = {index: np.zeros(counts, bool) for index in kept}
    for pair in combinations(kept, 2):
        _part(pair, heights, free, fit.slack)
    made = []
    for index in kept:
        key, shown = surfaces[index].key, (within[index] == true[index]) & ~free[index]
        slack = fit.for_data.slack if surfaces[index].knots else fit.slack
        _check_slope(key, heights[index], lattice, shown)
        made.append(sheet := _fitted(index, axes, heights[index], shown, plan, slack))
        middles = (lattice[1:, 1:] + lattice[:-1, :-1]) / 2
        misses = np.abs(
            sheet.spline(middles[:, 0, 0], middles[0, :, 1]) - surfaces[index].at(middles)
        )
        misses *= shown[1:, 1:] & shown[:-1, :-1]
        if np.sqrt(np.mean(misses**2)) > 10 * fit.slack and fit.sizing.around:
            report.warn(
                f"{key} is too rough for faces to follow: they are {misses.max():.2g} from it near "
                f"{point_text(middles.reshape(-1, 2)[misses.argmax()])}, and the accuracy may be "
                "missed. Smooth it, or draw it in a .geo file."
            )
    return made


def _part(
    pair: tuple[int, int], heights: dict[int, Array], free: dict[int, Array], slack: float
) -> None:
    """Where two surfaces lie on each other, take one of them on through the other.

    OpenCASCADE cannot join splines that nearly coincide, and a face too many does no harm.
    """
    from scipy.ndimage import binary_dilation, binary_erosion

    gap, block = heights[pair[1]] - heights[pair[0]], np.ones((3, 3), bool)
    close = np.abs(gap) <= 2 * slack
    if not close.any() or close.all():
        return
    area = binary_dilation(binary_erosion(np.abs(gap) <= 0.1 * slack, block), block)
    index = pair[1]
    if area.any():
        rim = binary_dilation(area, block) & ~binary_erosion(area, block, border_value=1)
        if pair[0] > 1:  # the one that bends where they join has pinched out
            index = max(pair[::-1], key=lambda each: _bending(heights[each])[rim].sum())
        heights[index], free[index] = _continued(heights[index], area), free[index] | area
        gap = heights[pair[1]] - heights[pair[0]]
    if min(gap.max(), -gap.min()) < slack:  # they only touch
        heights[index] += 2 * slack * np.sign(gap.mean()) * (1 if index == pair[0] else -1)


def _bending(heights: Array) -> Array:
    return np.asarray(
        sum(np.abs(np.gradient(np.gradient(heights, axis=a), axis=a)) for a in (0, 1))
    )


def _continued(heights: Array, area: Array) -> Array:
    """With the heights in `area` replaced by those that bend least."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    x, y = (
        [sparse.csr_matrix(np.diff(np.eye(count), order, axis=0)) for order in range(3)]
        for count in heights.shape
    )
    bend = sparse.vstack(
        [sparse.kron(x[n], y[2 - n]) * (2**0.5 if n == 1 else 1) for n in range(3)]
    )
    unknown, values = bend.tocsc()[:, area.ravel()], np.where(area, 0, heights - heights.mean())
    values[area] = spsolve((unknown.T @ unknown).tocsc(), -unknown.T @ (bend @ values.ravel()))
    return np.asarray(values + heights.mean())


def _check_slope(key: str, heights: Array, lattice: Array, shown: Array) -> None:
    spacing = lattice[1, 1] - lattice[0, 0]
    for axis in (0, 1):
        steps = np.abs(np.diff(heights, axis=axis, append=heights.take([-1], axis))) * shown
        beside = np.maximum(np.roll(steps, 1, axis), np.roll(steps, -1, axis))
        cliff = (steps > _STEEPEST * spacing[axis]) | (steps > 2 * spacing[axis] + 8 * beside)
        if cliff.any():
            raise InputError(
                f"the surface is all but vertical near {point_text(lattice[cliff][0])}. In 3D, "
                "make the step a ramp, such as with tanh, or draw it in a .geo file.",
                key,
            )


def _fitted(
    index: int, axes: list[Array], heights: Array, shown: Array, plan: Array, slack: float
) -> Sheet:
    """The spline through as few of the samples as will do."""
    from scipy.interpolate import RectBivariateSpline

    reach = (plan + MARGIN * np.array([[-1], [1]]) * np.ptp(plan, axis=0)).T.ravel()

    def through(values: Array, a: int, b: int) -> Any:
        return RectBivariateSpline(axes[0][::a], axes[1][::b], values[::a, ::b], bbox=reach)

    u, v = np.meshgrid(*(np.linspace(-1, 1, len(axis)) for axis in axes), indexing="ij")
    plane = heights.mean() + sum(w * (w * heights).sum() / (w * w).sum() for w in (u, v))
    if np.abs(plane - heights).max() < 0.025 * slack:
        return Sheet(index, through(plane, 32, 32), True)
    strides = [1, 1]
    for axis in (0, 1) * 5:
        trial = [stride * (1 + (a == axis)) for a, stride in enumerate(strides)]
        misses = np.abs(through(heights, *trial)(*axes) - heights) / np.where(shown, 1, 20)
        if np.sqrt(np.mean(misses**2)) < 0.25 * slack and misses.max() < 4 * slack:
            strides = trial
    return Sheet(index, through(heights, *strides), False)
