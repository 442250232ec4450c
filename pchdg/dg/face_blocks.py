"""Operators that act face by face: shape (..., m, m), with m = 1 for multiples of the identity."""

import numpy as np

from pchdg.runtime.arrays import Array


def times(blocks: Array, values: Array) -> Array:
    """`blocks @ values`, for values of shape (..., face modes, columns) or other blocks."""
    return blocks * values if blocks.shape[-1] == 1 else blocks @ values


def inverse(blocks: Array) -> Array:
    return 1 / blocks if blocks.shape[-1] == 1 else np.linalg.inv(blocks)


def root(blocks: Array) -> Array:
    """The factor W of `blocks = Wᵀ W`. It is unique, so both sides of a face find the same."""
    if blocks.shape[-1] == 1:
        return np.sqrt(blocks)
    return np.linalg.cholesky(blocks).swapaxes(-1, -2)


def scalar(values: Array, like: Array) -> Array:
    """One number for each face, as blocks of the same size as `like`."""
    return values[..., None, None] * np.eye(like.shape[-1])


def dense(blocks: Array, size: int) -> Array:
    """The blocks at their full size."""
    return blocks if blocks.shape[-1] == size else blocks * np.eye(size)
