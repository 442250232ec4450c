"""How the solver's two or three coordinates relate to the user's x, y and z."""

from dataclasses import dataclass

import numpy as np

from pchdg.case.expression import Expression
from pchdg.errors import InputError, point_text
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Frame:
    """A 2D mesh lies in a coordinate plane, where axis `flat` has the value `offset`."""

    flat: int | None
    offset: float = 0.0
    revolved: bool = False
    """Whether the 2D mesh is the meridian of a body of revolution: a radius, then the axis."""

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.flat]

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def names(self) -> list[str]:
        return ["xyz"[axis] for axis in self.axes]

    def embed(self, vectors: Array, offset: float | None = None) -> Array:
        """Points, or with `offset=0` vectors, with all three coordinates in the last axis."""
        if self.flat is None:
            return vectors
        return np.insert(vectors, self.flat, self.offset if offset is None else offset, axis=-1)

    def in_plane(self, points: Array) -> Array:
        """Which of some points with three coordinates lie in a 2D mesh's plane."""
        return np.abs(points[:, self.flat] - self.offset) <= 1e-6 * np.abs(points).max(axis=1)

    def project(self, points: Array, key: str | None) -> Array:
        """The user's points (count, 2 or 3) in the solver's coordinates."""
        if points.shape[1] == self.dimension:
            return np.ascontiguousarray(points, float)
        if points.shape[1] == 3 and self.in_plane(points).all():
            return np.ascontiguousarray(points[:, self.axes], float)
        raise InputError(
            f"the mesh is {self.dimension}D, but the points have {points.shape[1]} coordinates. "
            f"Give [{', '.join(self.names)}].",
            key,
        )

    def evaluate(
        self,
        expression: Expression,
        points: Array,
        key: str,
        omega: complex = 0.0,
        check: bool = True,
    ) -> Array:
        """An expression at points (..., dimension); with `check`, it must be finite."""
        variables = {name: points[..., axis] for axis, name in enumerate(self.names)}
        if self.flat == 1:  # y has no other use here, so it may stand for the second coordinate
            variables["y"] = variables["z"]
        if missing := expression.variables - {*variables, "omega"}:
            plane = " and ".join(self.names)
            raise InputError(f"the mesh is 2D and has no {min(missing)}; use {plane}.", key)
        frequency = np.complex128(omega) if omega.imag else np.float64(omega.real)
        try:
            values = np.broadcast_to(expression(omega=frequency, **variables), points.shape[:-1])
        except ValueError as error:
            if omega.imag and "omega" in expression.variables:
                raise InputError(
                    f"'{expression.text}' is needed at complex frequencies, which have no order. "
                    "Compare real(f) in place of f, or write it as one smooth formula.",
                    key,
                ) from None
            raise InputError(str(error), key) from None
        if check and not np.isfinite(values).all():
            where = point_text(points[~np.isfinite(values)][0])
            raise InputError(f"'{expression.text}' is not finite at {where}. Correct it.", key)
        return values
