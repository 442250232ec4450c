"""The mesh that a case asks for, read or generated on one rank."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pchdg.case.files import Inputs
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.mesh import surfaces
from pchdg.case.schema import Case
from pchdg.errors import InputError
from pchdg.mesh import shapes
from pchdg.mesh.geometry import bounding_box
from pchdg.mesh.raw import RawMesh, assemble, frame_of
from pchdg.mesh.session import gmsh_errors, gmsh_session
from pchdg.mesh.sizing import Domain, Estimate, Sizing, set_sizes, typical_size
from pchdg.mesh.smoothing import smoothed
from pchdg.mesh.strata.box import add_strata
from pchdg.mesh.strata.draping import draped
from pchdg.mesh.strata.fit import Fit
from pchdg.mesh.transfer import extract, insert, open_msh, save_msh
from pchdg.mesh.units import cad_scale, script_scale
from pchdg.readers.cad import CAD_SUFFIXES
from pchdg.readers.geo.reach import reach_of
from pchdg.readers.meshes import FORMATS, read_mesh
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_REMEDY = "Open it in gmsh to see the fault."
_STRATA_REMEDY = "Smooth mesh.top and mesh.horizons, or let them cross where they nearly touch."
_READING_SECONDS = 20.0
_SLOW_TO_SMOOTH = 5000
"""Cells, for gmsh."""


@dataclass(frozen=True)
class Request:
    """What a mesh is made from."""

    case: Case
    inputs: Inputs
    models: dict[str, GridModel]
    sizing: Callable[[Frame, Array], Sizing]
    """It is asked once a geometry's frame and bounds are known."""
    admit: Callable[[Estimate], None]
    """It may refuse to go on."""
    report: Report
    save: Path | None = None
    """It gets the mesh in gmsh's format."""

    @property
    def path(self) -> Path | None:
        return self.inputs["mesh"].path if self.case.mesh.file else None


def load_mesh(request: Request) -> RawMesh:
    path = request.path
    if path is None or path.suffix.lower() in (".geo", *CAD_SUFFIXES):
        return _generate(request)
    return _read(request.case, path, request.report, request.save)


def _read(case: Case, path: Path, report: Report, save: Path | None) -> RawMesh:
    name, suffix = path.name, path.suffix.lower()
    if suffix == ".msh":
        raw = _read_msh(case, path)
        if save:
            shutil.copyfile(path, save)
    elif suffix in FORMATS:
        listing = read_mesh(path)
        for warning in listing.warnings:
            report.warn(warning)
        raw = assemble(name, listing, case.mesh.scale)
        if save:
            with gmsh_session() as gmsh, gmsh_errors(name, "Export it again."):
                insert(gmsh, assemble(name, listing, 1.0))
                save_msh(gmsh, save)
    else:
        known = ", ".join((".msh", *FORMATS, ".geo", *CAD_SUFFIXES))
        remedy = "Convert it: gmsh FILE -save -o mesh.msh"
        if suffix == ".stl":
            remedy = (
                f'Fill it in a .geo file: Merge "{name}"; Surface Loop(1) = Surface{{:}}; '
                "Volume(1) = {1};"
            )
        raise InputError(f"{name} is none of {known}. {remedy}", "mesh.file")
    if case.mesh.size is not None:
        report.warn(f"mesh.size has no effect: {name} is already meshed.")
    return raw


def _read_msh(case: Case, path: Path) -> RawMesh:
    with (
        TemporaryDirectory() as scratch,
        gmsh_session(_READING_SECONDS) as gmsh,
        gmsh_errors(path.name, _REMEDY),
    ):
        by_physical = open_msh(gmsh, path, Path(scratch))
        listing = extract(gmsh, by_physical)
    raw = assemble(path.name, listing, case.mesh.scale)
    named = [*case.regions, *(name for name in case.boundaries if name.lower() != "default")]
    if by_physical and not raw.groups and (named or any(s.region for s in case.sources)):
        raise InputError(
            f"no element of {path.name} is in a physical group. Mesh.SaveAll (-save_all) drops the "
            "groups in version 2.2: add them if need be, and save without it, or as version 4.1.",
            "mesh.file",
        )
    return raw


def _generate(request: Request) -> RawMesh:
    case, path, report, save = request.case, request.path, request.report, request.save
    name = path.name if path else "the box"
    remedy = _STRATA_REMEDY if surfaces(case.mesh) else _REMEDY
    with TemporaryDirectory() as scratch, gmsh_session() as gmsh, gmsh_errors(name, remedy):
        if surfaces(case.mesh):
            fitting = partial(_fitting, request)
            built, bounds = add_strata(gmsh, case.mesh, request.inputs, fitting, report)
            domain = Domain(_box_frame(bounds), case.mesh.scale, built.bodies, bounds, built.spots)
            curved = built.curved
        else:
            domain, curved = _add_geometry(gmsh, case, path, Path(scratch), report), []
        dimension, rough = gmsh.model.getDimension(), False
        meshed = len(gmsh.model.mesh.getElementTypes(dimension)) > 0  # by the script itself
        if not meshed or case.mesh.size is not None:
            sizes = request.sizing(domain.frame, domain.bounds)
            estimate = set_sizes(gmsh, case, sizes, request.models, domain, Path(scratch))
            request.admit(estimate)
            rectangle = dimension == 2 and not path and not surfaces(case.mesh)
            if rough := rectangle and sizes.around > 0 and estimate.cells > _SLOW_TO_SMOOTH:
                gmsh.option.setNumber("Mesh.Smoothing", 0)
            _fill(gmsh, domain, sizes, name, report)
            if sizes.degree > 1 and _has_curves(gmsh, dimension):
                gmsh.option.setNumber("Mesh.SecondOrderLinear", bool(curved))
                gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
                gmsh.model.mesh.setOrder(sizes.degree)
        others = set(gmsh.model.getEntities(dimension)) - {(dimension, t) for t in domain.bodies}
        if domain.spots is not None:
            others |= set(gmsh.model.getEntities(0)) - _used_points(gmsh)
        if others:
            gmsh.model.removeEntities(sorted(others))
        listing = extract(gmsh)
        nodes = listing.nodes
        if curved and sizes.degree > 1:
            nodes = draped(gmsh, curved, domain.scale)
        elif rough:
            blocks = ([b.nodes for b in listing.blocks if b.dimension == d] for d in (2, 1))
            nodes = smoothed(nodes, *map(np.concatenate, blocks))
        if save:
            tags = gmsh.model.mesh.getNodes(returnParametricCoord=False)[0]
            for row in np.flatnonzero((nodes != listing.nodes).any(axis=1)):
                gmsh.model.mesh.setNode(int(tags[row]), nodes[row].tolist(), [])
            save_msh(gmsh, save, domain.scale / case.mesh.scale)
        return assemble(name, replace(listing, nodes=nodes), domain.scale)


def _box_frame(bounds: Array) -> Frame:
    return Frame(2 if bounds.shape[1] == 2 else None)


def _fitting(request: Request, bounds: Array) -> Fit:
    """Refuses a job that is far too large before its surfaces are traced."""
    frame = _box_frame(bounds)
    sizes = request.sizing(frame, bounds)
    size = typical_size(request.case, sizes, request.models, frame, bounds)
    cells = 0.1 * float(np.prod(np.ptp(bounds, axis=0) / size))
    request.admit(Estimate(frame.dimension, cells))
    return Fit(size * sizes.parts, replace(sizes, error=sizes.error / sizes.parts))


def _used_points(gmsh: Any) -> set[tuple[int, int]]:
    return set(gmsh.model.getBoundary(gmsh.model.getEntities(1), combined=False, oriented=False))


def _has_curves(gmsh: Any, dimension: int) -> bool:
    """Whether any boundary or interface is curved. A merged mesh's facets are its shape."""
    entities = [each for dim in range(1, dimension) for each in gmsh.model.getEntities(dim)]
    kinds = (gmsh.model.getType(*entity) for entity in entities)
    return any(kind not in ("Line", "Plane") and "Discrete" not in kind for kind in kinds)


def _add_geometry(
    gmsh: Any, case: Case, path: Path | None, scratch: Path, report: Report
) -> Domain:
    name, scripted = path.name if path else "the box", path and path.suffix.lower() == ".geo"
    files = [path] if path else []
    if path is None:
        assert case.mesh.box
        shapes.add_box(gmsh, case.mesh.box)
    elif scripted:
        reach = reach_of(path)
        shapes.add_script(gmsh, reach, case.mesh.parameters, scratch, report)
        files = [] if gmsh.option.getString("Geometry.OCCTargetUnit") else reach.data
    else:
        shapes.add_cad(gmsh, path)
    dimension = gmsh.model.getDimension()
    if dimension < 2:
        raise InputError(f"{name} defines no surface or volume. Add one.", "mesh.file")
    bodies = _bodies(gmsh, dimension, name, report)
    boxes = [gmsh.model.getBoundingBox(dimension, tag) for tag in bodies]
    bounds, scale = bounding_box(np.reshape(boxes, (-1, 3))), case.mesh.scale
    factor = gmsh.option.getNumber("Mesh.ScalingFactor")
    if not 0 < factor < np.inf:
        raise InputError(f"{name}: Mesh.ScalingFactor must be greater than zero.", "mesh.file")
    if factor != 1:
        scale = script_scale(case, name, factor, bounds, report)
    elif parts := [file for file in files if file.suffix.lower() in CAD_SUFFIXES]:
        scale = cad_scale(case, parts[0], bounds, report, bool(scripted))
    frame = frame_of(bounds, dimension, name)  # before scaling, which would scale the padding too
    frame = Frame(frame.flat, frame.offset * scale)
    return Domain(frame, scale, bodies, bounds[:, frame.axes] * scale)


def _bodies(gmsh: Any, dimension: int, name: str, report: Report) -> list[int]:
    """The entities whose cells gmsh would save; all of them if none is in a group."""
    every = [tag for _, tag in gmsh.model.getEntities(dimension)]
    grouped = [tag for tag in every if len(gmsh.model.getPhysicalGroupsForEntity(dimension, tag))]
    if len(grouped) in (0, len(every)) or gmsh.option.getNumber("Mesh.SaveAll"):
        return every
    kind, others = "Surface" if dimension == 2 else "Volume", sorted(set(every) - set(grouped))
    report.warn(
        f"{name}: {kind} {', '.join(map(str, others[:10]))}{', ...' * (len(others) > 10)} is in no "
        f"Physical {kind}, so it is left out, as when gmsh saves the mesh."
    )
    return grouped


def _fill(gmsh: Any, domain: Domain, sizes: Sizing, name: str, report: Report) -> None:
    """gmsh gives up in silence on a volume whose coarse surface is folded. Finer curves help."""
    dimension = domain.frame.dimension
    _mesh(gmsh, dimension, name, report)
    for finer in (1.3, 1.7) if sizes.around else ():
        if not all(len(gmsh.model.mesh.getElementTypes(dimension, tag)) for tag in domain.bodies):
            around = round(finer * sizes.around) * sizes.parts
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", around)
            _mesh(gmsh, dimension, name, report)


def _mesh(gmsh: Any, dimension: int, name: str, report: Report) -> None:
    model = gmsh.model
    if not any(model.getType(*entity).startswith("Discrete") for entity in model.getEntities()):
        model.mesh.clear()
        model.mesh.generate(dimension)
        return
    # A merged mesh, such as an STL file's, is the geometry itself, and must not be cleared.
    before = model.mesh.getElements(dimension)[2]
    for step in range(1 if len(before) else dimension, dimension + 1):
        model.mesh.generate(step)
    if len(before) and np.array_equal(before[0], model.mesh.getElements(dimension)[2][0]):
        report.warn(f"mesh.size has no effect: {name} is already meshed.")
