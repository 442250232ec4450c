"""Between rows of single cells and the lanes of a batch, by transposing squares in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pchdg.runtime.lanes import Lanes, entry_at
from pchdg.runtime.vectors import FUSE, broadcast, call, shuffled


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """The transpose of a square of vectors, by rounds of interleaving."""
    count, half = len(rows), len(rows) // 2
    order = [i // 2 + count * (i % 2) for i in range(2 * count)]
    for _ in range(half.bit_length()):
        rows = [row for i in range(half) for row in shuffled(builder, rows[i::half], order)]
    return rows


@intrinsic
def add_transposed(
    _: Any, rows: Any, which: Any, weights: Any, first: Any, array: Any, part: Any
) -> Any:
    """`array[first : first + lanes, part] += weights * rows[which, first : first + lanes].T`."""
    lanes = Lanes(array.dtype)
    pointer = lanes.pair.element.as_pointer()

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        source, numbers, factors = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in range(3)
        )
        pitch, index, loaded = builder.extract_value(source.shape, 1), args[3].type, []
        for lane in range(lanes.count):
            start = builder.mul(builder.load(builder.gep(numbers.data, [index(lane)])), pitch)
            at = builder.gep(source.data, [builder.add(start, args[3])])
            loaded.append(builder.load(builder.bitcast(at, pointer), align=4))
        factor = builder.load(builder.bitcast(factors.data, pointer), align=4)
        start = builder.gep(entry_at(context, builder, array, args[4], args[3])[0], [args[5]])
        for entry, value in enumerate(_transposed(builder, loaded)):
            at, term = (
                builder.gep(start, [index(2 * entry)]),
                builder.fmul(value, factor, flags=FUSE),
            )
            builder.store(builder.fadd(builder.load(at, align=4), term, flags=FUSE), at, align=4)

    return types.void(rows, which, weights, types.intp, array, types.intp), emit


def _transposer(to_lanes: bool) -> Any:
    def move(_: Any, rows: Any, starts: Any, at: Any, width: Any, array: Any, entries: Any) -> Any:
        lanes = Lanes(array.dtype)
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
                    return entry_at(context, builder, array, args[4], entry)[real % 2]

                if to_lanes:
                    operands = ([in_row(lane), word(4), mask, vector(None)] for lane in span)
                    loaded = [call(builder, masked.format("load"), vector, o) for o in operands]
                    for real, value in enumerate(_transposed(builder, loaded)):
                        builder.store(value, in_lanes(real), align=4)
                else:
                    loaded = [builder.load(in_lanes(real), align=4) for real in span]
                    for lane, value in enumerate(_transposed(builder, loaded)):
                        stored = [value, in_row(lane), word(4), mask]
                        call(builder, masked.format("store"), ir.VoidType(), stored)

            # Masks are slow on some processors, so a row's last piece overlaps the one before it.
            last = builder.sub(args[3], args[3].type(lanes.count // 2))
            with builder.if_else(builder.icmp_signed("<", last, last.type(0))) as (short, whole):
                with short:
                    words = ir.VectorType(word, lanes.count)
                    limit = broadcast(builder, words, builder.trunc(args[3], word))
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
