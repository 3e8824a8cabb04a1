"""F0 trackers. Each gives rows of (F0 in Hz, reliability from 0 to 1), one for each span."""

from typing import Protocol

import numpy as np

from streamasr.audio import RATE
from streamasr.frontend.linear import Linear
from streamasr.frontend.spectrum import FRAME_SECONDS, HOP, MARGIN, SPAN, power_of
from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

VOICED = 0.5  # the reliability from which a frame counts as voiced (Kawasaki §2.4.2)
REGRESSORS = 2
_LOWEST, _HIGHEST = 55.0, 500.0
_CENTRE_HZ = 160.0
_FFT_SIZE = 1024
_BINS = 128  # up to 2 kHz: higher harmonics are the first to drown in noise
_HERTZ = np.arange(_BINS) * RATE / _FFT_SIZE
_CANDIDATES = np.geomspace(_HIGHEST, _LOWEST, 192).astype(np.float32)
_WINDOW = np.hanning(SPAN + 2)[1:-1].astype(np.float32)


def _lag_window_smoother(length: int = 128) -> Floats:
    """Kawasaki §2.4.1: weighting the autocorrelation by L!² / ((L + τ)! (L − τ)!), as a matrix.

    L = 128 at 16 kHz has the width in seconds of the thesis's 200 at 20 kHz.
    """
    lags = np.arange(1, length + 1)
    window = np.cumprod((length - lags + 1) / (length + lags))
    cosines = np.cos(2 * np.pi / RATE * np.outer(_HERTZ, lags))
    smoother = np.maximum(0, 1 + 2 * (cosines * window) @ cosines.T)
    return np.asarray(smoother / smoother.sum(axis=0), np.float32)


_smoothed = Linear(_lag_window_smoother())
_TAPER = (np.cos(np.pi / 2 * np.arange(_BINS) / _BINS) ** 2 * (_HERTZ > 45)).astype(np.float32)
# The inverse transform, at lag 0 and at each candidate's period.
_inverse = Linear(np.cos(2 * np.pi * np.outer(_HERTZ, np.r_[0, 1 / _CANDIDATES])))


@kernel
def _pick_peaks(correlation: Floats, candidates: Floats, track: Floats) -> None:
    for t in range(len(correlation)):
        row = correlation[t, 1:]
        best, height = 0, np.float32(0)
        for k in range(1, len(row) - 1):
            if row[k] > height and row[k] >= row[k - 1] and row[k] >= row[k + 1]:
                best, height = k, row[k]
        track[t, 0] = candidates[best]
        track[t, 1] = height / (correlation[t, 0] + np.float32(1e-6))


class PitchTracker(Protocol):
    def push(self, spans: Floats) -> Floats: ...


class LagWindowTracker:
    """Sagayama and Furui's method, as in Kawasaki §2.4.1. Frames are independent."""

    def push(self, spans: Floats) -> Floats:
        windowed = np.zeros((len(spans), _FFT_SIZE), np.float32)
        np.multiply(spans, _WINDOW, out=windowed[:, :SPAN])
        power = power_of(windowed, _BINS)
        harmonics = power / (_smoothed(power) + np.float32(1e-12))
        track = np.empty((len(spans), 2), np.float32)
        _pick_peaks(_inverse(harmonics * _TAPER), _CANDIDATES, track)
        return track


class WorldTracker:
    """WORLD's DIO over a sliding window. It has no reliability, so that is 0 or 1.

    The window moves in whole steps of four frames, so chunking does not change the result.
    """

    _STEP = 4
    _PAST = 20 * HOP
    _TAIL = np.zeros(5 * HOP)  # DIO calls the last frames of any signal unvoiced

    def __init__(self) -> None:
        self._past = np.zeros(self._PAST)

    def push(self, spans: Floats) -> Floats:
        import pyworld

        track = np.zeros((len(spans), 2), np.float32)
        for first in range(0, len(spans), self._STEP):
            step = spans[first : first + self._STEP]
            samples = np.concatenate([self._past, step[:, MARGIN : MARGIN + HOP].ravel()])
            self._past = samples[-self._PAST :]
            # Dropping half a hop puts DIO's frames on the centres of ours.
            window = np.concatenate([samples[HOP // 2 :], step[-1, MARGIN + HOP :], self._TAIL])
            f0, _ = pyworld.dio(
                window, RATE, _LOWEST, _HIGHEST, frame_period=1000 * FRAME_SECONDS, speed=4
            )
            f0 = f0[self._PAST // HOP :][: len(step)]
            track[first : first + len(step)] = np.stack([f0, f0 > 0], axis=1)
        return track


TRACKERS: dict[str, type[PitchTracker]] = {"lag-window": LagWindowTracker, "world": WorldTracker}


@kernel
def regressors(track: Floats) -> Floats:
    """ξ = (voiced, voiced × centred log F0), which holds Fujinaga's log F0 as a special case."""
    found = np.zeros((len(track), REGRESSORS), np.float32)
    for t in range(len(track)):
        if track[t, 1] >= VOICED:
            found[t, 0], found[t, 1] = 1, np.log(max(track[t, 0], _LOWEST) / _CENTRE_HZ)
    return found
