"""Whether two nearby stretches of speech are one talker's, by level, pause, F0 and timbre."""

from dataclasses import dataclass

import numpy as np

from streamasr.combine.confidence.features import Features
from streamasr.frontend.pitch import REGRESSORS
from streamasr.frontend.spectrum import clip_spans, mel_energies, power_spectra
from streamasr.util.arrays import Floats

_BANDS = 32
_MATCH_SHARPNESS = 8.0  # of the softmax over cosine similarities
_LOUD_WITHIN_DB = 15.0  # of a stretch's peak; quieter frames hold more of the room than of a voice
_PEAK_SECONDS = 0.12
_FEWEST_VOICED = 3  # frames


@dataclass(frozen=True)
class SegmentStats:
    """Statistics of one stretch of speech."""

    start: float  # seconds
    stop: float
    peak_db: float
    log_f0: float | None  # the median
    spectra: Floats  # of its loud frames: log mel energies, each frame less its level
    features: Floats  # the acoustic model's for those frames, as unit vectors


class UtteranceAudio:
    """The audio around an utterance, frame by frame."""

    def __init__(self, samples: Floats, blocks: Floats, frame_seconds: float) -> None:
        """`blocks` are the front end's frames of those samples."""
        self._rows = blocks.reshape(-1, blocks.shape[2])
        self.frame_seconds, self.frames, count = frame_seconds, len(self._rows), len(self._rows)
        power = samples.reshape(count, -1).var(axis=1)
        window = np.ones(max(1, min(count, round(_PEAK_SECONDS / frame_seconds))))
        self._smoothed_db = 10 * np.log10(np.convolve(power, window / len(window), "same") + 1e-10)
        self._level_db = 10 * np.log10(power + 1e-10)
        self._spans = clip_spans(samples)
        self._spans = self._spans[:: len(self._spans) // count]

    def peak_db(self, start: int, stop: int) -> float:
        """The edges are left out, since they share their level with the sounds beside them."""
        edge = min(round(_PEAK_SECONDS / 2 / self.frame_seconds), (stop - start - 1) // 2)
        return float(self._smoothed_db[start + edge : stop - edge].max())

    def segment_stats(self, start: int, stop: int) -> SegmentStats:
        levels = self._level_db[start:stop]
        loud = start + np.flatnonzero(levels > levels.max() - _LOUD_WITHIN_DB)
        rows = self._rows[loud]
        log_f0 = rows[rows[:, -REGRESSORS] > 0, -1]
        spectra = np.log(mel_energies(power_spectra(self._spans[loud]), _BANDS) + 1e-12)
        features = rows[:, :-REGRESSORS] - self._rows[:, :-REGRESSORS].mean(axis=0)
        return SegmentStats(
            start * self.frame_seconds,
            stop * self.frame_seconds,
            self.peak_db(start, stop),
            float(np.median(log_f0)) if len(log_f0) >= _FEWEST_VOICED else None,
            np.asarray(spectra - spectra.mean(axis=1, keepdims=True)),
            features / (np.linalg.norm(features, axis=1, keepdims=True) + 1e-6),
        )


def _matched_difference(one: SegmentStats, other: SegmentStats) -> Floats:
    """The mean difference of spectra between frames that the acoustic model takes for one sound.

    Its features say which phone a frame is and little of who says it, so this cancels the words.
    """
    weights = np.exp(_MATCH_SHARPNESS * (one.features @ other.features.T - 1))
    weights /= weights.sum()
    return np.asarray(weights.sum(axis=1) @ one.spectra - weights.sum(axis=0) @ other.spectra)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def talker_features(customer: SegmentStats, other: SegmentStats) -> Features:
    """Differences of voice count for more the longer both stretches are."""
    pause = max(0.0, other.start - customer.stop, customer.start - other.stop)
    shorter = min(customer.stop - customer.start, other.stop - other.start)
    trust, quieter = min(shorter, 2.0) ** 0.5, customer.peak_db - other.peak_db
    pitch = 0.15  # what is usual for one talker, where it cannot be measured
    if customer.log_f0 is not None and other.log_f0 is not None:
        pitch = min(abs(customer.log_f0 - other.log_f0), 0.6)
    matched = _matched_difference(customer, other)
    return {
        "quieter": trust * float(np.clip(quieter, 0, 20)) / 10,
        "much_quieter": float(np.clip(quieter - 8, 0, 15)) / 10,
        "louder": float(np.clip(-quieter, 0, 15)) / 10,
        "touches": float(pause < 0.1),
        "pause": min(pause, 1.0),
        "length": trust,
        "pitch": trust * pitch,
        "timbre": trust**2 * _rms(matched),
        "fine_timbre": trust**2 * _rms(np.diff(matched)),
        "long_length": trust**2,
    }
