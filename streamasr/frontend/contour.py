"""The F0 contour of a finished utterance, with tracking errors removed."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamasr.frontend.pitch import LagWindowTracker
from streamasr.frontend.spectrum import SPAN, clip_spans, power_of
from streamasr.util.arrays import Doubles, Flags, Floats
from streamasr.util.jit import kernel

_NOISE = 0.3  # the reliability that the tracker gives to noise
_LOUDNESS_GAIN = 0.2
_BAND = slice(2, 13)  # 50 to 300 Hz
_NEARBY = 50  # frames
_VOICE_RANGE_DB, _ABOVE_NOISE_DB = 25.0, 8.0
_FREE_STEP = 0.04  # in log F0, from one frame to the next
_FREE_DRIFT = 0.016  # further free change for each frame of a gap
_JUMP_COST = 4.0  # for each unit of log F0 beyond the free change
_LONGEST_GAP = 50  # frames, after which F0 may jump at no cost


class Contour(NamedTuple):
    """One entry every 10 ms. `reliability` is 0 where the frame has no F0."""

    log_f0: Doubles
    reliability: Doubles


@kernel
def steady_frames(log_f0: Doubles, gains: Doubles, kept: Flags) -> None:
    """Mark in `kept` the frames that maximise total gain minus F0 jump costs, by DP."""
    totals, backpointers = np.full(len(gains), -np.inf), np.full(len(gains), -1)
    distant, distant_total = -1, 0.0
    for t in range(len(gains)):
        old = t - _LONGEST_GAP - 1
        if old >= 0 and totals[old] > distant_total:
            distant, distant_total = old, totals[old]
        if gains[t] <= 0:
            continue
        best, backpointers[t] = distant_total, distant
        for s in range(max(0, old + 1), t):
            jump = abs(log_f0[t] - log_f0[s]) - _FREE_STEP - _FREE_DRIFT * (t - s - 1)
            total = totals[s] - _JUMP_COST * max(0.0, jump)
            if total > best:
                best, backpointers[t] = total, s
        totals[t] = best + gains[t]
    t = int(totals.argmax()) if len(gains) and gains.max() > 0 else -1
    while t >= 0:
        kept[t] = True
        t = backpointers[t]


def _loudness(spans: Floats) -> Doubles:
    """From −2 to 1: the F0 band's level against the noise floor and nearby speech peaks."""
    power = power_of(spans * np.hanning(SPAN).astype(np.float32), _BAND.stop)[:, _BAND]
    levels = 10 * np.log10(power.sum(axis=1, dtype=float) + 1e-12)
    peaks = sliding_window_view(np.pad(levels, _NEARBY, "edge"), 2 * _NEARBY + 1).max(axis=1)
    noise_floor = min(np.percentile(levels, 10) + _ABOVE_NOISE_DB, levels.max() - _ABOVE_NOISE_DB)
    return np.asarray(
        np.clip((levels - np.maximum(peaks - _VOICE_RANGE_DB, noise_floor)) / 10, -2, 1)
    )


def contour_of(samples: Floats) -> Contour:
    """Kawasaki §2.4.1 drops halved and doubled F0 by reliability alone.

    That also drops the low, fast fall after an accent, so level and continuity count too.
    """
    spans = clip_spans(samples)
    f0, reliability = LagWindowTracker().push(spans).astype(float).T
    log_f0, kept = np.log(f0), np.zeros(len(spans), bool)
    if len(spans):
        steady_frames(log_f0, reliability - _NOISE + _LOUDNESS_GAIN * _loudness(spans), kept)
    return Contour(log_f0, reliability * kept)
