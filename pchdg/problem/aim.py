"""Aiming finer where what is asked for is far weaker than the field that makes it."""

from dataclasses import replace

import numpy as np

from pchdg.case import limits
from pchdg.case.frame import Frame
from pchdg.case.schema import Case, frequencies, given, wanted_accuracy
from pchdg.dg.medium import Medium
from pchdg.problem.choices import Choices, choose
from pchdg.problem.exterior import directions, open_sides
from pchdg.problem.grading import Draft

_SIDE_LOBES = {2: (3.0, 0.01), 3: (0.25, 0.1)}
"""How fast the aim falls with κa, and its floor. In 2D a margin for nulls costs next to nothing."""
_OUTLETS = {2: 0.1, 3: 0.5}
_PATTERN = 8
"""So many directions are taken to include a source's main lobe."""


def aimed(case: Case, draft: Draft, travel: float, weakness: float) -> Choices:
    """`choose`, for a far field outside its main lobe, an outlet's wave, or a light scatterer."""
    accuracy, mesh = wanted_accuracy(case), draft.mesh
    dimension = mesh.frame.dimension
    if accuracy is None:
        return choose(case, dimension, travel, weakness)
    share = _OUTLETS[dimension] if len(case.ports) > 1 else 1.0
    quiet = 1.0
    if len(cells := open_sides(case, draft.labels) // (dimension + 1)):
        outside = draft.medium[cells]
        if case.far_field:
            reach = np.ptp(mesh.nodes, axis=0).max() / 2 / outside.speed.min()
            omegas = frequencies(case)[1]
            share = min(share, _side_lobes(case, mesh.frame, max(omegas) * reach))
            quiet = min(1.0, min(omegas) * reach)  # a small body's near field barely radiates
        if case.incident:
            quiet *= _lightness(draft.medium, outside)
    finer = {"accuracy": max(accuracy * share, limits.ACCURACY)}
    choices = choose(
        case.model_copy(update=finer) if share < 1 else case, dimension, travel, weakness
    )
    if quiet == 1 or given(case.solver, "tolerance"):
        return choices
    return replace(choices, tolerance=max(float(f"{choices.tolerance * quiet:.1g}"), 1e-11))


def _side_lobes(case: Case, frame: Frame, size: float) -> float:
    """The main lobe is 1/κa wide. Beside it, the parts of the body cancel each other."""
    vectors = directions(case, frame)
    if case.incident:
        ahead = Frame(frame.flat).project(np.array([case.incident.direction]), "incident.direction")
        gaps = np.linalg.norm(vectors - ahead / np.linalg.norm(ahead), axis=1)
        if gaps.min() * size < 1:
            return 1.0
    elif len(vectors) >= _PATTERN:
        return 1.0
    fall, floor = _SIDE_LOBES[frame.dimension]
    return max(1 / (1 + fall * size), floor)


def _lightness(medium: Medium, outside: Medium) -> float:
    """In a light body the scattered field cancels the incident one, and holds most energy."""
    return float(np.sqrt(medium.impedance.min() / outside.impedance.min()))
