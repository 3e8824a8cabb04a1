"""One open PortAudio input stream."""

import itertools
import logging
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.sources.channels import Splitter, Wiring
from streamasr.audio.sources.devices import Device, portaudio
from streamasr.audio.sources.ring import Ring
from streamasr.audio.sources.source import Block, Loss
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats

_log = logging.getLogger(__name__)

_BLOCK_SECONDS = 0.02  # half of the engine's block, whose last samples would otherwise wait longer
_DEVICE_BUFFER_SECONDS = 0.1  # how late a callback may be before the device overflows
_RING_SECONDS = 4


def _sanitized(frames: Floats) -> Floats:
    return np.asarray(np.nan_to_num(frames).clip(-1.0, 1.0))


class Capture:
    """Opens a device in a format that it accepts, and sets `arrived` whenever it delivers."""

    def __init__(self, device: Device, wiring: Wiring, arrived: threading.Event) -> None:
        self.device = device
        self._arrived = arrived
        self._stream, self._rate, channels = self._open(wiring)
        self._ring = Ring(_RING_SECONDS * self._rate, channels)
        self._last_callback = time.monotonic()
        try:
            self._splitter = Splitter(self._rate, channels, wiring)
            self._stream.start()
        except (AudioError, portaudio().PortAudioError) as error:
            self.close()
            raise AudioError(f"cannot record from {device.name}: {error}") from error
        details = {"device": device.name, "rate": self._rate, "channels": channels}
        _log.info("microphone opened", extra={"fields": details})

    @property
    def silent_for(self) -> float:
        """Seconds since the device last delivered. An unplugged one just stops calling back."""
        return time.monotonic() - self._last_callback

    def drain(self) -> Iterator[Block | Loss]:
        while (item := self._ring.read()) is not None:
            if isinstance(item, int):
                seconds = item / self._rate
                message = f"{self.device.name} overflowed and lost about {seconds:.2f} s of audio"
                yield Loss(seconds, "overflow", f"{message}: free some CPU")
            else:
                # A driver's glitch must not end the capture.
                yield self._splitter.push(item if abs(item).max() <= 1 else _sanitized(item))

    def close(self) -> None:
        self._stream.close(ignore_errors=True)

    def _open(self, wiring: Wiring) -> tuple[Any, int, int]:
        library, device = portaudio(), self.device
        # Sound servers offer 32 channels or more, all copies of the same one or two.
        usual = min(max(2, wiring.fewest_channels), device.channels)
        counts = dict.fromkeys([usual, device.channels, min(usual, wiring.fewest_channels)])
        rates = dict.fromkeys([device.rate, 48000, 44100, RATE])
        failures = []
        for rate, channels in itertools.product(rates, counts):
            try:
                stream = library.InputStream(
                    device=device.index,
                    samplerate=rate,
                    channels=channels,
                    dtype="float32",
                    blocksize=int(rate * _BLOCK_SECONDS),
                    latency=_DEVICE_BUFFER_SECONDS,
                    callback=self._on_audio,
                )
            except library.PortAudioError as error:
                failures.append(error)
            else:
                return stream, rate, channels
        raise AudioError(
            f"cannot open {device.name} ({failures[0]}): close what else is using it, "
            "or choose another from `streamasr devices`"
        )

    def _on_audio(self, frames: Floats, count: int, _times: Any, status: Any) -> None:
        now = time.monotonic()
        missed = 0
        if status.input_overflow:  # PortAudio does not say how much, so estimate it by time
            missed = max(count, int((now - self._last_callback) * self._rate) - count)
        self._last_callback = now
        self._ring.write(frames, missed)
        self._arrived.set()
