"""Pieces of LLVM's vector code that the SIMD intrinsics share."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

FUSE = ("contract",)
"""Flags that let a product and a sum become one instruction."""


def call(builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def broadcast(builder: Any, vector: Any, value: Any) -> Any:
    word = ir.IntType(32)
    first = builder.insert_element(vector(None), value, word(0))
    return builder.shuffle_vector(first, first, ir.VectorType(word, vector.count)(None))


def shuffled(builder: Any, pair: list[Any], order: list[int]) -> list[Any]:
    """The two vectors with their numbers in another order."""
    count = len(order) // 2
    mask = ir.VectorType(ir.IntType(32), count)
    return [builder.shuffle_vector(*pair, mask(order[at : at + count])) for at in (0, count)]
