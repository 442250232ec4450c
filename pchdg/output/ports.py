"""`ports.csv`: the waves that leave the ports, their powers and the losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pchdg.case.schema import frequencies
from pchdg.output.block import Solve
from pchdg.output.rows import complex_column, read_rows, write_rows
from pchdg.problem.model import Model
from pchdg.problem.outside import incoming
from pchdg.runtime.arrays import Array

_HEADER = ("frequency", "port", "out_real", "out_imag", "power_in", "power_out", "loss_db")


@dataclass(frozen=True, eq=False)
class Ports:
    """The arrays are (frequencies, shots, ports)."""

    names: tuple[str, ...]
    out: Array
    """The complex amplitude of the plane wave that leaves, on the port's face."""
    power_in: Array
    power_out: Array
    """With that of any higher modes."""

    @property
    def loss_db(self) -> Array:
        """10 log₁₀ of all power in, over each port's power out."""
        with np.errstate(all="ignore"):
            return np.asarray(10 * np.log10(self.power_in.sum(2, keepdims=True) / self.power_out))

    @property
    def absorption(self) -> Array:
        """(frequencies, shots): the share of the power sent in that leaves by no port."""
        with np.errstate(all="ignore"):
            return np.asarray(1 - self.power_out.sum(axis=2) / self.power_in.sum(axis=2))

    @classmethod
    def of(cls, model: Model, values: dict[str, Array]) -> "Ports":
        out, weights = values["ports"], values["port_admittances"].real / 2
        sent = np.array([incoming(model, omega) for omega in frequencies(model.case)[1]])
        power_out = weights * np.abs(out) ** 2
        if "port_powers" in values:
            omegas = np.array(frequencies(model.case)[1])[:, None, None]
            above = omegas > [port.cut_on for port in model.exterior.ports]
            power_out = np.where(
                above, np.maximum(values["port_powers"].real, power_out), power_out
            )
        return cls(tuple(model.case.ports), out, weights * np.abs(sent[:, None]) ** 2, power_out)

    def write(self, path: Path, solves: Sequence[Solve]) -> None:
        columns = self.out.real, self.out.imag, self.power_in, self.power_out, self.loss_db
        rows = np.stack(columns, axis=-1).reshape(len(solves), len(self.names), -1)
        header = [*_HEADER, *["shot"] * (self.out.shape[1] > 1)]
        write_rows(path, header, solves, [[name] for name in self.names], rows)

    @classmethod
    def read(cls, path: Path, shape: tuple[int, ...]) -> "Ports":
        columns = read_rows(path, shape)
        powers = (columns[name].astype(float) for name in ("power_in", "power_out"))
        return cls(tuple(columns["port"][0, 0].tolist()), complex_column(columns, "out"), *powers)
