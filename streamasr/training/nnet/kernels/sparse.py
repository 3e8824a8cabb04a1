"""Products with a matrix that is mostly zeros, such as a ReLU's output.

The matrix is cut into blocks of columns, and each is kept as compressed sparse rows. A block meets
few enough rows of the dense factor for those to stay in the first-level cache.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamasr.training.nnet.kernels.loops import (
    DOTS,
    SPARSE_COLUMNS,
    gather_dots,
    gather_sum,
    store_word,
)
from streamasr.util.arrays import Floats, Ints, Longs, aligned_empty
from streamasr.util.jit import kernel, lean_kernel
from streamasr.util.llvm_vectors import INT_COLUMNS
from streamasr.util.simd import larger

_BLOCK = 64  # a multiple of 8
Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]
Quantised = tuple[NDArray[np.int16], Floats]

# Times a word of eight flags, these leave the flags' sum, or the flags as bits, in the top byte.
_EACH_BYTE, _BYTES_TO_BITS = np.uint64(0x0101010101010101), np.uint64(0x0102040810204080)
# For each byte, the numbers of its set bits, as the first bytes of a word.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_SET_BITS = np.argsort(1 - _BITS, kind="stable").astype(np.uint8).view(np.uint64).ravel()


class Sparse(NamedTuple):
    starts: NDArray[np.uint32]  # (blocks, rows + 1): where each row begins in the next two
    places: Bytes  # (blocks, room): each entry's column in its block
    values: Floats  # (blocks, room)
    columns: int


@kernel
def _empty(rows: int, columns: int) -> Sparse:
    blocks = -(-columns // _BLOCK)
    # Kernels run a little past the last entry. An odd size also spreads the blocks over the cache.
    shape = blocks, rows * _BLOCK + 336
    starts = np.zeros((blocks, rows + 1), np.uint32)
    return Sparse(starts, np.empty(shape, np.uint8), np.empty(shape, np.float32), columns)


@lean_kernel
def _fill_compressed(matrix: Floats, out: Sparse, flags: Bytes, words: Words, table: Words) -> None:
    """Takes eight columns at a time, with no branch. `words` is a view of `flags`."""
    for t in range(len(matrix)):
        row = matrix[t]
        for k in range(len(row)):
            flags[k] = row[k] != 0
        for block in range(len(out.starts)):
            places, values, part = out.places[block], out.values[block], row[block * _BLOCK :]
            first = count = np.uint64(out.starts[block, t])
            for group in range(_BLOCK // 8):
                word = words[block * (_BLOCK // 8) + group]
                found = table[word * _BYTES_TO_BITS >> np.uint64(56)]
                store_word(places, count, found + np.uint64(8 * group) * _EACH_BYTE)
                count += word * _EACH_BYTE >> np.uint64(56)
            for k in range(first, count):
                values[k] = part[places[k]]
            out.starts[block, t + 1] = count


def compressed(matrix: Floats) -> Sparse:
    out = _empty(*matrix.shape)
    flags = np.zeros(len(out.starts) * _BLOCK, np.uint8)
    _fill_compressed(np.ascontiguousarray(matrix), out, flags, flags.view(np.uint64), _SET_BITS)
    return out


@lean_kernel
def _fill_rows(matrix: Sparse, rows: Longs, out: Sparse) -> None:
    for block in range(len(out.starts)):
        starts, count = matrix.starts[block], np.uint64(0)
        for t, row in enumerate(rows):
            for k in range(starts[row], starts[row + 1]):
                out.places[block, count] = matrix.places[block, k]
                out.values[block, count] = matrix.values[block, k]
                count += np.uint64(1)
            out.starts[block, t + 1] = count


def take_rows(matrix: Sparse, rows: Longs) -> Sparse:
    out = _empty(len(rows), matrix.columns)
    _fill_rows(matrix, rows, out)
    return out


@lean_kernel
def _fill_transposed(matrix: Sparse, out: Sparse, ends: NDArray[np.uint32]) -> None:
    for target in range(len(out.starts)):
        first, last = target * _BLOCK, min((target + 1) * _BLOCK, out.columns)
        starts, places, values = out.starts[target], out.places[target], out.values[target]
        for block in range(len(matrix.starts)):
            old_starts, old_places = matrix.starts[block], matrix.places[block]
            old_values = matrix.values[block]
            ends[:] = 0
            for k in range(old_starts[first], old_starts[last]):
                ends[old_places[k]] += 1
            for k in range(min(_BLOCK, matrix.columns - block * _BLOCK)):
                row = block * _BLOCK + k
                starts[row + 1], ends[k] = starts[row] + ends[k], starts[row]
            for t in range(first, last):
                for k in range(old_starts[t], old_starts[t + 1]):
                    at = ends[old_places[k]]
                    ends[old_places[k]] = at + 1
                    places[at], values[at] = t - first, old_values[k]


def transposed(matrix: Sparse) -> Sparse:
    out = _empty(matrix.columns, matrix.starts.shape[1] - 1)
    _fill_transposed(matrix, out, np.empty(_BLOCK, np.uint32))
    return out


@kernel
def row_sums(matrix: Sparse) -> Floats:
    sums = np.zeros(matrix.starts.shape[1] - 1, np.float32)
    for block in range(len(matrix.starts)):
        starts, values = matrix.starts[block], matrix.values[block]
        for t in range(len(sums)):
            for k in range(starts[t], starts[t + 1]):
                sums[t] += values[k]
    return sums


@lean_kernel
def _multiply(left: Sparse, right: Floats, out: Floats, panel: Floats, sums: Floats) -> None:
    for first in range(0, right.shape[1], SPARSE_COLUMNS):
        width = min(SPARSE_COLUMNS, right.shape[1] - first)
        sums[:], panel[:] = 0, 0
        for block in range(len(left.starts)):
            for row in range(min(_BLOCK, len(right) - block * _BLOCK)):
                source = right[block * _BLOCK + row, first:]
                for k in range(width):
                    panel[row, k] = source[k]
            starts, places, values = left.starts[block], left.places[block], left.values[block]
            for t in range(len(sums)):
                gather_sum(places[starts[t] : starts[t + 1]], values[starts[t] :], panel, sums[t])
        for t in range(len(sums)):
            target = out[t, first:]
            for k in range(width):
                target[k] = sums[t, k]


def product(left: Sparse, right: Floats) -> Floats:
    """`left @ right`."""
    assert left.columns == len(right)  # the kernel does not check
    rows = left.starts.shape[1] - 1
    out = np.empty((rows, right.shape[1]), np.float32)
    panel, sums = (aligned_empty((n, SPARSE_COLUMNS), np.float32) for n in (_BLOCK, rows))
    _multiply(left, np.ascontiguousarray(right), out, panel, sums)
    return out


@kernel
def _quantised(matrix: Floats) -> Quantised:
    """Each row as integers and their scale, so small that no dot product overflows."""
    width = -(-matrix.shape[1] // (2 * INT_COLUMNS)) * 2 * INT_COLUMNS
    integers, scales = np.zeros((len(matrix), width), np.int16), np.empty(len(matrix), np.float32)
    for t in range(len(matrix)):
        row, largest = matrix[t], np.float32(1e-20)
        for k in range(len(row)):
            largest = larger(largest, abs(row[k]))
        scales[t] = largest / int(math.sqrt((2**31 - 1) / width))
        gain = np.float32(1) / scales[t]
        for k in range(len(row)):
            integers[t, k] = np.int32(np.rint(row[k] * gain))
    return integers, scales


@lean_kernel
def _fill_masked(left: Quantised, right: Quantised, out: Sparse, dots: Ints) -> None:
    for block in range(len(out.starts)):
        starts, places, values = out.starts[block], out.places[block], out.values[block]
        rows, scales = right[0][block * _BLOCK :], right[1][block * _BLOCK :]
        for t in range(len(starts) - 1):
            first, last = starts[t], starts[t + 1]
            for k in range(first, last, DOTS):
                gather_dots(left[0][t], rows, places[k:], dots[k - first :])
            for k in range(first, last):
                values[k] = np.float32(dots[k - first]) * left[1][t] * scales[places[k]]


def masked_product(left: Floats, right: Floats, mask: Sparse) -> Sparse:
    """`left @ right.T` where `mask` has entries, in 16-bit integers."""
    assert (len(left), len(right)) == (mask.starts.shape[1] - 1, mask.columns)
    out = mask._replace(values=np.empty_like(mask.values))
    for places, starts in zip(out.places, out.starts, strict=True):
        places[starts[-1] :][:DOTS] = 0  # the last dot products read past the last entry
    factors = _quantised(left), _quantised(right)
    _fill_masked(*factors, out, np.empty(_BLOCK + DOTS, np.int32))
    return out
