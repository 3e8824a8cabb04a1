"""The innermost loops of training's products, written as LLVM vectors like those of `util.simd`.

Kernels that use them are cached: after an edit here, delete `__pycache__`.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streamasr.util.llvm_vectors import (
    FLOAT,
    INT,
    INT_COLUMNS,
    SHORT,
    accumulate,
    add_lane_products,
    add_products,
    multiply_add,
    opened,
    row_of,
    run_from,
    runs_of_sums,
    vector_at,
)
from streamasr.util.simd import INT_ROWS

SPARSE_COLUMNS = 64  # of the dense factor, in one pass over a sparse row
DOTS = 4  # dot products that share the loads of one factor


def _declare_panel_tile(_: Any, left: Any, row: Any, right: Any, sums: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, first, right, sums = opened(context, builder, signature, arguments)
        rows = run_from(builder, first, INT_ROWS)

        def add(k: int, step: Any, total: Any) -> Any:
            at = builder.mul(step, step.type(INT_COLUMNS))
            weights = vector_at(builder, right.data, at, SHORT, 2 * INT_COLUMNS)
            pair = builder.load(builder.gep(left.data, [builder.add(at, rows[k])]))
            return add_products(builder, pair, builder.load(weights, align=4), total)

        count = builder.extract_value(left.shape, 0)
        accumulate(builder, count, runs_of_sums(builder, sums, rows), add)

    return types.void(left, types.intp, right, sums), generate


# `panel_tile(left, row, right, sums)` sets INT_ROWS rows of `sums` (INT_COLUMNS, INT_COLUMNS) to
# those of `left.T @ right`. Both are panels (steps, INT_COLUMNS) of pairs of 16-bit numbers.
panel_tile: Callable[[Any, int, Any, Any], None] = cast(Any, intrinsic)(_declare_panel_tile)


def _declare_gather_sum(_: Any, places: Any, values: Any, panel: Any, sums: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places, values, panel, sums = opened(context, builder, signature, arguments)
        count = builder.extract_value(places.shape, 0)

        def add(_: int, step: Any, total: Any) -> Any:
            row = builder.zext(builder.load(builder.gep(places.data, [step])), step.type)
            at = builder.mul(row, step.type(SPARSE_COLUMNS))
            weights = vector_at(builder, panel.data, at, FLOAT, SPARSE_COLUMNS)
            value = builder.load(builder.gep(values.data, [step]))
            return multiply_add(builder, builder.load(weights, align=4), value, total)

        target = vector_at(builder, sums.data, count.type(0), FLOAT, SPARSE_COLUMNS)
        accumulate(builder, count, [target], add, from_zero=False)

    return types.void(places, values, panel, sums), generate


# `gather_sum(places, values, panel, sums)` adds `values @ panel[places]` to `sums`. All but
# `places` are floats, and `panel` is (rows, SPARSE_COLUMNS).
gather_sum: Callable[[Any, Any, Any, Any], None] = cast(Any, intrinsic)(_declare_gather_sum)


def _declare_gather_dots(_: Any, row: Any, matrix: Any, places: Any, dots: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row, matrix, places, dots = opened(context, builder, signature, arguments)
        length, lanes = builder.extract_value(row.shape, 0), 2 * INT_COLUMNS
        numbers = (builder.load(builder.gep(places.data, [INT(k)])) for k in range(DOTS))
        others = [row_of(builder, matrix, builder.zext(each, length.type)) for each in numbers]
        totals = [cgutils.alloca_once(builder, ir.VectorType(INT, INT_COLUMNS)) for _ in others]

        def add(k: int, step: Any, total: Any) -> Any:
            at = builder.mul(step, step.type(lanes))
            parts = (vector_at(builder, each, at, SHORT, lanes) for each in (row.data, others[k]))
            ours, theirs = (builder.load(part, align=2) for part in parts)
            return add_lane_products(builder, ours, theirs, total)

        accumulate(builder, builder.udiv(length, length.type(lanes)), totals, add)
        target = vector_at(builder, dots.data, length.type(0), INT, DOTS)
        builder.store(_sum_each(builder, [builder.load(each) for each in totals]), target, align=4)

    return types.void(row, matrix, places, dots), generate


def _sum_each(builder: Any, vectors: list[Any]) -> Any:
    """One vector of each one's sum."""
    kind = vectors[0].type
    name = f"llvm.vector.reduce.add.v{kind.count}i32"
    reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(INT, [kind]), name)
    sums = ir.VectorType(INT, len(vectors))(ir.Undefined)
    for k, vector in enumerate(vectors):
        sums = builder.insert_element(sums, builder.call(reduce, [vector]), INT(k))
    return sums


# `gather_dots(row, matrix, places, dots)` sets `dots[:DOTS]` to `matrix[places[:DOTS]] @ row`, from
# 16-bit numbers to 32-bit sums. The row's length is a multiple of 2 × INT_COLUMNS.
gather_dots: Callable[[Any, Any, Any, Any], None] = cast(Any, intrinsic)(_declare_gather_dots)


def _declare_store_word(_: Any, target: Any, at: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, at, word = opened(context, builder, signature, arguments)
        place = builder.bitcast(builder.gep(target.data, [at]), word.type.as_pointer())
        builder.store(word, place, align=1)

    return types.void(target, types.uint64, types.uint64), generate


# `store_word(target, at, word)` writes a 64-bit word over `target[at : at + 8]`, which are bytes.
store_word: Callable[[Any, Any, Any], None] = cast(Any, intrinsic)(_declare_store_word)
