"""Compilation of the numba kernels, with a cache that one rank fills."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

from pchdg.runtime.ingredients import digest_of
from pchdg.runtime.parallel import Comm, together
from pchdg.runtime.report import Report

_KERNELS: list[tuple[Any, tuple[str, ...]]] = []
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LOADING = threading.Lock()


class _Cache(FunctionCache):
    """numba's cache, with a key that covers all that goes into the kernel."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), digest_of(self._py_func), repr(_OPTIONS))


def kernel(*signatures: str) -> Callable[[Callable[..., Any]], Any]:
    """Declare a function that Python calls, with the signatures that it is compiled for."""

    def declare(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**_OPTIONS)(function)
        digest_of(function)  # reads the files now, while they are what was imported
        with suppress(RuntimeError):  # neither the package's folder nor the user's is writable
            compiled._cache = _Cache(function)
        _KERNELS.append((compiled, signatures))
        return compiled

    return declare


def device(function: Callable[..., Any]) -> Any:
    """Declare a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def cache_folder() -> str | None:
    return _KERNELS[0][0].stats.cache_path


def load_kernels(comm: Comm, report: Report) -> None:
    """Load every kernel.

    The cache's writers can race. So where it is cold, one rank for each kind of processor fills it,
    one after the other.
    """
    cache, loaded = cache_folder(), all(compiled.signatures for compiled, _ in _KERNELS)
    stamp = Path(cache, f"kernels-{_fingerprint()}.done") if cache and not loaded else None
    cold = comm.allgather(stamp.name if stamp and not stamp.exists() else None)
    for name in filter(None, dict.fromkeys(cold)):
        report.note("compiling the kernels; later runs find them in a cache")
        with together(comm):
            if stamp and comm.rank == cold.index(name):
                _load_all()
                with suppress(OSError):
                    stamp.touch()
    with together(comm):
        _load_all()


def _load_all() -> None:
    with _LOADING:
        for compiled, signatures in _KERNELS:
            if not compiled.signatures:
                for signature in signatures:
                    compiled.compile(signature)
                compiled.disable_compile()


def _fingerprint() -> str:
    """Changes whenever numba would find its cache out of date."""
    functions = [compiled.py_func for compiled, _ in _KERNELS]
    facts = [
        sorted((digest_of(f), os.stat(f.__code__.co_filename).st_mtime) for f in functions),
        _OPTIONS,
        sys.version,
        numba.__version__,
        cpu_target.target_context.codegen().magic_tuple(),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
