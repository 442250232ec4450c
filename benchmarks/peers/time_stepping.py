"""Devito: leapfrog steps in single precision, and a Fourier sum at the receivers.

It solves `u_tt + 2σ u_t + σ² u = c² (Δu + w δ)` under a free surface, at a constant density. σ/c
rises quadratically in the sponge. The axes are depth, x and y, so the mirror copies whole planes.

Settings: `spacing`; `order`, in space; `sponge`, its thickness; `strength`, the nepers that a wave
loses in it, there and back; `duration`; `taper`, the share of it over which the sum fades; `block`,
the side of the loops' tiles; and `cores`.
"""

from typing import Any

import devito as dv
import numpy as np
from scipy.signal.windows import tukey

from benchmarks.peers.protocol import Keys, Watch, answer, peak_mib, task

_LOBES, _KAISER = 12, 7.0
"""The low-pass filter's half-width in grid steps, and its window's parameter."""
_COURANT = 0.98
"""The step's share of the longest stable one."""


def resampling(nodes: Any, side: float, count: int, mirrored: bool) -> tuple[Any, Any]:
    """Along one axis, the matrices from `count` values to Gauss points, and from those to `nodes`.

    The first is linear interpolation, and the second a windowed sinc. End values continue outwards.
    """
    spacing, step = nodes[1] - nodes[0], side / (count - 1)
    reach = int((nodes[-1] + _LOBES * spacing) / step) + 1
    points = (np.arange(-reach, reach)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)).ravel()
    away = (nodes[:, None] - points * step) / spacing
    window = np.i0(_KAISER * np.sqrt(np.clip(1 - (away / _LOBES) ** 2, 0, 1)))
    weights = np.sinc(away) * window * (abs(away) < _LOBES)
    within = np.clip(abs(points) if mirrored else points, 0, count - 1).round(9)
    samples, which = np.unique(within, return_inverse=True)
    low_pass = (weights / weights.sum(axis=1, keepdims=True)) @ np.eye(len(samples))[which]
    linear = np.maximum(0, 1 - abs(samples[:, None] - np.arange(count)))
    return linear.astype(np.float32), low_pass.astype(np.float32)


def along_each_axis(matrices: list[Any], values: Any) -> Any:
    for matrix in matrices:
        values = np.tensordot(values, matrix, (0, 1))
    return values


def slowness_squared(speed: Any, sides: Any, axes: list[Any]) -> Any:
    """1/c² of the multilinear speed, band-limited to the grid.

    Gauss points matter: evenly spaced ones, two to a cell, move the receivers by 0.7%.
    """
    pairs = [resampling(axes[i], sides[i], n, i == 0) for i, n in enumerate(speed.shape)]
    fine = along_each_axis([linear for linear, _ in pairs], speed.astype(np.float32))
    return along_each_axis([low_pass for _, low_pass in pairs], 1 / (fine * fine))


def longest_step(spacing: float, order: int, speed: float) -> float:
    """From the second difference's largest eigenvalue, the series of (2 arcsin 1)²."""
    term = eigenvalue = 4.0
    for n in range(1, order // 2):
        term *= 2 * n * n / ((n + 1) * (2 * n + 1))
        eigenvalue += term
    return 2 * spacing / (speed * np.sqrt(3 * eigenvalue))


def main(settings: Keys, problem: Keys) -> None:
    low, high, frequency = problem["low"], problem["high"], float(problem["frequency"])
    spacing, order = settings["spacing"], settings["order"]

    def placed(points: Any) -> Any:
        return np.column_stack([high[2] - points[:, 2], points[:, :2] - low[:2]])

    sides, pad = (high - low)[[2, 0, 1]], round(settings["sponge"] / spacing)
    axes = [
        spacing * np.arange(-pad if i else 0, round(side / spacing) + pad + 1)
        for i, side in enumerate(sides)
    ]
    watch = Watch()
    slowness = slowness_squared(problem["speed"][..., ::-1].transpose(2, 0, 1), sides, axes)
    step = _COURANT * longest_step(spacing, order, float(slowness.min()) ** -0.5)
    times = step * np.arange(round(settings["duration"] / step))
    watch.lap("setup")

    grid = dv.Grid(
        slowness.shape, tuple(np.ptp(axis) for axis in axes), tuple(axis[0] for axis in axes)
    )
    u = dv.TimeFunction(name="u", grid=grid, time_order=2, space_order=order, save=dv.Buffer(2))
    reach = dv.Function(name="reach", grid=grid, space_order=1)
    sponges = [
        dv.Function(name=f"sponge{i}", grid=grid, dimensions=(d,), shape=(n,), space_order=0)
        for i, (d, n) in enumerate(zip(grid.dimensions, grid.shape, strict=True))
    ]
    source = dv.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=len(times))
    count = len(problem["receivers"])
    traces = dv.SparseTimeFunction(name="traces", grid=grid, npoint=count, nt=len(times))
    t, (_, x, y) = grid.stepping_dim, grid.dimensions
    kept = 1 - dv.sqrt(reach) * sum(sponges)
    operator = dv.Operator(
        [
            dv.Eq(u.forward, kept * (2 * u + reach * u.laplace - kept * u.backward)),
            source.inject(u.forward, source * reach / spacing**3),
            *(dv.Eq(u[t + 1, -k, x, y], -u[t + 1, k, x, y]) for k in range(1, order // 2 + 1)),
            traces.interpolate(u),
        ],
        subs=grid.spacing_map,
    )
    arguments = {"nthreads": settings["cores"], "nthreads_nonaffine": 1}
    source.coordinates.data[:] = placed(problem["shots"][:1])
    traces.coordinates.data[:] = placed(problem["receivers"])
    blocks = {f"{d.name}0_blk0_size": settings["block"] for d in grid.dimensions[:2]}
    operator.apply(time_M=1, **arguments, **blocks)
    watch.skip()

    reach.data[:] = step**2 / slowness
    for sponge, axis, side in zip(sponges, axes, sides, strict=True):
        depth = np.maximum(0, np.maximum(-axis, axis - side)) / (pad * spacing)
        sponge.data[:] = 1.5 * settings["strength"] * depth**2 / (pad * spacing)
    phase = (np.pi * (frequency * times - 1)) ** 2
    source.data[:, 0] = wavelet = (1 - 2 * phase) * np.exp(-phase)
    # At this frequency, the leapfrog's second difference is exactly −ω².
    omega = 2 * np.pi * frequency
    wave = np.exp(2j / step * np.arcsin(omega * step / 2) * times)
    taper = tukey(2 * len(times), settings["taper"])[len(times) :]
    weights = -1j * omega * problem["density"].flat[0] * wave * taper / (wave @ wavelet)
    watch.lap("setup")
    pressures: list[Any] = []
    for shot in placed(problem["shots"]):
        u.data_with_halo[:], source.coordinates.data[:] = 0, shot
        operator.apply(time_m=0, time_M=len(times) - 1, **arguments, **blocks)
        pressures.append(weights @ np.asarray(traces.data))
        watch.lap("further shots" if pressures[1:] else "solve")
    answer(watch, peak_mib(), pressures, nodes=slowness.size, steps=len(times))


if __name__ == "__main__":
    dv.configuration["language"], dv.configuration["log-level"] = "openmp", "ERROR"
    main(*task())
