"""Voice activity detection (VAD) and level, for each block.

It is biased towards speech, because the search can reject a false alarm but not recover a miss.
"""

import math

import numpy as np
import webrtcvad
from numpy.typing import NDArray

from streamasr.audio import RATE
from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

_VAD_FRAME = 320  # 20 ms: webrtcvad takes 10, 20 or 30
_VAD_MODE = 2
_SILENT_DB = -100.0
_QUIETEST_SPEECH_DB = -75.0
_RISE_DB = 8.0
_FLOOR_RISE_DB = 0.12  # how fast the noise floor may rise: per block, which is 3 dB a second


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 10 ** (_SILENT_DB / 10) else _SILENT_DB


@kernel
def _pcm_and_power(blocks: Floats) -> tuple[NDArray[np.int16], Floats]:
    """The samples in 16 bits, and each row's variance."""
    pcm, powers = np.empty(blocks.shape, np.int16), np.empty(len(blocks), np.float32)
    size = blocks.shape[1]
    for t in range(len(blocks)):
        total = squares = 0.0
        for k in range(size):
            value = np.float64(blocks[t, k])
            total, squares = total + value, squares + value * value
            pcm[t, k] = min(1.0, max(-1.0, value)) * 32767
        powers[t] = squares / size - (total / size) ** 2
    return pcm, powers


class Vad:
    """webrtcvad, or a rise over the noise floor: alone, webrtcvad misses quiet microphones."""

    def __init__(self) -> None:
        self._vad = webrtcvad.Vad(_VAD_MODE)
        self._floor_db = _QUIETEST_SPEECH_DB  # starts low, to detect speech at the first sample
        self._blocks = 0

    @property
    def noise_db(self) -> float:
        return self._floor_db

    def push(self, blocks: Floats) -> list[tuple[bool, float]]:
        """For each row of samples: whether it may be speech, and its level in dB."""
        pcm, powers = _pcm_and_power(blocks)
        found = []
        for frames, power in zip(
            pcm.reshape(len(pcm), -1, _VAD_FRAME), powers.tolist(), strict=True
        ):
            votes = [self._vad.is_speech(frame.tobytes(), RATE) for frame in frames]
            level = decibels(power)
            is_above_floor = level > max(self._floor_db + _RISE_DB, _QUIETEST_SPEECH_DB)
            found.append((is_above_floor or all(votes), level))
            rise = _FLOOR_RISE_DB if self._blocks else math.inf
            self._floor_db = min(self._floor_db + rise, max(level, self._floor_db - 3))
            self._blocks += 1
        return found
