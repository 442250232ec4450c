"""S and the values in integers, against the same steps in plain NumPy."""

import numpy as np
import pytest

from pchdg.runtime.lanes import SINGLE_LANES as LANES
from pchdg.runtime.words import LARGEST
from pchdg.skeleton.packing import FINER, Packed, place
from pchdg.skeleton.sweep_kernels import scratch_for, sweep
from tests.support import difference, random_like


def symmetric(size, seed=0):
    matrices = random_like((LANES, size, size), seed)
    return (matrices + matrices.swapaxes(1, 2)) * np.geomspace(1e-3, 1e3, LANES)[:, None, None]


def packed(matrices):
    result = Packed.empty(len(matrices) // LANES, matrices.shape[1], fine=True)
    result.fill(0, matrices)
    return result


def integers(words, size):
    """(lanes, size, size)."""
    places = [[place.py_func(max(i, j), min(i, j)) for j in range(size)] for i in range(size)]
    halves = words[0, places].view(f"i{words.itemsize // 2}")
    return (halves[..., 1::2] + 1j * halves[..., ::2]).transpose(2, 0, 1)


def product(stored, x, fine):
    """For x (lanes, size, columns), as if each cell had one face."""
    values, cells = x.astype(np.complex64).reshape(LANES, -1), np.arange(LANES)[None]
    arrays, scratch = (*stored.arrays(fine), cells[None], cells), scratch_for(1, *x.shape[1:])
    sweep(arrays, np.arange(1), values, np.empty((0, 1), complex), scratch)
    return values.reshape(x.shape)


@pytest.mark.parametrize("size", [1, 3, 12, 15, 60])
def test_words_round_each_cell_in_its_own_steps(size):
    stored = packed(matrices := symmetric(size))
    steps = stored.steps[0, 0, :, None, None]
    longest = np.linalg.norm(matrices, axis=2).max(axis=1)
    assert np.allclose(steps.ravel() * LARGEST, longest, rtol=1e-6)
    left = matrices / steps - integers(stored.words, size)
    assert np.abs(left.view(float)).max() < 0.505
    assert np.abs((left - integers(stored.short_words, size) / FINER).view(float)).max() < 0.007


@pytest.mark.parametrize(("size", "columns"), [(1, 1), (6, 3), (15, 2), (60, 1), (84, 4)])
def test_rough_product_is_that_of_the_integers(size, columns):
    stored, x = packed(symmetric(size)), random_like((LANES, size, columns), 1)
    whole = np.round(x / np.linalg.norm(x, axis=1, keepdims=True) * 3e4)
    rest = LARGEST**2 - np.linalg.norm(whole[:, 1:], axis=1) ** 2 - whole[:, 0].real ** 2
    x = whole.copy()
    x.imag[:, 0] = np.sqrt(rest)  # a step is then 1
    expected = integers(stored.words, size) @ np.round(x)
    found = product(stored, x, fine=False) / stored.steps[0, 0, :, None, None]
    assert difference(found, expected) < 5e-6


@pytest.mark.parametrize("size", [3, 60, 264])
@pytest.mark.parametrize("fine", [False, True])
def test_no_product_overflows(size, fine):
    """The largest sum is that of the longest row with its own conjugate."""
    error = (2 * size) ** 0.5 / LARGEST / (FINER if fine else 1) + 3e-7  # half a step in each
    matrices = symmetric(size)
    matrices[0] = np.full((size, size), 1 + 1j)
    matrices[1] = -np.eye(size)
    rows = np.linalg.norm(matrices, axis=2).argmax(axis=1)
    x = matrices[np.arange(LANES), rows, :, None].conj() * [1, -1, 1j, -1j]
    for found, expected in zip(product(packed(matrices), x, fine), matrices @ x, strict=True):
        assert difference(found, expected) < error


@pytest.mark.parametrize("fine", [False, True])
def test_zero_stays_zero(fine):
    matrices, x = symmetric(12), random_like((LANES, 12, 2))
    matrices[0] = x[1] = x[..., 1] = 0
    found = product(packed(matrices), x, fine)
    assert not found[:2].any() and not found[..., 1].any()
    assert found[2:, :, 0].all()


@pytest.mark.parametrize("broken", [np.nan, np.inf])
@pytest.mark.parametrize("fine", [False, True])
def test_integers_do_not_hide_what_is_not_a_number(broken, fine):
    matrices, x = symmetric(3), random_like((LANES, 3, 1))
    matrices[1, 2, 1] = matrices[1, 1, 2] = x[3, 0] = complex(0, broken)
    finite = np.isfinite(product(packed(matrices), x, fine)).any(axis=(1, 2))
    assert np.flatnonzero(~finite).tolist() == [1, 3]
