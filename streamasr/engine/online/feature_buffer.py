"""The frames of the search under way, and a few seconds before, kept to be decoded again."""

import copy
from typing import Self

import numpy as np

from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.frontend.pipeline import Frames, FrontEndSpec

_MOST_AT_ONCE = 64  # blocks, which bounds the front end's working memory


class FeatureBuffer:
    """Runs a fresh front end over the audio from block `first` on, as far as it is asked to."""

    def __init__(self, spec: FrontEndSpec, audio: AudioBuffer, first: int) -> None:
        self._front_end, self._delay, self._audio = spec.start(), spec.delay, audio
        self.first = self._consumed = first
        self._frames: Frames = {}

    @property
    def end(self) -> int:
        """The frames of the blocks before this are ready."""
        return self._consumed - self._delay

    def compute_more(self) -> bool:
        """False if there is no new audio."""
        stop = min(self._audio.end, self._consumed + _MOST_AT_ONCE)
        if stop == self._consumed:
            return False
        for name, fresh in self._front_end.push(self._audio.spans(self._consumed, stop)).items():
            self._frames[name] = np.concatenate([self._frames.get(name, fresh[:0]), fresh])
        self._consumed = stop
        return True

    def frames(self, start: int, stop: int) -> Frames:
        blocks = slice(start - self.first, stop - self.first)
        return {name: frames[blocks] for name, frames in self._frames.items()}

    def with_blanks_before(self, blocks: int) -> Self:
        """A copy to read from, which begins that many blocks earlier."""
        longer, margins = copy.copy(self), ((blocks, 0), (0, 0), (0, 0))
        longer.first -= blocks
        longer._frames = {name: np.pad(rows, margins) for name, rows in self._frames.items()}
        return longer

    def discard_before(self, block: int) -> None:
        block = max(block, self.first)
        self._frames = {name: rows[block - self.first :] for name, rows in self._frames.items()}
        self.first = block
