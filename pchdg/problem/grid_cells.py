"""The cells that each grid gives a value to."""

from functools import partial

import numpy as np

from pchdg.case.domain import PROPERTIES
from pchdg.case.grid_checks import check_gaps, check_placement
from pchdg.case.grids import GridModel
from pchdg.case.schema import Case, grids, medium_entry
from pchdg.mesh.geometry import Geometry, bounding_box
from pchdg.mesh.labels import Labels
from pchdg.mesh.locate import claim_points
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report


def check_grids(
    case: Case,
    models: dict[str, GridModel],
    missing: dict[str, int],
    whole: Geometry,
    labels: Labels,
    report: Report,
) -> None:
    """Each grid must cover its cells, and have a value at every node inside them."""
    for key, model in models.items():
        cells = _cells(case, labels, key)
        if cells.any():
            geometry = whole if cells.all() else Geometry(whole.corners[cells])
            bounds = bounding_box(geometry.corners)
            placed = model.placed(bounds)
            check_placement(placed, bounds, report)
            if missing[key]:
                check_gaps(placed, geometry.corners, partial(_holds, geometry))


def cell_bounds(case: Case, whole: Geometry, labels: Labels) -> dict[str, Array]:
    """By key, the box (2, dimension) around a grid's cells."""
    bounds = {key: bounding_box(whole.corners[_cells(case, labels, key)]) for key in grids(case)}
    return {key: box for key, box in bounds.items() if np.isfinite(box).all()}


def _cells(case: Case, labels: Labels, key: str) -> Array:
    quantity = key.rpartition(".")[2]
    uses = [medium_entry(case, region, quantity)[0] == key for region in (*case.regions, None)]
    return np.array(uses)[labels.regions[:, PROPERTIES.index(quantity)]]


def _holds(geometry: Geometry, points: Array) -> Array:
    return claim_points(geometry, np.arange(len(geometry)), points, 0.0)[0] >= 0
