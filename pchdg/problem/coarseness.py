"""How much coarser than the final mesh the one is that rank 0 makes.

That depends on the case alone, and never on the ranks or their memory, or else the result would.
"""

from math import ceil

from pchdg.case import limits
from pchdg.problem.choices import Choices

_COMFORTABLE = 500_000
"""Cells on rank 0. They take it some tens of seconds, and up to 1 GiB."""
_BEARABLE = 2_000_000
_WASTEFUL = 1.5
"""The final cells over those of a direct mesh."""


def wanted_parts(choices: Choices, cells: float, dimension: int) -> int:
    """The fewest for each edge of a generated mesh that would have this many cells.

    The paper's cell on a given size is for comparing with other runs, so it holds out longer.
    """
    if not cells > (_COMFORTABLE if choices.curved else _BEARABLE):
        return 1
    return ceil(min((cells / _COMFORTABLE) ** (1 / dimension), limits.SUBDIVISION))


def reconsidered(choices: Choices, parts: int, cells: float, made: int, dimension: int) -> int:
    """Once gmsh has `made` a mesh for these parts, and the sizes alone ask for `cells` in the end.

    What it made beyond their share is owed to small features, whose cells do not grow with the
    sizes. Cutting those is wasted.
    """
    features = max(made - cells / parts**dimension, 0)
    parts = min(parts, wanted_parts(choices, cells + features, dimension))
    while (
        parts > 1
        and cells + features * parts**dimension > _WASTEFUL * (cells + features)
        and cells / (parts - 1) ** dimension + features <= _BEARABLE
    ):
        parts -= 1
    return parts
