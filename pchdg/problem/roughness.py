"""Splitting the cells in which no polynomial follows the medium, as at a jump between faces."""

import numpy as np

from pchdg.errors import point_text
from pchdg.mesh.subdivide import Subdivision
from pchdg.problem.choices import Choices
from pchdg.problem.grading import MOST_ROUNDS, Draft
from pchdg.problem.projection import roughness
from pchdg.problem.sampling import sample_medium
from pchdg.runtime.arrays import Array, chunks
from pchdg.runtime.report import Report


def for_medium(draft: Draft, choices: Choices, travel: float, ends: Array, report: Report) -> Draft:
    """`ends` are sparse receivers and their sources, if there are such.

    Only their cells' errors then count in full. Any other cell's counts twice as a factor, for the
    wave that comes and the one that leaves, and adds up along the `travel` as dispersion does.
    """
    continuum, dimension = draft.continuum, draft.mesh.frame.dimension
    if not draft.medium_varies:
        return draft
    most, samplings = 4 * len(draft.mesh.cells) + 3000, choices.samplings(continuum.case)
    seen = [min(choices.order + 1, degree) for degree in choices.medium_degrees(dimension)]
    target = choices.target
    if continuum.case.incident:  # the error counts against what the contrast scatters
        ranges = (np.ptp(v) / v.min() for v in (draft.samples.speed, draft.samples.density))
        target *= np.clip(0.4 * max(ranges), 1e-3, 1)
    mean = target
    if len(ends) and not continuum.case.incident:
        mean = float(np.clip(np.sqrt(2 * target / travel), target, 2 * target))

    def too_rough() -> Array:
        wanted, errors = _too_rough(draft, rough, choices.order, target, mean)
        wanted[draft.holding(ends, np.flatnonzero(errors > target))] = True
        return wanted

    def measured(cells: Array, parts: int) -> Array:
        """(cells, 2): the root mean square over the children of each."""
        found = np.empty((len(cells), 2))
        for some in chunks(len(cells), 100 * parts**dimension):
            cut = Subdivision(draft.mesh.geometry[cells[some]], parts)
            geometry = cut.geometry() if parts > 1 else cut.parents
            regions = draft.labels.regions[cells[some]][cut.parent]
            constants = sample_medium(continuum, geometry, regions, samplings)
            each = roughness(continuum, geometry, regions, constants, seen)
            found[some] = np.sqrt((each.reshape(-1, cut.count, 2) ** 2).mean(axis=1))
        return found

    new, parts = np.arange(len(draft.mesh.cells)), draft.mesh.parts
    rough, final = np.zeros((len(new), 2)), np.zeros(len(new), bool)
    for _ in range(MOST_ROUNDS):
        rough[new], final[new] = measured(new, 1), parts == 1
        wanted = too_rough()
        # A cell is rougher than its children, so only those that would be split need a closer look.
        while len(doubtful := np.flatnonzero(wanted & ~final)):
            rough[doubtful], final[doubtful] = measured(doubtful, parts), True
            wanted = too_rough()
        if not wanted.any():
            break
        if len(rough) + 2 * wanted.sum() > most:
            place = point_text(draft.mesh.geometry.centres[rough.sum(axis=1).argmax()])
            report.warn(
                f"the medium jumps or kinks inside cells, such as near {place}, and the accuracy "
                "may be missed. Put faces there with mesh.horizons or regions, or run with --check."
            )
            break
        draft, parent, new = draft.halved(wanted)
        rough, final = rough[parent], final[parent]
    return draft


def _too_rough(
    draft: Draft, rough: Array, order: int, target: float, mean: float
) -> tuple[Array, Array]:
    """The pressure is one derivative smoother than 1/ρ, and two smoother than 1/(ρc²).

    That gives an error in each cell, which is returned too, and whose root mean square may be
    `mean`. A jump in density also reflects wrongly, however few cells it crosses.
    """
    steps, volumes = draft.phases / (2 * order + 2), draft.mesh.geometry.volumes
    lightness, compliance = rough.T
    errors = 1.4 * steps * (lightness + steps * compliance)
    rising = np.argsort(errors)
    # A jump crosses only one layer of a cell's children.
    wanted = 3 * steps * lightness**2 * draft.mesh.parts > target
    wanted[rising] |= np.cumsum((errors**2 * volumes)[rising]) > mean**2 * volumes.sum()
    if wanted.any():  # take enough at once that few rounds are needed
        wanted |= errors > 0.7 * errors[wanted].max()
    return wanted, errors
