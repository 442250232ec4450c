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
from numba.extending import get_cython_function_address, intrinsic
from threadpoolctl import threadpool_limits

from pchdg.runtime.arrays import Array
from pchdg.runtime.jit import device
from pchdg.runtime.stack import THREAD_VARIABLES

_PLAIN, _TRANSPOSED = ord("N"), ord("T")


def one_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread a rank, unless the environment asks for more."""
    chosen = any(name in os.environ for name in THREAD_VARIABLES)
    limits: AbstractContextManager[Any] = threadpool_limits(None if chosen else 1)
    return limits


def _fortran(module: str, name: str) -> Any:
    """A routine that takes a tuple: arrays go by address, integers as 32-bit references."""
    symbol = f"pchdg_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.{module}", name))

    def call(_: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            pointers = []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[0]), strict=True):
                if isinstance(kind, types.Array):
                    address = context.make_array(kind)(context, builder, value).data
                else:
                    if isinstance(kind, types.Integer):
                        value = context.cast(builder, value, kind, types.int32)
                    address = cgutils.alloca_once_value(builder, value)
                pointers.append(builder.bitcast(address, cgutils.voidptr_t))
            routine = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, routine, symbol), pointers)

        return types.void(arguments), emit

    return intrinsic(call)


_zgemm = _fortran("cython_blas", "zgemm")
_zgemv = _fortran("cython_blas", "zgemv")
_zgesv = _fortran("cython_lapack", "zgesv")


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
    lda, ldb, ldc = a.strides[0] // 16, b.strides[0] // 16, c.strides[0] // 16
    one, beta = 1 + 0j, keep + 0j
    if columns == 1:
        form = _PLAIN if transpose else _TRANSPOSED
        _zgemv((form, a.shape[1], a.shape[0], one, a, lda, b, ldb, beta, c, ldc))
    else:
        form = _TRANSPOSED if transpose else _PLAIN
        _zgemm((_PLAIN, form, columns, rows, inner, one, b, ldb, a, lda, beta, c, ldc))


@device
def invert(a: Array, inverse: Array) -> None:
    """Write the inverse of `a`, which is destroyed."""
    size = len(a)
    if size == 0:
        return
    for i in range(size):
        for j in range(size):
            inverse[i, j] = i == j
    pivots = np.empty(size, np.int32)
    _zgesv((size, size, a, a.strides[0] // 16, pivots, inverse, inverse.strides[0] // 16, 0))
