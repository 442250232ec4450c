"""SciPy's compiled BLAS and LAPACK modules, without the rest of `scipy.linalg`.

Importing that package takes a tenth of a small run.
"""

import ctypes
import sys
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import scipy

_PREFIXES = {"f": "s", "F": "c", "D": "z"}
_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def routine(name: str, dtype: Any) -> Any:
    """The Python wrapper of a routine, such as `gemm` or `gesv`, in a precision."""
    name = _PREFIXES.get(np.dtype(dtype).char, "d") + name
    return getattr(_compiled("_fblas"), name, None) or getattr(_compiled("_flapack"), name)


def address(module: str, name: str) -> int:
    """Of a routine of `cython_blas` or `cython_lapack`, such as `zgemm`."""
    capsule = _compiled(module).__pyx_capi__[name]
    return _pointer_of(capsule, _name_of(capsule))


@cache
def _compiled(module: str) -> ModuleType:
    name = f"scipy.linalg.{module}"
    spec = PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name("linalg"))])
    if "scipy.linalg" in sys.modules or not (spec and spec.loader):
        return import_module(name)
    loaded = module_from_spec(spec)
    spec.loader.exec_module(loaded)
    if "scipy.linalg" not in sys.modules:
        sys.modules.pop(name, None)  # so that the package, if it comes, adopts it in the usual way
    return loaded
