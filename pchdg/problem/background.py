"""Solving for the scattered field, so that the incident wave's own error cannot drown it.

The background is the incident wave, with its reflections in the plane walls that go on through an
absorbing layer. What is left is driven by the walls and by the contrast to the background's fluid.
"""

from dataclasses import dataclass, replace

import numpy as np

from pchdg.dg.cells import Cells
from pchdg.dg.fields import projected_unknowns
from pchdg.dg.sources import Sources
from pchdg.dg.waves import PlaneWaves
from pchdg.errors import InputError
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import together

_SQUARE = 1e-6
_MOST_PLANES = 3


def with_reflections(model: Model, waves: PlaneWaves, omega: complex) -> PlaneWaves:
    """Collective."""
    mesh, conditions = model.mesh, list(model.case.boundaries.items())
    sides = np.flatnonzero(mesh.labels.conditions.ravel() >= 0)
    sides = sides[sides >= mesh.geometry.visible * model.reference.faces]
    normals = mesh.geometry.normals.reshape(-1, mesh.frame.dimension)[sides]
    points, walls = (
        mesh.geometry.side_corners(sides).mean(axis=1),
        mesh.labels.conditions.ravel()[sides],
    )
    types = np.array([condition.type for _, condition in conditions])[walls]
    left = ~np.isin(types, ("open", "absorbing"))
    for count in range(_MOST_PLANES + 1):
        directions = waves.wavevectors / waves.fluid.wavenumber
        along = np.abs(normals @ directions.T).max(axis=1) < _SQUARE
        unmet = np.flatnonzero(left & ~(along & np.isin(types, ("neumann", "transfer"))))
        mine = [(walls[n], normals[n], points[n]) for n in unmet[:1]]
        first = model.comm.bcast(
            [each for some in model.comm.gather(mine) or () for each in some][:1]
        )
        if not first:
            break
        index, normal, point = first[0]
        name, condition = conditions[index]
        same = (walls == index) & (normals @ normal > 1 - _SQUARE)
        same &= np.abs((points - point) @ normal) < _SQUARE * mesh.extent
        with together(model.comm):
            oblique = np.abs(normals @ normal) > _SQUARE**0.5
            if (
                count == _MOST_PLANES
                or (mesh.frame.revolved and abs(normal[0]) > _SQUARE)
                or (oblique & ~same & ~np.isin(types, ("open", "absorbing"))).any()
            ):
                raise InputError(
                    f"the wall '{name}' reaches the open boundary, so the incident wave must be "
                    "reflected in it. That needs plane walls at right angles, or rigid ones that "
                    "the wave runs along. Enclose the scatterer in the open boundary.",
                    "incident",
                )
            factor: complex = 1 if condition.type == "neumann" else -1
            if condition.impedance:
                ratio = model.impedances[name].at(mesh.frame, point, omega)
                ratio = ratio * (waves.wavevectors[0] @ normal) / waves.fluid.inertia
                factor = complex((ratio - 1) / (ratio + 1))
        waves, left = waves.mirrored(point, normal, factor), left & ~same
    return waves


@dataclass(frozen=True)
class Background:
    cells: Cells
    waves: PlaneWaves

    def sources(self) -> Sources:
        """`−(A − A₀) p`, where A₀ is the form of the background's fluid."""
        cells, fluid = self.cells, self.waves.fluid
        lightness = cells.omega / fluid.inertia
        compliance = lightness * (fluid.wavenumber / cells.omega) ** 2
        contrast = cells.coefficients.less(lightness, compliance)
        differ = np.abs(contrast.lightness).max(axis=1) > 1e-9 * abs(lightness)
        differ |= np.abs(contrast.compliance).max(axis=1) > 1e-9 * abs(compliance)
        some = np.flatnonzero(differ[: cells.geometry.visible])
        form = replace(cells, coefficients=contrast, admittance=0 * cells.admittance)
        values = np.empty((len(some), cells.reference.unknowns, 1), complex)
        for part in chunks(len(some), 256 * cells.reference.unknowns):
            values[part, :, 0] = -form.multiply(some[part], self._unknowns(some[part]))
        return Sources(some, values)

    def add_to(self, fields: Array, cells: Array) -> None:
        """Make some cells' scattered fields total ones."""
        for part in chunks(len(cells), 256 * self.cells.reference.unknowns):
            fields[part] += self.cells.fields(cells[part], self._unknowns(cells[part])[..., None])

    def _unknowns(self, some: Array) -> Array:
        return projected_unknowns(
            self.cells.reference, self.cells.geometry[some], self.waves.pressure
        )
