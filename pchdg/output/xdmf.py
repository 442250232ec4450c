"""`solution.xdmf`: tells ParaView where things are in `solution.h5`."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from pchdg.output.block import FORMAT_VERSION, Solve
from pchdg.output.shared_file import Layout


def write_xdmf(path: Path, data: str, layout: Layout, solves: list[Solve]) -> None:
    """Several solves make a series. Its time is the frequency, or with shots the solve's number."""
    root = Element("Xdmf", Version="3.0")
    parent = SubElement(root, "Domain")  # ParaView's Xdmf3 readers abort unless it comes first
    SubElement(root, "Information", Name="format_version", Value=str(FORMAT_VERSION))
    if len(solves) > 1:
        parent = SubElement(
            parent, "Grid", Name="solves", GridType="Collection", CollectionType="Temporal"
        )
    has_shots = solves[-1]["shot"] > 0
    times = [number if has_shots else solve["frequency"] for number, solve in enumerate(solves)]

    def item(holder: Element, name: str) -> None:
        shape, dtype = layout[name][0], np.dtype(layout[name][1])
        kind = {
            "NumberType": "Float" if dtype.kind == "f" else "Int",
            "Precision": str(dtype.itemsize),
        }
        SubElement(
            holder, "DataItem", kind, Dimensions=" ".join(map(str, shape)), Format="HDF"
        ).text = f"{data}:/{name}"

    by_group: dict[str, list[str]] = {}
    for name in layout:
        if name.rpartition("/")[2] not in ("points", "cells", "coefficients"):
            by_group.setdefault(name.rpartition("/")[0], []).append(name)
    count, corners = layout["view/cells"][0]
    for number in np.argsort(times):
        solve = solves[number]
        mark = "" if solve["converged"] else "UNCONVERGED_"
        grid = SubElement(
            parent,
            "Grid",
            Name=f"{mark}{solve['frequency']:.12g} Hz, shot {solve['shot']}",
            GridType="Uniform",
        )
        if len(solves) > 1:
            SubElement(grid, "Time", Value=repr(times[number]))
        kind = "Triangle" if corners == 3 else "Tetrahedron"
        item(
            SubElement(grid, "Topology", TopologyType=kind, NumberOfElements=str(count)),
            "view/cells",
        )
        item(SubElement(grid, "Geometry", GeometryType="XYZ"), "view/points")
        for group, centre, prefix in ((f"solves/{number}", "Node", mark), ("view", "Cell", "")):
            for name in by_group[group]:
                kind = "Vector" if len(layout[name][0]) == 2 else "Scalar"
                label = prefix + name.rpartition("/")[2]
                item(
                    SubElement(grid, "Attribute", Name=label, AttributeType=kind, Center=centre),
                    name,
                )
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
