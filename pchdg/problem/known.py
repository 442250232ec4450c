"""The case's exact solution and incident wave, at one frequency."""

import numpy as np

from pchdg.case.excitation import Exact
from pchdg.case.expression import Expression
from pchdg.case.frame import Frame
from pchdg.case.schema import wanted_accuracy
from pchdg.case.values import ONE
from pchdg.dg.fields import Wave
from pchdg.dg.medium import Medium
from pchdg.dg.waves import Fluid, PlaneWaves, cavity_wave, interface_wave
from pchdg.errors import InputError
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import value_range

_STENCIL = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
"""Central differences of sixth order."""


def amplitude(model: Model, expression: Expression | None, omega: complex, key: str) -> complex:
    origin = np.zeros(model.mesh.frame.dimension)
    return complex(model.mesh.frame.evaluate(expression or ONE, origin, f"{key}.amplitude", omega))


def incident_wave(model: Model, omega: complex) -> PlaneWaves | None:
    """Collective."""
    incident, mesh = model.case.incident, model.mesh
    if incident is None:
        return None
    absorbing = [
        n
        for n, condition in enumerate(model.case.boundaries.values())
        if condition.type == "absorbing"
    ]
    cells = (np.isin(mesh.labels.conditions, absorbing) & (mesh.interior == 0)).any(axis=1)
    cells[mesh.geometry.visible :] = True  # the layer continues the medium on the open boundary
    where = "along the absorbing or open boundary, where the wave enters"
    fluid = _fluid(model, cells, omega, "incident", where)
    return _plane(
        model,
        fluid,
        incident.direction,
        amplitude(model, incident.amplitude, omega, "incident"),
        "incident",
    )


def exact_wave(model: Model, omega: complex) -> Wave | None:
    """The exact solution, if the case names one. Collective."""
    exact, centres = model.case.exact, model.mesh.geometry.centres
    if exact is None:
        return None
    if exact.type == "expression":
        return _from_expressions(model.at(omega), exact, omega)
    strength = amplitude(model, exact.amplitude, omega, "exact")
    if exact.type == "plane_wave":
        fluid = _fluid(model, np.ones(len(centres), bool), omega, "exact", "everywhere")
        wave = _plane(model, fluid, exact.direction or (), strength, "exact")
        return lambda _, points: wave(points)
    position, radii = 0.5 if exact.position is None else exact.position, exact.radii or (0.25, 0.5)
    if exact.type == "cavity" and model.mesh.frame.dimension != 2:
        raise InputError("the cavity is a 2D solution, but the mesh is 3D.", "exact")
    if exact.type == "cavity":
        beyond = np.linalg.norm(centres, axis=1) > radii[0]
        where = f"on each side of r = {radii[0]:g}"
    else:
        beyond, where = centres[:, 0] > position, f"on each side of x = {position:g}"
    fluids = (
        _fluid(model, ~beyond, omega, "exact", where),
        _fluid(model, beyond, omega, "exact", where),
    )
    if exact.type == "cavity":
        return cavity_wave(fluids, beyond, radii)
    return interface_wave(
        fluids, beyond, np.pi / 4 if exact.angle is None else exact.angle, position, strength
    )


def _plane(
    model: Model, fluid: Fluid, direction: tuple[float, ...], strength: complex, key: str
) -> PlaneWaves:
    frame = model.mesh.frame
    vector = Frame(frame.flat).project(np.array([direction]), f"{key}.direction")[0]
    wavevector = fluid.wavenumber * vector / np.linalg.norm(vector)
    return PlaneWaves(fluid, wavevector[None], np.array([strength]))


def _fluid(model: Model, cells: Array, omega: complex, key: str, where: str) -> Fluid:
    speed, density, quality = model.at(omega).medium[cells].arrays
    low, high = np.transpose(
        [value_range(model.comm, v) for v in (speed, density.real, density.imag, quality)]
    )
    if low[0] > high[0]:
        raise InputError(f"this needs cells {where}, and there are none.", key)
    if (high > low + np.abs(low) * max(1e-9, 0.01 * (wanted_accuracy(model.case) or 0))).any():
        raise InputError(f"this needs a medium that is uniform {where}; correct the medium.", key)
    inertia = omega * (complex(low[1], low[2]) if low[2] else low[1])
    return Fluid(complex(Medium(low[0], low[1], low[3]).wavenumber(omega)), inertia)


def _from_expressions(model: Model, exact: Exact, omega: complex) -> Wave:
    frame = model.mesh.frame
    if exact.velocity is not None and len(exact.velocity) != frame.dimension:
        raise InputError(f"give {frame.dimension} components, as the mesh needs.", "exact.velocity")

    def pressure(points: Array) -> Array:
        assert exact.pressure
        return frame.evaluate(exact.pressure, points, "exact.pressure", omega)

    def wave(cells: Array, points: Array) -> Array:
        if exact.velocity is not None:
            velocity = [
                frame.evaluate(part, points, "exact.velocity", omega) for part in exact.velocity
            ]
        else:
            step = 1e-4 * model.mesh.geometry.heights[cells].min(axis=1)[:, None]
            scale = 1j * omega * model.medium.density[cells, None] * step
            shifts = [step[..., None] * axis for axis in np.eye(frame.dimension)]
            velocity = [
                sum(
                    w * (pressure(points + n * shift) - pressure(points - n * shift))
                    for n, w in _STENCIL.items()
                )
                / scale
                for shift in shifts
            ]
        return np.stack([pressure(points), *velocity], axis=-1).astype(complex)

    return wave
