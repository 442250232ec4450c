"""Putting a geometry into gmsh: a box, a `.geo` script or a CAD file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pchdg.case.domain import Box
from pchdg.errors import InputError, suggestion
from pchdg.readers.geo import geometry_files

CAD_SUFFIXES = (".step", ".stp", ".iges", ".igs", ".brep")


def add_box(gmsh: Any, box: Box) -> None:
    """The box, with its sides as physical groups."""
    occ, dimension, extent = gmsh.model.occ, len(box.min), np.subtract(box.max, box.min)
    body = (
        occ.addBox(*box.min, *extent) if dimension == 3 else occ.addRectangle(*box.min, 0, *extent)
    )
    occ.synchronize()
    for _, side in gmsh.model.getEntities(dimension - 1):
        place = (np.array(occ.getCenterOfMass(dimension - 1, side))[:dimension] - box.min) / extent
        axis = int(np.abs(place - 0.5).argmax())
        upper = round(place[axis])
        name = "xyz"[axis] + ("min", "max")[upper]
        gmsh.model.addPhysicalGroup(dimension - 1, [side], 2 * axis + upper + 1, name)
    gmsh.model.addPhysicalGroup(dimension, [body], 1, "box")


def add_cad(gmsh: Any, path: Path) -> None:
    """Solids that touch are glued, and each solid and surface is a group with its own number."""
    occ = gmsh.model.occ
    occ.importShapes(str(path))
    dimension = 3 if occ.getEntities(3) else 2
    if len(bodies := occ.getEntities(dimension)) > 1:
        occ.fragment(bodies, [])
    occ.synchronize()
    for dim, tag in gmsh.model.getEntities(dimension) + gmsh.model.getEntities(dimension - 1):
        gmsh.model.addPhysicalGroup(dim, [tag], tag)


def add_script(gmsh: Any, path: Path, parameters: dict[str, float]) -> None:
    """Run a `.geo` file. Parameters go in as numbers, never as text."""
    scripts = [file for file in geometry_files(path) if file.suffix.lower() == ".geo"]
    text = "\n".join(file.read_text(errors="replace") for file in scripts)
    code = re.sub(r'"[^"]*"|//.*|/\*[\s\S]*?\*/', "", text)
    words = set(re.findall(r"[A-Za-z_]\w*", code))
    if commands := words & {"System", "SystemCall", "NonBlockingSystemCall", "OnelabRun", "Exit"}:
        raise InputError(
            f"{path} uses {min(commands)}, which would run a command or end the program. Remove "
            "it, or mesh the file with gmsh and give the .msh.",
            "mesh.file",
        )
    for name, value in parameters.items():
        if name not in words:
            problem = f"{path.name} never uses '{name}'.{suggestion(name, words) or ' Remove it.'}"
            raise InputError(problem, f"mesh.parameters.{name}")
        gmsh.parser.setNumber(name, [value])
    gmsh.merge(str(path))
    for name, value in parameters.items():
        assigned = re.search(rf"(?m)(^|;)\s*{name}\s*=(?![^;]*\b{name}\b)", code)
        if assigned and list(gmsh.parser.getNumber(name)) != [value]:
            raise InputError(
                f"{path.name} overwrites '{name}'. There, write DefineConstant[{name} = ...];",
                f"mesh.parameters.{name}",
            )
