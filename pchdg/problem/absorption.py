"""How deep the absorbing layer is, and how its depth is shared among rows of cells."""

from dataclasses import dataclass

import numpy as np

from pchdg.case.schema import Case, frequencies
from pchdg.mesh.labels import Labels
from pchdg.mesh.locate import holders
from pchdg.mesh.topology import WholeMesh
from pchdg.problem.journey import spread
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

_ANGLE = np.radians(42)
"""Of the complex depth. A steeper one absorbs sooner, but sweeps diverge from about 55 degrees."""
_FIRST = {2: 1.2, 3: 1.65}
"""The first row over a cell. Waves decay in it, so it may be deeper; above 10/κ sweeps suffer."""
_HIGH_ORDER, _FIRST_IF_HIGH = 6, 1.45
"""A deep row's error grows with the power of the order, so from this one on it is less deep."""
_GROWTH = 2.0
"""From one row to the next, at most."""
_REFRACTED = 0.03
_HEAD_WAVE = (0.1, 0.6)
"""Its share of the field, and its least wavenumber over that of a slow medium that it crosses."""
_SPARE = {2: 2.0, 3: 1.0}
"""On the depth. In 2D a further row costs next to nothing."""
_NEAR_CUT_ON = 0.04
"""The least axial wavenumber of a duct's mode, over κ, that the layer is deep enough for."""
_STEEPEST = 3.0
"""Of imaginary over real depth, in a layer whose thickness is given."""


@dataclass(frozen=True)
class Absorption:
    """Gives `add_layer` its depths."""

    case: Case
    mesh: WholeMesh
    labels: Labels
    speed: Array
    """Of each cell."""
    sources: Array
    receivers: Array
    reflection: float
    """What may come back."""
    phase: float
    """What a cell resolves."""
    report: Report
    fastest: Array
    """Of each cell: `speed`, but for the longest waves."""
    order: int

    def __call__(self, sides: Array, places: Array, guided: bool) -> Array:
        geometry, omegas = self.mesh.geometry, frequencies(self.case)[1]
        cells = sides // (geometry.dimension + 1)
        fastest = _spread_out(self._felt(cells), places, np.maximum)
        slowest = _spread_out(self.speed[cells], places, np.minimum)
        width = geometry.areas.ravel()[sides] ** (1 / (geometry.dimension - 1))
        width = _spread_out(width, places, np.maximum) * (1 if geometry.dimension == 2 else 1.5)
        over = _FIRST[geometry.dimension]
        over = min(over, _FIRST_IF_HIGH) if self.order >= _HIGH_ORDER else over
        phase = min(over * self.phase, 10)
        parts = self.mesh.parts  # the ranks cut each row into as many, and each face's edges
        first = np.minimum(parts * phase * slowest / max(omegas), 1.5 * over * width)
        lowest = min(omegas) + self.case._damping / np.tan(_ANGLE)  # real depth damps then too
        decay = self._decay(sides, lowest / fastest.max())
        if guided:
            decay = max(decay, np.log(1 / self.reflection) / (2 * _NEAR_CUT_ON))
        total = np.exp(1j * _ANGLE) * decay / np.sin(_ANGLE) * fastest / lowest
        index = self.labels.conditions.ravel()[sides].min()
        name, condition = list(self.case.boundaries.items())[index]
        if thickness := condition.thickness:
            if total.imag.max() > 1.5 * _STEEPEST * thickness:
                self.report.warn(
                    f"boundaries.{name}.thickness is too thin to absorb these waves well. Leave it "
                    f"out, or make it {total.imag.max() / _STEEPEST:.2g} or more."
                )
            total = thickness + 1j * total.imag.clip(thickness / 2, _STEEPEST * thickness)
        ratio = np.abs(total) / first
        growth = 1 + parts * (_GROWTH - 1)  # no part is then deeper than an uncut row at its depth
        count = int(
            np.ceil(np.log1p((growth - 1) * np.quantile(ratio, 0.8)) / np.log(growth) - 0.1)
        )
        return total[:, None] * _shares(ratio, max(count, 1))

    def _felt(self, cells: Array) -> Array:
        """The speed that sets the depth. Waves keep their source's wavenumber in slower media."""
        own, geometry = self.fastest[cells], self.mesh.geometry
        if geometry.dimension == 2 or own.min() >= self.speed.max():  # 2D has depth to spare
            return own
        at_sources = self.speed[holders(geometry, self.sources)].max(initial=0)
        return np.clip(at_sources, own, own / _HEAD_WAVE[1])

    def _decay(self, sides: Array, wavenumber: float) -> float:
        """κ times the imaginary depth at which a source's image is weak enough at any receiver.

        The image lies at the complex distance `√(X² + (D + 2s)²)`, for a depth s, an offset X
        along the boundary and a way D there and back. So grazing waves need a deep layer. A
        medium that varies bends some of every wave until it grazes. A head wave keeps a fast
        medium's wavenumber in a slow one, whose layer is thinner.
        """
        geometry, some = self.mesh.geometry, spread(sides, 200)
        centres = geometry.side_corners(some).mean(axis=1)
        normals = geometry.normals.reshape(-1, geometry.dimension)[some]
        ends = [
            spread(points if len(points) else centres, 50)
            for points in (self.sources, self.receivers)
        ]
        if geometry.revolved:  # waves also come from the far side of a ring
            ends[0] = np.vstack([ends[0], ends[0] * [-1, 1]])
        gaps = [((centres * normals).sum(axis=1) - points @ normals.T).clip(0) for points in ends]
        sources, receivers = ends
        apart = receivers - sources[:, None]
        across = gaps[0][:, None] + gaps[1]
        along = ((apart**2).sum(axis=2)[..., None] - (gaps[0][:, None] - gaps[1]) ** 2).clip(0)
        # Of the boundary's tangent planes, the one with the shortest way is the mirror.
        mirror = (along + across**2).argmin(axis=2)[..., None]
        along, across = (np.take_along_axis(a, mirror, 2).ravel() for a in (along, across))
        decays = np.log(1 / self.reflection) / 2 * np.geomspace(1, 100, 100)
        depths = decays[:, None] / wavenumber * np.exp(1j * _ANGLE) / np.sin(_ANGLE)
        extent = np.linalg.norm(np.ptp(self.mesh.nodes, axis=0))
        echoes, grazing = (
            np.exp(-wavenumber * np.sqrt(squares).imag)
            for squares in (along + (across + 2 * depths) ** 2, extent**2 + 4 * depths**2)
        )
        echoes += _REFRACTED * min(1, np.log(self.speed.max() / self.speed.min())) * grazing
        enough = np.sqrt((echoes**2).mean(axis=1)) <= self.reflection
        share, slant = _HEAD_WAVE[0], max(self.speed.min() / self.speed.max(), _HEAD_WAVE[1])
        for_head_waves = np.log(self.reflection / share) / np.log(self.reflection) / slant
        spare = max(_SPARE[geometry.dimension], for_head_waves)
        return float(decays[enough.argmax() if enough.any() else -1] * spare)


def _spread_out(values: Array, places: Array, pick: np.ufunc) -> Array:
    """From faces to their nodes: the extreme around each node, then smoothed."""
    logs = np.empty(places.max() + 1)
    logs[places] = np.log(values)[:, None]
    pick.at(logs, places, np.log(values)[:, None])
    extreme = logs.copy()
    for _ in range(8):
        means = np.repeat(logs[places].mean(axis=1), places.shape[1])
        logs = pick(np.bincount(places.ravel(), means) / np.bincount(places.ravel()), extreme)
    return np.exp(logs)


def _shares(ratio: Array, count: int) -> Array:
    """(nodes, rows): where each row ends, for rows that grow evenly from `1/ratio` of the depth."""
    growths = np.geomspace(1, 1e3, 200)[:, None] ** np.arange(count)
    growth = np.interp(ratio, growths.sum(axis=1), growths[:, 1]) if count > 1 else ratio
    ends = np.cumsum(growth[:, None] ** np.arange(count), axis=1)
    return ends / ends[:, -1:]
