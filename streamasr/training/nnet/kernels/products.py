"""Matrix products in 16-bit integers, for processors without bfloat16.

x86 multiplies twice as many of these in a cycle as floats. Each matrix has one scale and about 11
bits, which is as many as leave no sum able to overflow.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from streamasr.training.nnet.kernels.loops import panel_tile
from streamasr.util.arrays import Floats, Ints, aligned_empty
from streamasr.util.jit import lean_kernel
from streamasr.util.llvm_vectors import INT_COLUMNS
from streamasr.util.simd import INT_ROWS, larger


class Packed(NamedTuple):
    """A factor, as (panels, steps, INT_COLUMNS). A step is two places on the summed axis."""

    panels: Ints
    scale: float
    size: int  # of the other axis


@lean_kernel
def _largest(values: Floats) -> float:
    largest = np.float32(1e-20)
    for k in range(len(values)):
        largest = larger(largest, abs(values[k]))
    return float(largest)


@lean_kernel
def _pair(first: np.float32, second: np.float32) -> np.int32:
    return np.int32(np.int32(np.rint(first)) & 0xFFFF | np.int32(np.rint(second)) << 16)


@lean_kernel
def _pack_columns(matrix: Floats, gain: np.float32, panels: Ints, row: Ints) -> None:
    for step in range(panels.shape[1]):
        first, second = matrix[2 * step], matrix[2 * step + 1]
        for k in range(len(first)):
            row[k] = _pair(first[k] * gain, second[k] * gain)
        for panel in range(len(panels)):
            for k in range(INT_COLUMNS):
                panels[panel, step, k] = row[panel * INT_COLUMNS + k]


@lean_kernel
def _pack_rows(matrix: Floats, gain: np.float32, panels: Ints, rows: Ints) -> None:
    for panel in range(len(panels)):
        for k in range(min(INT_COLUMNS, len(matrix) - panel * INT_COLUMNS)):
            source, target = matrix[panel * INT_COLUMNS + k], rows[k]
            for step in range(len(target)):
                target[step] = _pair(source[2 * step] * gain, source[2 * step + 1] * gain)
        for step in range(panels.shape[1]):
            for k in range(INT_COLUMNS):
                panels[panel, step, k] = rows[k, step]


def pack(matrix: Floats, summed_axis: int) -> Packed:
    if matrix.shape[summed_axis] % 2:
        matrix = np.concatenate([matrix, 0 * matrix.take([0], summed_axis)], summed_axis)
    matrix = np.ascontiguousarray(matrix, np.float32)
    length, size = matrix.shape[summed_axis], matrix.shape[1 - summed_axis]
    scale = _largest(matrix.ravel()) / math.isqrt((2**31 - 1) // max(length, 4))
    panels = aligned_empty((-(-size // INT_COLUMNS), length // 2, INT_COLUMNS), np.int32)
    gain = np.float32(1 / scale)
    if summed_axis:
        _pack_rows(matrix, gain, panels, np.zeros((INT_COLUMNS, length // 2), np.int32))
    else:
        _pack_columns(matrix, gain, panels, np.zeros(len(panels) * INT_COLUMNS, np.int32))
    return Packed(panels, scale, size)


@lean_kernel
def _multiply(left: Ints, right: Ints, scale: np.float32, out: Floats, sums: Ints) -> None:
    for i in range(len(left)):
        for j in range(len(right)):
            for row in range(0, INT_COLUMNS, INT_ROWS):
                panel_tile(left[i], row, right[j], sums)
            for row in range(INT_COLUMNS):
                target = out[i * INT_COLUMNS + row, j * INT_COLUMNS :]
                for k in range(INT_COLUMNS):
                    target[k] = np.float32(sums[row, k]) * scale


def multiply(left: Packed, right: Packed) -> Floats:
    assert left.panels.shape[1] == right.panels.shape[1]  # the kernel does not check
    out = aligned_empty(
        (len(left.panels) * INT_COLUMNS, len(right.panels) * INT_COLUMNS), np.float32
    )
    sums = aligned_empty((INT_COLUMNS, INT_COLUMNS), np.int32)
    _multiply(left.panels, right.panels, np.float32(left.scale * right.scale), out, sums)
    return out[: left.size, : right.size]


def _packed(matrix: Tensor, summed_axis: int) -> Packed:
    array = matrix.detach().numpy()
    return pack(array.T, 1 - summed_axis) if array.flags.f_contiguous else pack(array, summed_axis)


def integer_product(left: Tensor, right: Tensor) -> Tensor:
    """`left @ right` for float32 matrices, outside autograd. Either may be a transposed view."""
    return torch.from_numpy(multiply(_packed(left, 1), _packed(right, 0)))
