"""Which channels of an input are the microphone, and which one is the loudspeaker's signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamasr.audio.convert import Converter
from streamasr.audio.sources.source import Block
from streamasr.errors import AudioError


@dataclass(frozen=True)
class Wiring:
    """Channels count from 1. With no `microphone`, all but the playback channel are mixed."""

    microphone: int | None = None
    playback: int | None = None

    @property
    def fewest_channels(self) -> int:
        return max(self.microphone or 1, max(self.playback, 2) if self.playback else 1)


MIX_ALL = Wiring()


class Splitter:
    """Turns an input's own frames into `Block`s."""

    def __init__(self, rate: float, channels: int, wiring: Wiring) -> None:
        if channels < wiring.fewest_channels:
            raise AudioError(
                f"the input has {channels} of the {wiring.fewest_channels} channels needed: "
                "change input.channel or input.playback_channel"
            )
        self._wiring = wiring
        self._columns = (
            [wiring.microphone - 1]
            if wiring.microphone
            else [column for column in range(channels) if column + 1 != wiring.playback]
        )
        self._microphone = Converter(rate)
        self._playback = Converter(rate)

    def push(self, frames: NDArray[Any]) -> Block:
        samples = self._microphone.push(np.take(frames, self._columns, axis=1))
        if self._wiring.playback is None:
            return Block(samples)
        return Block(samples, self._playback.push(frames[:, self._wiring.playback - 1]))

    def flush(self) -> Block:
        playback = self._playback.flush() if self._wiring.playback else None
        return Block(self._microphone.flush(), playback)
