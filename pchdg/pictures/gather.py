"""`gather.png`: some shots' traces side by side, with time running down."""

import numpy as np

from pchdg.pictures.figure import Figure, colour_map, panels, whole_ticks
from pchdg.runtime.arrays import Array

_MOST_WIGGLES = 40


def draw_gathers(figure: Figure, gathers: dict[int, Array], receivers: int, end: float) -> None:
    """By shot, (receivers, samples), perhaps thinned out. The strongest few values are clipped."""
    frames = panels(figure, (1, len(gathers)), (400, 520), right=95)
    for axes, (shot, traces) in zip(frames, gathers.items(), strict=True):
        traces, times = np.nan_to_num(traces), np.linspace(0, end, traces.shape[1])
        peaks = np.abs(traces).max(axis=1)
        top = float(np.quantile(peaks, 0.7) or peaks.max() or 1)
        if receivers > _MOST_WIGGLES:
            span = (-0.5, receivers - 0.5)
            colour_map(axes, traces.T, span, (0, end), (-top, top), cmap="RdBu_r", aspect="auto")
            scale = "pressure"
        else:
            for place, trace in enumerate((0.6 * traces / top).clip(-1.5, 1.5)):
                axes.plot(place + trace, times, color="black", linewidth=0.7)
                axes.fill_betweenx(times, place, place + trace.clip(0), color="black", linewidth=0)
            axes.set(xlim=(-1, receivers))
            scale = f"pressure {float(f'{top / 0.6:.3g}'):g} from trace to trace"
        axes.set(title=f"shot {shot}: {scale}", xlabel="receiver", ylabel="time (s)", ylim=(end, 0))
        whole_ticks(axes.xaxis)
