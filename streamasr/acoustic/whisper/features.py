"""Whisper's own log-mel spectrogram, which differs from our front end's in every detail."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamasr.audio import RATE
from streamasr.util.arrays import Floats

HOP = 160
_WINDOW = 400
_RANGE = 8.0  # powers of ten below the loudest band
# Slaney's mel scale is linear up to 1 kHz, which is 15 mels, and logarithmic above.
_KNEE_HZ, _KNEE_MELS, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27


@functools.cache
def _filters(bands: int) -> Floats:
    """Triangles of equal area, as (bins, bands)."""
    mels = np.linspace(0, _KNEE_MELS + np.log(RATE / 2 / _KNEE_HZ) / _LOG_STEP, bands + 2)
    above = np.exp(_LOG_STEP * (mels - _KNEE_MELS))
    edges = _KNEE_HZ * np.where(mels < _KNEE_MELS, mels / _KNEE_MELS, above)
    low, peak, high = edges[:-2], edges[1:-1], edges[2:]
    hertz = np.fft.rfftfreq(_WINDOW, 1 / RATE)[:, None]
    triangles = np.minimum((hertz - low) / (peak - low), (high - hertz) / (high - peak))
    return np.asarray(triangles.clip(0) * 2 / (high - low), np.float32)


def log_mel(samples: Floats, bands: int) -> Floats:
    """(frames, bands), with a frame for every HOP samples."""
    frames = sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[::HOP][:-1]
    spectrum = np.fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))
    power = spectrum.real**2 + spectrum.imag**2
    logs = np.log10(np.maximum(power @ _filters(bands), 1e-10))
    return np.asarray((np.maximum(logs, logs.max() - _RANGE) + 4) / 4, np.float32)
