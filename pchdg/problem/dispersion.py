"""The cells whose medium depends on the frequency, with all else about them done once."""

from dataclasses import dataclass, replace

import numpy as np

from pchdg.case.laws import Law, disperses, is_complex, varies
from pchdg.dg.medium import Coefficients, Medium
from pchdg.mesh.geometry import Geometry
from pchdg.problem.continuum import Continuum
from pchdg.problem.projection import project, project_terms
from pchdg.problem.sampling import sample_medium
from pchdg.runtime.arrays import Array


@dataclass(frozen=True)
class Recipe:
    """How to turn a continuum into these cells' medium."""

    geometry: Geometry
    regions: Array
    samplings: list[str]
    degrees: tuple[int, int]
    negligible: float

    def __getitem__(self, cells: Array) -> "Recipe":
        return replace(self, geometry=self.geometry[cells], regions=self.regions[cells])

    def __call__(self, continuum: Continuum) -> tuple[Medium, Coefficients]:
        return project(continuum, *self._arguments(continuum))

    def terms(self, continuum: Continuum) -> tuple[Medium, list[Array]]:
        return project_terms(continuum, *self._arguments(continuum))

    def _arguments(
        self, continuum: Continuum
    ) -> tuple[Geometry, Array, Medium, tuple[int, int], float]:
        constants = sample_medium(continuum, self.geometry, self.regions, self.samplings)
        return self.geometry, self.regions, constants, self.degrees, self.negligible


@dataclass(frozen=True)
class _Separated:
    """Cells in which the frequency only weighs fixed polynomials: `project_terms`."""

    law: Law
    means: Medium
    terms: list[Array]

    def __call__(self, continuum: Continuum) -> tuple[Medium, Coefficients]:
        law, omega, anywhere = self.law, continuum.omega, np.zeros((1, continuum.frame.dimension))
        assert omega is not None
        factors = [
            continuum.values(e, anywhere) if disperses(e) else np.ones(1) for e in law.entries
        ]
        each = zip(self.means.arrays, factors, law.entries, strict=True)
        given = [mean * factor if disperses(entry) else mean for mean, factor, entry in each]
        medium = continuum.medium(law, Medium(*given))
        lightness, *powers = self.terms
        if law.porous or not any(map(varies, law.entries)):
            bare = replace(self.means, quality=np.array(np.inf))
            scales = bare.density / medium.density, medium.compliance / bare.compliance
            return medium, Coefficients(
                lightness * scales[0][:, None], powers[0] * scales[1][:, None]
            )
        speed, density, quality = factors
        loss = law.rate(omega) * law.strength(speed, quality)
        compliance = powers[0] + 2 * loss * powers[1] + loss**2 * powers[2]
        return medium, Coefficients(lightness / density, compliance / (density * speed**2))


def _separates(law: Law) -> bool:
    if any(law.replaced) or any(varies(e) and (disperses(e) or is_complex(e)) for e in law.entries):
        return False
    if any(is_complex(e) and not disperses(e) for e in law.entries):
        return not any(map(varies, law.entries))
    return not (law.porous and law.porous.model == "jca" and any(map(varies, law.entries)))


@dataclass(frozen=True)
class Dispersion:
    continuum: Continuum
    parts: list[tuple[Array, Recipe | _Separated]]
    """Cells, and what gives their medium."""

    @classmethod
    def of(cls, continuum: Continuum, recipe: Recipe) -> "Dispersion":
        parts: list[tuple[Array, Recipe | _Separated]] = []
        for cells, law in continuum.laws(recipe.regions):
            if law.dispersive and _separates(law):
                parts.append((cells, _Separated(law, *recipe[cells].terms(continuum.at(None)))))
            elif law.dispersive:
                parts.append((cells, recipe[cells]))
        if all(isinstance(part, _Separated) for _, part in parts):
            continuum = replace(continuum, grids={}, _nodes={})
        return cls(continuum, parts)

    def at(
        self, omega: complex, medium: Medium, coefficients: Coefficients
    ) -> tuple[Medium, Coefficients]:
        """The medium and the coefficients of another frequency, changed to this one's."""
        means = np.array(medium.arrays, complex)
        both = [m.astype(complex) for m in (coefficients.lightness, coefficients.compliance)]
        for cells, part in self.parts:
            own, found = part(self.continuum.at(omega))
            means[:, cells] = own.arrays
            for index, modes in enumerate((found.lightness, found.compliance)):
                if (more := modes.shape[1] - both[index].shape[1]) > 0:
                    both[index] = np.pad(both[index], ((0, 0), (0, more)))
                both[index][cells] = 0
                both[index][cells, : modes.shape[1]] = modes
        return Medium.of_rows(means), Coefficients(*both)
