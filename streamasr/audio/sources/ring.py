"""The buffer between PortAudio's callback and the capture thread."""

from collections import deque

import numpy as np

from streamasr.util.arrays import Floats


class Ring:
    """Frames and gaps, in order, from one writer to one reader. Neither ever waits."""

    def __init__(self, frames: int, channels: int) -> None:
        self._frames = np.zeros((frames, channels), np.float32)
        self._written = 0  # only the writer moves this, and only the reader moves `_read`
        self._read = 0
        self._unmarked_gap = 0
        self._gaps: deque[tuple[int, int]] = deque()

    def write(self, frames: Floats, missed: int = 0) -> None:
        """Add frames that follow `missed` lost ones. Frames that do not fit become a gap too."""
        size, count = len(self._frames), len(frames)
        self._unmarked_gap += missed
        if self._written - self._read + count > size:
            self._unmarked_gap += count
            return
        if self._unmarked_gap:
            self._gaps.append((self._written, self._unmarked_gap))
            self._unmarked_gap = 0
        start = self._written % size
        before_wrap = min(count, size - start)
        self._frames[start : start + before_wrap] = frames[:before_wrap]
        self._frames[: count - before_wrap] = frames[before_wrap:]
        self._written += count

    def read(self) -> Floats | int | None:
        """The frames up to the next gap, or that gap's length in frames, or None when empty."""
        end = self._written
        if self._gaps:
            position, length = self._gaps[0]
            if position == self._read:
                self._gaps.popleft()
                return length
            end = min(end, position)
        if end == self._read:
            return None
        frames = self._frames.take(np.arange(self._read, end) % len(self._frames), axis=0)
        self._read = end
        return frames
