"""Ports on the whole mesh: checking that each is plane, and giving it a duct to end in."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pchdg.case.engineering import PortEnd
from pchdg.case.schema import Case, frequencies
from pchdg.errors import InputError
from pchdg.mesh.ducts import add_duct
from pchdg.mesh.geometry import lengths
from pchdg.mesh.labels import Labels
from pchdg.mesh.simplex import quadrature
from pchdg.mesh.topology import WholeMesh
from pchdg.runtime.arrays import Array

_FLAT = 1e-4
_ANGLE = np.radians(35)
"""Of the duct's complex length: waves that travel and waves that decay both die in it."""
_NEAR_CUT_ON = 0.03
"""The least axial wavenumber of a mode, over that of its cut-on, that the duct is long for."""


@dataclass(frozen=True)
class Port:
    name: str
    sides: Array
    """The user's cells' sides on it."""
    duct: range
    """The global numbers of the cells behind it."""
    area: float
    cut_on: float
    """An ω below which only the plane wave travels."""


def with_ports(case: Case) -> Case:
    """The case with an entry in `boundaries` for each port."""
    ends = {name: PortEnd(type="absorbing", port=name) for name in case.ports}
    return case.model_copy(update={"boundaries": case.boundaries | ends}) if ends else case


@contextmanager
def naming_ports(case: Case) -> Iterator[None]:
    """Lead errors about those entries back to the key that the user wrote."""
    try:
        yield
    except InputError as error:
        if (name := (error.key or "").removeprefix("boundaries.")) in case.ports:
            raise InputError(error.message, f"ports.{name}") from None
        raise


def add_ports(
    case: Case, mesh: WholeMesh, labels: Labels, speed: Array, reflection: float, phase: float
) -> tuple[WholeMesh, Labels, tuple[Port, ...]]:
    """`speed` is that of the user's cells. A cell resolves `phase`, and `reflection` may return."""
    ports, faces = [], mesh.cells.shape[1]
    for name in case.ports:
        index = list(case.boundaries).index(name)
        sides = np.flatnonzero(labels.conditions[: len(speed)].ravel() == index)
        normal, area = _plane(mesh, sides, name)
        omega = max(frequencies(case)[1])
        wavenumber = omega / speed[sides // faces].min()
        cut_on = _least_cut_on(mesh, sides)
        slowest = cut_on * max(1 - (wavenumber / cut_on) ** 2, _NEAR_CUT_ON**2) ** 0.5
        length = np.log(1 / reflection) / (2 * slowest * np.sin(_ANGLE))
        width = np.median(mesh.geometry.areas.ravel()[sides]) ** (1 / (faces - 2))
        first = min(0.7 * phase / wavenumber, 1.5 * width / mesh.parts, 2 / cut_on)
        growth = mesh.parts + 1  # no part of a row is longer than `first` and all before it
        rows = np.log2(1 + length / first) / np.log2(growth)
        depths = first * (growth ** np.arange(1, rows + 1) - 1)
        start, steps = len(mesh.cells), np.exp(1j * _ANGLE) * np.outer(depths, normal)
        mesh, labels = add_duct(mesh, labels, sides, steps)
        duct = range(start, len(mesh.cells))
        ports.append(
            Port(name, sides, duct, area, omega * cut_on / wavenumber * _whole(mesh, sides))
        )
    return mesh, labels, tuple(ports)


def _plane(mesh: WholeMesh, sides: Array, name: str) -> tuple[Array, float]:
    """The outward normal and the area."""
    if not len(sides) or (mesh.partner[sides] != sides).any():
        raise InputError(
            "a port must lie on the mesh's boundary. End the duct there.", f"ports.{name}"
        )
    barycentric, weights = quadrature(mesh.frame.dimension - 1, 8)
    points, normals = mesh.geometry.on_sides(sides, barycentric)
    areas = lengths(normals.real)
    units, area = normals.real / areas[..., None], float((areas @ weights).sum())
    normal = units[areas[:, 0].argmax(), 0]
    size = np.linalg.norm(np.ptp(points, axis=(0, 1)))
    off = np.maximum(0.1 * lengths(units - normal), np.abs((points - points[0, 0]) @ normal) / size)
    if off.max() > _FLAT:
        raise InputError(
            f"the port is not plane near {mesh.side_text(sides[off.max(axis=1).argmax()])}. A port "
            "is one flat cross-section at a duct's end: give each such face its own name.",
            f"ports.{name}",
        )
    if mesh.frame.revolved and abs(normal[0]) > 10 * _FLAT:
        raise InputError(
            "the port is not plane once it is turned about the axis. Put it at right angles to "
            "the axis.",
            f"ports.{name}",
        )
    return np.array([0, np.sign(normal[1])]) if mesh.frame.revolved else normal, area


def _whole(mesh: WholeMesh, sides: Array) -> bool:
    """Whether the port is in one piece. If not, each piece's plane wave travels by itself."""
    nodes, reached = mesh.side_nodes(sides), np.arange(len(sides)) == 0
    while (more := np.isin(nodes, nodes[reached]).any(axis=1)).sum() > reached.sum():
        reached = more
    return bool(reached.all())


def _least_cut_on(mesh: WholeMesh, sides: Array) -> float:
    """A wavenumber below the first higher mode's.

    That is π over the diameter for a convex section, and a little over 2 for a thin ring.
    """
    corners = mesh.geometry.side_corners(sides).reshape(-1, mesh.frame.dimension)
    across = float(np.linalg.norm(np.ptp(corners, axis=0)))
    return (0.95 * np.pi if mesh.frame.dimension == 2 else 2.0) / across
