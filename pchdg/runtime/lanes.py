"""SIMD for kernels: one complex number for each of several cells, held in two registers.

The matrices of single cells are too small to vectorise, so kernels treat a batch of cells at once.
An array of shape (entries, 2, lanes) holds each entry's real parts, then its imaginary parts.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

from pchdg.runtime.vectors import FUSE, broadcast, call, interleaving, shuffled

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
SINGLE_LANES = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""A register's width on numba's target, which need not be this host. Wider vectors would spill."""
DOUBLE_LANES = SINGLE_LANES // 2


class Lanes(types.Type):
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


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.pair)


def entry_at(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> list[Any]:
    """The addresses of an entry's real and imaginary parts."""
    data = context.make_array(kind)(context, builder, array).data
    pairs = builder.bitcast(data, Lanes(kind.dtype).pair.as_pointer())
    return [builder.gep(pairs, [entry, ir.IntType(32)(part)]) for part in (0, 1)]


def words_at(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> Any:
    """The address of an entry with one 32-bit word in each lane."""
    data, vector = context.make_array(kind)(context, builder, array).data, ir.IntType(32)
    return builder.gep(
        builder.bitcast(data, ir.VectorType(vector, SINGLE_LANES).as_pointer()), [entry]
    )


def _parts(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in (0, 1)]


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
        for part, at in zip(_parts(builder, args[2]), addresses, strict=True):
            builder.store(part, at, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def load_words(_: Any, words: Any, entry: Any) -> Any:
    """`words[entry]` in single precision: each word, plus i times the word shifted by 16 bits."""
    lanes = Lanes(types.float32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.load(words_at(context, builder, words, *args), align=4)
        parts = whole, builder.shl(whole, ir.Constant(whole.type, 16))
        return cgutils.pack_array(builder, [builder.sitofp(p, lanes.pair.element) for p in parts])

    return lanes(words, types.intp), emit


@intrinsic
def store_words(_: Any, words: Any, entry: Any, value: Any) -> Any:
    """Store the words from which `load_words` comes nearest to `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        floats, vector = value.pair.element, ir.VectorType(ir.IntType(32), value.count)

        def rounded(part: Any) -> Any:
            steps = builder.fmul(part, ir.Constant(floats, 2.0**-16))
            return builder.fptosi(
                call(builder, f"llvm.rint.v{value.count}f32", floats, [steps]), vector
            )

        real, imag = _parts(builder, args[2])
        low = builder.and_(rounded(imag), ir.Constant(vector, 0xFFFF))
        high = builder.shl(
            rounded(builder.fsub(real, builder.sitofp(low, floats))), ir.Constant(vector, 16)
        )
        builder.store(builder.or_(high, low), words_at(context, builder, words, *args[:2]), align=4)

    return types.void(words, types.intp, value), emit


@intrinsic
def load_interleaved(_: Any, array: Any, entry: Any) -> Any:
    """`load`, where each real part is followed by its imaginary part, as NumPy has them."""
    lanes = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = [builder.load(at, align=4) for at in entry_at(context, builder, array, *args)]
        order = [*range(0, 2 * lanes.count, 2), *range(1, 2 * lanes.count, 2)]
        return cgutils.pack_array(builder, shuffled(builder, pair, order))

    return lanes(array, types.intp), emit


@intrinsic
def store_interleaved(_: Any, array: Any, entry: Any, value: Any) -> Any:
    """The reverse of `load_interleaved`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pair = shuffled(builder, _parts(builder, args[2]), interleaving(value.count))
        for part, at in zip(pair, entry_at(context, builder, array, *args[:2]), strict=True):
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
        return cgutils.pack_array(
            builder, [broadcast(builder, lanes.pair.element, part) for part in args[1:]]
        )

    return lanes(array, array.dtype, array.dtype), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (ar, ai), (br, bi), (real, imag) = (_parts(builder, value) for value in args)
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
        products = [builder.fmul(part, factors, flags=FUSE) for part in _parts(builder, args[0])]
        pairs = zip(products, _parts(builder, args[2]), strict=True)
        return cgutils.pack_array(builder, [builder.fadd(*pair, flags=FUSE) for pair in pairs])

    return a(a, a.dtype, c), emit


@intrinsic
def subtract(_: Any, a: Any, b: Any) -> Any:
    """`a − b`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(_parts(builder, args[0]), _parts(builder, args[1]), strict=True)
        return cgutils.pack_array(builder, [builder.fsub(*pair) for pair in pairs])

    return a(a, b), emit


@intrinsic
def reciprocal(_: Any, a: Any) -> Any:
    """`1 / a`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imag = _parts(builder, args[0])
        square = builder.fadd(builder.fmul(real, real), builder.fmul(imag, imag))
        conjugate = (real, builder.fneg(imag))
        return cgutils.pack_array(builder, [builder.fdiv(part, square) for part in conjugate])

    return a(a), emit
