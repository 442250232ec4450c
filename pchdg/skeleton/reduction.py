"""An acceleration: a smaller or better system whose solution corrects the cell-level one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from pchdg.runtime.arrays import Array
from pchdg.skeleton.operators import Operator

Expand = Callable[[Array], Array]


class Reduction(Protocol):
    """A system with the same residual norm as the cell-level one."""

    @property
    def operator(self) -> Operator: ...

    @property
    def accuracy(self) -> float:
        """The smallest relative residual that is worth asking of one solve."""

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        """The right-hand side for `A δ = residual`, and the map from its solution to δ."""


@dataclass(frozen=True)
class Unreduced:
    """No acceleration."""

    operator: Operator
    accuracy: float = 1e-14

    def reduce(self, residual: Array) -> tuple[Array, Expand]:
        return residual, lambda x: x
