"""Several channels to one, whichever way they were wired."""

import numpy as np

from streamasr.util.arrays import Doubles, Floats

_DEAD_POWER_RATIO = 1e-4  # 40 dB under the loudest channel
_INVERTED_CORRELATION = -0.5


class Downmix:
    """Averages channels, leaving out dead ones and flipping inverted ones, which would cancel.

    Each sample's weights depend only on the audio up to it, so chunking changes nothing.
    """

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self._last: Doubles | None = None
        self._sums: dict[tuple[str, int], float] = {}

    def push(self, frames: Floats) -> Floats:
        """Mix a non-empty array of shape (frames, channels)."""
        samples = frames.T.astype(np.float64)
        # First differences, so that a DC offset does not count as signal.
        deltas = np.diff(samples, prepend=samples[:, :1] if self._last is None else self._last)
        self._last = samples[:, -1:].copy()
        powers = np.array([self._running_sum("power", n, row**2) for n, row in enumerate(deltas)])
        live = powers >= _DEAD_POWER_RATIO * powers.max(axis=0)

        mix, mix_deltas = samples[0] * live[0], deltas[0] * live[0]
        for n in range(1, self.channels):
            mix_power = self._running_sum("mix power", n, mix_deltas**2)
            correlation = self._running_sum("agreement", n, mix_deltas * deltas[n])
            inverted = correlation < _INVERTED_CORRELATION * np.sqrt(mix_power * powers[n])
            weight = np.where(inverted, -1.0, 1.0) * live[n]
            mix += weight * samples[n]
            mix_deltas += weight * deltas[n]
        return np.asarray(mix / live.sum(axis=0), np.float32)

    def _running_sum(self, name: str, channel: int, terms: Doubles) -> Doubles:
        # The carry goes in first, so that rounding does not depend on where the chunk began.
        sums = np.cumsum(np.concatenate([[self._sums.get((name, channel), 0.0)], terms]))[1:]
        self._sums[name, channel] = sums[-1]
        return sums
