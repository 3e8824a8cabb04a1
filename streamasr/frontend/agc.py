"""Automatic gain control (AGC) on mel energies, effective from the first frame."""

import numpy as np

from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

_MIN_PEAK = 1e-9  # so that digital silence is not raised to the level of speech
_DECAY = 10 ** (-0.04 / 10)  # 4 dB a second


@kernel
def _follow_peak(energies: Floats, peak: np.float32, peaks: Floats) -> None:
    for t in range(len(energies)):
        mean_energy = np.float32(0)
        for band in range(energies.shape[1]):  # `sum` would make numba import much more at start
            mean_energy += energies[t, band]
        mean_energy /= np.float32(energies.shape[1])
        peak = max(mean_energy, peak * np.float32(_DECAY), np.float32(_MIN_PEAK))
        peaks[t] = peak


class Agc:
    """Log energies relative to a running peak, over a floor that follows that peak.

    The floor makes noise-gated pauses look like any quiet room.
    """

    def __init__(self, floor_db: float) -> None:
        self._floor = np.float32(10 ** (floor_db / 10))
        self._peak = np.float32(0)

    def push(self, energies: Floats) -> tuple[Floats, Floats]:
        """The log energies (frames, bands), and the peak at each frame."""
        peaks = np.empty(len(energies), np.float32)
        _follow_peak(energies, self._peak, peaks)
        if len(peaks):
            self._peak = peaks[-1]
        return np.log(energies / peaks[:, None] + self._floor), peaks
