"""Warning of the errors that a case's own choices leave, and naming the key that cures each."""

import numpy as np

from pchdg.case.laws import varies
from pchdg.case.schema import frequencies
from pchdg.problem.choices import Choices
from pchdg.problem.error_model import ErrorModel
from pchdg.problem.grading import Draft
from pchdg.runtime.report import Report

NOTICEABLE = 0.02
"""The relative error from which a case that states no accuracy is warned."""
_COARSE = (12, 8, 6, 5)
"""Points per wavelength below which orders 0, 1, 2 and the rest lose all accuracy."""


def warn_of_cells(draft: Draft, choices: Choices, model: ErrorModel, report: Report) -> None:
    case, volumes = draft.continuum.case, draft.mesh.geometry.volumes
    highest = max(frequencies(case)[0])
    if choices.level:
        return
    if choices.accuracy:
        if (error := model.error(draft.phases)) > 1.5 * choices.accuracy:
            report.warn(
                f"these cells at order {choices.order} may be off by about {error:.2g}, which is "
                "above accuracy. Leave out mesh.size and order, so that accuracy chooses them."
            )
    elif not _too_coarse(draft, choices, highest, report) and not case.exact:
        drift = model.travel * np.average(model.drift(draft.phases), weights=volumes)
        if drift > NOTICEABLE:
            report.warn(
                f"dispersion adds up to {_percent(float(drift))} over the "
                f"{model.travel / (2 * np.pi):.0f} wavelengths that waves travel at {highest:.6g} "
                "Hz. Set accuracy, such as 0.01, in place of mesh.size and order."
            )
    error = _of_constant_cells(draft, choices, model.travel)
    if error > (choices.accuracy or NOTICEABLE) and not case.exact:
        report.warn(
            "the medium varies much within cells, and each cell takes one value, so the error may "
            f"be {_percent(error)}. Set accuracy, such as 0.01, or medium.sampling: varying."
        )


def _percent(error: float) -> str:
    return f"about {error:.0%}" if error < 0.5 else "50% or more"


def _too_coarse(draft: Draft, choices: Choices, hertz: float, report: Report) -> bool:
    geometry, order = draft.mesh.geometry, choices.order + choices.enriched
    points = (order + 1) * draft.medium.speed / (hertz * geometry.sizes / draft.mesh.parts)
    needed = _COARSE[min(order, len(_COARSE) - 1)] - choices.enriched
    share = geometry.volumes[points < needed].sum() / geometry.volumes.sum()
    if share > 0.01:
        report.warn(
            f"the mesh is too coarse for {hertz:.6g} Hz at order {choices.order}: {share:.0%} of "
            f"it has fewer than {needed} points per wavelength (down to {points.min():.2g}), so "
            "the result will be inaccurate. Use smaller cells or a higher order, or set accuracy."
        )
    return bool(share > 0.01)


def _of_constant_cells(draft: Draft, choices: Choices, travel: float) -> float:
    """Each cell scatters by what its mean leaves out, and the cells on the way add up at random."""
    continuum, regions = draft.continuum, draft.labels.regions
    constant = (np.array(choices.samplings(continuum.case)) != "varying")[regions[:, :2]]
    if not any(varies(e) for _, entries in continuum.groups(regions) for e in entries[:2]):
        return 0.0
    speed, density = (
        v.std(axis=1) / v.mean(axis=1) for v in (draft.samples.speed, draft.samples.density)
    )
    squares = constant[:, 0] * speed**2 + constant[:, 1] * density**2 / 4
    phases = draft.phases
    each = squares / draft.mesh.parts**2 * np.minimum(phases, 2) ** 4 / 16 * phases
    return float(np.sqrt(travel * np.average(each, weights=draft.mesh.geometry.volumes)) / 7)
