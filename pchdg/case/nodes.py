"""A box of a regular grid in memory, and its values at points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device, kernel


@dataclass(frozen=True)
class Nodes:
    """A box of a grid's values in memory, in x, y, z order."""

    values: Array
    origin: Array
    spacing: Array

    def nearest(self, points: Array) -> Array:
        index = np.rint((points - self.origin) / self.spacing).astype(int)
        return self.values[tuple(np.clip(index, 0, np.array(self.values.shape) - 1).T)]

    def at(self, points: Array) -> Array:
        """At points (count, dimension). Multilinear; constant beyond the edges."""
        return self.means(points[:, None], np.ones((1, 1)))

    def in_simplices(self, corners: Array, barycentric: Array) -> Array:
        """(simplices, points): `at` the same points in each, for finite values."""
        position, weights = np.zeros((len(corners), 4, 3)), np.zeros((4, len(barycentric)))
        position[:, : corners.shape[1], : corners.shape[2]] = (corners - self.origin) / self.spacing
        weights[: corners.shape[1]] = barycentric.T
        found = np.empty((len(corners), len(barycentric)))
        _in_simplices(self._cube, position, weights, found)
        return found

    @cached_property
    def _cube(self) -> Array:
        return np.ascontiguousarray(self.values.reshape((*self.values.shape, 1, 1)[:3]))

    def means(self, corners: Array, barycentric: Array) -> Array:
        """The mean over the same points in each simplex. Multilinear; constant beyond the edges."""
        position = np.ascontiguousarray((corners - self.origin) / self.spacing)
        means = np.empty(len(corners))
        _means(self._cube, position, barycentric, means)
        return means


@device
def between(position: float, count: int) -> tuple[int, int, float]:
    """The nodes on either side, and the second one's share, which is 0 only if both are one."""
    position = min(max(position, 0.0), count - 1)
    first = int(position)
    return first, first + (position > first), position - first


@device
def _mix(first: float, second: float, share: float) -> float:
    return (1 - share) * first + share * second if share else first  # an infinite Q must stay so


@kernel("(f8[:, :, :], f8[:, :, ::1], f8[:, ::1], f8[::1])")
def _means(values: Array, corners: Array, barycentric: Array, out: Array) -> None:
    for cell in range(len(corners)):
        total = 0.0
        for point in range(len(barycentric)):
            x = y = z = 0.0
            for vertex in range(corners.shape[1]):
                x += barycentric[point, vertex] * corners[cell, vertex, 0]
                if corners.shape[2] > 1:
                    y += barycentric[point, vertex] * corners[cell, vertex, 1]
                if corners.shape[2] == 3:
                    z += barycentric[point, vertex] * corners[cell, vertex, 2]
            (i0, i1, u), (j0, j1, v) = between(x, len(values)), between(y, values.shape[1])
            k0, k1, w = between(z, values.shape[2])
            for k in range(k0, k1 + 1):
                near = _mix(values[i0, j0, k], values[i0, j1, k], v)
                far = _mix(values[i1, j0, k], values[i1, j1, k], v)
                total += (1 - w if k == k0 else w) * _mix(near, far, u)
        out[cell] = total / len(barycentric)


@kernel("(f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1])")
def _in_simplices(values: Array, corners: Array, barycentric: Array, out: Array) -> None:
    count, flat = barycentric.shape[1], values.reshape(-1)
    wa, wb, wc, wd = barycentric[0], barycentric[1], barycentric[2], barycentric[3]
    shares, first = np.zeros((3, count)), np.empty(count, np.uint64)
    strides = (values.shape[1] * values.shape[2], values.shape[2], 1)
    x, y = (
        np.uint64(strides[0] * (values.shape[0] > 1)),
        np.uint64(strides[1] * (values.shape[1] > 1)),
    )
    z = np.uint64(values.shape[2] > 1)
    for cell in range(len(corners)):
        for point in range(count):
            first[point] = 0
        for axis in range(3):  # this loop vectorises
            share, last, stride = shares[axis], values.shape[axis] - 1.0, strides[axis]
            a, b = corners[cell, 0, axis], corners[cell, 1, axis]
            c, d = corners[cell, 2, axis], corners[cell, 3, axis]
            for point in range(count if last else 0):
                position = a * wa[point] + b * wb[point] + c * wc[point] + d * wd[point]
                position = min(max(position, 0.0), last)
                below = np.int32(min(position, last - 1))
                share[point] = position - below
                first[point] += np.uint64(below * stride)
        for point in range(count):
            at, u, v, w = first[point], shares[0, point], shares[1, point], shares[2, point]
            near = flat[at] + v * (flat[at + y] - flat[at])
            far = flat[at + x] + v * (flat[at + x + y] - flat[at + x])
            value = near + u * (far - near)
            if z:
                at += z
                near = flat[at] + v * (flat[at + y] - flat[at])
                far = flat[at + x] + v * (flat[at + x + y] - flat[at + x])
                value += w * (near + u * (far - near) - value)
            out[cell, point] = value
