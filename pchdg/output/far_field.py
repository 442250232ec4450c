"""`far_field.csv`: the far field, and its level or the target strength."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.output.block import Solve
from pchdg.output.rows import complex_column, level, read_rows, write_rows
from pchdg.problem.exterior import directions
from pchdg.problem.known import amplitude
from pchdg.problem.model import Model
from pchdg.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class FarField:
    directions: Array
    """Unit vectors: (directions, dimension)."""
    f: Array
    """(frequencies, shots, directions), in `p → f exp(iκr)/r^((d−1)/2)`."""
    level_db: Array
    """20 log₁₀ |f|; with `incident`, of f over that wave's amplitude."""

    @classmethod
    def of(cls, model: Model, values: dict[str, Array]) -> "FarField":
        case, f = model.case, values["far_field"]
        given = case.incident.amplitude if case.incident else None
        sizes = np.abs([amplitude(model, given, w, "incident") for w in frequencies(case)[1]])
        return cls(directions(case, model.mesh.frame), f, level(f, sizes[:, None, None]))

    def write(self, path: Path, solves: Sequence[Solve]) -> None:
        axes = "xyz"[: self.directions.shape[1]]
        header = ["frequency", "shot", "direction", *axes, "f_real", "f_imag", "level_db"]
        items = [[number, *vector] for number, vector in enumerate(self.directions.tolist())]
        rows = np.stack([self.f.real, self.f.imag, self.level_db], axis=-1)
        write_rows(path, header, solves, items, rows.reshape(len(solves), len(items), -1))

    @classmethod
    def read(cls, path: Path, shape: tuple[int, ...]) -> "FarField":
        columns = read_rows(path, shape)
        vectors = np.transpose([columns[axis][0, 0] for axis in "xyz" if axis in columns])
        levels = columns["level_db"].astype(float)
        return cls(vectors.astype(float), complex_column(columns, "f"), levels)
