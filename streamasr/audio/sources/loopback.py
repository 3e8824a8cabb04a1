"""Lines a loopback device's signal up with the microphone's."""

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.sources.source import Block
from streamasr.util.arrays import Floats

_LONGEST_WAIT = int(0.4 * RATE)
_DRIFT_WINDOW = 5 * RATE
_TOLERATED_DRIFT = int(0.06 * RATE)
# An echo that comes before its signal cannot be cancelled, and two devices start a block or two
# apart and then drift. So the microphone is delayed by more than that.
PLAYBACK_LEAD = int(0.1 * RATE)


class Pairing:
    """Pairs two devices' samples by count, and makes up for the drift between their clocks.

    A correction makes the echo canceller re-estimate its delay, so brief jitter is ignored.
    """

    def __init__(self) -> None:
        self._microphone = np.zeros(PLAYBACK_LEAD, np.float32)
        self._playback = np.zeros(0, np.float32)
        self._paired = 0
        self._surpluses: list[int] = []

    def add_playback(self, samples: Floats) -> None:
        self._playback = np.concatenate([self._playback, samples])[-_DRIFT_WINDOW:]

    def push(self, microphone: Floats) -> Block:
        """Add microphone samples, and return as many as have their playback."""
        self._microphone = np.concatenate([self._microphone, microphone])
        due = len(self._microphone) - PLAYBACK_LEAD
        surplus = len(self._playback) - due
        self._surpluses.append(surplus)
        if surplus < -_LONGEST_WAIT:
            self._correct(surplus)
        elif self._paired >= _DRIFT_WINDOW:
            lasting = min(self._surpluses, key=abs)
            self._correct(lasting if abs(lasting) > _TOLERATED_DRIFT else 0)
        count = min(due, len(self._playback))
        block = Block(self._microphone[:count], self._playback[:count])
        self._microphone, self._playback = self._microphone[count:], self._playback[count:]
        self._paired += count
        return block

    def _correct(self, surplus: int) -> None:
        silence = np.zeros(max(0, -surplus), np.float32)
        self._playback = np.concatenate([self._playback[max(0, surplus) :], silence])
        self._paired = 0
        self._surpluses.clear()
