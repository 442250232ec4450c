"""Each peer's settings: the rungs around its best, and its finest for the references.

The rungs are what is left of a wider search. Each ladder ends in one with room to spare, since
another gmsh makes other meshes.
"""

from benchmarks.race.contenders import Contender, Settings, devito, ngsolve
from benchmarks.race.heat import Entrant
from benchmarks.race.problems import Problem


def _elements(order: int, per_wavelength: float, layer: float, sampling: int = 6) -> Settings:
    return {
        "order": order,
        "per_wavelength": per_wavelength,
        "layer": layer,
        "strength": 3,
        "medium": order,
        "sampling": sampling,
    }


def _steps(order: int, sponge: float, duration: float, spacing: float = 50) -> Settings:
    return {
        "spacing": spacing,
        "order": order,
        "sponge": sponge,
        "strength": 6,
        "duration": duration,
        "taper": 0.1,
        "block": 16,
    }


def _ngsolve(ladder: list[Settings], pardiso: int) -> list[Entrant]:
    """Its Cholesky on every rung, and PARDISO on the first few."""
    return [
        Entrant("NGSolve, Cholesky", ngsolve, [s | {"solver": "cholesky"} for s in ladder]),
        Entrant("NGSolve, PARDISO", ngsolve, [s | {"solver": "pardiso"} for s in ladder[:pardiso]]),
    ]


def finest(problem: Problem) -> tuple[Contender, Settings]:
    if problem.impedance:
        size = min(1.0, problem.speed.item() / problem.frequency / 1.8)
        return ngsolve, {"order": 8, "size": size, "near": 0.3, "solver": "pardiso"}
    if len(problem.low) == 2:
        return ngsolve, _elements(8, 2, 450, sampling=10) | {"solver": "cholesky"}
    return devito, _steps(12, 1600, 5.5, spacing=25) | {"strength": 8, "taper": 0.2}


def marmousi(target: float) -> list[Entrant]:
    return _ngsolve([_elements(*rung) for rung in _MARMOUSI[target]], pardiso=1)


def marmousi_survey() -> list[Entrant]:
    return _ngsolve([_elements(*rung) for rung in _SURVEY], pardiso=1)


def time_stepping() -> Entrant:
    return Entrant("Devito", devito, [_steps(*rung) for rung in _DEVITO], until_met=True)


def direct() -> list[Entrant]:
    """NGSolve's own Cholesky is left out: in 3D it is by far the slowest."""
    matrices = [_elements(*rung, sampling=10) | {"widening": 1, "near": 110} for rung in _DIRECT]
    compressed = [s | {"solver": "mumps", "compression": 3e-5} for s in matrices]
    whole = [s | {"solver": "pardiso"} for s in matrices]
    return [
        Entrant("MUMPS, low rank", ngsolve, compressed, until_met=True),
        Entrant("NGSolve, PARDISO", ngsolve, whole, until_met=True),
    ]


def room(frequency: float) -> list[Entrant]:
    return _ngsolve([{"order": order, "size": size} for order, size in _ROOM[frequency]], pardiso=1)


# Order, cells to a wavelength, and the layer's thickness.
_MARMOUSI = {
    0.01: [(7, 0.87, 100), (7, 0.88, 150), (8, 0.73, 100), (6, 1.1, 120)],
    0.002: [(6, 1.38, 200), (7, 1.22, 200), (6, 1.45, 200)],
}
_SURVEY = [(7, 0.97, 150), (7, 1.05, 150)]
_DIRECT = [(6, 1.76, 300), (6, 1.8, 300), (6, 1.87, 300)]
# Order, the sponge's thickness, and the duration.
_DEVITO = [(12, 750, 3.85), (12, 900, 3.7), (12, 1100, 4), (16, 1500, 4.5)]
# Order and size.
_ROOM: dict[float, list[tuple[int, float]]] = {
    20: [(4, 6), (4, 2.5)],
    100: [(5, 2.5), (5, 1.8)],
    300: [(7, 1.6), (6, 0.9)],
}
