"""Splitting cells where the wavelength alone does not tell the error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.case.laws import varies
from pchdg.case.schema import frequencies
from pchdg.dg.medium import Medium
from pchdg.mesh import corners
from pchdg.mesh.geometry import Geometry
from pchdg.mesh.labels import Labels
from pchdg.mesh.locate import clearances, holders, near_pairs
from pchdg.mesh.split import bisect
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.choices import Choices
from pchdg.problem.continuum import Continuum
from pchdg.problem.error_model import ErrorModel
from pchdg.runtime.arrays import Array, chunks

MOST_ROUNDS = 60
_AT_SOURCE, _AT_RECEIVER, _IF_CURVED = 0.75, 0.9, 0.8
"""On the phase across a cell."""
_FEW_CELLS, _FEW_SHARE = 200, 0.05
"""Receivers are sparse if they lie in so few cells, or in this share of them."""
_NEAR = 0.05
"""A cell holds a point that lies within this share of its span."""
_OUTLIER = {2: 1.3, 3: 1.45}
"""gmsh's cells vary, but few are larger than was asked by this factor."""
_DECAY = {2: (1.0, 1.4), 3: (0.9, 0.9)}
"""The wavenumber that a rate of decay counts as, and the same beyond a strong contrast."""
_STRONG = 3
"""From this ratio of speeds on, nearly all of the slower medium's waves decay in the faster."""
_ON_AXIS = 0.4
"""On a cell's size. A polynomial is least accurate on the axis, where its error has no weight."""
_KINDS = {"dirichlet": corners.SOFT, "open": corners.OPEN}


@dataclass(frozen=True)
class Draft:
    """The user's cells on rank 0, while they are being refined."""

    continuum: Continuum
    mesh: WholeMesh
    labels: Labels
    samples: Medium
    """(cells, points): at the centre, and towards each vertex."""

    @classmethod
    def of(cls, continuum: Continuum, mesh: WholeMesh, labels: Labels) -> "Draft":
        return cls(continuum, mesh, labels, samples_of(continuum, mesh.geometry, labels.regions))

    @cached_property
    def medium(self) -> Medium:
        """Rough means. The speed leans to the slowest part of each cell."""
        at = self.samples
        return Medium((at.speed**-4).mean(axis=1) ** -0.25, at.density[:, 0], at.quality[:, 0])

    @cached_property
    def wavenumbers(self) -> Array:
        """At the highest frequency. A slow medium's short waves decay into each cell at its rim."""
        own = np.abs(self.medium.wavenumber(max(frequencies(self.continuum.case)[1])))
        at_nodes = np.zeros(len(self.mesh.nodes))
        np.maximum.at(at_nodes, self.mesh.cells, own[:, None])
        beside = at_nodes[self.mesh.cells].max(axis=1)
        weak, strong = _DECAY[self.mesh.frame.dimension]
        factor = np.where(beside > _STRONG * own, strong, weak)
        return np.maximum(own, factor * np.sqrt(beside**2 - own**2))

    @property
    def medium_varies(self) -> bool:
        """Whether it may within a region."""
        groups = self.continuum.groups(self.labels.regions)
        return any(varies(entry) for _, entries in groups for entry in entries)

    @cached_property
    def phases(self) -> Array:
        """Across the cells that each one ends up as."""
        return self.wavenumbers * self.mesh.geometry.spans / self.mesh.parts

    def holding(self, points: Array, cells: Array) -> Array:
        """Those of the cells that hold any of the points."""
        return cells[holders(self.mesh.geometry[cells], points)]

    def halved(self, wanted: Array) -> tuple["Draft", Array, Array]:
        """Also each cell's parent, and the cells that are new."""
        mesh, labels, parent = bisect(self.mesh, self.labels, wanted)
        new, values = np.flatnonzero(np.bincount(parent)[parent] > 1), self.samples[parent].arrays
        fresh = samples_of(self.continuum, mesh.geometry[new], labels.regions[new])
        for whole, part in zip(values, fresh.arrays, strict=True):
            whole[new] = part
        return Draft(self.continuum, mesh, labels, Medium(*values)), parent, new


def samples_of(continuum: Continuum, geometry: Geometry, regions: Array) -> Medium:
    count = geometry.dimension + 1
    points = np.vstack([np.full(count, 1 / count), 0.7 * np.eye(count) + 0.3 / count])
    return continuum.in_cells(geometry, regions, points)


def for_waves(
    draft: Draft, model: ErrorModel, target: float, admit: Callable[[float], None]
) -> Draft:
    """Split the cells that are far too large, and then more until the model is content."""
    phase = model.phase(target)
    # In 3D a split also halves all cells round an edge. So a near miss splits the largest first.
    step = 0.93 if model.dimension == 3 and model.error(draft.phases) <= 3 * target else 0
    for _ in range(MOST_ROUNDS):
        phases, most = draft.phases, phase * _OUTLIER[model.dimension]
        if model.error(phases) > 2 * target:
            most = np.clip(step * phases.max(), 1.1 * phase, most)
        if not (wanted := phases > most).any():
            break
        admit(float((np.maximum(phases / most, 1) ** model.dimension).sum()) * draft.mesh.children)
        draft = draft.halved(wanted)[0]
    return draft


def for_sources(
    draft: Draft, choices: Choices, phase: float, sources: Array, receivers: Array
) -> Draft:
    """Grade towards each source that has a receiver close by, and towards that receiver.

    Far from a source, its singularity does no harm: by reciprocity, its cell need only resolve the
    wave that would come from the receiver. But all receivers share that cell's error, so it is
    made smaller than the others, whose phase is `phase`.
    """
    if not len(sources):
        return draft
    wavelength, parts = 2 * np.pi / draft.wavenumbers.max(), draft.mesh.parts
    if len(receivers):
        pairs = (sources, receivers), (receivers, sources)
        points, gaps = (
            np.vstack(pairs[0]),
            np.concatenate([_gaps(*p, 1e-6 * wavelength) for p in pairs]),
        )
        if draft.mesh.frame.dimension == 3:  # the source's small cells already keep the two apart
            gaps[len(sources) :] *= 1.4
    else:
        points, gaps = sources, np.full(len(sources), wavelength / 2)
    gaps = np.maximum(gaps, draft.continuum.case._nearest)
    largest = gaps * min(1.9 * choices.target ** (1 / (choices.order + 1)), 0.8)
    if draft.mesh.frame.revolved:
        largest = np.where(points[:, 0] < largest / 2, _ON_AXIS * largest, largest)
    is_source = np.arange(len(points)) < len(sources)
    # A large cell beside the source spoils its own neighbours, which a fine accuracy feels.
    reach = np.clip(0.2 * np.log10(3e-3 / (choices.target * choices.weakness)), _NEAR, 0.5)
    close = is_source | (largest < draft.mesh.geometry.diameters.max() / parts)
    points, largest, is_source = points[close], largest[close], is_source[close]
    suspects = np.arange(len(draft.mesh.cells))
    for _ in range(MOST_ROUNDS):
        geometry = draft.mesh.geometry[suspects]
        spans = np.repeat(geometry.spans[:, None] / parts, geometry.dimension + 1, axis=1)
        rows, near = near_pairs(geometry, points, reach * spans)
        holds = clearances(geometry[rows], points[near]) <= _NEAR * spans[rows, 0]
        large, cells = geometry.diameters[rows] / parts > largest[near], suspects[rows]
        coarse = holds & (draft.phases[cells] > _AT_SOURCE * phase)
        wanted = cells[np.where(is_source[near], large | coarse, large & holds)]
        if not len(wanted):
            break
        draft, parent, new = draft.halved(wanted)
        suspects = np.union1d(new, np.searchsorted(parent, cells))
    return draft


def are_sparse(draft: Draft, receivers: Array) -> bool:
    """Whether to single the receivers out. Triangles vary too little in size for that to pay."""
    count = len(draft.mesh.cells)
    if draft.mesh.frame.dimension == 2:
        return False
    return (
        0 < len(draft.holding(receivers, np.arange(count))) <= max(_FEW_CELLS, _FEW_SHARE * count)
    )


def for_receivers(draft: Draft, phase: float, receivers: Array) -> Draft:
    """A receiver has its own cell's error, so the few in large cells would have most of all."""
    return _split(draft, lambda now: now.holding(receivers, _above(now, _AT_RECEIVER * phase)))


def for_curves(draft: Draft, phase: float, receivers: Array) -> Draft:
    """A curved cell's polynomials are bent with it, and a receiver has that cell's own error."""

    def wanted(now: Draft) -> Array:
        if (bends := now.mesh.geometry.bends) is None:
            return np.empty(0, np.int64)
        return now.holding(receivers, np.intersect1d(bends.cells, _above(now, _IF_CURVED * phase)))

    return _split(draft, wanted)


def for_axis(draft: Draft, phase: float, points: Array) -> Draft:
    """Split the cells that touch the axis of a body of revolution and hold one of the points."""

    def wanted(now: Draft) -> Array:
        large = _above(now, _ON_AXIS * phase)
        radii = now.mesh.geometry.corners[large, :, 0]
        large = large[radii.min(axis=1) < 0.2 * radii.max(axis=1)]
        return large[holders(now.mesh.geometry[large], points, _NEAR)]

    return _split(draft, wanted)


def _above(draft: Draft, phase: float) -> Array:
    return np.flatnonzero(draft.phases > phase)


def _split(draft: Draft, wanted: Callable[[Draft], Array]) -> Draft:
    """Halve the cells that are wanted, until none is."""
    for _ in range(MOST_ROUNDS):
        if not len(cells := wanted(draft)):
            break
        draft = draft.halved(cells)[0]
    return draft


def _gaps(points: Array, others: Array, least: float) -> Array:
    """From each point to the nearest of the others that is not at the very same place."""
    gaps = np.empty(len(points))
    for part in chunks(len(points), others.nbytes, multiple=1):
        squares = ((points[part, None] - others) ** 2).sum(axis=2)
        gaps[part] = np.sqrt(np.where(squares > least**2, squares, np.inf).min(axis=1))
    return gaps


def for_corners(draft: Draft, choices: Choices) -> Draft:
    """Grade towards re-entrant corners, changes of condition, and corners of a jump in density."""
    mesh, conditions = draft.mesh, list(draft.continuum.case.boundaries.values())
    kinds = [(_KINDS.get(each.type, corners.HARD), conditions.index(each)) for each in conditions]
    middles = corners.ridge_middles(mesh.frame.dimension)[1]
    beside = (1 - 1e-3) * middles + 1e-3 / middles.shape[1]
    density = draft.continuum.in_cells(mesh.geometry, draft.labels.regions, beside).density
    ridges = corners.singular_ridges(mesh, draft.labels, np.array(kinds), 1 / density)
    resolved = np.maximum(draft.phases[ridges.cells], 1 / mesh.parts) / (choices.order + 1) ** 2
    errors = 0.3 * ridges.strengths * resolved ** (2 * ridges.exponents)
    rings = np.log(errors / choices.target) / (-2 * ridges.exponents * np.log(corners.RATIO))
    rings = np.ceil(rings).clip(0, 8).astype(int)
    if not rings.any():
        return draft
    mesh, labels = corners.grade(mesh, draft.labels, ridges.nodes[rings > 0], rings[rings > 0])
    return Draft.of(draft.continuum, mesh, labels)
