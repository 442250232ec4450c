"""SIMD for kernels: one complex number for each of several cells, held in two registers.

The matrices of single cells are too small to vectorise, so kernels treat a batch of cells at once.
An array of shape (entries, 2, lanes) holds each entry's real parts, then its imaginary parts.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
SINGLE_LANES = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""A register's width on numba's target, which need not be this host. Wider vectors would spill."""
DOUBLE_LANES = SINGLE_LANES // 2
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


def _entry(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> list[Any]:
    """The addresses of an entry's real and imaginary parts."""
    data = context.make_array(kind)(context, builder, array).data
    pairs = builder.bitcast(data, _Lanes(kind.dtype).pair.as_pointer())
    return [builder.gep(pairs, [entry, ir.IntType(32)(part)]) for part in (0, 1)]


def _words(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> Any:
    """The address of an entry with one 32-bit word in each lane."""
    data, vector = context.make_array(kind)(context, builder, array).data, ir.IntType(32)
    return builder.gep(
        builder.bitcast(data, ir.VectorType(vector, SINGLE_LANES).as_pointer()), [entry]
    )


def _call(builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _splat(builder: Any, vector: Any, value: Any) -> Any:
    word = ir.IntType(32)
    first = builder.insert_element(vector(None), value, word(0))
    return builder.shuffle_vector(first, first, ir.VectorType(word, vector.count)(None))


def _parts(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in (0, 1)]


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """How many lanes the precision of `array`, real or complex, has. It is a constant."""
    count = _Lanes(getattr(array.dtype, "underlying_float", array.dtype)).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, array: Any, entry: Any) -> Any:
    """`array[entry]`, counting entries through all leading axes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _entry(context, builder, signature.args[0], *args[:2])
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, entry: Any, value: Any) -> Any:
    """`array[entry] = value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _entry(context, builder, signature.args[0], *args[:2])
        for part, at in zip(_parts(builder, args[2]), addresses, strict=True):
            builder.store(part, at, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def load_words(_: Any, words: Any, entry: Any) -> Any:
    """`words[entry]` in single precision: each word, plus i times the word shifted by 16 bits."""
    lanes = _Lanes(types.float32)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.load(_words(context, builder, words, *args), align=4)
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
                _call(builder, f"llvm.rint.v{value.count}f32", floats, [steps]), vector
            )

        real, imag = _parts(builder, args[2])
        low = builder.and_(rounded(imag), ir.Constant(vector, 0xFFFF))
        high = builder.shl(
            rounded(builder.fsub(real, builder.sitofp(low, floats))), ir.Constant(vector, 16)
        )
        builder.store(builder.or_(high, low), _words(context, builder, words, *args[:2]), align=4)

    return types.void(words, types.intp, value), emit


def _shuffled(builder: Any, pair: list[Any], order: list[int]) -> list[Any]:
    """The two vectors with their numbers in another order."""
    count = len(order) // 2
    mask = ir.VectorType(ir.IntType(32), count)
    return [builder.shuffle_vector(*pair, mask(order[at : at + count])) for at in (0, count)]


def _interleaving(count: int) -> list[int]:
    return [i // 2 + count * (i % 2) for i in range(2 * count)]


@intrinsic
def load_interleaved(_: Any, array: Any, entry: Any) -> Any:
    """`load`, where each real part is followed by its imaginary part, as NumPy has them."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = [builder.load(at, align=4) for at in _entry(context, builder, array, *args)]
        order = [*range(0, 2 * lanes.count, 2), *range(1, 2 * lanes.count, 2)]
        return cgutils.pack_array(builder, _shuffled(builder, pair, order))

    return lanes(array, types.intp), emit


@intrinsic
def store_interleaved(_: Any, array: Any, entry: Any, value: Any) -> Any:
    """The reverse of `load_interleaved`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pair = _shuffled(builder, _parts(builder, args[2]), _interleaving(value.count))
        for part, at in zip(pair, _entry(context, builder, array, *args[:2]), strict=True):
            builder.store(part, at, align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array.flat[index]`, which may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, word = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        pointer = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, word(0), word(2), word(1)])

    return types.void(array, types.intp), emit


@intrinsic
def splat(_: Any, array: Any, real: Any, imag: Any) -> Any:
    """The number `real + i imag` in every lane, in the precision of `array`."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(
            builder, [_splat(builder, lanes.pair.element, part) for part in args[1:]]
        )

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


@intrinsic
def scale_add(_: Any, a: Any, factor: Any, c: Any) -> Any:
    """`a * factor + c`, for one real factor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _splat(builder, a.pair.element, args[1])
        products = [builder.fmul(part, factors, flags=_FUSE) for part in _parts(builder, args[0])]
        pairs = zip(products, _parts(builder, args[2]), strict=True)
        return cgutils.pack_array(builder, [builder.fadd(*pair, flags=_FUSE) for pair in pairs])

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


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """The transpose of a square of vectors, by rounds of interleaving."""
    half, order = len(rows) // 2, _interleaving(len(rows))
    for _ in range(half.bit_length()):
        rows = [row for i in range(half) for row in _shuffled(builder, rows[i::half], order)]
    return rows


@intrinsic
def transpose(_: Any, words: Any, first: Any, by_lane: Any) -> Any:
    """`by_lane[:, first : first + lanes] = words[first : first + lanes].T`, for 32-bit words."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, index = context.make_array(by_lane)(context, builder, args[2]), args[1].type
        start = _words(context, builder, words, *args[:2])
        rows = [builder.load(builder.gep(start, [index(i)]), align=4) for i in range(SINGLE_LANES)]
        pitch = builder.extract_value(target.shape, 1)
        for lane, row in enumerate(_transposed(builder, rows)):
            at = builder.gep(target.data, [builder.add(builder.mul(index(lane), pitch), args[1])])
            builder.store(row, builder.bitcast(at, start.type), align=4)

    return types.void(words, types.intp, by_lane), emit


@intrinsic
def add_transposed(_: Any, rows: Any, which: Any, first: Any, array: Any, part: Any) -> Any:
    """`array[first : first + lanes, part] += rows[which, first : first + lanes].T`."""
    lanes = _Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        source = context.make_array(rows)(context, builder, args[0])
        numbers, index = context.make_array(which)(context, builder, args[1]).data, args[2].type
        pitch, loaded = builder.extract_value(source.shape, 1), []
        for lane in range(lanes.count):
            start = builder.mul(builder.load(builder.gep(numbers, [index(lane)])), pitch)
            at = builder.gep(source.data, [builder.add(start, args[2])])
            loaded.append(
                builder.load(builder.bitcast(at, lanes.pair.element.as_pointer()), align=4)
            )
        start = builder.gep(_entry(context, builder, array, args[3], args[2])[0], [args[4]])
        for entry, value in enumerate(_transposed(builder, loaded)):
            at = builder.gep(start, [index(2 * entry)])
            builder.store(builder.fadd(builder.load(at, align=4), value), at, align=4)

    return types.void(rows, which, types.intp, array, types.intp), emit


def _transposer(to_lanes: bool) -> Any:
    def move(_: Any, rows: Any, starts: Any, at: Any, width: Any, array: Any, entries: Any) -> Any:
        lanes = _Lanes(array.dtype)
        vector, word, span = lanes.pair.element, ir.IntType(32), range(lanes.count)
        masked = f"llvm.masked.{{}}.v{lanes.count}f{array.dtype.bitwidth}.p0"

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            def element(argument: int, index: Any) -> Any:
                made = context.make_array(signature.args[argument])
                return builder.gep(made(context, builder, args[argument]).data, [index])

            def transfer(first: Any, mask: Any) -> None:
                def in_row(lane: int) -> Any:
                    start = builder.add(builder.load(element(1, first.type(lane))), first)
                    return builder.bitcast(element(0, start), vector.as_pointer())

                def in_lanes(real: int) -> Any:
                    entry = builder.load(element(5, builder.add(first, first.type(real // 2))))
                    return _entry(context, builder, array, args[4], entry)[real % 2]

                if to_lanes:
                    operands = ([in_row(lane), word(4), mask, vector(None)] for lane in span)
                    loaded = [_call(builder, masked.format("load"), vector, o) for o in operands]
                    for real, value in enumerate(_transposed(builder, loaded)):
                        builder.store(value, in_lanes(real), align=4)
                else:
                    loaded = [builder.load(in_lanes(real), align=4) for real in span]
                    for lane, value in enumerate(_transposed(builder, loaded)):
                        stored = [value, in_row(lane), word(4), mask]
                        _call(builder, masked.format("store"), ir.VoidType(), stored)

            # Masks are slow on some processors, so a row's last piece overlaps the one before it.
            last = builder.sub(args[3], args[3].type(lanes.count // 2))
            with builder.if_else(builder.icmp_signed("<", last, last.type(0))) as (short, whole):
                with short:
                    words = ir.VectorType(word, lanes.count)
                    limit = _splat(builder, words, builder.trunc(args[3], word))
                    places = ir.Constant(words, [i // 2 for i in span])
                    transfer(args[2], builder.icmp_signed("<", places, limit))
                with whole:
                    first = builder.select(builder.icmp_signed("<", last, args[2]), last, args[2])
                    transfer(first, ir.Constant(ir.VectorType(ir.IntType(1), lanes.count), 1))

        return types.void(rows, starts, types.intp, types.intp, array, entries), emit

    return intrinsic(move)


gather = _transposer(to_lanes=True)
"""`gather(rows, starts, at, width, array, entries)` fills the lanes, half a register each.

For each lane, and each i from `at` on and below `width`, `array[entries[i]]` gets
`rows.flat[starts[lane] + i]`. If a row is shorter than that, further `entries` get zeros.
"""
scatter = _transposer(to_lanes=False)
"""The reverse of `gather`."""
