"""A tile of a product of complex matrices, in registers.

On the small matrices of most merges, a call of BLAS takes longer than its arithmetic.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pchdg.runtime.lanes import SINGLE_LANES
from pchdg.runtime.vectors import FUSE, broadcast, call

TILE_ROWS = 5 if SINGLE_LANES == 16 else 3
"""Each takes two sums of `TILE_BYTES`, and all must stay in registers."""
TILE_BYTES = 64
_WORD = ir.IntType(32)


@intrinsic
def tile(_: Any, a: Any, steps: Any, b: Any, c: Any, row: Any, column: Any, add: Any) -> Any:
    """Store or add the tile of `a @ b` that starts at `c[row, column]`, as far as `c` reaches.

    `steps` are the bytes from one row of `a` to the next, and from one column to the next. Rows of
    `b` and `c` are contiguous.
    """
    bits = c.dtype.underlying_float.bitwidth
    vector = ir.VectorType(
        ir.FloatType() if bits == 32 else ir.DoubleType(), 8 * TILE_BYTES // bits
    )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arrays = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 2, 3)
        )
        made = _Tile(builder, vector, *arrays, args[1], *args[4:])
        with builder.if_else(
            builder.icmp_signed("<", made.width, made.width.type(vector.count))
        ) as (
            narrow,
            whole,
        ):
            with narrow:  # masks are slow on some processors
                made.emit(masked=True)
            with whole:
                made.emit(masked=False)

    return types.void(a, steps, b, c, types.intp, types.intp, types.boolean), emit


class _Tile:
    def __init__(self, builder: Any, vector: Any, *operands: Any) -> None:
        self.builder, self.vector = builder, vector
        self.a, self.b, self.c, steps, row, self.column, self.add = operands
        self.steps = cgutils.unpack_tuple(builder, steps)
        height, width = cgutils.unpack_tuple(builder, self.c.shape)
        self.width = builder.mul(builder.sub(width, self.column), width.type(2))
        # Beyond the last row, that row is made again, and stored again with the same values.
        last, rows = builder.sub(height, row.type(1)), range(TILE_ROWS)
        wanted = (builder.add(row, row.type(i)) for i in rows)
        self.rows = [builder.select(builder.icmp_signed("<", i, last), i, last) for i in wanted]

    def emit(self, masked: bool) -> None:
        builder, vector, places = self.builder, self.vector, range(self.vector.count)
        words = ir.VectorType(_WORD, vector.count)
        limit = broadcast(builder, words, builder.trunc(self.width, _WORD))
        mask = builder.icmp_signed("<", words(list(places)), limit) if masked else None
        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in "ri"] for _ in self.rows]
        with cgutils.for_range(builder, builder.extract_value(self.b.shape, 0)) as loop:
            values = self._load(self._place(self.b, loop.index), mask)
            along = builder.mul(loop.index, self.steps[1])
            for row, pair in zip(self.rows, sums, strict=True):
                offset = builder.add(builder.mul(row, self.steps[0]), along)
                number = self._shifted(self.a.data, offset, vector.element)
                for part, total in enumerate(pair):
                    factor = broadcast(
                        builder, vector, builder.load(builder.gep(number, [_WORD(part)]))
                    )
                    term = builder.fmul(factor, values, flags=FUSE)
                    builder.store(builder.fadd(builder.load(total), term, flags=FUSE), total)
        swap, signs = words([i ^ 1 for i in places]), vector([i % 2 * 2 - 1.0 for i in places])
        targets = [self._place(self.c, row) for row in self.rows]
        with builder.if_then(self.add):
            for target, (real, _) in zip(targets, sums, strict=True):
                builder.store(builder.fadd(builder.load(real), self._load(target, mask)), real)
        for target, pair in zip(targets, sums, strict=True):
            real, imag = map(builder.load, pair)
            turned = builder.fmul(builder.shuffle_vector(imag, imag, swap), signs, flags=FUSE)
            self._store(builder.fadd(real, turned, flags=FUSE), target, mask)

    def _shifted(self, pointer: Any, offset: Any, kind: Any) -> Any:
        moved = self.builder.gep(self.builder.bitcast(pointer, cgutils.voidptr_t), [offset])
        return self.builder.bitcast(moved, kind.as_pointer())

    def _place(self, array: Any, row: Any) -> Any:
        offset = self.builder.mul(row, self.builder.extract_value(array.strides, 0))
        return self._shifted(self.builder.gep(array.data, [self.column]), offset, self.vector)

    def _load(self, place: Any, mask: Any) -> Any:
        if mask is None:
            return self.builder.load(place, align=4)
        return self._masked("load", self.vector, [place, _WORD(4), mask, self.vector(None)])

    def _store(self, value: Any, place: Any, mask: Any) -> None:
        if mask is None:
            self.builder.store(value, place, align=4)
        else:
            self._masked("store", ir.VoidType(), [value, place, _WORD(4), mask])

    def _masked(self, verb: str, result: Any, operands: list[Any]) -> Any:
        name = f"llvm.masked.{verb}.v{self.vector.count}{self.vector.element.intrinsic_name}.p0"
        return call(self.builder, name, result, operands)


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """An argument's array, whose views count no references. The caller keeps it alive."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit
