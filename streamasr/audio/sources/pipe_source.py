"""Raw samples from another program."""

import os

import numpy as np

from streamasr.audio.pcm_headers import detect_encoded_format, parse_wav_format
from streamasr.audio.sources.channels import MIX_ALL, Splitter, Wiring
from streamasr.audio.sources.source import Source
from streamasr.errors import AudioError
from streamasr.util import system

_READ_BYTES = 1 << 16
_CLOSE_CHECK_SECONDS = 0.2


class PipeSource(Source):
    """Reads interleaved s16le as fast as it comes. A slow reader blocks the writer."""

    def __init__(
        self,
        descriptor: int,
        rate: int,
        *,
        channels: int = 1,
        wiring: Wiring = MIX_ALL,
        buffer: float = 5.0,
        name: str = "-",
    ) -> None:
        super().__init__(name, buffer)
        self._descriptor = descriptor
        self._rate = rate
        self._channels = channels
        self._splitter = Splitter(rate, channels, wiring)
        self._start()

    def _produce(self) -> None:
        data = self._read()
        self._refuse_other_formats(data)
        frame_bytes = 2 * self._channels
        spare = b""
        while data:
            data = spare + data
            whole = len(data) // frame_bytes * frame_bytes
            frames = np.frombuffer(data[:whole], "<i2").reshape(-1, self._channels)
            self._put_when_room(self._splitter.push(frames))
            spare, data = data[whole:], self._read()
        self._put_when_room(self._splitter.flush())

    def _read(self) -> bytes:
        try:
            while not self._closing.is_set():
                if system.wait_readable(self._descriptor, _CLOSE_CHECK_SECONDS):
                    return os.read(self._descriptor, _READ_BYTES)
        except OSError as error:
            raise AudioError(f"cannot read the piped audio: {error.strerror}") from error
        return b""

    def _refuse_other_formats(self, start: bytes) -> None:
        """Audio in the wrong format decodes to nonsense, so believe a header when there is one."""
        if detect_encoded_format(start) or parse_wav_format(start) not in (
            None,
            (self._channels, self._rate, 16),
        ):
            raise AudioError(
                f"the piped audio's header says it is not {self._channels}-channel s16le at "
                f"{self._rate} Hz: pipe raw samples and set --rate, or give the file to --input"
            )
