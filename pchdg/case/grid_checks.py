"""Checking a grid: its values by themselves, and then against its cells."""

from collections.abc import Callable, Iterator

import numpy as np

from pchdg.case.gaps import REACH, spread
from pchdg.case.grids import GridModel
from pchdg.errors import InputError, point_text
from pchdg.readers.grids.names import metres_per_second
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_BATCH = 1 << 21
"""Missing nodes to look for in the cells at once."""


def check_values(model: GridModel, report: Report) -> int:
    """Read a grid once, in slabs, and log its extent and range. Counts its missing values."""
    low, high, missing, first_bad = np.inf, -np.inf, 0, None
    for first, values in model.slabs():
        good = model.usable(values)
        if not good.all():
            _check_byte_order(model, first, values, good)
            first_bad = first + np.argwhere(~good)[0] if first_bad is None else first_bad
            missing, values = missing + int((~good).sum()), values[good]
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    if first_bad is not None and low > high:
        raise _bad_node(model, first_bad, "and no usable value elsewhere")
    low, high = low * model.scale, high * model.scale
    corners = " to ".join(map(point_text, model.extent))
    size = " x ".join(map(str, model.counts))
    report.note(
        f"{model.key}: {model.name}, {size} nodes over {corners}, from {low:.6g} to {high:.6g}"
        + (f"; {missing} have no value" if missing else "")
    )
    for text in model.stored.warnings:
        report.warn(f"{model.key}: {text}")
    is_told = "scale" in model.grid.model_fields_set or metres_per_second(model.stored.unit) == 1e3
    if model.key.endswith("speed") and not is_told and 0.1 < high < 15:
        report.warn(
            f"{model.key}: speeds of {low:.3g} to {high:.3g} in {model.name} look like km/s. If "
            "lengths are in metres, add scale: 1000; scale: 1 silences this."
        )
    return missing


def check_placement(model: GridModel, bounds: Array, report: Report) -> None:
    """Refuse a placed grid that misses its cells, and tell what was assumed in placing it."""
    model.check_covers(bounds)
    warnings = [*model.placements[0].warnings, *_unit_warnings(model)]
    if not model.grid.spacing and (np.ptp(bounds, axis=0) < np.abs(model.spacing)).all():
        warnings.append(f"its cells span less than one spacing of {model.name}. Check the units.")
    for text in warnings:
        report.warn(f"{model.key}: {text}")


def check_gaps(model: GridModel, corners: Array, holds: Callable[[Array], Array]) -> None:
    """Refuse missing nodes inside cells, and cells far from any value.

    `holds(points)` tells which points lie in the cells, whose `corners` are given.
    """
    points = corners.reshape(-1, corners.shape[-1])
    ends = _numbers(model, np.array([[each.min(), each.max()] for each in points.T]).T)
    box = np.array([np.floor(ends.min(axis=0)), np.ceil(ends.max(axis=0)) + 1], int)
    has_gaps = False
    for nodes in _missing(model, box):
        has_gaps, inside = True, holds(_positions(model, nodes))
        if inside.any():
            raise _bad_node(model, nodes[inside][0], "inside the mesh")
    if not has_gaps:
        return
    # Cells thinner than a spacing hold no node. Take layers of the grid, to bound the memory.
    nearest = np.rint(_numbers(model, np.concatenate([points, corners.mean(axis=1)]))).astype(int)
    slow, rounds = model.file_axes.index(model.stored.slowest), REACH - len(box[0])
    layers = nearest[:, slow] // max(REACH, 8 * _BATCH // np.delete(box[1] - box[0], slow).prod())
    for layer in np.unique(layers):
        nodes = nearest[layers == layer]
        index = model.widened([np.array([each.min(), each.max()]) for each in nodes.T], rounds)
        values = spread(model.gather(index), rounds)
        lost = np.isnan(values[tuple((nodes - [each[0] for each in index]).T)])
        if lost.any():
            raise _bad_node(model, nodes[lost][0], "and no value near the cells there")


def _missing(model: GridModel, box: Array) -> Iterator[Array]:
    """The numbers (count, dimension) of the nodes without a value, in batches."""
    found: list[Array] = []
    for first, values in model.slabs(box):
        if not (good := model.usable(values)).all():
            found.append(first + np.argwhere(~good))
        if sum(map(len, found)) > _BATCH:
            yield np.concatenate(found)
            found = []
    if found:
        yield np.concatenate(found)


def _numbers(model: GridModel, points: Array) -> Array:
    """Points as fractional numbers of the file's nodes."""
    marks = ((points - model.origin) / model.spacing).T
    pairs = zip(marks, model.rulers, strict=True)
    return np.column_stack([np.interp(m, r.marks, np.arange(len(r.marks))) for m, r in pairs])


def _positions(model: GridModel, nodes: Array) -> Array:
    return np.column_stack([r.positions[n] for r, n in zip(model.rulers, nodes.T, strict=True)])


def _unit_warnings(model: GridModel) -> list[str]:
    unit, length = model.stored.unit, model.placements[0].metres
    is_given, told = "scale" in model.grid.model_fields_set, f"{model.name} is in {unit}"
    if not is_given and model.scale != 1:
        return [f"{told}, and is converted to m/s. Give scale to settle it."]
    if model.key.endswith("speed") and (size := metres_per_second(unit)):
        is_off = not np.isclose(model.scale * (length or 1), size) and (length or not is_given)
        needed = f"lengths are in units of {length:g} m" if length else "lengths are in metres"
        return [f"{told}. If {needed}, set scale: {size / (length or 1):g}."] * bool(is_off)
    is_si = unit.lower().startswith("kg") or model.key.endswith("quality")
    if unit and not is_given and not is_si and model.positive:
        return [f"{told}, and is used as it is. Give scale to convert it; scale: 1 silences this."]
    return []


def _check_byte_order(model: GridModel, first: Array, values: Array, good: Array) -> None:
    if not model.stored.bare or values.dtype.kind != "f":
        return
    swapped = values.byteswap()
    with np.errstate(invalid="ignore"):
        odd, excused = ~good & (values != 0), (swapped == 0) | np.isnan(swapped)
    if (odd & ~excused).any() and (model.usable(swapped) | excused).all():
        node = first + np.argwhere(odd & ~excused)[0]
        if not np.isnan(values[odd]).all() or not good.any():
            remedy = f"The byte order looks wrong: set dtype: '{values.dtype.newbyteorder().str}'."
            raise _bad_node(model, node, "", remedy)


def _bad_node(model: GridModel, node: Array, where: str, remedy: str = "") -> InputError:
    value = next(model.slabs(np.array([node, node + 1])))[1].reshape(-1)
    place = f"node {node.tolist()}, {point_text(_positions(model, node[None])[0])}"
    place += f", {where}" if where else ""
    demand = "finite and greater than zero" if model.positive else "finite"
    remedy = remedy or f"Every value there must be {demand}; correct the file."
    if model.stored.bare and value.dtype.kind == "i" and model.usable(value.byteswap()).all():
        remedy += f" If its byte order is wrong, set dtype: '{value.dtype.newbyteorder().str}'."
    if np.ma.is_masked(model.grid.values) and np.isnan(value[0]):
        return InputError(f"values are masked at {place}. Fill them in.", model.key)
    if np.isnan(value[0]):
        return InputError(
            f"{model.name} is missing a value: a fill value or NaN at {place}. {remedy}", model.key
        )
    return InputError(f"{model.name} holds {value[0]:.6g} at {place}. {remedy}", model.key)
