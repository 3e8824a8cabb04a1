"""Samples as callers have them, to 16 kHz mono floats."""

from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from streamasr.audio import RATE
from streamasr.audio.downmix import Downmix
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats

Samples = bytes | bytearray | memoryview | NDArray[Any]

LOWEST_RATE = 4000
HIGHEST_RATE = 384000
MOST_CHANNELS = 64
# Float audio may overshoot full scale, but a peak above this means unscaled integer samples.
_LOUDEST_FLOAT = 100.0


class Converter:
    """Turns one stream into 16 kHz mono float32, the same however it is cut into chunks."""

    def __init__(self, rate: float) -> None:
        if not isinstance(rate, int | float | np.number) or not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise AudioError(
                f"the sample rate is {rate!r}: give {LOWEST_RATE} to {HIGHEST_RATE} (in Hz)"
            )
        self._resampler = None if rate == RATE else soxr.ResampleStream(rate, RATE, 1, "float32")
        self._downmix: Downmix | None = None
        self._odd_byte = b""

    def push(self, samples: Samples) -> Floats:
        """Convert s16le bytes, or an int16, int32 or float array: mono or (frames, channels).

        The resampler holds up to 40 ms back, so the result may be empty.
        """
        mono = self._to_mono(self._to_floats(samples))
        if self._resampler is None or not len(mono):
            return mono
        return np.asarray(self._resampler.resample_chunk(mono), np.float32)

    def flush(self) -> Floats:
        """Return what was held back. The next `push` begins a new stream."""
        rest = np.zeros(0, np.float32)
        if self._resampler is not None:
            rest = self._resampler.resample_chunk(rest, last=True)
            self._resampler.clear()
        self._downmix = None
        self._odd_byte = b""
        return rest

    def _to_floats(self, samples: Samples) -> Floats:
        if isinstance(samples, memoryview) and samples.itemsize > 1:
            samples = np.asarray(samples)
        if isinstance(samples, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(samples)
            count = len(data) // 2
            self._odd_byte = data[2 * count :]
            samples = np.frombuffer(data, "<i2", count)
        return _scale(_as_array(samples))

    def _to_mono(self, frames: Floats) -> Floats:
        if frames.ndim == 1 or frames.shape[1] == 1 or not len(frames):
            return frames.reshape(-1)
        if self._downmix is None or self._downmix.channels != frames.shape[1]:
            self._downmix = Downmix(frames.shape[1])
        return self._downmix.push(frames)


def _as_array(samples: object) -> NDArray[Any]:
    try:
        array = np.asarray(samples)
    except ValueError as error:
        raise AudioError("the samples have rows of unequal length: give an array") from error
    if array.ndim == 0:
        raise AudioError(f"the samples are a {type(samples).__name__}: give an array or bytes")
    if array.ndim > 2 or (array.ndim == 2 and not 1 <= array.shape[1] <= MOST_CHANNELS):
        raise AudioError(
            f"the samples have shape {array.shape}: give (frames,) or (frames, channels), "
            f"with at most {MOST_CHANNELS} channels"
        )
    return array


def _scale(array: NDArray[Any]) -> Floats:
    if array.dtype.kind == "i" and array.itemsize in (2, 4):
        return array.astype(np.float32) * np.float32(2.0 ** (1 - 8 * array.itemsize))
    if array.dtype.kind != "f":
        raise AudioError(f"the samples are of type {array.dtype}: give int16, int32 or floats")
    peak = float(np.abs(array).max(initial=0.0))
    if not np.isfinite(peak):
        raise AudioError("the samples hold NaN or infinity: check what produced them")
    if peak > _LOUDEST_FLOAT:
        raise AudioError(f"float samples reach {peak:.0f}: scale them to between -1 and 1")
    return array.astype(np.float32)
