import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pchdg.output.segy import Clock, write_segy
from pchdg.readers.gathers import read_gathers


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ((0.004, 301, 30), Clock(4000, 301)),
        ((1 / 48000, 4801, 3000), Clock(20, 5001)),
        ((0.05, 101, 2), Clock(32767, 153)),
        ((1e-4, 50001, 100), Clock(153, 32680)),
        ((1e-3, 50001, 450), Clock(1000, 32767)),
        ((2e-8, 500, 5e6), Clock(20, 500, 1e-6 / 1000)),
    ],
)
def test_the_nearest_clock(asked, expected):
    assert Clock.nearest(*asked) == expected


@given(st.floats(-10, 3), st.integers(2, 10**6), st.floats(0.01, 2))
def test_any_clock_fits_the_headers(power, count, fill):
    clock = Clock.nearest(10**power, count, fill / 10**power)
    assert 0 < clock.ticks < 2**15 and 0 < clock.count < 2**15
    assert clock.step * (clock.count - 1) <= 10**power * (count - 1) * (1 + 1e-8)


def test_places_come_back(tmp_path):
    shots = np.array([[500000.25, 6200000.5, 12.125], [500100, 6200000, -7.5]])
    receivers = shots[:1] + np.outer(range(3), [10.01, -5, -1 / 3])
    write_segy(tmp_path / "a.sgy", np.ones((2, 3, 5)), Clock(333, 5), shots, receivers, True)
    found = read_gathers(tmp_path / "a.sgy", [0])
    assert np.allclose(found.sources, shots.repeat(3, axis=0), rtol=0, atol=1e-4)
    assert np.allclose(found.receivers, np.tile(receivers, (2, 1)), rtol=0, atol=1e-4)
    assert np.allclose(found.spectra, 5 * 333e-6)
