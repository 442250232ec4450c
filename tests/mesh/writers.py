"""Small meshes in gmsh's version 2 format, and a case's mesh without a solve."""

from types import SimpleNamespace

import numpy as np

import pchdg
from pchdg.case.files import find_inputs
from pchdg.mesh.sizing import Sizing
from pchdg.mesh.source import Request, load_mesh
from pchdg.problem.meshing import whole_mesh
from pchdg.runtime.report import Report
from tests.support import box


def saved(case, path=None):
    """The whole mesh and its labels, as `pchdg mesh` makes them."""
    return whole_mesh(case, find_inputs(case, Report()), lambda *_: None, Report(), path)[:2]


def raw_mesh(path, report=None, mesh=None, save=None, **keys):
    case = pchdg.Case(**box(mesh={"file": path} | (mesh or {}), **keys))
    sizing, inputs = Sizing(case.mesh.size), {"mesh": SimpleNamespace(path=path)}
    return load_mesh(
        Request(case, inputs, {}, lambda *_: sizing, lambda _: None, report or Report(), save)
    )


def grid_mesh(count):
    """The unit square: nodes, and elements as (physical number, nodes).

    The halves are 1 and 2, the side x = 0 is 1, the other sides 4, and the middle line 5.
    """
    number = np.arange((count + 1) ** 2).reshape(count + 1, -1)
    nodes = np.c_[np.indices(number.shape).reshape(2, -1).T / count, np.zeros(number.size)]
    elements = []
    for i, j in np.ndindex(count, count):
        (a, b), (c, d) = number[i : i + 2, j : j + 2]
        elements += [(1 + (2 * i >= count), cell) for cell in ([a, c, d], [a, d, b])]
    lines = [
        (1, number[0]),
        (4, number[-1]),
        (4, number[:, 0]),
        (4, number[:, -1]),
        (5, number[count // 2]),
    ]
    return nodes, elements + [
        (tag, list(line[i : i + 2])) for tag, line in lines for i in range(count)
    ]


NAMES = {(2, 1): "left", (2, 2): "right & <é>", (1, 1): "inlet", (1, 4): "open", (1, 5): "middle"}


def write_msh(path, nodes, elements, tags=None, names=NAMES):
    """All elements share one entity, as some converters leave them."""
    tags = np.arange(len(nodes)) + 1 if tags is None else tags
    sections = {
        "PhysicalNames": [f'{dim} {tag} "{name}"' for (dim, tag), name in names.items()],
        "Nodes": [
            f"{tag} {x:.17g} {y:.17g} {z:.17g}" for tag, (x, y, z) in zip(tags, nodes, strict=True)
        ],
        "Elements": [
            f"{n} {[15, 1, 2, 3][len(corners) - 1]} 2 {physical} 1 "
            + " ".join(str(tags[c]) for c in corners)
            for n, (physical, corners) in enumerate(elements, 1)
        ],
    }
    body = "".join(
        f"${name}\n{len(rows)}\n" + "\n".join(rows) + f"\n$End{name}\n"
        for name, rows in sections.items()
        if rows
    )
    path.write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + body, "utf-8")
    return path
