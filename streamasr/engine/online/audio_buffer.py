"""The recent audio of one stream, in numbered blocks, with each block's level and VAD flag."""

import copy
from typing import Self

import numpy as np

from streamasr.frontend.pipeline import BLOCK_SAMPLES
from streamasr.frontend.spectrum import MARGIN, spans_of
from streamasr.frontend.vad import Vad, decibels
from streamasr.util.arrays import Floats


class AudioBuffer:
    """It holds the blocks from `first` up to `end`.

    A block counts once the samples that its last analysis window needs have arrived too.
    """

    def __init__(self) -> None:
        self.first = self.end = 0
        self._vad = Vad()
        self._samples = np.zeros(MARGIN, np.float32)  # from a margin before block `first`
        self._active: list[bool] = []
        self._levels: list[float] = []

    @property
    def noise_db(self) -> float:
        return self._vad.noise_db

    def append(self, samples: Floats) -> None:
        self._samples = np.concatenate([self._samples, samples])
        end = self.first + max(0, len(self._samples) - 2 * MARGIN) // BLOCK_SAMPLES
        if end > self.end:
            fresh = self.samples(self.end, end).reshape(-1, BLOCK_SAMPLES)
            for active, level in self._vad.push(fresh):
                self._active.append(active)
                self._levels.append(level)
            self.end = end

    def spans(self, start: int, stop: int) -> Floats:
        return spans_of(self.with_margins(start, stop))

    def samples(self, start: int, stop: int) -> Floats:
        return self.with_margins(start, stop)[MARGIN:-MARGIN]

    def activity(self, start: int, stop: int) -> list[bool]:
        return self._active[max(0, start - self.first) : stop - self.first]

    def levels(self, start: int, stop: int) -> Floats:
        return np.array(self._levels[start - self.first : stop - self.first], np.float32)

    def discard_before(self, block: int) -> None:
        count = max(0, block - self.first)
        self._samples = self._samples[count * BLOCK_SAMPLES :]
        del self._active[:count], self._levels[:count]
        self.first += count

    def with_silence_before(self, blocks: int) -> Self:
        """A copy to read from, which begins that many blocks earlier."""
        longer = copy.copy(self)
        longer.first -= blocks
        longer._samples = np.pad(self._samples, (blocks * BLOCK_SAMPLES, 0))
        longer._active = [False] * blocks + self._active
        longer._levels = [decibels(0.0)] * blocks + self._levels
        return longer

    def with_margins(self, start: int, stop: int) -> Floats:
        first, last = ((block - self.first) * BLOCK_SAMPLES for block in (start, stop))
        return self._samples[first : last + 2 * MARGIN]
