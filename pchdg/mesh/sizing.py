"""Cell sizes for gmsh, and how many cells they will make."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.laws import laws, varies
from pchdg.case.mesh import Wavelengths
from pchdg.case.nodes import Nodes
from pchdg.case.schema import Case, frequencies, medium_entry
from pchdg.errors import InputError
from pchdg.mesh.geometry import regular_volume
from pchdg.mesh.groups import find_groups
from pchdg.mesh.transfer import entity_groups
from pchdg.mesh.wavelengths import sized_regions, sizing_speeds
from pchdg.runtime.arrays import Array

_SAMPLES = 1_000_000
_LARGEST = 0.45
"""Of the domain's extent: no cell is larger, however long the waves are."""
_LIST_OPTION = {2: "SurfacesList", 3: "VolumesList"}
_CELLS_PER_REGULAR_CELL = {2: 1.0, 3: 0.54}
"""gmsh's tetrahedra are larger than the regular one of the size asked for."""
_LEAST_FILL = 0.1
"""Of its box, for a body of gmsh's own kernel, which gives no measure. Too high a guess would
refuse a job that fits; the true count is checked after meshing."""


@dataclass(frozen=True)
class Body:
    """A surface or a volume of the geometry, in the case's units."""

    tag: int
    bounds: Array
    measure: float


@dataclass(frozen=True)
class Sizing:
    """What to ask of gmsh."""

    size: float | Wavelengths | None
    around: float = 0
    """The least number of cells to a full turn of a curve. With 0, shapes do not size cells."""
    degree: int = 1
    """Of curved cells."""
    error: float = 1e-3
    """That which the shapes may add to a wave."""
    parts: int = 1
    """gmsh's cells are to be this many times `size`, and still meet `around` and `error`."""


@dataclass(frozen=True)
class Domain:
    """The geometry that gmsh holds."""

    frame: Frame
    scale: float
    """From gmsh's lengths to the case's."""
    bodies: list[int]
    """The entities that get cells."""
    bounds: Array
    spots: Array | None = None
    """Points, each with a size. They take the place of gmsh's sizes from curvature."""


@dataclass(frozen=True)
class Estimate:
    """Of the final cells, from their sizes alone."""

    dimension: int
    cells: float
    measure: float = 1.0
    """The area or volume that they are taken to fill."""
    room: float = 1.0
    """How many times larger that may be."""


def mean_slowness(case: Case, models: dict[str, GridModel], frame: Frame, bounds: Array) -> float:
    """Over a box, and over the regions as if each filled an equal share of it."""
    regions = sized_regions(case)
    every = [*regions, None] if case.medium.speed is not None else regions
    speeds = (_speeds(case, region, models, frame, bounds, 10_000).values for region in every)
    return float(np.mean([np.mean(1 / values) for values in speeds]))


def typical_size(
    case: Case, sizing: Sizing, models: dict[str, GridModel], frame: Frame, bounds: Array
) -> float:
    """Of the cells in a box."""
    size = sizing.size or np.inf
    if isinstance(size, Wavelengths):
        slowness = mean_slowness(case, models, frame, bounds)
        size = 1 / (slowness * max(frequencies(case)[0]) * size.per_wavelength)
    return min(size, _LARGEST * float(np.linalg.norm(np.ptp(bounds, axis=0))))


def set_sizes(
    gmsh: Any,
    case: Case,
    sizing: Sizing,
    models: dict[str, GridModel],
    domain: Domain,
    scratch: Path,
) -> Estimate:
    frame, scale, bounds, spots = domain.frame, domain.scale, domain.bounds, domain.spots
    size, parts, dimension = sizing.size, sizing.parts, frame.dimension
    measured = {tag for _, tag in gmsh.model.occ.getEntities(dimension)}
    bodies = [_body(gmsh, frame, tag, scale, tag in measured) for tag in domain.bodies]
    if spots is not None:  # OpenCASCADE's boxes around splines are loose
        bodies = [replace(body, bounds=bounds) for body in bodies]
    own_sizes = np.array(gmsh.model.mesh.getSizes(gmsh.model.getEntities(0)))
    largest = gmsh.option.getNumber("Mesh.MeshSizeMax")
    if size is not None and not own_sizes.any():
        gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
        gmsh.option.setNumber(
            "Mesh.MeshSizeExtendFromBoundary", int(not isinstance(size, Wavelengths))
        )
    if sizing.around:
        extent = max(float(np.linalg.norm(np.ptp(body.bounds, axis=0))) for body in bodies)
        largest = min(largest, _LARGEST * extent / scale)
        around = max(sizing.around, gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"))
        gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
        if spots is None:
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", int(np.ceil(around)) * parts)
        if case.mesh.file:  # cells grow gently away from small features
            gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 1)
    if isinstance(size, float):
        largest = min(largest, size / scale)
        gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
    if own_sizes.any() and gmsh.option.getNumber("Mesh.MeshSizeFromPoints"):
        largest = min(largest, own_sizes.max())
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * parts)  # on every size, a script's too
    measure = sum(body.measure for body in bodies)
    with np.errstate(over="ignore"):
        density = float(np.float64(largest * scale) ** -dimension)
        regular = measure * density
        fields: list[int] = []
        if isinstance(size, Wavelengths):
            fields, sized = _wavelength_fields(gmsh, case, sizing, models, domain, bodies, scratch)
            regular = max(regular, sized)
    if spots is not None:
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        spots = spots[spots[:, -1] < min(largest * scale * parts, np.ptp(bounds, axis=0).max())]
        places = frame.embed(spots[:, :-1]) / scale
        fields += _spot_fields(gmsh, places, spots[:, -1] / scale, parts)
    if spots is not None or (fields and sizing.around):  # in cells along a curve
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)
    if fields:
        smallest = gmsh.model.mesh.field.add("Min")
        gmsh.model.mesh.field.setNumbers(smallest, "FieldsList", fields)
        gmsh.model.mesh.field.setAsBackgroundMesh(smallest)
    cells = regular / factor**dimension / regular_volume(dimension)
    room = sum(b.measure / (1 if b.tag in measured else _LEAST_FILL) for b in bodies)
    return Estimate(
        dimension, float(cells * _CELLS_PER_REGULAR_CELL[dimension]), measure, room / (measure or 1)
    )


def _body(gmsh: Any, frame: Frame, tag: int, scale: float, measured: bool) -> Body:
    dimension = frame.dimension
    bounds = np.reshape(gmsh.model.getBoundingBox(dimension, tag), (2, 3))[:, frame.axes] * scale
    if measured:
        return Body(tag, bounds, gmsh.model.occ.getMass(dimension, tag) * scale**dimension)
    return Body(tag, bounds, _LEAST_FILL * float(np.prod(bounds[1] - bounds[0])))


def _wavelength_fields(
    gmsh: Any,
    case: Case,
    sizing: Sizing,
    models: dict[str, GridModel],
    domain: Domain,
    bodies: list[Body],
    scratch: Path,
) -> tuple[list[int], float]:
    """Fields with the sizes of each body's own medium, and the integral of size^−dimension."""
    field, frame, scale = gmsh.model.mesh.field, domain.frame, domain.scale
    groups, dimension = entity_groups(gmsh), frame.dimension
    assert isinstance(sizing.size, Wavelengths)
    per_speed = 1 / (max(frequencies(case)[0]) * sizing.size.per_wavelength)
    region_of: dict[int, str | None] = dict.fromkeys(body.tag for body in bodies)
    for name in sized_regions(case):
        for group in find_groups(groups, dimension, name, f"regions.{name}"):
            region_of |= dict.fromkeys(group.members.tolist(), name)
    parts, integral = _background_of_script(gmsh, scratch), 0.0
    for region in dict.fromkeys(region_of.values()):
        members = [body for body in bodies if region_of[body.tag] == region]
        bounds = np.array(
            [np.min([b.bounds[0] for b in members], 0), np.max([b.bounds[1] for b in members], 0)]
        )
        speeds = _speeds(case, region, models, frame, bounds)
        if sizing.around:
            speeds = _slowest_nearby(speeds, per_speed * sizing.parts)
        sizes = replace(speeds, values=speeds.values * per_speed)
        integral += sum(b.measure for b in members) * float(np.mean(sizes.values**-dimension))
        parts.append(_structured_field(gmsh, sizes, frame, scale, scratch / f"{len(parts)}.bin"))
        if len(members) < len(gmsh.model.getEntities(dimension)):
            restricted = field.add("Restrict")
            field.setNumber(restricted, "InField", parts.pop())
            field.setNumbers(restricted, _LIST_OPTION[dimension], [body.tag for body in members])
            parts.append(restricted)
    return parts, integral


def _spot_fields(gmsh: Any, points: Array, sizes: Array, parts: int) -> list[int]:
    """Fields in which cells have these sizes at these points, and grow away from them."""
    field, steps, tags = gmsh.model.mesh.field, np.floor(3 * np.log2(sizes)), []
    marks = np.array([gmsh.model.occ.addPoint(*point) for point in points.tolist()])
    gmsh.model.occ.synchronize()
    for step in np.unique(steps):
        size, distance = float(np.median(sizes[steps == step])), field.add("Distance")
        field.setNumbers(distance, "PointsList", marks[steps == step].tolist())
        tags.append(field.add("Threshold"))
        ramp = {"DistMin": size / 2, "DistMax": 1e6 * size}
        ramp |= {"SizeMin": size / parts, "SizeMax": 6e5 * size / parts}
        for name, value in (ramp | {"InField": distance}).items():
            field.setNumber(tags[-1], name, value)
    return tags


def _slowest_nearby(speeds: Nodes, per_speed: float) -> Nodes:
    """gmsh asks for sizes at single points, but a cell must suit the slow parts within it.

    That smooths the values, so fewer nodes hold them.
    """
    values = speeds.values.astype(np.float32)
    typical = np.median(values.ravel()[:: values.size // 10_000 | 1])
    reach = np.round(0.5 * per_speed * typical / np.abs(speeds.spacing))
    counts = np.minimum(reach, values.shape).astype(int)
    weights, steps = np.square(np.square(values.min() / values)), np.maximum(counts // 2, 1)
    for axis, (count, step) in enumerate(zip(counts, steps, strict=True)):
        rows = np.moveaxis(weights, axis, 0)
        kept = np.arange(0, len(rows), step)
        window = (rows[(kept + n).clip(0, len(rows) - 1)] for n in range(-count, count + 1))
        weights = np.moveaxis(sum(window, np.float32(0)) / (2 * count + 1), 0, axis)
    return Nodes(
        values.min() * weights.astype(float) ** -0.25, speeds.origin, steps * speeds.spacing
    )


def _background_of_script(gmsh: Any, scratch: Path) -> list[int]:
    """The field that a `.geo` file chose. gmsh reveals it only by writing the model out."""
    if not len(gmsh.model.mesh.field.list()):
        return []
    gmsh.write(str(scratch / "model.geo_unrolled"))
    text = (scratch / "model.geo_unrolled").read_text(errors="replace")
    return [int(tag) for tag in re.findall(r"Background Field = (\d+)", text)]


def _speeds(
    case: Case,
    region: str | None,
    models: dict[str, GridModel],
    frame: Frame,
    bounds: Array,
    samples: int = _SAMPLES,
) -> Nodes:
    (key, speed), law = medium_entry(case, region, "speed"), laws(case)[region]
    if speed is None:
        raise InputError(
            "part of the geometry has no speed; add medium.speed or its region.", "regions"
        )
    if isinstance(speed, Grid):
        if case.mesh.box:
            models[key].check_covers(bounds)
        nodes = models[key].nodes(bounds, 16 * samples if law.plain else samples)
        if law.plain:
            return nodes
        points = np.moveaxis(np.indices(nodes.values.shape), 0, -1) * nodes.spacing + nodes.origin
        values = sizing_speeds(case, law, models, frame, bounds, points, nodes.values)
        values = np.where(np.isfinite(values) & (values > 0), values, nodes.values)
        return Nodes(values, nodes.origin, nodes.spacing)
    uniform = not any(map(varies, law.entries[: 1 if law.plain else None]))
    extent = bounds[1] - bounds[0]
    step = (np.prod(extent) / (1 if uniform else samples)) ** (1 / frame.dimension)
    counts = np.clip(np.ceil(extent / step), 2, 10_000).astype(int)
    spacing = extent / counts
    points = np.moveaxis(np.indices(counts), 0, -1) * spacing + bounds[0] + spacing / 2
    if law.plain:
        values = frame.evaluate(speed, points, key, check=False).real
    else:
        values = sizing_speeds(case, law, models, frame, bounds, points)
        if not (np.isfinite(values) & (values > 0)).any():  # the medium's own check says why
            values = np.full(values.shape, extent.max() * max(frequencies(case)[0]))
    valid = np.isfinite(values) & (values > 0)  # the box may reach beyond the body
    filled = case.mesh.box and case.mesh.top is None
    if not valid.any() or (filled and law.plain and not valid.all()):
        raise InputError(f"'{speed.text}' is not finite and positive everywhere. Correct it.", key)
    return Nodes(np.where(valid, values, values[valid].max()), bounds[0] + spacing / 2, spacing)


def _structured_field(gmsh: Any, sizes: Nodes, frame: Frame, scale: float, path: Path) -> int:
    """Hand over a grid of sizes as a file, which gmsh reads far faster than it calls Python."""
    values, spacing = sizes.values, np.abs(sizes.spacing)
    origin = np.minimum(sizes.origin, sizes.origin + (np.array(values.shape) - 1) * sizes.spacing)
    values = np.pad(np.flip(values, tuple(np.flatnonzero(sizes.spacing < 0))), 1, "edge")
    if frame.flat is not None:
        values = np.expand_dims(values, frame.flat)
    with path.open("wb") as stream:
        for lengths in (frame.embed(origin - spacing), frame.embed(spacing, 1.0)):
            (lengths / scale).tofile(stream)
        np.array(values.shape, np.int32).tofile(stream)
        (values / scale).tofile(stream)
    field = gmsh.model.mesh.field
    tag: int = field.add("Structured")
    field.setString(tag, "FileName", str(path))
    field.setNumber(tag, "TextFormat", 0)
    return tag
