"""Takes the kiosk's own voice out of the microphone, with WebRTC's AEC3."""

import numpy as np

from streamasr.audio import RATE
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats

_FRAME = RATE // 100  # the library pads any other length with zeros
_DELAY = 128  # samples by which AEC3's output trails its input


class EchoCanceller:
    """Output is aligned with the microphone. Up to 18 ms is held back until `flush`."""

    def __init__(self) -> None:
        try:
            import pywebrtc_audio
        except ImportError as error:
            raise AudioError(
                "echo cancellation needs pywebrtc-audio: install streamasr with the `echo` extra"
            ) from error
        self._canceller = pywebrtc_audio.EchoCanceller(sample_rate=RATE)
        self._waiting = np.zeros((2, 0), np.float32)
        self._delay_left = _DELAY

    def push(self, microphone: Floats, playback: Floats) -> Floats:
        """Clean 16 kHz mono audio, given what the loudspeaker played during the same samples."""
        if len(microphone) != len(playback):
            raise AudioError(
                f"{len(microphone)} microphone samples came with {len(playback)} of playback: "
                "give as many of each"
            )
        both = np.concatenate([self._waiting, [microphone, playback]], axis=1, dtype=np.float32)
        whole = both.shape[1] // _FRAME * _FRAME
        self._waiting = both[:, whole:].copy()
        if not whole:
            return np.zeros(0, np.float32)
        near, far = np.clip(both[:, :whole], -1.0, 1.0)
        cleaned: Floats = self._canceller.process(near, far)[self._delay_left :]
        self._delay_left = 0
        return cleaned

    def flush(self) -> Floats:
        """Return what was held back. The next `push` begins a new stream."""
        pending = self._waiting.shape[1] + _DELAY - self._delay_left
        silence = np.zeros(_FRAME + _DELAY, np.float32)
        rest = self.push(silence, silence)[:pending]
        self._canceller.reset()
        self._waiting = np.zeros((2, 0), np.float32)
        self._delay_left = _DELAY
        return rest
