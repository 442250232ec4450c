"""SIMD for kernels: one complex number for each of several cells, held in two registers.

The matrices of single cells are too small to vectorise, so kernels treat a batch of cells at once.
An array of shape (entries, 2, lanes) holds each entry's real parts, then its imaginary parts.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

from pchdg.runtime.vectors import FUSE, broadcast, call

_LISTED = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
FEATURES = tuple(sorted(_LISTED.split(",")))
"""Of numba's target, which need not be this host."""
SINGLE_LANES = 16 if "+avx512f" in FEATURES else 8
"""A register's width. Wider vectors would spill."""
DOUBLE_LANES = SINGLE_LANES // 2
INTEGER_PARTS = 2 if SINGLE_LANES == 16 else 1
"""Integers' two parts never mix, so with only 16 registers each is an entry of its own."""
_SCALARS = {"float32": ir.FloatType(), "float64": ir.DoubleType(), "int32": ir.IntType(32)}


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = SINGLE_LANES if dtype.bitwidth == 32 else DOUBLE_LANES
        self.parts = INTEGER_PARTS if dtype == types.int32 else 2
        super().__init__(name=f"Lanes({dtype})")

    @property
    def pair(self) -> Any:
        return ir.ArrayType(ir.VectorType(_SCALARS[self.dtype.name], self.count), self.parts)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.pair)


def entry_at(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> list[Any]:
    """The addresses of an entry's real and imaginary parts."""
    data = context.make_array(kind)(context, builder, array).data
    lanes = Lanes(kind.dtype)
    pairs = builder.bitcast(data, lanes.pair.as_pointer())
    return [builder.gep(pairs, [entry, ir.IntType(32)(part)]) for part in range(lanes.parts)]


def parts_of(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in range(len(value.type))]


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """How many lanes the precision of `array`, real or complex, has. It is a constant."""
    count = Lanes(getattr(array.dtype, "underlying_float", array.dtype)).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, array: Any, entry: Any) -> Any:
    """`array[entry]`, counting entries through all leading axes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = entry_at(context, builder, signature.args[0], *args[:2])
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, entry: Any, value: Any) -> Any:
    """`array[entry] = value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = entry_at(context, builder, signature.args[0], *args[:2])
        for part, at in zip(parts_of(builder, args[2]), addresses, strict=True):
            builder.store(part, at, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array.flat[index]`, which may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, word = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        pointer = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, word(0), word(2), word(1)])

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, array: Any, real: Any, imag: Any) -> Any:
    """The number `real + i imag` in every lane, in the precision of `array`."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [broadcast(builder, lanes.pair.element, part) for part in args[1:]]
        return cgutils.pack_array(builder, parts[: lanes.parts])

    return lanes(array, array.dtype, array.dtype), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (ar, ai), (br, bi), (real, imag) = (parts_of(builder, value) for value in args)
        real = builder.fadd(real, builder.fmul(ar, br, flags=FUSE), flags=FUSE)
        real = builder.fsub(real, builder.fmul(ai, bi, flags=FUSE), flags=FUSE)
        imag = builder.fadd(imag, builder.fmul(ar, bi, flags=FUSE), flags=FUSE)
        imag = builder.fadd(imag, builder.fmul(ai, br, flags=FUSE), flags=FUSE)
        return cgutils.pack_array(builder, [real, imag])

    return a(a, b, c), emit


@intrinsic
def scale_add(_: Any, a: Any, factor: Any, c: Any) -> Any:
    """`a * factor + c`, for one real factor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = broadcast(builder, a.pair.element, args[1])
        products = [builder.fmul(part, factors, flags=FUSE) for part in parts_of(builder, args[0])]
        pairs = zip(products, parts_of(builder, args[2]), strict=True)
        return cgutils.pack_array(builder, [builder.fadd(*pair, flags=FUSE) for pair in pairs])

    return a(a, a.dtype, c), emit


@intrinsic
def partwise(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, for the real parts and for the imaginary parts by themselves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = zip(*(parts_of(builder, value) for value in args), strict=True)
        sums = [builder.fadd(builder.fmul(x, y, flags=FUSE), z, flags=FUSE) for x, y, z in parts]
        return cgutils.pack_array(builder, sums)

    return a(a, b, c), emit


@intrinsic
def subtract(_: Any, a: Any, b: Any) -> Any:
    """`a − b`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(parts_of(builder, args[0]), parts_of(builder, args[1]), strict=True)
        return cgutils.pack_array(builder, [builder.fsub(*pair) for pair in pairs])

    return a(a, b), emit


@intrinsic
def reciprocal(_: Any, a: Any) -> Any:
    """`1 / a`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imag = parts_of(builder, args[0])
        square = builder.fadd(builder.fmul(real, real), builder.fmul(imag, imag))
        conjugate = (real, builder.fneg(imag))
        return cgutils.pack_array(builder, [builder.fdiv(part, square) for part in conjugate])

    return a(a), emit
