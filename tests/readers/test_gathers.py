import numpy as np
import pytest

import pchdg
from pchdg.output.segy import Clock, write_segy
from pchdg.readers.gathers import read_gathers

SHOT, RECEIVER = np.array([[0.0, -1]]), np.array([[5.0, -1]])


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1e-3])
def test_own_traces_keep_their_unit_of_time(unit, tmp_path):
    clock, spike = Clock(20, 5, unit), np.eye(5)[None, 3:4]
    write_segy(tmp_path / "a.sgy", spike, clock, SHOT, RECEIVER, True)
    found = read_gathers(tmp_path / "a.sgy", [0.1 / clock.step])
    assert np.allclose(found.spectra / clock.step, np.exp(0.6j * np.pi))


def test_unconverged_traces_are_refused(tmp_path):
    write_segy(tmp_path / "a.sgy", np.ones((1, 1, 5)), Clock(20, 5), SHOT, RECEIVER, False)
    with pytest.raises(pchdg.InputError, match="did not converge"):
        read_gathers(tmp_path / "a.sgy", [1])
