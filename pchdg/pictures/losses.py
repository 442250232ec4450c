"""`loss.png`: the ports' losses and the absorption against frequency."""

from collections.abc import Sequence

import numpy as np

from pchdg.pictures.figure import Figure, curve, frequency_axis, legend, panels
from pchdg.runtime.arrays import Array


def draw_losses(
    figure: Figure,
    frequencies: Array,
    losses: Array,
    names: Sequence[str],
    driven: Array,
    absorption: Array,
    radiates: bool,
) -> None:
    """`losses` is (frequencies, ports). `driven` marks the ports that send a wave in."""
    order = np.argsort(frequencies)
    absorbs = bool(driven.all() or np.nanmax(absorption) > 0.01)
    loss, *rest = panels(figure, (1 + absorbs, 1), (660, 250 if absorbs else 380), legend=190)
    for name, values, sends in zip(names, losses[order].T, driven, strict=True):
        if driven.all() or not sends:
            curve(loss, frequencies[order], values, label=f"at {name}")
    loss.set(ylabel=f"{'return' if driven.all() else 'transmission'} loss (dB)")
    loss.set_ylim(bottom=min(0, np.nanmin(losses)))
    legend(loss, loss.lines)
    for axes in rest:
        curve(axes, frequencies[order], absorption[order], color="C2")
        name = "absorption coefficient" if len(names) == 1 else "absorbed share of the power"
        axes.set(ylabel="share absorbed or radiated" if radiates else name, ylim=(0, 1.02))
    for axes in loss, *rest:
        frequency_axis(axes, frequencies)
