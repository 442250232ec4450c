"""What it costs to make each cell's S, over that of a straight cell with a constant medium."""

import numpy as np

from pchdg.mesh.labels import Labels
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.choices import Choices
from pchdg.problem.grading import Draft, samples_of
from pchdg.runtime.arrays import Array

_VARYING = (0.3, 0.6)
"""More for a speed that varies, and for a density. With a density, a layer's cost twice that."""
_CURVED = {2: 3.5, 3: 7.0}


def set_up_costs(draft: Draft, mesh: WholeMesh, labels: Labels, choices: Choices) -> Array:
    """`mesh` has the draft's cells, and then those of its layer and ducts."""
    own, costs = len(draft.mesh.cells), np.ones(len(mesh.cells))
    if draft.medium_varies:
        layer = samples_of(draft.continuum, mesh.geometry[own:].anchored, labels.regions[own:])
        followed = np.array(choices.samplings(draft.continuum.case)) == "varying"
        for column, extra in enumerate(_VARYING):
            values = np.vstack([draft.samples.arrays[column], layer.arrays[column]]).T
            varies = np.ptp(values, axis=0) > 0.01 * choices.target * values[0]
            costs += extra * (varies & followed[labels.regions[:, column]])
        costs[own:] += (costs[own:] - 1) * (costs[own:] > 1 + _VARYING[0])
    if mesh.bends is not None and not mesh.faceted:
        costs[mesh.bends.cells] = _CURVED[mesh.frame.dimension]
    return costs
