"""How finely to discretise: what the case says, and what `accuracy` chooses for the rest."""

from dataclasses import dataclass, replace
from math import ceil, log10, pi

from pchdg.case import limits
from pchdg.case.mesh import Wavelengths
from pchdg.case.schema import Case, given, wanted_accuracy
from pchdg.case.settings import Solver
from pchdg.mesh.sizing import Sizing
from pchdg.problem.error_model import EDGES_PER_SIZE, ErrorModel

AIM = 0.6
"""The error that is aimed at, over the error that is asked for."""
_RESIDUAL = 0.01
"""The tolerance over the accuracy."""
_FAR = 250
"""The travel from which on `_RESIDUAL` is needed. The receivers' error is about the residual times
a twentieth of the travel."""
_UNASKED = 2e-3
"""The accuracy of the layer and of the medium's polynomials in a case that asks for none."""


@dataclass(frozen=True)
class Choices:
    accuracy: float | None
    """None leaves the mesh as gmsh makes it."""
    order: int
    enriched: bool
    tolerance: float
    per_wavelength: float | None = None
    """The cell size, unless the case or its mesh file gives one."""
    weakness: float = 1.0
    level: int = 0
    """How often a check has made them finer. It then overrides the case."""
    subdivision: int = 1
    """Into how many parts the ranks cut each edge of the mesh that rank 0 makes."""
    ease: float = 1.0
    """By how much the tolerance was raised for a short travel. Weak receivers get none of it."""

    @property
    def target(self) -> float:
        """What each source of error is held to."""
        return AIM * (self.accuracy or _UNASKED)

    @property
    def curved(self) -> bool:
        return self.enriched or self.accuracy is not None

    def medium_degrees(self, dimension: int) -> tuple[int, int]:
        """Of 1/ρ, whose terms are the dearer ones, and of 1/(ρc²)."""
        degree = min(max(2 * self.order - 1, 2), 10 if dimension == 2 else 8)
        return min(degree, 10 if dimension == 2 else 4), degree

    def samplings(self, case: Case) -> list[str]:
        """By entry of `regions`, then for `medium`."""
        default = given(case.medium, "sampling") or ("varying" if self.accuracy else "average")
        own = [region.sampling or default for region in case.regions.values()]
        return ["varying" if self.level else name for name in (*own, default)]

    def solver(self, case: Case) -> Solver:
        chosen = {"element": "enriched", "flux": "sym0"} if self.enriched else {}
        return case.solver.model_copy(update=chosen | {"tolerance": self.tolerance})

    def sizing(self, case: Case) -> Sizing:
        size, finer = case.mesh.size, 1.1**self.level
        if isinstance(size, float):
            size /= finer
        elif count := size.per_wavelength if size else self.per_wavelength:
            size = Wavelengths(per_wavelength=count * finer)
        if not self.curved:
            return Sizing(size, error=self.target)
        around = finer * self.cells_around(self.order) if self.accuracy else 0
        return Sizing(size, around, min(max(self.order, 1) + 1, 6), self.target)

    def cells_around(self, order: int) -> float:
        """How many cells of this order a full turn of a curve needs."""
        return float(max(8.0, 3.0 * self.target ** (-1 / (order + 2))))

    def tightened(self, slowdown: float, travel: float, dimension: int) -> "Choices":
        """Where iterations are slow, a residual stands for a larger error.

        Where waves soon leave, it stands for a smaller one. Only 3D's sweeps gain from that.
        """
        assert self.accuracy
        tolerance = _RESIDUAL * self.accuracy * self.weakness / max(1, slowdown / 2)
        ease = max(min(_FAR / (travel + 1), 3) / slowdown, 1) if dimension == 3 else 1
        tolerance = max(ease * min(tolerance, self.tolerance / self.ease), 1e-12)
        return replace(self, tolerance=float(f"{tolerance:.1g}"), ease=ease)

    def finer(self) -> "Choices":
        """In every respect, so that the error falls about tenfold."""
        return replace(
            self,
            accuracy=(self.accuracy or 0.01) / 10,
            order=min(max(self.order + 1, 3), limits.ORDER),
            enriched=True,
            tolerance=max(self.tolerance / 10, 1e-12),
            level=self.level + 1,
        )


def choose(case: Case, dimension: int, travel: float, weakness: float = 1.0) -> Choices:
    """`travel` and `weakness` are the error model's."""
    accuracy, solver = wanted_accuracy(case), case.solver
    if accuracy is None:
        return Choices(None, case.order, solver.element == "enriched", solver.tolerance)
    enriched = solver.element == "enriched" or (solver.element is None and solver.flux == "sym0")
    order = given(case, "order")
    if order is None:
        order = min(max(ceil(1.4 - log10(accuracy)), 3), 8)
    tolerance = given(solver, "tolerance") or _RESIDUAL * accuracy
    choices = Choices(accuracy, order, enriched, tolerance, weakness=weakness)
    phase = ErrorModel(dimension, order, enriched, travel, weakness).phase(choices.target)
    return replace(choices, per_wavelength=round(2 * pi * EDGES_PER_SIZE[dimension] / phase, 2))
