"""The innermost loops of matrix products, written as LLVM vectors.

LLVM's own vectoriser keeps sums in memory, and does not find the instruction that multiplies and
adds pairs of 16-bit numbers. These loops name no processor's instructions, so they run on any.
Kernels that use them are cached: after an edit here, delete `__pycache__`.
"""

import platform
from collections.abc import Callable
from typing import Any, cast

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic

from streamasr.util.llvm_vectors import (
    BYTE,
    FLOAT,
    INT,
    INT_COLUMNS,
    SHORT,
    accumulate,
    add_products,
    multiply_add,
    opened,
    row_of,
    run_from,
    runs_of_sums,
    shuffle,
    vector_at,
)

IS_ARM = platform.machine().lower() in ("aarch64", "arm64")


def _has_avx512() -> bool:
    """Of the processor that numba compiles for, which a user may name."""
    if (features := cast(Any, config).CPU_FEATURES) is not None:
        return "+avx512bw" in features
    return not IS_ARM and bool(binding.get_host_cpu_features().get("avx512bw"))


FLOAT_COLUMNS = 32  # of a panel of weights
# Frames for each pass over a panel: enough sums to hide a multiply-add's latency, and few enough
# to stay in registers. With VNNI, LLVM makes each product and its sum one instruction.
INT_ROWS, FLOAT_ROWS = (8, 8) if _has_avx512() else (4, 2)
PANELS_A_ROW = 4  # a lone frame takes several panels at once, for the same reason
Tile = Callable[[Any, int, Any, int, Any], None]


def _pair_and_weights(builder: Any, frame: Any, panel: Any, step: Any) -> tuple[Any, Any]:
    lanes = 2 * INT_COLUMNS
    weights = vector_at(builder, panel, builder.mul(step, step.type(lanes)), BYTE, lanes)
    pair = builder.gep(builder.bitcast(frame, INT.as_pointer()), [step])
    return builder.load(pair, align=2), builder.load(weights, align=1)


def _add_pairs(builder: Any, frame: Any, panel: Any, step: Any, total: Any) -> Any:
    """x86 multiplies and adds neighbouring lanes in one instruction, `pmaddwd`."""
    return add_products(builder, *_pair_and_weights(builder, frame, panel, step), total)


def _add_widened(builder: Any, frame: Any, panel: Any, step: Any, total: Any) -> Any:
    """NEON has no such instruction, but `smlal` multiplies by one lane, widens and accumulates.

    So the weights are parted instead of the products, once for all the rows of a tile.
    """
    lanes, wide = 2 * INT_COLUMNS, ir.VectorType(INT, INT_COLUMNS)
    pair, weights = _pair_and_weights(builder, frame, panel, step)
    values = builder.bitcast(pair, ir.VectorType(SHORT, 2))
    for half in (0, 1):
        column = shuffle(builder, weights, list(range(half, lanes, 2)))
        value = shuffle(builder, values, [half] * INT_COLUMNS)
        product = builder.mul(builder.sext(column, wide), builder.sext(value, wide))
        total = builder.add(total, product)
    return total


def _add_floats(builder: Any, frame: Any, panel: Any, step: Any, total: Any) -> Any:
    index = builder.mul(step, step.type(FLOAT_COLUMNS))
    weights = builder.load(vector_at(builder, panel, index, FLOAT, FLOAT_COLUMNS), align=4)
    return multiply_add(builder, weights, builder.load(builder.gep(frame, [step])), total)


def _tile(rows: int, kind: Any, columns: int, add: Callable[..., Any]) -> Tile:
    """`tile(frames, first, panels, panel, sums)` sets one panel's columns, in `rows` rows.

    All three arrays are C-contiguous, and a panel has a row for each step. Nothing is checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        frames, first, panels, panel, sums = opened(context, builder, signature, arguments)
        numbers, column = run_from(builder, first, rows), builder.mul(panel, panel.type(columns))
        inputs = [row_of(builder, frames, row) for row in numbers]
        weights = row_of(builder, panels, panel)
        accumulate(
            builder,
            builder.extract_value(panels.shape, 1),
            [vector_at(builder, row_of(builder, sums, k), column, kind, columns) for k in numbers],
            lambda k, step, total: add(builder, inputs[k], weights, step, total),
        )

    def declare(_: Any, frames: Any, first: Any, panels: Any, panel: Any, sums: Any) -> Any:
        return types.void(frames, types.intp, panels, types.intp, sums), generate

    declared: Any = intrinsic
    tile: Tile = declared(declare)
    return tile


def integer_tile(rows: int, for_arm: bool) -> Tile:
    """16-bit frames by 8-bit panels (panels, inputs / 2, INT_COLUMNS, 2), to exact 32-bit sums."""
    return _tile(rows, INT, INT_COLUMNS, _add_widened if for_arm else _add_pairs)


int_tile, int_row = integer_tile(INT_ROWS, IS_ARM), integer_tile(1, IS_ARM)
# Floats, with panels (panels, inputs, FLOAT_COLUMNS). Each sum is taken in the order of its inputs.
float_tile, float_pair = (_tile(n, FLOAT, FLOAT_COLUMNS, _add_floats) for n in (FLOAT_ROWS, 2))


def _declare_sparse_row(_: Any, frame: Any, steps: Any, panels: Any, panel: Any, sums: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        frame, steps, panels, first, sums = opened(context, builder, signature, arguments)
        numbers = run_from(builder, first, PANELS_A_ROW)
        weights = [row_of(builder, panels, number) for number in numbers]

        def add(k: int, place: Any, total: Any) -> Any:
            step = builder.zext(builder.load(builder.gep(steps.data, [place])), place.type)
            add_step = _add_widened if IS_ARM else _add_pairs
            return add_step(builder, frame.data, weights[k], step, total)

        count = builder.extract_value(steps.shape, 0)
        accumulate(builder, count, runs_of_sums(builder, sums, numbers), add)

    return types.void(frame, steps, panels, types.intp, sums), generate


# `sparse_row(frame, steps, panels, panel, sums)` is `int_row` on PANELS_A_ROW panels, for one row
# of `frames` and of `sums`. It takes only the listed pairs of inputs, so the others must be zero.
sparse_row: Callable[[Any, Any, Any, int, Any], None] = cast(Any, intrinsic)(_declare_sparse_row)


def _declare_larger(_: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_first = builder.fcmp_ordered(">", *arguments, flags=("nnan", "nsz"))
        return builder.select(is_first, *arguments, flags=("nnan", "nsz"))

    return first(first, first), generate


# `max` of floats that are not NaN. Only with that promise does LLVM vectorise a running maximum.
larger: Callable[[Any, Any], Any] = cast(Any, intrinsic)(_declare_larger)
