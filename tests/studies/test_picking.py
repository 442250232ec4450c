"""The choice of frequencies, on responses in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pchdg.studies.picking import Picker
from tests.support import random_like

HERTZ = np.linspace(10, 1000, 400)


def swept(outputs, accuracy=0.01, noise=1e-7):
    """The worst error of any group, and the number of solves."""
    noisy = outputs * (1 + noise * random_like(outputs.shape))
    picker, found = Picker(HERTZ[: len(outputs)], accuracy), np.full(outputs.shape, np.nan, complex)
    for number in (number for numbers in picker for number in numbers):
        assert number not in picker.solved
        picker.solved[number] = [noisy[number]]
    for piece in picker.pieces:
        found[piece.numbers] = np.tensordot(piece.matrix, noisy[piece.sources], 1)
    found[list(picker.solved)] = noisy[list(picker.solved)]
    errors = np.linalg.norm(found - outputs, axis=2) / np.linalg.norm(outputs, axis=2)
    return errors.max(), len(picker.solved)


def resonances(seed, count, shape=(1, 1)):
    """Some very sharp, and some very faint."""
    random = np.random.default_rng(seed)
    poles = random.uniform(0, 1100, count) - 1j * 10 ** random.uniform(-3, 1, count)
    residues = (
        random_like((count, *shape), seed) * 10 ** random.uniform(-3, 1, count)[:, None, None]
    )
    return np.tensordot(1 / (HERTZ[:, None] - poles), residues, 1) + 0.1


def delayed(*cycles):
    return np.exp(2j * np.pi * np.outer(HERTZ / 1000, cycles))[:, None]


def cut_on(at):
    return np.exp(3j * np.sqrt((HERTZ**2 - at**2) / 1e6 + 0j))[:, None, None]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(1, 14), st.sampled_from([(1, 1), (2, 1), (2, 5)]))
def test_resonances_are_found(seed, count, shape):
    error, solves = swept(resonances(seed, count, shape))
    assert error < 0.003 and solves < 60


@pytest.mark.parametrize(
    ("outputs", "most"),
    [
        (delayed(4), 40),
        (delayed(1, 16, 32), 160),
        (cut_on(333) + cut_on(700), 100),
        (cut_on(512) * resonances(1, 5), 100),
        (np.interp(HERTZ, [0, 300, 620, 1000], [1, 2, 1.5, 3])[:, None, None] + 0j, 150),
        (1 + (HERTZ > 400)[:, None, None] + 0j, 100),
        (np.concatenate([delayed(1), 1e-4 * resonances(2, 6)], axis=1), 60),
    ],
)
def test_hard_responses_hold_everywhere(outputs, most):
    error, solves = swept(outputs)
    assert error < 0.005 and solves <= most


def test_noise_is_not_fitted_but_solved():
    assert swept(resonances(3, 4), noise=1e-5)[0] < 0.003
    assert swept(random_like((120, 1, 1)), noise=0) == (0, 120)
