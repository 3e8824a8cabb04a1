"""The `learned` stream: a convolutional encoder from mel bands to features for the MR-HMM.

It steps every 40 ms and gives two frames a step. A stem reads patches of time and frequency. Each
residual block then applies a five-tap depthwise convolution, layer normalisation, an up projection
with ReLU, and a down projection. Weights are quantized to 8 bits as they load, and a layer's inputs
to 15 bits, so its sums are exact.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamasr.frontend.agc import Agc
from streamasr.frontend.spectrum import mel_energies
from streamasr.util.arrays import Floats, Ints, aligned_empty
from streamasr.util.jit import kernel
from streamasr.util.llvm_vectors import INT_COLUMNS
from streamasr.util.simd import (
    INT_ROWS,
    PANELS_A_ROW,
    int_row,
    int_tile,
    larger,
    sparse_row,
)

BANDS = 64
STEP = 4  # input frames
OUTPUTS_A_STEP = 2
TAPS = 5
PATCH_BANDS, PATCH_STRIDE = 8, 4
PATCHES = (BANDS - PATCH_BANDS) // PATCH_STRIDE + 1
_FLOOR_DB = -60.0
_MAX_INPUTS = 1032  # of a layer, so that its integer sums cannot overflow 32 bits
_LARGEST_INPUT = np.float32(16383)
_STEPS_PER_PASS = 32
_SPARSE_SHARE = 2 / INT_ROWS  # of pairs of inputs that are not zero, below which tiles are slower
# NumPy scalars, because numba compiles a callee again for each Python literal that it is given.
_ONLY = np.int64(0)
_RELU, _LINEAR = np.float32(0), np.float32(-np.inf)  # the least output


class EncoderInput:
    """Mel energies to rows of BANDS log energies and the level that they are relative to."""

    def __init__(self) -> None:
        self._agc = Agc(_FLOOR_DB)

    def push(self, energies: Floats) -> Floats:
        logs, peaks = self._agc.push(energies)
        rows = np.empty((len(logs), BANDS + 1), np.float32)
        rows[:, :BANDS] = (logs + 5) / 3
        rows[:, BANDS] = (np.log(peaks) + 10) / 4
        return rows


class _Layers(NamedTuple):
    """Layers of one shape, along the first axis."""

    panels: NDArray[np.int8]  # the weights, in the layout that `int_tile` reads
    scales: Floats  # the quantization step of each output's weights
    bias: Floats


def _quantize(weights: Floats, bias: Floats | float = 0.0) -> _Layers:
    """Quantize weights (layers, inputs, outputs) to int8, a layer at a time to save memory."""
    layers, inputs, outputs = weights.shape
    shape = (-(-inputs // 2), 2, -(-outputs // INT_COLUMNS), INT_COLUMNS)
    panels = aligned_empty((layers, shape[2], shape[0], INT_COLUMNS, 2), np.int8)
    scales = np.empty((layers, outputs), np.float32)
    padded = np.zeros((2 * shape[0], shape[2] * INT_COLUMNS), np.int8)
    for k, matrix in enumerate(weights):
        scales[k] = np.abs(matrix).max(axis=0).clip(1e-12) / 127
        padded[:inputs, :outputs] = np.rint(matrix / scales[k])
        for half in range(2):
            panels[k, ..., half] = padded.reshape(shape)[:, half].transpose(1, 0, 2)
    return _Layers(panels, scales, np.zeros_like(scales) + np.float32(1) * bias)


class _Weights(NamedTuple):
    patch: _Layers
    stem: _Layers
    up_proj: _Layers
    down_proj: _Layers
    output: _Layers
    depthwise: Floats  # (blocks, TAPS, width)
    layout: Ints  # each block's dilation, and how many of its taps' steps lie in the future


class Encoder:
    """The weights, which all streams share. Stored matrices are (inputs, outputs)."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        stored = {name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()}
        self.dimensions = stored["output"].shape[1] // OUTPUTS_A_STEP
        layout = stored["layout"].astype(np.int32)
        self._check(stored, layout)
        self.steps_ahead = int(layout[:, 1].sum())
        self.weights = _Weights(
            _quantize(stored["patch"][None], stored["patch_bias"]),
            _quantize(stored["stem"][None], stored["stem_bias"]),
            _quantize(stored["widen"], stored["widen_bias"]),
            _quantize(stored["narrow"]),
            _quantize(stored["output"][None]),
            stored["taps"],
            layout,
        )

    def _check(self, weights: Mapping[str, Floats], layout: Ints) -> None:
        """Validate the shapes on loading, because the kernels do not check bounds."""
        (blocks, width, hidden), channels = weights["widen"].shape, len(weights["patch_bias"])
        shapes = {
            "patch": (2 * STEP * PATCH_BANDS, channels),
            "patch_bias": (channels,),
            "stem": (PATCHES * channels + 2 * STEP, width),
            "stem_bias": (width,),
            "taps": (blocks, TAPS, width),
            "widen_bias": (blocks, hidden),
            "narrow": (blocks, hidden, width),
            "output": (width, OUTPUTS_A_STEP * self.dimensions),
            "layout": (blocks, 2),
        }
        if (
            any(weights[name].shape != shape for name, shape in shapes.items())
            or not all(0 <= ahead < TAPS and 0 < dilation < 100 for dilation, ahead in layout)
            or max(width, hidden, len(weights["stem"])) > _MAX_INPUTS
        ):
            raise ValueError("its arrays do not fit together")


@kernel
def _multiply(frames: NDArray[np.int16], panels: NDArray[np.int8], sums: Ints) -> None:
    """After a ReLU most inputs are zero, and a frame that skips them beats a tile of frames."""
    pairs, count = frames.view(np.int32), len(frames)
    steps, lengths = np.empty(pairs.shape, np.int32), np.empty(count, np.int64)
    nonzero = 0
    for t in range(count):
        for k in range(pairs.shape[1]):
            nonzero += pairs[t, k] != 0
    tiled = count - count % INT_ROWS if nonzero > _SPARSE_SHARE * pairs.size else 0
    for panel in range(len(panels)):
        for t in range(0, tiled, INT_ROWS):
            int_tile(frames, t, panels, panel, sums)
    for t in range(tiled, count):
        length = np.uint64(0)
        for k in range(pairs.shape[1]):
            steps[t, length] = k
            length += np.uint64(pairs[t, k] != 0)
        lengths[t] = length
    grouped = len(panels) - len(panels) % PANELS_A_ROW
    for panel in range(0, grouped, PANELS_A_ROW):
        for t in range(tiled, count):
            sparse_row(frames[t], steps[t, : lengths[t]], panels, panel, sums[t])
    for panel in range(grouped, len(panels)):
        for t in range(tiled, count):
            int_row(frames, t, panels, panel, sums)


@kernel
def _apply(layers: _Layers, layer: Any, frames: Floats, out: Floats, floor: np.float32) -> None:
    """`out = frames @ weights + bias`. Each frame is quantized with a scale of its own."""
    panels, weight_scales, bias = layers.panels[layer], layers.scales[layer], layers.bias[layer]
    count, inputs = frames.shape
    quantized = np.zeros((count, 2 * panels.shape[1]), np.int16)
    sums = np.empty((count, len(panels) * INT_COLUMNS), np.int32)
    scales = np.empty(count, np.float32)
    for t in range(count):
        largest = np.float32(1e-20)
        for k in range(inputs):
            largest = larger(largest, abs(frames[t, k]))
        scales[t] = largest / _LARGEST_INPUT
        gain = np.float32(1) / scales[t]
        for k in range(inputs):
            quantized[t, k] = np.int32(np.rint(frames[t, k] * gain))
    _multiply(quantized, panels, sums)
    for t in range(count):
        scale = scales[t]
        for k in range(len(weight_scales)):
            value = np.float32(sums[t, k]) * weight_scales[k] * scale + bias[k]
            out[t, k] = value if value > floor else floor


@kernel
def _normalise(rows: Floats) -> None:
    width = rows.shape[1]
    for t in range(len(rows)):
        total, squares = np.float32(0), np.float32(0)
        for k in range(width):
            total += rows[t, k]
        mean = total / np.float32(width)
        for k in range(width):
            squares += (rows[t, k] - mean) * (rows[t, k] - mean)
        gain = np.float32(1 / np.sqrt(squares / width + 1e-5))
        for k in range(width):
            rows[t, k] = (rows[t, k] - mean) * gain


@kernel
def _stem(weights: _Weights, rows: Floats) -> Floats:
    """Embed each step. `rows` starts with the previous step's rows, as left context."""
    count, channels = len(rows) // STEP - 1, weights.patch.scales.shape[1]
    patches = np.empty((count * PATCHES, 2 * STEP * PATCH_BANDS), np.float32)
    for patch in range(len(patches)):
        first, low = patch // PATCHES * STEP, patch % PATCHES * PATCH_STRIDE
        for row in range(2 * STEP):
            for band in range(PATCH_BANDS):
                patches[patch, row * PATCH_BANDS + band] = rows[first + row, low + band]
    found = np.empty((len(patches), channels), np.float32)
    _apply(weights.patch, _ONLY, patches, found, _RELU)
    by_step = found.reshape(count, PATCHES * channels)
    inputs = np.empty((count, PATCHES * channels + 2 * STEP), np.float32)
    for t in range(count):
        for k in range(PATCHES * channels):
            inputs[t, k] = by_step[t, k]
        for row in range(2 * STEP):
            inputs[t, PATCHES * channels + row] = rows[t * STEP + row, BANDS]
    steps = np.empty((count, weights.stem.scales.shape[1]), np.float32)
    _apply(weights.stem, _ONLY, inputs, steps, _LINEAR)
    return steps


@kernel
def _forward(weights: _Weights, rows: Floats, history: Floats, counts: NDArray[np.int64]) -> Floats:
    """`history` is a ring buffer of each block's inputs; `counts` is how many each has seen."""
    steps, ring = _stem(weights, rows), history.shape[1]
    width = steps.shape[1]
    for block in range(len(history)):
        dilation, ahead = weights.layout[block, 0], weights.layout[block, 1]
        past, depthwise = history[block], weights.depthwise[block]
        for t in range(len(steps)):
            at = (counts[block] + t) % ring
            for k in range(width):
                past[at, k] = steps[t, k]
        first = max(0, counts[block] - ahead)
        counts[block] += len(steps)
        mixed = np.zeros((max(0, counts[block] - ahead - first), width), np.float32)
        for t in range(len(mixed)):
            for tap in range(TAPS):
                at = (first + t + ahead - (TAPS - 1 - tap) * dilation) % ring
                for k in range(width):
                    mixed[t, k] += depthwise[tap, k] * past[at, k]
        _normalise(mixed)
        hidden = np.empty((len(mixed), weights.up_proj.scales.shape[1]), np.float32)
        _apply(weights.up_proj, block, mixed, hidden, _RELU)
        _apply(weights.down_proj, block, hidden, mixed, _LINEAR)
        for t in range(len(mixed)):
            at = (first + t) % ring
            for k in range(width):
                mixed[t, k] += past[at, k]
        steps = mixed
    _normalise(steps)
    features = np.empty((len(steps), weights.output.scales.shape[1]), np.float32)
    _apply(weights.output, _ONLY, steps, features, _LINEAR)
    return features


class EncoderStream:
    """Whole steps of power spectra in, features out, `steps_ahead` steps later."""

    def __init__(self, encoder: Encoder) -> None:
        self._weights, self._dimensions = encoder.weights, encoder.dimensions
        self._input = EncoderInput()
        self._last_step = np.zeros((STEP, BANDS + 1), np.float32)
        blocks, _, width = self._weights.depthwise.shape
        reach = (TAPS - 1) * self._weights.layout[:, 0].max()
        self._history = np.zeros((blocks, reach + _STEPS_PER_PASS, width), np.float32)
        self._counts = np.zeros(blocks, np.int64)

    def push(self, power: Floats) -> Floats:
        return self.push_rows(self._input.push(mel_energies(power, BANDS)))

    def push_rows(self, rows: Floats) -> Floats:
        rows, size = np.concatenate([self._last_step, rows]), STEP * _STEPS_PER_PASS
        self._last_step = rows[-STEP:]
        parts = [
            _forward(self._weights, rows[first : first + STEP + size], self._history, self._counts)
            for first in range(0, max(1, len(rows) - STEP), size)
        ]
        return (np.concatenate(parts) if parts[1:] else parts[0]).reshape(-1, self._dimensions)
