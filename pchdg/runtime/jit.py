"""Compilation of the numba kernels, with a cache that the ranks fill together."""

import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.registry import cpu_target

from pchdg.runtime.ingredients import digest_of
from pchdg.runtime.kernel_cache import OPTIONS, KernelCache
from pchdg.runtime.parallel import Comm, together
from pchdg.runtime.report import Report

Declared = tuple[Any, tuple[str, ...]]
"""A kernel and its signatures."""
_KERNELS: list[Declared] = []
_LOADING = threading.Lock()


def kernel(*signatures: str) -> Callable[[Callable[..., Any]], Any]:
    """Declare a function that Python calls, with the signatures that it is compiled for."""

    def declare(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**OPTIONS)(function)
        digest_of(function)  # reads the files now, while they are what was imported
        with suppress(RuntimeError):  # neither the package's folder nor the user's is writable
            compiled._cache = KernelCache(function)
        _KERNELS.append((compiled, signatures))
        return compiled

    return declare


def device(function: Callable[..., Any]) -> Any:
    """Declare a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


def cache_folder() -> str | None:
    return _KERNELS[0][0].stats.cache_path


def load_kernels(comm: Comm, report: Report) -> None:
    """Load every kernel.

    Writers of one kernel's cache can race. So where it is cold, the ranks share out the kernels'
    files, and those with different kinds of processor take turns.
    """
    cache, loaded = cache_folder(), all(compiled.signatures for compiled, _ in _KERNELS)
    stamp = Path(cache, f"kernels-{_fingerprint()}.done") if cache and not loaded else None
    cold = comm.allgather(stamp.name if stamp and not stamp.exists() else None)
    for name in filter(None, dict.fromkeys(cold)):
        report.note("compiling the kernels; later runs find them in a cache")
        claims = Path(cache or "", f"claims-{comm.bcast(uuid4().hex)}")
        with together(comm):
            if cold[comm.rank] == name:
                _compile_unclaimed(claims)
        if cold[comm.rank] == name:
            shutil.rmtree(claims, ignore_errors=True)
    with together(comm):
        _load(_KERNELS)
        if stamp and cold[comm.rank]:
            with suppress(OSError):
                stamp.touch()


def _compile_unclaimed(claims: Path) -> None:
    """Take one file's kernels after another, as they call the same functions; large ones first."""
    files: dict[str, list[Declared]] = {}
    for entry in _KERNELS:
        files.setdefault(entry[0].py_func.__code__.co_filename, []).append(entry)

    def work(file: str) -> tuple[int, str]:
        return os.stat(file).st_size * sum(len(signatures) for _, signatures in files[file]), file

    for place, file in enumerate(sorted(files, key=work, reverse=True)):
        try:
            (claims / str(place)).mkdir(parents=True)
        except OSError:
            continue
        _load(files[file])


def _load(kernels: list[Declared]) -> None:
    with _LOADING:
        for compiled, signatures in kernels:
            if not compiled.signatures:
                for signature in signatures:
                    compiled.compile(signature)
                compiled.disable_compile()


def _fingerprint() -> str:
    """Changes whenever numba would find its cache out of date."""
    functions = [compiled.py_func for compiled, _ in _KERNELS]
    facts = [
        sorted((digest_of(f), os.stat(f.__code__.co_filename).st_mtime) for f in functions),
        OPTIONS,
        sys.version,
        numba.__version__,
        cpu_target.target_context.codegen().magic_tuple(),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
