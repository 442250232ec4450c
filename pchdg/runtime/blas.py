"""SciPy's BLAS and LAPACK for kernels, on row-major views and without copies.

SciPy's wheel carries a recent OpenBLAS; older system builds run at a fifth of the speed on
processors that they do not know. The routines are bound by name, so that callers can be cached.
"""

import os
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from threadpoolctl import threadpool_limits

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device
from pchdg.runtime.scipy_blas import address, routine
from pchdg.runtime.stack import THREAD_VARIABLES

_PLAIN, _TRANSPOSED = ord("N"), ord("T")


def one_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread a rank, unless the environment asks for more."""
    chosen = any(name in os.environ for name in THREAD_VARIABLES)
    limits: AbstractContextManager[Any] = threadpool_limits(None if chosen else 1)
    return limits


def product(a: Array, b: Array) -> Array:
    """`a @ b` for matrices, in the precision of `b`."""
    if not (a.size and b.size):
        return np.zeros((len(a), b.shape[1]), b.dtype)
    a = np.asarray(a, b.dtype)
    flip_a, flip_b = a.flags.f_contiguous, b.flags.f_contiguous  # spares SciPy's copies
    operands = b if flip_b else b.T, a if flip_a else a.T
    return np.asarray(routine("gemm", b.dtype)(1, *operands, trans_a=flip_b, trans_b=flip_a).T)


def inverse(a: Array) -> Array:
    """It never raises: a singular matrix shows in the residual, on all ranks alike."""
    return np.asarray(routine("gesv", a.dtype)(a, np.eye(len(a), dtype=a.dtype))[2])


def _fortran(name: str) -> Any:
    """A routine that takes a tuple, in the precision of the first array in it.

    Arrays go by address, integers as 32-bit references, and other numbers as complex references.
    """
    for letter in "cz":
        binding.add_symbol(f"pchdg_{letter}{name}", address("cython_blas", letter + name))

    def call(_: Any, arguments: Any) -> Any:
        dtype = next(kind.dtype for kind in arguments if isinstance(kind, types.Array))
        symbol = f"pchdg_{'c' if dtype == types.complex64 else 'z'}{name}"

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            pointers = []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[0]), strict=True):
                if isinstance(kind, types.Array):
                    place = context.make_array(kind)(context, builder, value).data
                else:
                    wanted = types.int32 if isinstance(kind, types.Integer) else dtype
                    place = cgutils.alloca_once_value(
                        builder, context.cast(builder, value, kind, wanted)
                    )
                pointers.append(builder.bitcast(place, cgutils.voidptr_t))
            shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)

        return types.void(arguments), emit

    return intrinsic(call)


_gemm = _fortran("gemm")
_gemv = _fortran("gemv")


@device
def _pitch(a: Array) -> int:
    return a.strides[0] // a.itemsize


@device
def gemm(a: Array, transpose: bool, b: Array, keep: float, c: Array) -> None:
    """`c = keep * c + a @ b`, or with `a.T`. Rows must be contiguous."""
    rows, columns, inner = c.shape[0], c.shape[1], b.shape[0]
    if rows == 0 or columns == 0 or inner == 0:
        if keep == 0:
            for i in range(rows):
                for j in range(columns):
                    c[i, j] = 0
        return
    lda, ldb, ldc = _pitch(a), _pitch(b), _pitch(c)
    if columns == 1:
        form = _PLAIN if transpose else _TRANSPOSED
        _gemv((form, a.shape[1], a.shape[0], 1.0, a, lda, b, ldb, keep, c, ldc))
    else:
        form = _TRANSPOSED if transpose else _PLAIN
        _gemm((_PLAIN, form, columns, rows, inner, 1.0, b, ldb, a, lda, keep, c, ldc))
