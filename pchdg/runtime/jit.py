"""Compilation of the numba kernels, with a cache that one rank fills."""

from collections.abc import Callable
from typing import Any

import numba

from pchdg.runtime.parallel import Comm, together
from pchdg.runtime.report import Report

_KERNELS: list[tuple[Any, tuple[str, ...]]] = []
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(*signatures: str) -> Callable[[Callable[..., Any]], Any]:
    """Declare a function that Python calls, with the signatures that it is compiled for."""

    def declare(function: Callable[..., Any]) -> Any:
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            compiled = numba.njit(**_OPTIONS)(function)
        _KERNELS.append((compiled, signatures))
        return compiled

    return declare


def device(function: Callable[..., Any]) -> Any:
    """Declare a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def load_kernels(comm: Comm, report: Report) -> None:
    """Compile or load every kernel: rank 0 first, as writers of numba's cache can race."""
    numba.core.registry.cpu_target.target_context.refresh()  # slow imports, on all ranks at once
    announced = False
    for my_turn in (comm.rank == 0, comm.rank > 0):
        with together(comm):
            for compiled, signatures in _KERNELS if my_turn else []:
                if not compiled.signatures:
                    for signature in signatures:
                        compiled.compile(signature)
                    compiled.disable_compile()
                    if compiled.stats.cache_misses and not announced:
                        report.note("compiling the kernels; later runs find them in a cache")
                        announced = True
