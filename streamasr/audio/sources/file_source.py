"""A file played as if into a microphone."""

import contextlib
import itertools
import os
import time

from streamasr.audio.files import FilePath, add_path_to_errors, read_frames
from streamasr.audio.sources.channels import MIX_ALL, Splitter, Wiring
from streamasr.audio.sources.source import Source
from streamasr.config import InputConfig

_BLOCK_SECONDS = 0.04


class FileSource(Source):
    """Delivers blocks in real time, as a microphone would, but never drops one."""

    def __init__(
        self,
        path: FilePath,
        *,
        wiring: Wiring = MIX_ALL,
        buffer: float = 5.0,
        raw: InputConfig | None = None,
    ) -> None:
        """`raw` has the format of a headerless file."""
        super().__init__(os.fspath(path), buffer)
        self._blocks = read_frames(path, _BLOCK_SECONDS, raw or InputConfig())
        with add_path_to_errors(path):
            self._first = rate, frames = next(self._blocks)
            self._splitter = Splitter(rate, frames.shape[1], wiring)
        self._start()

    def _produce(self) -> None:
        due = time.monotonic()
        with add_path_to_errors(self.name), contextlib.closing(self._blocks):
            for rate, frames in itertools.chain([self._first], self._blocks):
                due += len(frames) / rate
                if self._closing.wait(due - time.monotonic()):
                    return
                self._put_when_room(self._splitter.push(frames))
        self._put_when_room(self._splitter.flush())
