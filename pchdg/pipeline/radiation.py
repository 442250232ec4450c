"""What a solution gives beyond the mesh: waves in the ports, the far field, and receivers there."""

import numpy as np

from pchdg.case.schema import frequencies, wanted_accuracy
from pchdg.dg.sources import Sources
from pchdg.dg.surface_field import SurfaceField
from pchdg.mesh.faces import Faces
from pchdg.problem.exterior import directions
from pchdg.problem.harmonic import Harmonic
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import reduced
from pchdg.runtime.report import Report

_NULL = "the far field in the directions asked for is far below its mean over all directions"
_NOISE = 0.15
"""A far field's error, over its root mean square and the accuracy that was aimed at."""


def is_heard(model: Model) -> bool:
    """Whether it has receivers, ports or a far field."""
    return bool(model.receivers or model.case.ports or model.case.far_field)


def heard_cells(model: Model) -> Array:
    """This rank's cells from which some output is taken."""
    sides = [port.sides for port in model.exterior.ports]
    if model.case.far_field or len(model.receivers.beyond):
        sides.append(model.exterior.sides)
    cells = [each // model.reference.faces for each in sides]
    return np.unique(np.concatenate([model.receivers.located.cells, *cells]))


def port_waves(model: Model, harmonic: Harmonic, g: Array, sources: Sources) -> dict[str, Array]:
    """(shots, ports) each. Collective.

    `port_admittances` turn the plane waves into powers. Where higher modes may travel,
    `port_powers` are those of all modes that leave.
    """
    ports, outside = model.exterior.ports, harmonic.outside
    if not ports:
        return {}
    field, rows = _on(harmonic, model.exterior.mouths, g, sources), model.exterior.port_rows
    sums = [(field.integral(r) / p.area, field.power(r)) for p, r in zip(ports, rows, strict=True)]
    means, powers = reduced(model.comm, np.array(sums)).transpose(1, 2, 0)
    out, admittances = means - outside.incoming, outside.admittances
    values = {"ports": out, "port_admittances": np.tile(admittances, (len(out), 1))}
    if max(frequencies(model.case)[1]) > min(port.cut_on for port in ports):
        plane = admittances.real * np.abs(out) ** 2 / 2
        flows = reduced(model.comm, np.array([field.flow[r, 0].sum(axis=0) for r in rows])).T
        higher = powers.real - (means * flows.conj()).real / 2
        values["port_powers"] = plane + higher + 0j
    return values


def radiated(
    model: Model, harmonic: Harmonic, g: Array, sources: Sources, report: Report
) -> tuple[Array, dict[str, Array]]:
    """The pressure (shots, receivers beyond the mesh), and the far field. Collective."""
    exterior, fluid = model.exterior, harmonic.outside.fluid
    if fluid is None:
        return np.empty((sources.columns, 0)), {}
    field = _on(harmonic, exterior.rim, g, sources)

    def total(targets: Array, far: bool) -> Array:
        images = exterior.images(targets, far)
        own = sum(sign * field.radiated(fluid, at, far) for sign, at in images)
        return reduced(model.comm, np.ascontiguousarray(np.transpose(own)))

    pressures = total(model.receivers.coordinates[model.receivers.beyond], False)
    if not len(vectors := directions(model.case, model.mesh.frame)):
        return pressures, {}
    far = total(vectors, True) * ~exterior.behind(vectors, 1e-9, True)
    _warn_of_null(model, harmonic, far, reduced(model.comm, field.power(slice(None))), report)
    return pressures, {"far_field": far}


def _warn_of_null(
    model: Model, harmonic: Harmonic, far: Array, power: Array, report: Report
) -> None:
    """A far field's error is about the same in all directions, however weak it is in some."""
    fluid, frame, accuracy = harmonic.outside.fluid, model.mesh.frame, wanted_accuracy(model.case)
    if not (fluid and accuracy and model.choices.accuracy) or model.verdict:
        return
    if abs(fluid.wavenumber) * model.mesh.extent < 2:  # no narrow lobes, and hardly any power
        return
    angle = 2 * np.pi * (frame.dimension + frame.revolved - 1) / 2 ** len(model.exterior.mirrors)
    usual = np.sqrt(2 * abs(fluid.inertia / fluid.wavenumber) * np.abs(power) / angle)
    asked = np.sqrt((np.abs(far) ** 2).mean(axis=1))
    lost = _NOISE * model.choices.accuracy * usual > accuracy * asked
    if lost.any():
        report.warn(
            f"{_NULL} at {harmonic.system.cells.omega.real / (2 * np.pi):.6g} Hz, so it may miss "
            "the accuracy there. Unless it is zero by symmetry or behind a wall, use --check.",
            _NULL,
        )


def _on(harmonic: Harmonic, faces: Faces | None, g: Array, sources: Sources) -> SurfaceField:
    assert faces
    return SurfaceField.of(harmonic.system.hybrid, faces, harmonic.system.by_cell(g), sources)
