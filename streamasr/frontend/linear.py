"""A matrix product whose rounding does not depend on how many frames it is given.

BLAS picks its summation order by shape, so results would depend on how the audio was chunked.
"""

import numpy as np

from streamasr.util.arrays import Floats, aligned_empty
from streamasr.util.jit import kernel
from streamasr.util.simd import FLOAT_COLUMNS, FLOAT_ROWS, float_pair, float_tile

_FRAMES_PER_PASS = 32


@kernel
def _product(frames: Floats, panels: Floats, out: Floats) -> None:
    room = min(_FRAMES_PER_PASS, len(frames) + 1)
    chunk = np.zeros((room, frames.shape[1]), np.float32)
    sums = np.empty((room, len(panels) * FLOAT_COLUMNS), np.float32)
    for first in range(0, len(frames), _FRAMES_PER_PASS):
        count = min(_FRAMES_PER_PASS, len(frames) - first)
        for t in range(count):
            source, target = frames[first + t], chunk[t]
            for k in range(len(source)):
                target[k] = source[k]
        tiled = count - count % FLOAT_ROWS
        for panel in range(len(panels)):
            for t in range(0, tiled, FLOAT_ROWS):
                float_tile(chunk, t, panels, panel, sums)
            for t in range(tiled, count, 2):
                float_pair(chunk, t, panels, panel, sums)
        for t in range(count):
            source, target = sums[t], out[first + t]
            for k in range(len(target)):
                target[k] = source[k]


class Linear:
    """`frames @ weights`, for frames (time, inputs) and weights (inputs, outputs)."""

    def __init__(self, weights: Floats) -> None:
        self._inputs, self._outputs = weights.shape
        padded = np.pad(weights.astype(np.float32), ((0, 0), (0, -self._outputs % FLOAT_COLUMNS)))
        panels = padded.reshape(self._inputs, -1, FLOAT_COLUMNS).transpose(1, 0, 2)
        self._panels = aligned_empty(panels.shape, np.float32)
        self._panels[:] = panels

    def __call__(self, frames: Floats) -> Floats:
        assert frames.shape[1] == self._inputs  # the kernel does not check
        out = np.empty((len(frames), self._outputs), np.float32)
        _product(np.ascontiguousarray(frames, np.float32), self._panels, out)
        return out
