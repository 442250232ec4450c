"""How a region's keys make a wavenumber and a density, at any frequency.

But for a porous material, `κ = (ω/c)(1 + g q)`: the rate g depends on the frequency alone, and the
strength q on the given values alone. Those are the speed, the density and a quality, which for
`db_per_length` is the length over which a wave falls by e.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pchdg.case.data import Grid
from pchdg.case.domain import PROPERTIES
from pchdg.case.expression import Expression
from pchdg.case.losses import Porous
from pchdg.case.porous import equivalent_fluid
from pchdg.case.schema import Case, medium_entry
from pchdg.runtime.arrays import Array

Entry = tuple[str, Expression | Grid | None]
"""The key and the value that give a property."""
_NEPER = 20 / np.log(10)
"""In decibels."""


def varies(entry: Entry) -> bool:
    """From place to place."""
    given = entry[1]
    return given is not None and (isinstance(given, Grid) or bool(given.variables - {"omega"}))


def disperses(entry: Entry) -> bool:
    return isinstance(entry[1], Expression) and "omega" in entry[1].variables


def is_complex(entry: Entry) -> bool:
    return isinstance(entry[1], Expression) and entry[1].is_complex


def in_decibels(entry: Entry) -> bool:
    return entry[0].endswith((".db_per_wavelength", ".db_per_length"))


def as_given(entry: Entry, values: Array) -> Array:
    """An entry's values as a law takes them: decibels become a quality."""
    if not in_decibels(entry):
        return values
    scale = _NEPER * (np.pi if entry[0].endswith("wavelength") else 1)
    return np.where(values == 0, np.inf, scale / np.where(values == 0, 1, values))


def reciprocal(values: Array) -> Array:
    """With zero for infinity, also among complex values."""
    if not np.iscomplexobj(values):
        return np.asarray(1 / values)
    return np.where(np.isinf(values), 0, 1 / np.where(np.isinf(values), 1, values))


@dataclass(frozen=True)
class Law:
    entries: tuple[Entry, ...]
    """Of the speed, the density and the losses."""
    porous: Porous | None
    reference: float | None
    """ω₀, if the losses are causal."""
    replaced: tuple[bool, ...]
    """Whether a region's losses replace those in `medium`'s complex speed, and density."""

    @classmethod
    def of(cls, case: Case, regions: Sequence[str | None]) -> "Law":
        """`regions` gives each property; None stands for `medium`."""
        pairs = zip(regions, PROPERTIES, strict=True)
        entries = tuple(medium_entry(case, region, name) for region, name in pairs)
        own = case.medium if regions[2] is None else case.regions[regions[2]]
        lossy = own if own.gives_losses else case.medium
        hertz = own.reference_frequency or case.medium.reference_frequency
        causal = entries[2][1] is not None and not entries[2][0].endswith("db_per_length")
        keyed = lossy is not case.medium and bool(own.loss_keys)
        replaced = (keyed and e[0].startswith("medium.") and is_complex(e) for e in entries[:2])
        reference = 2 * np.pi * hertz if hertz and causal else None
        return cls(entries, lossy.porous, reference, tuple(replaced))

    @property
    def per_length(self) -> bool:
        return self.entries[2][0].endswith("db_per_length")

    @property
    def dispersive(self) -> bool:
        """Whether κ/ω or ρ depends on the frequency."""
        by_law = bool(self.porous or self.reference or self.per_length)
        return by_law or any(map(disperses, self.entries))

    @property
    def plain(self) -> bool:
        """Whether the given values are the medium itself."""
        return not self.dispersive and not any(map(is_complex, self.entries))

    def rate(self, omega: complex) -> complex:
        """g."""
        if self.per_length:
            return 1j / omega
        return complex(0.5j - (np.log(omega / self.reference) / np.pi if self.reference else 0))

    def strength(self, speed: Array, quality: Array) -> Array:
        """q."""
        return reciprocal(quality) * (speed if self.per_length else 1)

    def fluid(self, omega: complex, *given: Array) -> tuple[Array, Array]:
        """κ/ω and ρ. They are analytic in ω, above the real axis."""
        speed, density, quality = given
        speed = 1 / (1 / speed).real if self.replaced[0] else speed
        density = density.real if self.replaced[1] else density
        if self.porous:
            return equivalent_fluid(self.porous, omega, speed, density)
        return (1 + self.rate(omega) * self.strength(speed, quality)) / speed, density

    def telling(self, omegas: Sequence[float], slowness: Callable[[float], Array]) -> list[float]:
        """The frequencies with the extremes of κ, at some points whose κ/ω is `slowness`."""
        if not self.dispersive:
            return [max(omegas)]
        found = {min(omegas), max(omegas)}
        if any(map(disperses, self.entries)):
            wavenumbers = np.nan_to_num([omega * np.ravel(slowness(omega)) for omega in omegas])
            for picks in np.abs(wavenumbers).argmax(axis=0), wavenumbers.real.argmin(axis=0):
                found |= {omegas[pick] for pick in picks}
        return sorted(found)


def laws(case: Case) -> dict[str | None, Law]:
    """By region, as if none overlapped, and for `medium`."""
    return {name: Law.of(case, [name] * len(PROPERTIES)) for name in (*case.regions, None)}
