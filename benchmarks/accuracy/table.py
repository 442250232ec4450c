"""The families, and the problem that a seed stands for."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.draw import Draw, draw
from benchmarks.accuracy.families import (
    bodies,
    free,
    half_space,
    layers,
    lens,
    smooth,
    walls,
    wedge,
)
from benchmarks.accuracy.problems import Posed, Problem

FAMILIES: dict[str, tuple[Callable[[Draw], Posed], tuple[int, ...]]] = {
    "box": (free.box, (2, 3)),
    "round": (free.rounded, (2, 3)),
    "polygon": (free.polygon, (2,)),
    "half-box": (half_space.box, (2, 3)),
    "half-round": (half_space.bowl, (2, 3)),
    "layers": (partial(layers.layers, free_surface=False), (2, 3)),
    "waveguide": (partial(layers.layers, free_surface=True), (2, 3)),
    "smooth": (smooth.expressions, (2, 3)),
    "grid": (smooth.grids, (2, 3)),
    "rigid": (partial(bodies.obstacle, rigid=True), (2, 3)),
    "soft": (partial(bodies.obstacle, rigid=False), (2, 3)),
    "fluid": (bodies.inclusion, (2, 3)),
    "lens": (lens.lens, (2, 3)),
    "radiator": (bodies.radiator, (2, 3)),
    "wedge": (wedge.wedge, (2,)),
    "duct": (walls.duct, (2, 3)),
    "room": (walls.room, (2, 3)),
}
KINDS = [(name, d) for d in (2, 3) for name, (_, made) in FAMILIES.items() if d in made]
"""Family and dimension. Seeds take them in turn."""


def problem(seed: int, folder: Path) -> Problem:
    """Its `.geo` and `.npy` files are written to `folder`, under names that begin with the seed."""
    family, dimension = KINDS[seed % len(KINDS)]
    drawn = draw(seed, dimension, folder)
    posed = FAMILIES[family][0](drawn)
    keys = {
        "accuracy": drawn.accuracy,
        "frequency": drawn.frequency,
        **posed.keys,
        "receivers": {"points": posed.receivers.tolist()},
    }
    norm = float(np.linalg.norm(posed.pressure if posed.scattered is None else posed.scattered))
    return Problem(seed, family, dimension, drawn.wavelengths, keys, posed.pressure, norm)


def seeds(first: int = 0, family: str | None = None, dimension: int | None = None) -> Iterator[int]:
    """All seeds of a family and a dimension, from `first` on. There may be none."""
    chosen = [family in (None, name) and dimension in (None, d) for name, d in KINDS]
    return (
        (s for s in itertools.count(first) if chosen[s % len(KINDS)]) if any(chosen) else iter(())
    )
