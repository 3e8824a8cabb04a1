"""A caller's samples to 16 kHz mono, without the loudspeaker's echo."""

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.convert import Converter, Samples
from streamasr.audio.echo import EchoCanceller
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats


class Preprocessor:
    def __init__(self, rate: float) -> None:
        self._microphone, self._playback = Converter(rate), Converter(rate)
        self._canceller: EchoCanceller | None = None
        self._unpaired = np.zeros(0, np.float32)  # playback that leads the microphone

    def push(self, samples: Samples, playback: Samples | None) -> Floats:
        recorded = self._microphone.push(samples)
        if playback is not None:
            self._canceller = self._canceller or EchoCanceller()
            self._unpaired = np.concatenate([self._unpaired, self._playback.push(playback)])
            if len(self._unpaired) > len(recorded) + RATE:
                self._unpaired = self._unpaired[:0]
                raise AudioError("there is more playback than audio: give as much of each")
        return self._without_echo(recorded)

    def flush(self) -> Floats:
        self._unpaired = np.concatenate([self._unpaired, self._playback.flush()])
        rest = self._without_echo(self._microphone.flush())
        return np.concatenate([rest, self._canceller.flush()]) if self._canceller else rest

    def _without_echo(self, recorded: Floats) -> Floats:
        if self._canceller is None:
            return recorded
        played, self._unpaired = np.split(self._unpaired, [len(recorded)])
        return self._canceller.push(recorded, np.pad(played, (0, len(recorded) - len(played))))
