"""Devito: a 2D survey's misfit and its gradient at one frequency, by stepping in time.

The equation and the sponge are those of `time_stepping`, on axes x and depth. Each shot and its
adjoint gather their Fourier sums as they go, so no history is stored and nothing is run twice.

Settings: `order`; `sponge`, in nodes; `strength`; `duration`; `taper`; and `output`, the file for
the gradient. The problem has `speed` on nodes `spacing` apart from the origin, `shots`,
`receivers`, `frequency`, and `observed` and `weights` by shot and receiver.
"""

import time
from typing import Any

import devito as dv
import numpy as np
from scipy.signal.windows import tukey

from benchmarks.peers.protocol import Keys, Watch, answer, peak_mib, task
from benchmarks.peers.time_stepping import longest_step

_COURANT = 0.98 * 1.5**0.5
"""Of the longest stable step in 3D."""
_SAMPLES = 6
"""Of the Fourier sum, to a period. The wavelet has nothing at five times its peak."""


def main(settings: Keys, problem: Keys) -> None:
    spacing, hertz = float(problem["spacing"]), float(problem["frequency"])
    order, pad, omega = settings["order"], settings["sponge"], 2 * np.pi * hertz
    speed = np.pad(problem["speed"], ((pad, pad), (0, pad)), "edge")
    step = _COURANT * longest_step(spacing, order, speed.max())
    times, every = (
        step * np.arange(round(settings["duration"] / step)),
        int(1 / (_SAMPLES * hertz * step)),
    )
    grid = dv.Grid(speed.shape, tuple(spacing * (np.array(speed.shape) - 1)), (-pad * spacing, 0))
    u = dv.TimeFunction(name="u", grid=grid, time_order=2, space_order=order, save=dv.Buffer(2))
    reach = dv.Function(name="reach", grid=grid, space_order=order)
    kept, real, imag = (dv.Function(name=name, grid=grid) for name in ("kept", "real", "imag"))
    clock, t, x = grid.time_dim, grid.stepping_dim, grid.dimensions[0]
    sums = [dv.Function(name=n, dimensions=(clock,), shape=times.shape) for n in ("even", "odd")]
    seldom = dv.ConditionalDimension("seldom", parent=clock, factor=every)

    def points(name: str, places: Any) -> Any:
        keys = {"npoint": len(places), "nt": len(times), "interpolation": "sinc", "r": 4}
        return dv.SparseTimeFunction(name=name, grid=grid, coordinates=places, **keys)

    def stepper(source: Any, *more: Any) -> Any:
        return dv.Operator(
            [
                dv.Eq(u.forward, kept * (2 * u + reach * u.laplace - kept * u.backward)),
                source.inject(u.forward, source * reach / spacing**2),
                *(dv.Eq(u[t + 1, x, -k], -u[t + 1, x, k]) for k in range(1, order // 2 + 1)),
                *more,
                dv.Eq(real, real + sums[0][clock] * u, implicit_dims=[seldom]),
                dv.Eq(imag, imag + sums[1][clock] * u, implicit_dims=[seldom]),
            ],
            subs=grid.spacing_map,
        )

    source = points("source", problem["shots"][:1])
    traces, echoes = (points(name, problem["receivers"]) for name in ("traces", "echoes"))
    forward, adjoint = stepper(source, traces.interpolate(u)), stepper(echoes)
    for operator in (forward, adjoint):
        operator.apply(time_M=1)

    watch, began = Watch(), time.process_time()
    depth = np.pad(0 * problem["speed"], ((pad, pad), (0, pad)), "linear_ramp", end_values=1)
    reach.data[:] = (step * speed) ** 2
    kept.data[:] = 1 - step * speed * 1.5 * settings["strength"] * depth**2 / (pad * spacing)
    late = np.pi * (hertz * times - 1)
    wavelets = np.array([1 - 2 * late**2, late]) * np.exp(-(late**2))
    # At this frequency, the leapfrog's second difference is exactly −ω².
    wave = np.exp(2j / step * np.arcsin(omega * step / 2) * times)
    spectra, faded = wavelets @ wave, wave * tukey(2 * len(times), settings["taper"])[len(times) :]
    sums[0].data[:], sums[1].data[:] = every * faded.real, every * faded.imag
    mixing = np.linalg.inv(np.array([spectra.real, spectra.imag]))

    def field(operator: Any, driven: Any, amplitudes: Any) -> Any:
        """Of point sources with complex amplitudes, as `−Δu − ω²u/c² = δ`."""
        driven.data[:] = wavelets.T @ mixing @ np.array([amplitudes.real, amplitudes.imag])
        u.data_with_halo[:], real.data[:], imag.data[:] = 0, 0, 0
        operator.apply(time_m=0, time_M=len(times) - 1)
        return real.data + 1j * np.asarray(imag.data)

    pressures, total = [], np.zeros(speed.shape)
    for shot, observed, weights in zip(
        problem["shots"], problem["observed"], problem["weights"], strict=True
    ):
        source.coordinates.data[:] = shot
        incident = field(forward, source, np.array([-1j * omega]))
        pressures.append(faded @ np.asarray(traces.data))
        total += (
            incident * field(adjoint, echoes, weights * (pressures[-1] - observed).conj())
        ).real
    gradient = -2 * (omega * spacing) ** 2 / speed**3 * total
    watch.lap("gradient")
    np.save(settings["output"], gradient[pad:-pad, :-pad])
    answer(watch, peak_mib(), pressures, cpu=time.process_time() - began, steps=len(times))


if __name__ == "__main__":
    dv.configuration["language"], dv.configuration["log-level"] = "C", "ERROR"
    main(*task())
