"""SIMD for kernels: one complex number for each of several cells, held in two registers.

The matrices of single cells are too small to vectorise, so kernels treat a batch of cells at once.
An array of shape (entries, 2, lanes) holds each entry's real parts, then its imaginary parts. LLVM
maps the 64-byte vectors to whatever registers the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

DOUBLE_LANES = 8
SINGLE_LANES = 16
_FUSE = ("contract",)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        single = dtype == types.float32
        scalar = ir.FloatType() if single else ir.DoubleType()
        self.count = SINGLE_LANES if single else DOUBLE_LANES
        self.scalar = type(scalar)
        super().__init__(name=f"Lanes({dtype})")

    @property
    def pair(self) -> Any:
        return ir.ArrayType(ir.VectorType(self.scalar(), self.count), 2)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.pair)


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    pairs = builder.bitcast(data, _Lanes(array.dtype).pair.as_pointer())
    return [builder.gep(pairs, [args[1], ir.IntType(32)(part)]) for part in (0, 1)]


def _parts(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in (0, 1)]


@intrinsic
def load(_: Any, array: Any, entry: Any) -> Any:
    """`array[entry]`, counting entries through all leading axes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, entry: Any, value: Any) -> Any:
    """`array[entry] = value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _addresses(context, builder, signature, args)
        for part, at in zip(_parts(builder, args[2]), addresses, strict=True):
            builder.store(part, at, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, entry: Any) -> Any:
    """Ask for `array[entry]` to be brought into cache. The entry may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for at in _addresses(context, builder, signature, args):
            pointer = builder.bitcast(at, cgutils.voidptr_t)
            builder.call(function, [pointer, word(0), word(2), word(1)])

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, array: Any, real: Any, imag: Any) -> Any:
    """The number `real + i imag` in every lane, in the precision of `array`."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, word = lanes.pair.element, ir.IntType(32)
        firsts = [builder.insert_element(vector(None), part, word(0)) for part in args[1:]]
        mask = ir.VectorType(word, lanes.count)(None)
        return cgutils.pack_array(builder, [builder.shuffle_vector(v, v, mask) for v in firsts])

    return lanes(array, array.dtype, array.dtype), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (ar, ai), (br, bi), (real, imag) = (_parts(builder, value) for value in args)
        real = builder.fadd(real, builder.fmul(ar, br, flags=_FUSE), flags=_FUSE)
        real = builder.fsub(real, builder.fmul(ai, bi, flags=_FUSE), flags=_FUSE)
        imag = builder.fadd(imag, builder.fmul(ar, bi, flags=_FUSE), flags=_FUSE)
        imag = builder.fadd(imag, builder.fmul(ai, br, flags=_FUSE), flags=_FUSE)
        return cgutils.pack_array(builder, [real, imag])

    return a(a, b, c), emit


def _partwise(instruction: str) -> Any:
    def operation(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pairs = zip(_parts(builder, args[0]), _parts(builder, args[1]), strict=True)
            return cgutils.pack_array(builder, [getattr(builder, instruction)(*p) for p in pairs])

        return a(a, b), emit

    return intrinsic(operation)


add = _partwise("fadd")
subtract = _partwise("fsub")


@intrinsic
def reciprocal(_: Any, a: Any) -> Any:
    """`1 / a`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imag = _parts(builder, args[0])
        square = builder.fadd(builder.fmul(real, real), builder.fmul(imag, imag))
        conjugate = (real, builder.fneg(imag))
        return cgutils.pack_array(builder, [builder.fdiv(part, square) for part in conjugate])

    return a(a), emit
