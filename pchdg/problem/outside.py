"""The fluids beyond the mesh at one frequency, the ports' loads, and what cannot be asked there."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from pchdg.case import limits
from pchdg.case.schema import frequencies, wanted_accuracy
from pchdg.dg.medium import Coefficients
from pchdg.dg.sources import Sources
from pchdg.dg.waves import Fluid
from pchdg.errors import InputError
from pchdg.mesh.geometry import lengths
from pchdg.mesh.locate import ROUNDING
from pchdg.mesh.simplex import quadrature
from pchdg.problem.exterior import directions, uniform_fluid
from pchdg.problem.loads import on_sides
from pchdg.problem.model import Model
from pchdg.problem.points import spans
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.parallel import reduced

_VARIES = "the medium is not uniform along the open boundary"


@dataclass(frozen=True)
class Outside:
    fluid: Fluid | None
    """Beyond the open boundary, if anything is asked there."""
    admittances: Array
    """Of each port: the volume flow of a plane wave of unit pressure."""
    incoming: Array

    @classmethod
    def at(cls, model: Model, coefficients: Coefficients, omega: complex) -> "Outside":
        """Refuses a medium that is not uniform where it must be. Collective."""
        exterior, slack = model.exterior, max(1e-5, 0.02 * (wanted_accuracy(model.case) or 0))

        def fluid_of(cells: range) -> Fluid | None:
            return uniform_fluid(model.comm, model.mesh.ids, coefficients, cells, omega, slack)

        fluid, admittances = None, []
        if model.case.far_field or len(model.receivers.beyond):
            fluid = None if exterior.obstacle else fluid_of(exterior.layer)
            if fluid is None:
                raise _refusal(model, exterior.obstacle or _VARIES)
        for port in exterior.ports:
            if not (own := fluid_of(port.duct)):
                raise InputError(
                    "the medium is not uniform across this port, so it has no plane wave. Add a "
                    "length of duct with one medium, and put the port at its end.",
                    f"ports.{port.name}",
                )
            admittances.append(port.area * own.wavenumber / own.inertia)
        return cls(fluid, np.array(admittances, complex), incoming(model, omega))

    def loads(self, model: Model) -> Sources:
        """A sheet of sources on a port sends its wave both ways, and the duct swallows one."""
        reference, exterior, terms = model.reference, model.exterior, []
        flows = 2 * self.incoming * self.admittances
        for port, rows, flow in zip(exterior.ports, exterior.port_rows, flows, strict=True):
            assert exterior.mouths
            moments = exterior.mouths.moments[rows, : reference.face_modes]
            terms.append(on_sides(model, port.sides, flow / port.area * moments))
        return Sources.summed(terms, reference.unknowns, 1)


def incoming(model: Model, omega: complex) -> Array:
    """The amplitude sent into each port."""
    frame = model.mesh.frame
    pairs, origin = model.case.ports.items(), np.zeros(frame.dimension)
    return np.array([frame.evaluate(a, origin, f"ports.{n}", omega) for n, a in pairs], complex)


def check_outside(model: Model) -> None:
    """Refuse, before any solve, what cannot be found beyond the mesh. Collective."""
    case, (_, omegas) = model.case, frequencies(model.case)
    count = len(directions(case, model.mesh.frame)) * len(omegas) * model.solves_per_frequency
    if count > limits.RECEIVER_VALUES:
        raise InputError(
            f"frequencies × shots × directions is past the limit of {limits.RECEIVER_VALUES:.0e}. "
            "Take fewer directions.",
            "far_field",
        )
    for omega in omegas if case.ports else ():
        incoming(model, omega)
    Outside.at(model, model.coefficients, max(omegas))
    if len(beyond := model.receivers.beyond):
        points = model.receivers.coordinates[beyond]
        solid = model.exterior.behind(points, ROUNDING * model.mesh.extent)
        solid |= _enclosed(model, points) | (model.mesh.frame.revolved & (points[:, 0] < 0))
        if solid.any():
            raise model.receivers.refusal(
                beyond[solid], f"It lies in an obstacle or behind a wall. {spans(model.mesh)}"
            )


def _enclosed(model: Model, points: Array) -> Array:
    """The open boundary is convex, so a point outside is above one of its tangent planes."""
    geometry, sides = model.mesh.geometry, model.exterior.sides
    on, normals = geometry.on_sides(sides, quadrature(geometry.dimension - 1, 6)[0])
    normals = normals.real / lengths(normals.real)[..., None]
    slack = 0.02 * geometry.diameters[sides // model.reference.faces, None]
    offsets, heights = ((on * normals).sum(axis=2) - slack).ravel(), np.empty(len(points))
    for part in chunks(len(points), 16 * len(offsets) + 8):
        above = points[part] @ normals.reshape(-1, geometry.dimension).T - offsets
        heights[part] = above.max(axis=1, initial=-np.inf)
    return reduced(model.comm, heights, MPI.MAX) < 0


def _refusal(model: Model, reason: str) -> InputError:
    if len(beyond := model.receivers.beyond):
        return model.receivers.refusal(
            beyond, f"The field there cannot be found, as {reason}. {spans(model.mesh)}"
        )
    remedy = ". Enclose all that varies in that boundary" * (reason == _VARIES)
    return InputError(f"a far field cannot be found, as {reason}{remedy}.", "far_field")
