"""A box's top and its horizons, as heights over its plan: the axes but the last."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.expression import Expression
from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.grid_checks import check_values
from pchdg.case.grids import open_grid
from pchdg.case.mesh import Mesh, Relief, surfaces
from pchdg.errors import InputError, blaming, point_text
from pchdg.readers.grids import FORMATS
from pchdg.readers.table import read_table
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

TOP = "mesh.top"
_MOST_NODES = 4_000_000
_MOST_TOGETHER = 2000
"""Scattered points in one spline. With more, each place takes its nearest."""
_TABLES = (*FORMATS["text"].suffixes, ".dat", ".xy", ".pts")
_COLUMNS = ("x|east|offset|range|dist", "y|north", "z|elev|height|alt|topo")


@dataclass(frozen=True)
class Horizon:
    """In the case's lengths, after `mesh.scale`."""

    key: str
    at: Callable[[Array], Array]
    """The heights over points (..., dimension − 1)."""
    knots: tuple[Array, ...] = ()
    """Along each axis, the places between which data are interpolated."""


def level(key: str, height: float) -> Horizon:
    return Horizon(key, lambda plan: np.full(plan.shape[:-1], height))


def box_bounds(mesh: Mesh) -> Array:
    assert mesh.box
    return np.array([mesh.box.min, mesh.box.max]) * mesh.scale


def open_horizons(mesh: Mesh, inputs: Inputs, report: Report) -> list[Horizon]:
    """The top, flat if the case gives none, and then the others."""
    opened = [open_horizon(mesh, key, inputs, report) for key in surfaces(mesh)]
    return [level(TOP, box_bounds(mesh)[1, -1]), *opened] if mesh.top is None else opened


def open_horizon(mesh: Mesh, key: str, inputs: Inputs, report: Report) -> Horizon:
    given, plan = surfaces(mesh)[key], box_bounds(mesh)[:, :-1]
    if isinstance(given, Expression):
        return _formula(key, given, plan.shape[1])
    path = inputs[key].path if given.file else None
    if given.points or (path and _lists_points(given, path)):
        points = _read(key, path, plan.shape[1], report) if path else np.array(given.points)
        if points.shape[1] != plan.shape[1] + 1:
            wanted = ", ".join("xyz"[: plan.shape[1] + 1])
            raise InputError(f"the points have {points.shape[1]} coordinates. Give {wanted}.", key)
        points[:, -1] *= given.scale
        horizon = (_profile if plan.shape[1] == 1 else _scattered)(key, points)
        spanned = np.array([points.min(axis=0), points.max(axis=0)])[:, :-1]
        slack = np.ptp(spanned, axis=0) / len(points) ** (1 / plan.shape[1])
        slack = np.minimum(slack, 0.05 * np.ptp(plan, axis=0))
    else:
        model = open_grid(key, given, path)
        model = model.placed(plan)
        check_values(model, report)
        for text in model.placements[0].warnings:
            report.warn(f"{key}: {text}")
        nodes = model.nodes(plan, _MOST_NODES)
        rulers = zip(nodes.origin, nodes.spacing, nodes.values.shape, strict=True)
        horizon = Horizon(
            key,
            lambda at: nodes.at(at.reshape(-1, at.shape[-1])).reshape(at.shape[:-1]),
            tuple(np.sort(first + step * np.arange(count)) for first, step, count in rulers),
        )
        spanned, slack = model.extent, 0.501 * np.abs(model.spacing)
    if (spanned[0] - slack > plan[0]).any() or (spanned[1] + slack < plan[1]).any():
        problem = (
            f"it spans {' to '.join(map(point_text, spanned))} and does not cover the box, which "
            f"spans {' to '.join(map(point_text, plan))}."
        )
        if key == TOP:
            raise InputError(f"{problem} Check its place and its units.", key)
        report.warn(f"{key}: {problem} It is continued to the sides.")
    return horizon


def _formula(key: str, expression: Expression, axes: int) -> Horizon:
    if extra := expression.variables - set("xy"[:axes]):
        known = " and ".join("xy"[:axes])
        raise InputError(
            f"'{expression.text}' uses {min(extra)}. Give the height {'xyz'[axes]} as an "
            f"expression of {known}.",
            key,
        )

    def at(plan: Array) -> Array:
        points = np.concatenate([plan, np.zeros((*plan.shape[:-1], 1))], axis=-1)
        values = Frame(2 if axes == 1 else None).evaluate(expression, points, key, check=False)
        if (bad := ~np.isfinite(values) | (values.imag != 0)).any():
            raise InputError(
                f"'{expression.text}' is {values[bad][0]:.6g} at {point_text(plan[bad][0])}. It "
                "must be real and finite all over the box: write sqrt(max(0, ...)), for instance.",
                key,
            )
        return values.real.astype(float)

    return Horizon(key, at)


def _lists_points(relief: Relief, path: Path) -> bool:
    if relief.model_fields_set - {"file", "url", "sha256", "scale"}:
        return False
    with path.open("rb") as stream:
        is_esri = stream.read(64).lstrip().lower().startswith(b"ncols")
    return path.suffix.lower() in _TABLES and not is_esri


def _read(key: str, path: Path, axes: int, report: Report) -> Array:
    names = _COLUMNS if axes == 2 else (_COLUMNS[0], f"y|{_COLUMNS[2]}")
    with blaming(f"{key}.file"):
        table = read_table(path)
        if not table.names and len(table.numeric()) != axes + 1:
            raise InputError(
                f"{path} has {len(table.numeric())} columns of numbers, and points need "
                f"{axes + 1}. If it is a grid, give its spacing."
            )
        if any(name.lower().startswith("depth") for name in table.names):
            raise InputError(f"{path} lists depths. Give {'xyz'[axes]} itself, under that name.")
        columns = table.choose(*names)
        points = np.array(table.numbers(columns))
    if len(units := {table.units[column] for column in columns} - {""}) > 1:
        raise InputError(f"{path} mixes {' and '.join(sorted(units))}. Use the case's unit.", key)
    for warning in table.warnings:
        report.warn(f"{key}: {warning}")
    return points


def _profile(key: str, points: Array) -> Horizon:
    """A polyline. Two points at one x make a cliff."""
    points = points[::-1] if points[0, 0] > points[-1, 0] else points
    x, y = points[np.argsort(points[:, 0], kind="stable")].T
    if x[0] == x[-1]:
        raise InputError("the points all have one x. Give two or more along the box.", key)
    return Horizon(key, lambda plan: np.interp(plan[..., 0], x, y), (np.unique(x),))


def _scattered(key: str, points: Array) -> Horizon:
    """Bilinear if the points make a grid, and else the thin-plate spline through them."""
    from scipy.interpolate import RBFInterpolator, RectBivariateSpline

    points = np.unique(points, axis=0)
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    plan, heights, count = points[:, :2] - (low + high) / 2, points[:, 2], len(points)
    if count < 3 or np.linalg.matrix_rank(plan - plan[0], 1e-9 * np.abs(plan).max()) < 2:
        raise InputError("the points lie along one line. Give some all over the box.", key)
    if len(np.unique(plan, axis=0)) < count:
        raise InputError("two points have one x and y, but differ in z. Remove one.", key)
    knots = tuple(np.unique(column) for column in points[:, :2].T)
    if len(knots[0]) * len(knots[1]) == count:
        spline = RectBivariateSpline(*knots, heights.reshape(len(knots[0]), -1), kx=1, ky=1)
    else:
        nearest = None if count <= _MOST_TOGETHER else 40
        knots = tuple(np.linspace(low - 0.06 * (high - low), high + 0.06 * (high - low), 160).T)
        lattice = np.stack(np.meshgrid(*knots, indexing="ij"), axis=-1) - (low + high) / 2
        try:
            values = RBFInterpolator(plan, heights, nearest)(lattice.reshape(-1, 2))
        except np.linalg.LinAlgError:
            raise InputError(
                f"the points are much denser along lines than across them. Thin them to "
                f"{_MOST_TOGETHER}, or give a grid.",
                key,
            ) from None
        spline = RectBivariateSpline(*knots, values.reshape(lattice.shape[:2]))
    return Horizon(key, lambda at: spline.ev(at[..., 0], at[..., 1]), knots)
