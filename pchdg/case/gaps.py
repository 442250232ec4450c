"""Giving values to the nodes that have none, so that they do not spoil the cells beside them."""

import numpy as np

from pchdg.runtime.arrays import Array

REACH = 6
"""How many nodes deep values spread. A window needs this margin to give what the whole would."""


def spread(values: Array, rounds: int = REACH) -> Array:
    """In each round, every NaN that has neighbours with values takes their mean."""
    padded = np.pad(values, 1, constant_values=np.nan)
    padded = np.ascontiguousarray(padded)
    flat, inner = padded.reshape(-1), (slice(1, -1),) * values.ndim
    steps = [sign * stride // padded.itemsize for stride in padded.strides for sign in (1, -1)]
    inside = np.zeros(padded.shape, bool)
    inside[inner] = True
    for _ in range(rounds):
        known = ~np.isnan(flat)
        beside = np.zeros_like(known)
        for step in steps:
            beside |= np.roll(known, step)
        front = np.flatnonzero(beside & ~known & inside.reshape(-1))
        if not len(front):
            break
        total = sum(np.where(known[front + step], flat[front + step], 0.0) for step in steps)
        flat[front] = total / sum(known[front + step].astype(int) for step in steps)
    return padded[inner]
