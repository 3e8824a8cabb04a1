"""Samples to windows, power spectra and mel bands, one frame every 10 ms."""

import functools

import numpy as np

from streamasr.audio import RATE
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel

HOP = 160
FRAME_SECONDS = HOP / RATE
SPAN = 640  # samples around each frame: F0 needs them all, the spectrum the middle 400
MARGIN = (SPAN - HOP) // 2
_WINDOW = np.hanning(402)[1:-1].astype(np.float32)
_FFT_SIZE = 512
_PRE_EMPHASIS = 0.97


def spans_of(padded: Floats) -> Floats:
    """A view (frames, SPAN) of contiguous samples that begin MARGIN before the first frame."""
    count = max(0, (len(padded) - SPAN) // HOP + 1)
    return np.ndarray(
        (count, SPAN), padded.dtype, padded, 0, (HOP * padded.itemsize, padded.itemsize)
    )


def clip_spans(samples: Floats) -> Floats:
    """The spans of a whole clip. Frame t is centred on samples t × HOP to (t + 1) × HOP."""
    return spans_of(np.pad(samples.astype(np.float32, copy=False), MARGIN))


@kernel
def _emphasise(spans: Floats, window: Floats, out: Floats) -> None:
    offset = (spans.shape[1] - len(window)) // 2
    for t in range(len(spans)):
        now, before = spans[t, offset:], spans[t, offset - 1 :]
        for n in range(len(window)):
            out[t, n] = window[n] * (now[n] - np.float32(_PRE_EMPHASIS) * before[n])


@kernel
def _square(parts: Floats, power: Floats) -> None:
    for t in range(len(power)):
        for k in range(power.shape[1]):
            power[t, k] = parts[t, 2 * k] ** 2 + parts[t, 2 * k + 1] ** 2


def power_of(windowed: Floats, bins: int) -> Floats:
    """The lowest `bins` of each row's power spectrum."""
    # The "ortho" scale keeps NumPy in single precision; the default factor promotes to double.
    power = np.empty((len(windowed), bins), np.float32)
    _square(np.fft.rfft(windowed, norm="ortho").view(np.float32), power)
    return power


def power_spectra(spans: Floats) -> Floats:
    windowed = np.zeros((len(spans), _FFT_SIZE), np.float32)
    _emphasise(spans, _WINDOW, windowed)
    return power_of(windowed, _FFT_SIZE // 2 + 1)


@functools.cache
def _mel_filters(bands: int, warp: float) -> tuple[Floats, Ints, Ints]:
    """Triangles of unit area from 60 Hz to 7.6 kHz, and the bins where each starts and stops."""
    mels = np.linspace(np.log1p(60 / 700), np.log1p(7600 / 700), bands + 2)
    edges = 700 * np.expm1(mels)[:, None]
    edges *= warp + (1 - warp) * (edges / 7600) ** 3  # the top edge stays where it is
    hertz = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE)
    rising = (hertz - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - hertz) / (edges[2:] - edges[1:-1])
    filters = np.maximum(0, np.minimum(rising, falling))
    filters /= filters.sum(axis=1, keepdims=True)
    starts = (filters > 0).argmax(axis=1).astype(np.int32)
    return filters.astype(np.float32), starts, starts + (filters > 0).sum(axis=1, dtype=np.int32)


@kernel
def _apply_filters(power: Floats, filters: Floats, starts: Ints, stops: Ints, out: Floats) -> None:
    for t in range(len(power)):
        for band in range(len(filters)):
            total = np.float32(0)
            for k in range(starts[band], stops[band]):
                total += filters[band, k] * power[t, k]
            out[t, band] = total


def mel_energies(power: Floats, bands: int, warp: float = 1.0) -> Floats:
    """A `warp` above 1 imitates a longer vocal tract, for training."""
    energies = np.empty((len(power), bands), np.float32)
    _apply_filters(power, *_mel_filters(bands, warp), energies)
    return energies
