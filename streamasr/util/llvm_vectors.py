"""Pieces of LLVM code that the vector loops share.

Kernels that use them are cached: after an edit here, delete `__pycache__`.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

INT_COLUMNS = 16  # of a panel of integer weights
BYTE, SHORT, INT, FLOAT = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.FloatType()


def vector_at(builder: Any, pointer: Any, index: Any, kind: Any, count: int) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), ir.VectorType(kind, count).as_pointer())


def shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT, len(lanes))(lanes))


def broadcast(builder: Any, value: Any, count: int) -> Any:
    empty = ir.VectorType(value.type, count)(ir.Undefined)
    return shuffle(builder, builder.insert_element(empty, value, INT(0)), [0] * count)


def add_products(builder: Any, pair: Any, weights: Any, total: Any) -> Any:
    kind = ir.VectorType(SHORT, 2 * INT_COLUMNS)
    pairs = builder.bitcast(broadcast(builder, pair, INT_COLUMNS), kind)
    return add_lane_products(builder, pairs, weights, total)


def add_lane_products(builder: Any, pairs: Any, weights: Any, total: Any) -> Any:
    lanes, wide = 2 * INT_COLUMNS, ir.VectorType(INT, 2 * INT_COLUMNS)
    products = builder.mul(builder.sext(weights, wide), builder.sext(pairs, wide))
    even, odd = (shuffle(builder, products, list(range(first, lanes, 2))) for first in (0, 1))
    return builder.add(total, builder.add(even, odd))


def multiply_add(builder: Any, weights: Any, value: Any, total: Any) -> Any:
    lanes = total.type.count
    kind, name = ir.FunctionType(total.type, [total.type] * 3), f"llvm.fmuladd.v{lanes}f32"
    multiply_add = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(multiply_add, [weights, broadcast(builder, value, lanes), total])


def opened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each array opened."""
    return [
        context.make_array(kind)(context, builder, value)
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def run_from(builder: Any, first: Any, count: int) -> list[Any]:
    return [builder.add(first, first.type(k)) for k in range(count)]


def row_of(builder: Any, array: Any, row: Any) -> Any:
    stride = builder.extract_value(array.strides, 0)
    return cgutils.pointer_add(builder, array.data, builder.mul(row, stride))


def accumulate(
    builder: Any,
    steps: Any,
    targets: list[Any],
    add: Callable[[int, Any, Any], Any],
    from_zero: bool = True,
) -> None:
    """A loop whose sums stay in registers. `add(k, step, total)` gives target k's next sum."""
    firsts = [
        each.type.pointee(None) if from_zero else builder.load(each, align=4) for each in targets
    ]
    totals = [cgutils.alloca_once_value(builder, first) for first in firsts]
    with cgutils.for_range(builder, steps) as loop:
        for k, total in enumerate(totals):
            builder.store(add(k, loop.index, builder.load(total)), total)
    for target, total in zip(targets, totals, strict=True):
        builder.store(builder.load(total), target, align=4)


def runs_of_sums(builder: Any, sums: Any, numbers: list[Any]) -> list[Any]:
    starts = (builder.mul(number, number.type(INT_COLUMNS)) for number in numbers)
    return [vector_at(builder, sums.data, start, INT, INT_COLUMNS) for start in starts]
