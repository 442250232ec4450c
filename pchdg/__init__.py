"""pchdg: time-harmonic acoustics in heterogeneous media, in parallel.

The names in `__all__` are the whole public API. They load on first use, so that importing pchdg,
or making a case, starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pchdg.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from pchdg.api import Result, read_result, solve
    from pchdg.case.load import load_case
    from pchdg.case.schema import Case
    from pchdg.studies.survey import Survey

__version__ = "0.1.0"
__all__ = [
    "Case",
    "ConvergenceError",
    "InputError",
    "Result",
    "Survey",
    "load_case",
    "read_result",
    "solve",
]
_HOMES = {
    "Case": "pchdg.case.schema",
    "load_case": "pchdg.case.load",
    "Survey": "pchdg.studies.survey",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pchdg' has no attribute '{name}'")
    return getattr(import_module(_HOMES.get(name, "pchdg.api")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
