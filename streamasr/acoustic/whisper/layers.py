"""The arithmetic of a transformer, with 8-bit weights.

Each output's weights have a step of their own, and so has each row of inputs. Inputs keep as many
bits as 32-bit sums allow, since a few of Whisper's channels are far larger than the rest.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel
from streamasr.util.llvm_vectors import INT_COLUMNS
from streamasr.util.simd import INT_ROWS, int_row, int_tile

_LARGEST_WEIGHT = 127
_BLOCK_VALUES = 1 << 17  # inputs for each pass over the weights; they stay in the L2 cache


class Linear(NamedTuple):
    panels: NDArray[np.int8]  # in the layout that `int_tile` reads
    steps: Floats
    bias: Floats

    @classmethod
    def empty(cls, outputs: int, inputs: int, bias: Floats | None = None) -> Self:
        """`inputs` must be even."""
        panels = np.zeros((-(-outputs // INT_COLUMNS), inputs // 2, INT_COLUMNS, 2), np.int8)
        steps = np.zeros(outputs, np.float32)
        return cls(panels, steps, np.zeros_like(steps) if bias is None else bias)

    def fill(self, first: int, weights: Floats) -> None:
        """Set the outputs from `first` on, so that a large matrix is never whole in memory."""
        _quantize(weights, first, self.panels, self.steps)

    def __call__(self, rows: Floats) -> Floats:
        rows = np.ascontiguousarray(rows, np.float32)
        return _multiply(rows, self.panels, self.steps, self.bias)

    def weights_of(self, outputs: NDArray[np.intp]) -> Floats:
        """Whisper's token embeddings are the weights of its output layer."""
        whole = self.panels[outputs // INT_COLUMNS, :, outputs % INT_COLUMNS]
        return np.asarray(whole.reshape(len(outputs), -1) * self.steps[outputs, None], np.float32)


class LayerNorm(NamedTuple):
    gain: Floats
    bias: Floats

    def __call__(self, rows: Floats) -> Floats:
        return _normalise(rows, self.gain, self.bias)


@kernel
def _quantize(weights: Floats, first: int, panels: NDArray[np.int8], steps: Floats) -> None:
    magnitudes, largest = weights.view(np.int32), np.empty(1, np.int32)
    for row in range(len(weights)):
        largest[0] = _largest_bits(magnitudes[row])
        step = largest.view(np.float32)[0] / np.float32(_LARGEST_WEIGHT)
        steps[first + row], gain = step, np.float32(1) / step
        panel, column = panels[(first + row) // INT_COLUMNS], (first + row) % INT_COLUMNS
        for pair in range(len(panel)):
            panel[pair, column, 0] = np.int32(np.rint(weights[row, 2 * pair] * gain))
            panel[pair, column, 1] = np.int32(np.rint(weights[row, 2 * pair + 1] * gain))


@kernel
def _largest_bits(row: NDArray[np.int32]) -> np.int32:
    """Positive floats sort as their bits do, and a loop over integers vectorises."""
    bits = np.int32(1 << 28)  # a tiny number, so that a row of zeros has a step too
    for k in range(len(row)):
        bits = max(bits, np.int32(row[k] & 0x7FFFFFFF))
    return bits


@kernel
def _multiply(rows: Floats, panels: NDArray[np.int8], steps: Floats, bias: Floats) -> Floats:
    count, inputs = rows.shape
    limit = np.float32(min(32767, (2**31 - 1) // (_LARGEST_WEIGHT * inputs)) - 1)
    block = min(count, max(1, _BLOCK_VALUES // inputs // INT_ROWS) * INT_ROWS)
    quantized, scales = np.empty((block, inputs), np.int16), np.empty(block, np.float32)
    sums = np.empty((block, len(panels) * INT_COLUMNS), np.int32)
    out = np.empty((count, len(steps)), np.float32)
    magnitudes, largest = rows.view(np.int32), np.empty(1, np.int32)
    for first in range(0, count, block):
        size = min(block, count - first)
        for t in range(size):
            largest[0] = _largest_bits(magnitudes[first + t])
            scales[t] = largest.view(np.float32)[0] / limit
            gain, row, whole = np.float32(1) / scales[t], rows[first + t], quantized[t]
            for k in range(inputs):
                whole[k] = np.int32(np.rint(row[k] * gain))
        tiled = size - size % INT_ROWS
        for panel in range(len(panels)):
            for t in range(0, tiled, INT_ROWS):
                int_tile(quantized, t, panels, panel, sums)
            for t in range(tiled, size):
                int_row(quantized, t, panels, panel, sums)
        for t in range(size):
            scale, found, target = scales[t], sums[t], out[first + t]
            for k in range(len(steps)):
                target[k] = np.float32(found[k]) * steps[k] * scale + bias[k]
    return out


@kernel
def _normalise(rows: Floats, gain: Floats, bias: Floats) -> Floats:
    out, width = np.empty_like(rows), rows.shape[1]
    for t in range(len(rows)):
        row, total, squares = rows[t], np.float32(0), np.float32(0)
        for k in range(width):
            total += row[k]
        mean = total / np.float32(width)
        for k in range(width):
            squares += (row[k] - mean) * (row[k] - mean)
        scale = np.float32(1 / np.sqrt(squares / width + 1e-5))
        for k in range(width):
            out[t, k] = (row[k] - mean) * scale * gain[k] + bias[k]
    return out


@kernel
def gelu(rows: Floats) -> Floats:
    """In place. The error function is Abramowitz and Stegun's 7.1.28, which needs no `exp`."""
    values, f = rows.reshape(-1), np.float32
    for k in range(len(values)):
        x = values[k]
        z = min(abs(x) * f(0.70710678), f(6))
        high = f(0.0001520143) + z * (f(0.0002765672) + z * f(0.0000430638))
        base = f(1) + z * (
            f(0.0705230784) + z * (f(0.0422820123) + z * (f(0.0092705272) + z * high))
        )
        for _ in range(4):
            base *= base
        values[k] = max(x, f(0)) - abs(x) * f(0.5) / base
    return rows


def attend(
    queries: Floats, keys: Floats, values: Floats, heads: int, mask: Floats | None = None
) -> Floats:
    """Scaled dot-product attention. `mask` (queries, keys) is added to the scores."""
    out, size = np.empty_like(queries), queries.shape[1] // heads
    queries = queries * np.float32(size**-0.5)
    for head in range(heads):  # one at a time, since all the scores of a long clip take 100 MB
        own = slice(head * size, (head + 1) * size)
        scores = queries[:, own] @ keys[:, own].T
        if mask is not None:
            scores += mask
        scores -= scores.max(axis=1, keepdims=True)
        # Smaller weights would be denormal numbers, which are very slow to multiply.
        np.exp(np.maximum(scores, -60, out=scores), out=scores)
        out[:, own] = scores @ values[:, own] / scores.sum(axis=1, keepdims=True)
    return out
