"""The problems, as arrays for the peers and as case files for pchdg."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import ROOT
from pchdg import load_case
from pchdg.case.files import find_inputs
from pchdg.runtime.arrays import Array
from pchdg.runtime.report import Report

WORK = Path("results/bench")


@dataclass(frozen=True, eq=False)
class Problem:
    """A box. It is open under a free surface, or a room with a rigid floor and a lining."""

    name: str
    low: tuple[float, ...]
    high: tuple[float, ...]
    frequency: float
    speed: Array
    """On nodes that span the box, with all axes rising."""
    density: Array
    shots: Array
    receivers: Array
    impedance: float = 0
    """The lining's, in a room."""

    @property
    def arrays(self) -> dict[str, Any]:
        names = self.__dataclass_fields__.keys() - {"name"}
        return {name: np.array(getattr(self, name), float, order="C") for name in sorted(names)}

    @cached_property
    def fingerprint(self) -> str:
        return digest(*(array.tobytes() for array in self.arrays.values()))

    @cached_property
    def file(self) -> Path:
        """What the peers read."""
        folder = WORK / "problems" / f"{self.name}-{self.fingerprint}"
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(folder / "problem.npz", **self.arrays)
        return folder / "problem.npz"

    def case(self, accuracy: float, fields: bool = False) -> Path:
        """Write pchdg's case file, which leaves every choice to `accuracy`."""
        axis = "xyz"[len(self.low) - 1]
        lining = {"type": "impedance", "impedance": self.impedance}
        room = {f"{axis}min": "rigid", "default": lining}
        shots = self.shots.tolist()
        keys = {
            "mesh": {"box": {"min": self.low, "max": self.high}},
            "accuracy": accuracy,
            "frequency": self.frequency,
            "medium": {name: self._quantity(name) for name in ("speed", "density")},
            "boundaries": room if self.impedance else {f"{axis}max": "free", "default": "open"},
            **({"shots": {"points": shots}} if shots[1:] else {"sources": [{"point": shots[0]}]}),
            "receivers": {"points": self.receivers.tolist()},
            # The peers draw nothing, and pchdg's pictures would load beside the timed phases.
            "output": {"fields": fields, "pictures": fields},
        }
        path = self.file.with_name(f"{accuracy:g}{'-fields' * fields}.yaml")
        path.write_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in keys.items()))
        return path

    def _quantity(self, name: str) -> Any:
        values = getattr(self, name)
        if values.min() == values.max():
            return float(values.min())
        np.save(self.file.with_name(f"{name}.npy"), values[..., ::-1])
        spacing = np.subtract(self.high, self.low) / (np.array(values.shape) - 1)
        spacing[-1] *= -1
        return {"file": f"{name}.npy", "spacing": spacing.tolist()}


def digest(*pieces: bytes) -> str:
    return hashlib.sha256(b"".join(pieces)).hexdigest()[:12]


@cache
def _section(quantity: str) -> Array:
    """A Marmousi grid (x, depth), 12 m apart, found or downloaded as the example's is."""
    inputs = find_inputs(load_case(ROOT / "mpi_runs/marmousi.yaml"), Report())
    return np.fromfile(inputs[f"medium.{quantity}"].path, "<f4").reshape(767, 251)


def _away(points: Any, source: Any, distance: float) -> Array:
    points = np.array(list(points), float)
    return points[np.linalg.norm(points - source, axis=1) > distance]


def marmousi() -> Problem:
    """Receivers lie on a deep line, and on one under the surface."""
    speed, density = (_section(name)[:, 242::-1] for name in ("speed", "density"))
    source = np.array([[4585.0, -10]])
    lines = ((x, y) for y in (-970, -20) for x in np.linspace(300, 8900, 100))
    receivers = _away(lines, source, 300)
    return Problem("marmousi", (0, -2904), (9192, 0), 30, speed, density, source, receivers)


def marmousi_survey(count: int) -> Problem:
    """The first of 100 shots. Only the deep line listens, as the other runs through the shots."""
    one = marmousi()
    shots = np.linspace((100, -10), (9100, -10), 100)[:count]
    return replace(one, name=f"marmousi-{count}", shots=shots, receivers=one.receivers[:100])


def open_3d(frequency: float = 7) -> Problem:
    """Marmousi, sheared and bent along y, on nodes 25 m apart."""
    x, y, depth = np.mgrid[0:3001:25, 0:3001:25, 2000:-1:-25]
    along = 3500 + x + 0.3 * y + 200 * np.sin(y / 500)
    speed = _section("speed")[np.rint(along / 12).astype(int), np.rint(depth / 12).astype(int)]
    source, steps = np.array([[1500.0, 1500, -100]]), range(100, 3000, 400)
    planes = ((x, y, z) for z, x, y in product((-900, -100), steps, steps))
    box, density = ((0, 0, -2000), (3000, 3000, 0)), np.full((1, 1, 1), 1000)
    return Problem("open-3d", *box, frequency, speed, density, source, _away(planes, source, 300))


def open_3d_survey() -> Problem:
    """A square of 16 shots between the receivers. The first is that of `open_3d`."""
    steps = (1500, 1900, 1100, 700)
    shots = np.array([(x, y, -100) for x, y in product(steps, steps)], float)
    return replace(open_3d(), name="open-3d-16", shots=shots)


def room(frequency: float) -> Problem:
    """The walls and the ceiling have an impedance of 8 ρc, and absorb 40% of a normal wave."""
    speed, density, source = np.full((1, 1, 1), 343), np.full((1, 1, 1), 1.2), [[1.1, 1.2, 1.3]]
    seats = product((0.6, 1.9, 3.2, 4.4), (0.7, 2.1, 3.4), (0.5, 1.4, 2.3))
    points = np.array(source), _away(seats, source, 1)
    return Problem("room", (0, 0, 0), (5, 4, 3), frequency, speed, density, *points, 8 * 343 * 1.2)
