"""Putting a geometry into gmsh: a box, a `.geo` script or a CAD file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.case.mesh import Box
from pchdg.errors import InputError, suggestion
from pchdg.mesh.raw import is_flat
from pchdg.readers.geo.reach import Reach
from pchdg.readers.geo.screen import mirror
from pchdg.runtime.isolation import patience
from pchdg.runtime.report import Report

_LOOP_SECONDS = 30.0


def add_box(gmsh: Any, box: Box) -> None:
    """The box, with its sides as physical groups."""
    occ, dimension, extent = gmsh.model.occ, len(box.min), np.subtract(box.max, box.min)
    body = (
        occ.addBox(*box.min, *extent) if dimension == 3 else occ.addRectangle(*box.min, 0, *extent)
    )
    occ.synchronize()
    sides = {}
    for _, side in gmsh.model.getEntities(dimension - 1):
        place = (np.array(occ.getCenterOfMass(dimension - 1, side))[:dimension] - box.min) / extent
        axis = int(np.abs(place - 0.5).argmax())
        sides[2 * axis + round(place[axis])] = [side]
    name_box(gmsh, dimension, [body], sides)


def name_box(gmsh: Any, dimension: int, bodies: list[int], sides: dict[int, list[int]]) -> None:
    """`sides` has the entities of `xmin` under 0, of `xmax` under 1, and so on."""
    for number, entities in sides.items():
        name = "xyz"[number // 2] + ("min", "max")[number % 2]
        gmsh.model.addPhysicalGroup(dimension - 1, entities, number + 1, name)
    gmsh.model.addPhysicalGroup(dimension, bodies, 1, "box")


def add_cad(gmsh: Any, path: Path) -> None:
    """Solids that touch are glued, and each solid and surface is a group with its own number."""
    occ = gmsh.model.occ
    occ.importShapes(str(path.absolute()))
    if not occ.getEntities(3):
        _sew(gmsh, path)
    dimension = 3 if occ.getEntities(3) else 2
    if len(bodies := occ.getEntities(dimension)) > 1:
        occ.fragment(bodies, [])
    occ.synchronize()
    for dim, tag in gmsh.model.getEntities(dimension) + gmsh.model.getEntities(dimension - 1):
        gmsh.model.addPhysicalGroup(dim, [tag], tag)


def _sew(gmsh: Any, path: Path) -> None:
    """IGES files seldom hold solids. Fill their surfaces, if those close around just one."""
    occ = gmsh.model.occ
    boxes = np.reshape([occ.getBoundingBox(*face) for face in occ.getEntities(2)], (-1, 3))
    if not len(boxes) or is_flat(np.ptp(boxes, axis=0)):
        return
    occ.healShapes([], 1e-6 * np.ptp(boxes, axis=0).max(), False, False, False)
    occ.synchronize()
    if len(occ.getEntities(3)) != 1:
        raise InputError(
            f"{path.name} has surfaces but no volume, and they neither lie in one coordinate plane "
            "nor close around one solid. Export solids, as STEP.",
            "mesh.file",
        )


def add_script(
    gmsh: Any, reach: Reach, parameters: dict[str, float], scratch: Path, report: Report
) -> None:
    """Run screened copies of a `.geo` file and its includes. Parameters go in as numbers."""
    path, root = reach.scripts[0].path, scratch.resolve() / "mirror"
    copy = mirror(reach, root, patience(_LOOP_SECONDS), report.warn)
    code = "\n".join(script.code for script in reach.scripts) if parameters else ""
    words = set(re.findall(r"[A-Za-z_]\w*", code))
    for name, value in parameters.items():
        if name not in words:
            problem = f"{path.name} never uses '{name}'.{suggestion(name, words) or ' Remove it.'}"
            raise InputError(problem, f"mesh.parameters.{name}")
        gmsh.parser.setNumber(name, [value])
    gmsh.model.setFileName(str(copy))
    try:
        gmsh.merge(str(copy))
    except Exception as error:
        error.args = tuple(
            a.replace(str(root), "") if isinstance(a, str) else a for a in error.args
        )
        raise
    for name, value in parameters.items():
        assigned = re.search(rf"(?m)(^|;)\s*{name}\s*=(?![^;]*\b{name}\b)", code)
        if assigned and list(gmsh.parser.getNumber(name)) != [value]:
            raise InputError(
                f"{path.name} overwrites '{name}'. There, write DefineConstant[{name} = ...];",
                f"mesh.parameters.{name}",
            )
