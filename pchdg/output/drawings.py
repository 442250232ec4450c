"""What goes into each of a run's pictures."""

from functools import partial

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.output.answers import answers
from pchdg.output.checkpoint import Checkpoint
from pchdg.output.field import Sampler
from pchdg.output.slices import sample_slices
from pchdg.output.solution import Slab
from pchdg.pictures.convergence import draw_convergence
from pchdg.pictures.far_field import draw_far_spectrum, draw_polar
from pchdg.pictures.figure import Drawing
from pchdg.pictures.losses import draw_losses
from pchdg.pictures.response import draw_response
from pchdg.pictures.survey import draw_survey
from pchdg.pictures.wavefield import draw_wavefield
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array
from pchdg.runtime.parallel import together

_MOST_CURVES, _MOST_LOBES, _MOST_PIXELS = 10, 5, 1000


def wavefield(model: Model, checkpoint: Checkpoint, slab: Slab) -> Drawing:
    """Of the first solve. Collective."""
    mesh, ids = model.mesh, np.arange(slab.rows.start, slab.rows.stop)
    sampler = Sampler(model.comm, slab.geometry, ids, model.reference.degree)
    with together(model.comm):
        pressure = checkpoint.fields(0, 0, slab.rows, 0)
    through = next(
        (points.coordinates[0] for points in (model.shots, model.sources) if len(points)), None
    )
    per_cell = 16 if model.reference.enriched else 8
    pixels = int(
        np.clip(per_cell * mesh.total_cells ** (1 / mesh.frame.dimension), 200, _MOST_PIXELS)
    )
    return partial(
        draw_wavefield,
        slices=sample_slices(sampler, pressure, slab.values["speed"], through, pixels),
        bounds=mesh.bounds,
        names=mesh.frame.names,
        frequency=frequencies(model.case)[0][0],
    )


def convergence(model: Model, checkpoint: Checkpoint) -> Drawing:
    shots = model.solves_per_frequency
    place, shot = np.divmod(spread(len(checkpoint.done) * shots, _MOST_CURVES), shots)
    shown = np.array(sorted(checkpoint.done))[place] * shots + shot
    histories = []
    for block in checkpoint.blocks(set(shown // shots)):
        for solve, history in zip(block.solves, block.history, strict=True):
            if block.frequency * shots + solve["shot"] in shown:
                labels = [f"{solve['frequency']:.6g} Hz, shot {solve['shot']}"]
                labels += ["DG residual", "error"] if len(shown) == 1 else []
                histories += list(zip(labels, history.T.copy(), strict=False))
    return partial(draw_convergence, histories=histories, tolerance=model.solver.tolerance)


def response(model: Model, checkpoint: Checkpoint) -> Drawing:
    """Of the first shot."""
    shown = spread(len(model.receivers), _MOST_CURVES)
    rows = [block.receivers[0, shown] for block in checkpoint.blocks() if block.shots.start == 0]
    hertz = np.array(frequencies(model.case)[0])
    return partial(draw_response, frequencies=hertz, pressures=np.array(rows), receivers=shown)


def survey(model: Model, checkpoint: Checkpoint) -> Drawing:
    """At the first frequency."""
    counts = model.solves_per_frequency, len(model.receivers)
    shots, receivers = (spread(count, _MOST_PIXELS) for count in counts)
    rows = [
        block.receivers[np.ix_(np.isin(block.shots, shots), receivers)]
        for block in checkpoint.blocks([0])
    ]
    hertz = frequencies(model.case)[0][0]
    return partial(draw_survey, frequency=hertz, pressures=np.concatenate(rows), counts=counts)


def has_losses(case: Case) -> bool:
    driven = any(wave.variables or wave() for wave in case.ports.values())
    return driven and len(frequencies(case)[0]) > 1


def losses(model: Model, checkpoint: Checkpoint) -> Drawing:
    """Of the first shot."""
    ports = answers(model, checkpoint.blocks())["ports"]
    return partial(
        draw_losses,
        frequencies=np.array(frequencies(model.case)[0]),
        losses=ports.loss_db[:, 0],
        names=ports.names,
        driven=ports.power_in.any(axis=(0, 1)),
        absorption=ports.absorption[:, 0],
        radiates=bool(model.exterior.layer),
    )


def has_far_field(case: Case) -> bool:
    return bool(case.far_field) and (len(frequencies(case)[0]) > 1 or _plane_of(case) is not None)


def _plane_of(case: Case) -> tuple[int, int] | None:
    """The two axes in whose plane the directions lie, if they are enough for a polar plot."""
    assert case.far_field
    vectors = case.far_field.directions or ()
    if (case.far_field.count or len(vectors)) <= _MOST_CURVES:
        return None
    used = sorted({axis for vector in vectors for axis, x in enumerate(vector) if abs(x) > 1e-9})
    return (used[0], used[1]) if len(used) == 2 else None if vectors else (0, 1)


def far_field(model: Model, checkpoint: Checkpoint) -> Drawing:
    """Of the first shot."""
    case, frame = model.case, model.mesh.frame
    far, hertz = answers(model, checkpoint.blocks())["far_field"], np.array(frequencies(case)[0])
    quantity = "target strength" if case.incident else "far field, 20 log10 |f|"
    vectors, levels, plane = far.directions, far.level_db[:, 0], _plane_of(case)
    if plane is None:
        shown = spread(len(vectors), _MOST_CURVES)
        return partial(
            draw_far_spectrum,
            frequencies=hertz,
            directions=vectors[shown],
            levels=levels[:, shown],
            quantity=quantity,
        )
    first, second = plane if frame.dimension == 3 else (0, 1)
    angles = np.arctan2(vectors[:, second], vectors[:, first])
    names: tuple[str, ...] = frame.names[first], frame.names[second]
    if frame.revolved:
        angles, names = np.abs(np.arctan2(*vectors.T)), ("the axis",)
        angles, levels = np.append(angles, -angles), np.tile(levels, 2)
    shown = spread(len(hertz), _MOST_LOBES)
    return partial(
        draw_polar,
        frequencies=hertz[shown],
        angles=angles,
        levels=levels[shown],
        axes_names=names,
        quantity=quantity,
    )


def spread(count: int, most: int) -> Array:
    """At most `most` evenly spread numbers below `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


FROM_BLOCKS = {
    "convergence.png": convergence,
    "response.png": response,
    "survey.png": survey,
    "loss.png": losses,
    "far_field.png": far_field,
}
