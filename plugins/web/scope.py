"""What the monitor draws, made by the recognizer's own front end."""

import base64
from collections.abc import Mapping

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.convert import Converter, Samples
from streamasr.frontend.pitch import VOICED, LagWindowTracker
from streamasr.frontend.spectrum import HOP, MARGIN, mel_energies, power_spectra, spans_of
from streamasr.frontend.vad import decibels
from streamasr.protocol.messages import Message

BANDS = 64

_FEWEST_FRAMES = 8  # in a message, which makes about twelve a second
_DARKEST_DB, _BRIGHTEST_DB = -85.0, -15.0


class Scope:
    def __init__(self, rate: float = RATE) -> None:
        self._converter = Converter(rate)
        self._tracker = LagWindowTracker()
        self._pending = np.zeros(MARGIN, np.float32)

    def push(self, samples: Samples, decoders: Mapping[str, float | None]) -> Message | None:
        """A `scope` message, once there is enough audio for one."""
        audio = self._pending = np.concatenate([self._pending, self._converter.push(samples)])
        spans = spans_of(audio)
        if len(spans) < _FEWEST_FRAMES:
            return None
        self._pending = audio[len(spans) * HOP :]
        levels = 10 * np.log10(mel_energies(power_spectra(spans), BANDS) + 1e-12)
        shades = np.interp(levels, (_DARKEST_DB, _BRIGHTEST_DB), (0, 255)).astype(np.uint8)
        track = self._tracker.push(spans).tolist()
        return {
            "type": "scope",
            "level_db": round(float(decibels(float(audio.var()))), 1),
            "bands": BANDS,
            "spectrum": base64.b64encode(shades.tobytes()).decode(),
            "f0": [round(hertz) if reliability >= VOICED else None for hertz, reliability in track],
            "decoders": dict(decoders),
        }
