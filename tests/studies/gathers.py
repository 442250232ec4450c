"""Small cases in time, and their traces in closed form."""

import numpy as np

import pchdg
from tests.support import ROOT

EXACT = ROOT / "tests/exact"


def ricker(times, hertz=1.0, delay=1.2):
    s = np.pi * hertz * (times - delay)
    return (1 - 2 * s**2) * np.exp(-(s**2))


def tube(wavelet=None, **keys):
    """A piston in a closed tube, whose echoes never die."""
    return {
        "mesh": {"box": {"min": [0, 0], "max": [1, 0.1]}},
        "accuracy": 0.02,
        "time": {"duration": 4, "step": 0.02, "wavelet": wavelet or {"ricker": 1, "delay": 1.2}},
        "medium": {"speed": 1},
        "boundaries": {"xmin": {"type": "neumann", "value": -1}, "default": "rigid"},
        "receivers": {"points": [[0.3, 0.05], [0.9, 0.02]]},
        "output": {"pictures": False},
    } | keys


def echoes(result, wavelet=ricker):
    images = result.receiver_points[:, 0, None, None] + 2 * np.arange(-8, 9)[:, None]
    return wavelet(result.times - np.abs(images)).sum(axis=1)[None]


def worst(traces, expected):
    errors, sizes = (np.linalg.norm(each, axis=(1, 2)) for each in (traces - expected, expected))
    return (errors / sizes).max()


def solve_exact(name, comm, *changes, **options):
    result = pchdg.solve(pchdg.load_case(EXACT / name / "case.yaml", changes), comm, **options)
    assert worst(result.traces, np.load(EXACT / name / "expected.npy")) < 0.01
    assert not result.summary["warnings"]
    return result
