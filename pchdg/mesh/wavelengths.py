"""The speed that sizes cells in a medium that is complex or depends on the frequency."""

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.frame import Frame
from pchdg.case.grids import GridModel
from pchdg.case.laws import Entry, Law, as_given, laws
from pchdg.case.schema import Case, frequencies
from pchdg.runtime.arrays import Array

_PROBES = 8


def sized_regions(case: Case) -> list[str]:
    """Those whose waves are not as long as `medium`'s. Where they overlap, the last one counts."""
    every = laws(case)
    lossy = [
        name
        for name, region in case.regions.items()
        if region.speed is None and case.medium.speed is not None
        if every[name] != every[None] and not (every[name].plain and every[None].plain)
    ]
    return lossy + [name for name, region in case.regions.items() if region.speed is not None]


def sizing_speeds(
    case: Case,
    law: Law,
    models: dict[str, GridModel],
    frame: Frame,
    bounds: Array,
    points: Array,
    speeds: Array | None = None,
) -> Array:
    """The highest ω over the greatest |κ| at points (..., dimension). `speeds` are a grid's."""
    flat, omegas = points.reshape(-1, frame.dimension), frequencies(case)[1]
    probes = slice(0, None, len(flat) // _PROBES + 1)
    gridded: dict[str, Array] = {}
    for key, given in law.entries:
        if key == law.entries[0][0] and speeds is not None:
            gridded[key] = speeds.ravel()
        elif isinstance(given, Grid):
            gridded[key] = np.full(len(flat), np.median(models[key].nodes(bounds, 1000).values))

    def values(entry: Entry, omega: float, some: slice) -> Array:
        key, given = entry
        if given is None or isinstance(given, Grid):
            return gridded[key][some] if given else np.array(np.inf)
        return as_given(entry, frame.evaluate(given, flat[some], key, omega, check=False))

    def slowness(omega: float, some: slice = probes) -> Array:
        return law.fluid(omega, *(values(entry, omega, some) for entry in law.entries))[0]

    with np.errstate(all="ignore"):
        each = (
            abs(omega * slowness(omega, slice(None))) for omega in law.telling(omegas, slowness)
        )
        return np.reshape(max(omegas) / np.max(list(each), axis=0), points.shape[:-1])
