"""Compilation of the numba kernels, with a cache that one rank fills."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name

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


def cache_folder() -> str | None:
    return _KERNELS[0][0].stats.cache_path


def load_kernels(comm: Comm, report: Report) -> None:
    """Load every kernel. If the cache is cold, rank 0 fills it first: its writers can race."""
    cache = cache_folder()
    stamp = Path(cache, f"kernels-{_fingerprint()}.done") if cache else None
    with together(comm):
        if comm.rank == 0 and stamp and not stamp.exists():
            report.note("compiling the kernels; later runs find them in a cache")
            _load_all()
            with suppress(OSError):
                stamp.touch()
    with together(comm):
        _load_all()


def _load_all() -> None:
    for compiled, signatures in _KERNELS:
        if not compiled.signatures:
            for signature in signatures:
                compiled.compile(signature)
            compiled.disable_compile()


def _fingerprint() -> str:
    """Changes whenever numba would find its cache out of date."""
    sources = [os.stat(compiled.py_func.__code__.co_filename) for compiled, _ in _KERNELS]
    facts = [
        sorted((s.st_mtime, s.st_size) for s in sources),
        sys.version,
        numba.__version__,
        get_host_cpu_name(),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
