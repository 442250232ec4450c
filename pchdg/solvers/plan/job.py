"""What is to be solved, and one way to solve it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, comb, inf

PLAIN_RESTART = 30


@dataclass(frozen=True)
class Job:
    """The size of a problem on its fullest rank."""

    dimension: int
    order: int
    cells: int
    ranks: int
    shots: int
    fields: bool
    receivers: int = 0
    """Every rank holds them all."""
    kept_solves: int = 0
    """Those whose receivers stay in memory until the end."""
    enriched: bool = False
    slowdown: float = 1.0
    """How many times more sweeps it needs than an open domain with cells that suit its waves."""
    hdg: bool = False
    """Whether a face has one unknown, and not one for each side."""

    @property
    def face_modes(self) -> int:
        return comb(self.order + self.dimension - 1, self.order)

    @property
    def cell_rows(self) -> int:
        return (self.dimension + 1) * self.face_modes

    @property
    def cell_unknowns(self) -> int:
        return (self.dimension + 1) * comb(
            self.order + 2 * self.enriched + self.dimension, self.dimension
        )

    def team(self, patch_cells: int) -> int:
        """The ranks that share a patch."""
        return max(1, min(self.ranks, patch_cells // max(1, self.cells)))

    def interface_rows(self, patches: float) -> float:
        """Of the rank with the most, if the domain has so many patches of one rank's size."""
        inner = 1 - patches ** (-1 / self.dimension)
        return (4 if self.dimension == 2 else 5.2) * inner * self._section(1)

    def team_merges(self, team: int) -> Iterator[tuple[int, float, float]]:
        """From the last merge across ranks down: its ranks, its shared rows and its kept rows."""
        ranks = team
        while ranks > 1:
            inner = 1 - (ranks / team) ** (1 / self.dimension)
            shared = 0.6 * self._section(ranks)
            yield ranks, shared, 2.3 * self.dimension * inner * shared
            ranks = ceil(ranks / 2)

    def _section(self, ranks: int) -> float:
        return float(self.face_modes * (ranks * self.cells) ** (1 - 1 / self.dimension))


@dataclass(frozen=True)
class Plan:
    """One way to solve."""

    kind: str
    """`none`, `patches`, `sweeps` or `direct`."""
    size: int = 1
    """The cells of a patch, which may be several ranks', or the sweeps of an iteration."""
    restart: int = 0
    block: int = 1
    patience: float = inf
    """Give way to the next plan on expecting more iterations than this."""
    single: bool = False
    """Whether patches are merged in single precision, or S is swept in 16 bits."""
    single_cells: bool = False
    """Whether the cells' S is in single precision too."""
    krylov: str | None = None
    """PETSc's method, if it is not the one named by the case."""

    @property
    def exact_merges(self) -> bool:
        return self.kind == "patches" and (self.single_cells or not self.single)

    def __str__(self) -> str:
        return {
            "none": "no acceleration",
            "direct": "sparse LU",
            "patches": f"patches of up to {self.size} cells" + " in single precision" * self.single,
            "sweeps": f"{self.size} sweep(s) an iteration",
        }[self.kind]
