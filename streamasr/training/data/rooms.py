"""Room impulse responses: recorded ones, and simulated ones for the rooms that those lack."""

from collections.abc import Sequence

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from streamasr.manifest import Recording
from streamasr.util.arrays import Floats

Random = np.random.Generator
_LONGEST = int(0.8 * RATE)
_LONGEST_DISTANT = 3 * 8192  # 1.5 s
_DIRECT_SAMPLES = 64
_BAND_EDGES_HZ = (0, 400, 1200, 3500, RATE // 2 + 1)
_SIMULATED_ROOMS = 300


def from_direct_sound(response: Floats, longest: int = _LONGEST) -> Floats:
    """Drops a response's leading silence, which would shift speech away from its alignment."""
    direct = int(np.argmax(np.abs(response) > 0.3 * np.abs(response).max()))
    return response[max(0, direct - 16) :][:longest]


def simulate(rt60: float, direct_to_reverberant_db: float, random: Random) -> Floats:
    """A direct impulse, then noise that decays exponentially (Polack's statistical model).

    Reflections are sparse at first, and high frequencies die away sooner than low ones.
    """
    length = min(_LONGEST_DISTANT, int(rt60 * RATE))
    seconds = np.arange(length) / RATE
    density = np.minimum(1, 0.01 + (seconds / random.uniform(0.02, 0.08)) ** 2)
    reflections = random.standard_normal(length) * (random.random(length) < density)
    spectrum, hertz = np.fft.rfft(reflections / np.sqrt(density)), np.fft.rfftfreq(length, 1 / RATE)
    band = np.searchsorted(_BAND_EDGES_HZ, hertz, "right") - 1
    band_rt60 = rt60 * random.uniform([0.8, 0.9, 0.7, 0.4], [1.3, 1.1, 1.0, 0.9])
    response = np.zeros(length)
    for number, decay in enumerate(band_rt60):
        response += np.fft.irfft(spectrum * (band == number), length) * 10 ** (-3 * seconds / decay)
    response[: random.integers(24, 240)] = 0
    response *= 10 ** (-direct_to_reverberant_db / 20) / np.linalg.norm(response)
    response[0] = 1
    return response.astype(np.float32)


class Rooms:
    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._recorded = [
            from_direct_sound(read_audio(room.audio), _LONGEST_DISTANT) for room in recordings
        ]
        random = np.random.default_rng(len(recordings))
        self._simulated = [
            simulate(np.exp(random.uniform(-1.6, 0.5)), random.uniform(-8, 10), random)
            for _ in range(_SIMULATED_ROOMS if recordings else 0)
        ]

    def __len__(self) -> int:
        return len(self._recorded)

    def recorded(self, random: Random, far: bool = False) -> Floats:
        response = self._recorded[random.integers(len(self._recorded))][:_LONGEST].copy()
        if not far:  # a nearer talker has more direct sound
            response[_DIRECT_SAMPLES:] *= 10 ** (min(0, random.uniform(-18, 6)) / 20)
        return response

    def distant(self, random: Random) -> Floats:
        """A whole recorded response or a simulated one, with the talker across the room."""
        responses = self._recorded if random.random() < 0.35 else self._simulated
        return responses[random.integers(len(responses))]
