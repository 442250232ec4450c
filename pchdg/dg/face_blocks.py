"""Operators that act face by face.

Their shape is (..., m, m), or (..., m, 1) if they are diagonal, or (..., 1, 1) for multiples of the
identity.
"""

import numpy as np

from pchdg.runtime.arrays import Array


def times(blocks: Array, values: Array) -> Array:
    """`blocks @ values`, for values of shape (..., face modes, columns) or blocks no simpler."""
    return blocks * values if blocks.shape[-1] == 1 else blocks @ values


def inverse(blocks: Array) -> Array:
    return 1 / blocks if blocks.shape[-1] == 1 else np.linalg.inv(blocks)


def transposed(blocks: Array) -> Array:
    return blocks if blocks.shape[-1] == 1 else blocks.swapaxes(-1, -2)


def root(blocks: Array) -> Array:
    """The factor W of `blocks = Wᵀ W`. It is unique, so both sides of a face find the same.

    Full blocks are positive definite but for a complex factor.
    """
    if blocks.shape[-1] == 1:
        return np.sqrt(blocks)
    first = blocks[..., :1, :1]
    return np.sqrt(first) * np.linalg.cholesky((blocks / first).real).swapaxes(-1, -2)


def scalar(values: Array, like: Array) -> Array:
    """One number for each face, as blocks that can be added to `like`."""
    return values[..., None, None] * np.eye(like.shape[-1])


def dense(blocks: Array, size: int) -> Array:
    """The blocks as full ones, unless `size` is 1."""
    return blocks if size in (1, blocks.shape[-1]) else blocks * np.eye(size)
