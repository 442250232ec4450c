"""What goes into a kernel. numba's cache looks only at the kernel's own file."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {*sys.stdlib_module_names, "llvmlite", "numba", "numpy", "scipy"}
_CONSTANTS = (bool, int, float, complex, str, bytes, np.generic, np.dtype)


def digest_of(function: Callable[..., Any]) -> str:
    """Covers the files of all that `function` calls, however deep, and the constants they read."""
    facts = sorted(set(_facts(function, [], {})))
    return hashlib.sha256(repr(facts).encode()).hexdigest()


@cache
def file_digest(path: str) -> str:
    """Of a file as it was first seen, since later edits do not reach this process's code."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return path


def _facts(thing: Any, names: list[str], seen: dict[int, Any], label: str = "") -> Iterator[str]:
    """`names` are those that the calling code uses, and `label` is the one that led here."""
    if isinstance(thing, _CONSTANTS):
        yield f"{label}={thing!r}"
    elif isinstance(thing, np.ndarray):
        content = pickle.dumps((thing.dtype.str, thing.shape, thing.tobytes()))
        yield f"{label}={hashlib.sha256(content).hexdigest()}"
    elif isinstance(thing, tuple):
        for place, item in enumerate(thing):
            yield from _facts(item, names, seen, f"{label}[{place}]")
    elif isinstance(thing, ModuleType):
        for name in names if _is_ours(thing.__name__) else ():
            if name in vars(thing):
                rest = [other for other in names if other != name]
                yield from _facts(vars(thing)[name], rest, seen, f"{label}.{name}")
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        # Compiled functions and intrinsics keep their Python source under these names.
        source = getattr(thing, "py_func", None) or getattr(thing, "_defn", thing)
        if inspect.isfunction(source) and _is_ours(source.__module__):
            yield from _function_facts(source, seen)
        elif inspect.isclass(source) and _is_ours(source.__module__):
            yield file_digest(inspect.getfile(source))
            for method in filter(inspect.isfunction, vars(source).values()):
                yield from _facts(method, names, seen)


def _function_facts(function: Any, seen: dict[int, Any]) -> Iterator[str]:
    code = function.__code__
    yield file_digest(code.co_filename)
    names = sorted(set(_names(code)))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    used |= dict(zip(code.co_freevars, cells, strict=True))
    for name, value in (used | {"<defaults>": function.__defaults__}).items():
        yield from _facts(value, names, seen, f"{function.__qualname__}.{name}")


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: str | None) -> bool:
    return module is not None and module.partition(".")[0] not in _LIBRARIES
