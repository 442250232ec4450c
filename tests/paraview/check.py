"""`make paraview`: each of ParaView's XDMF readers opens results, and probes the right pressure.

The name keeps it out of `make test`. PCHDG_PARAVIEW is the folder that it unpacks ParaView into.
"""

import json
import os
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.support import box, difference, solve

WAVE = {"order": 3, "sources": [], "solver": {}, "frequency": 0.6}
SHOTS = {"points": [[0.3, 0.4], [0.45, 0.35]]}
CASES = {
    "2D": (box(2, 0.2, incident={"direction": [2, 1]}, **WAVE), [0]),
    "3D": (box(3, 0.3, incident={"direction": [2, 1, 1]}, **WAVE), [0]),
    "sweep": (box(2, 0.1, order=3, frequency=[1.5, 0.5, 1]), [1.5, 0.5, 1]),
    "survey": (box(2, 0.1, order=3, frequency=[1, 0.5], sources=[], shots=SHOTS), [0, 1, 2, 3]),
}


@pytest.fixture(scope="module", params=CASES)
def solved(request, tmp_path_factory):
    (keys, times), parent = CASES[request.param], tmp_path_factory.mktemp("paraview")
    result = solve(keys, output=parent / "out")
    return result, times, (parent / "out").rename(parent / "moved a & é") / "solution.xdmf"


def in_paraview(reader, path, **asked):
    root = Path(os.environ["PCHDG_PARAVIEW"]).absolute()
    multiarch = sysconfig.get_config_var("MULTIARCH")
    libraries = [f"{root}/{lib}/{part}" for lib in ("usr/lib", "lib") for part in (multiarch, "")]
    done = subprocess.run(
        ["/usr/bin/python3", "-s", Path(__file__).with_name("probe.py"), reader, path],
        input=json.dumps(asked),
        env={
            "PATH": os.environ["PATH"],
            "LD_LIBRARY_PATH": os.pathsep.join(libraries),
            "PYTHONPATH": f"{root}/usr/lib/python3/dist-packages",
        },
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0 and "ERR" not in done.stderr, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.parametrize("reader", ["XDMFReader", "Xdmf3ReaderS", "Xdmf3ReaderT"])
def test_paraview_probes_the_pressure(reader, solved):
    result, times, path = solved
    points = result.receiver_points
    found = in_paraview(
        reader,
        path,
        times=times,
        points=np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).tolist(),
        names=["p_real", "p_imag", "speed"],
    )
    assert len(times) == 1 or found["times"] == sorted(times)
    for probes, expected in zip(found["values"], np.concatenate(result.receivers), strict=True):
        pressures = [complex(*probe["p_real"], *probe["p_imag"]) for probe in probes]
        assert difference(pressures, expected) < 0.03  # viewers interpolate linearly
        assert all(probe["speed"] == [1] for probe in probes)
