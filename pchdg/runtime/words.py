"""SIMD in fixed point: a complex number as one word, with the real part in its upper half.

One instruction multiplies two words' halves and adds the products. So a complex product takes two
instructions where floating point takes four, and nothing is unpacked. Sums wrap around, which is
harmless as long as the final one fits in 32 bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pchdg.runtime.lanes import FEATURES, SINGLE_LANES, Lanes, parts_of
from pchdg.runtime.vectors import call

LARGEST = 32760.0
"""What a part may reach before it is rounded."""
_SHIFTER = 1.5 * 2**23
"""Adding it rounds a number in single precision, and leaves the integer in the lowest bits."""
_FLOATS, _INTEGERS = Lanes(types.float32), Lanes(types.int32)
_FLOAT, _WORD = _FLOATS.pair.element, _INTEGERS.pair.element
_HALVES = ir.VectorType(ir.IntType(16), 2 * SINGLE_LANES)
_NEEDED, _INSTRUCTION = {
    16: ("+avx512bw", "llvm.x86.avx512.pmaddw.d.512"),
    8: ("+avx2", "llvm.x86.avx2.pmadd.wd"),
}[SINGLE_LANES]
_NATIVE = _NEEDED in FEATURES


def _joined(builder: Any, upper: Any, lower: Any, bits: int = 16) -> Any:
    """The words with these two halves, rounded."""
    upper, lower = (
        builder.bitcast(builder.fadd(part, _FLOAT(_SHIFTER)), _WORD) for part in (upper, lower)
    )
    return builder.or_(builder.shl(upper, _WORD(bits)), builder.and_(lower, _WORD(2**bits - 1)))


def _address(context: Any, builder: Any, kind: Any, array: Any, entry: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.IntType(kind.dtype.bitwidth), SINGLE_LANES)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [entry])


def _both(context: Any, builder: Any, kind: Any, array: Any, number: Any) -> list[Any]:
    """The addresses of the two parts of a complex number in integers."""
    first = _address(context, builder, kind, array, builder.add(number, number))
    return [first, builder.gep(first, [number.type(1)])]


def _dot(builder: Any, a: Any, b: Any) -> Any:
    """In each lane, the product of the upper halves plus that of the lower ones."""
    if _NATIVE:
        return call(builder, _INSTRUCTION, _WORD, [a, b])
    wide = ir.VectorType(_WORD.element, _HALVES.count)
    products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    picks = (_WORD(list(range(half, wide.count, 2))) for half in (0, 1))
    return builder.add(*(builder.shuffle_vector(products, products, pick) for pick in picks))


@intrinsic
def store_word(_: Any, words: Any, entry: Any, value: Any) -> Any:
    """`words[entry] = value`, rounded. Words have 32 or 16 bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        at = _address(context, builder, words, *args[:2])
        real, imag = parts_of(builder, args[2])
        word = _joined(builder, real, imag, words.dtype.bitwidth // 2)
        builder.store(builder.trunc(word, at.type.pointee), at, align=2)

    return types.void(words, types.intp, value), emit


@intrinsic
def store_factor(_: Any, factors: Any, number: Any, value: Any) -> Any:
    """`factors[number] = value`, rounded, in the form that `add_product` multiplies words by."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        real, imag = parts_of(builder, args[2])
        pair = _joined(builder, real, builder.fneg(imag)), _joined(builder, imag, real)
        for part, at in zip(pair, _both(context, builder, factors, *args[:2]), strict=True):
            builder.store(part, at, align=4)

    return types.void(factors, types.intp, value), emit


@intrinsic
def add_product(_: Any, words: Any, entry: Any, factor: Any, total: Any) -> Any:
    """`words[entry] * factor + total`, in integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.load(_address(context, builder, words, *args[:2]), align=2)
        halves = ir.VectorType(ir.IntType(words.dtype.bitwidth // 2), _HALVES.count)
        word = builder.sext(builder.bitcast(word, halves), _HALVES)
        pairs = zip(parts_of(builder, args[2]), parts_of(builder, args[3]), strict=True)
        sums = [builder.add(t, _dot(builder, word, builder.bitcast(f, _HALVES))) for f, t in pairs]
        return cgutils.pack_array(builder, sums)

    return _INTEGERS(words, types.intp, factor, total), emit


@intrinsic
def load_total(_: Any, totals: Any, number: Any) -> Any:
    """`totals[number]`, in single precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = (builder.load(at, align=4) for at in _both(context, builder, totals, *args))
        return cgutils.pack_array(builder, [builder.sitofp(part, _FLOAT) for part in parts])

    return _FLOATS(totals, types.intp), emit


@intrinsic
def remainder(_: Any, value: Any) -> Any:
    """What rounding leaves of `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def left(part: Any) -> Any:
            shifted = builder.fadd(part, _FLOAT(_SHIFTER))
            return builder.fsub(part, builder.fsub(shifted, _FLOAT(_SHIFTER)))

        return cgutils.pack_array(builder, [left(part) for part in parts_of(builder, args[0])])

    return _FLOATS(value), emit


@intrinsic
def steps(_: Any, squares: Any) -> Any:
    """The step in which a vector's length is `LARGEST`, and its inverse, each in both parts.

    `squares` sums the squares of the vector's real parts, and those of its imaginary parts.
    """
    result = types.UniTuple(_FLOATS, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = builder.fadd(*parts_of(builder, args[0]))
        length = call(builder, f"llvm.sqrt.v{SINGLE_LANES}f32", _FLOAT, [total])
        both = builder.fmul(length, _FLOAT(1 / LARGEST)), builder.fdiv(_FLOAT(LARGEST), length)
        pairs = [cgutils.pack_array(builder, [each, each]) for each in both]
        return context.make_tuple(builder, result, pairs)

    return result(squares), emit
