"""What is wrong with an input, told from a few seconds of someone speaking into it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.sources.source import Block, Source
from streamasr.util.arrays import Floats

_FRAME = RATE // 20
_SILENT_DB = -85.0
_QUIET_DB = -45.0
_LEAST_SPEECH_DB = 5.0  # over the background; steady noise alone varies by less
_LEAST_SNR_DB = 15.0
_CLIPPED_SHARE = 0.002


@dataclass(frozen=True)
class Finding:
    """The result of one check. `remedy` is None if the check passed."""

    subject: str
    observed: str
    remedy: str | None = None


def examine(source: Source, seconds: float) -> Iterator[Finding]:
    """Record for `seconds`, and report dropouts, level, clipping and noise."""
    blocks, recorded = [np.zeros(0, np.float32)], 0.0
    for item in source:
        if isinstance(item, Block):
            blocks.append(item.samples)
        else:
            yield Finding("dropouts", "audio was lost", item.message)
        recorded += item.seconds
        if recorded >= seconds or not source.connected:
            break
    yield from diagnose(np.concatenate(blocks))


def diagnose(samples: Floats) -> list[Finding]:
    """Judge the level, clipping and noise of 16 kHz audio that holds both speech and a pause."""
    if len(samples) < RATE // 2:
        return [Finding("level", "under half a second of audio came", "record for longer")]
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    levels = 10 * np.log10(frames.var(axis=1, dtype=np.float64) + 1e-12)
    noise, speech = np.percentile(levels, [10, 97]).tolist()
    if speech < _SILENT_DB:
        remedy = "unmute it (in alsamixer, say), check its cable, or choose another --device"
        return [Finding("level", "the input is silent", remedy)]
    return [_level(speech), _clipping(samples), _noise(speech, noise)]


def _level(speech: float) -> Finding:
    if speech < _QUIET_DB:
        remedy = "raise the capture gain, or bring the microphone closer"
        return Finding("level", f"too quiet, at {speech:.0f} dBFS", remedy)
    return Finding("level", f"{speech:.0f} dBFS")


def _clipping(samples: Floats) -> Finding:
    # Against the recording's own peak, since a later stage may have turned clipped audio down.
    magnitudes = np.abs(samples)
    ceiling = min(1.0, float(np.percentile(magnitudes, 99.95)))
    share = float(np.mean(magnitudes >= 0.97 * ceiling))
    if share > _CLIPPED_SHARE and ceiling > 0.1:
        return Finding("clipping", f"{share:.1%} of samples are clipped", "lower the capture gain")
    return Finding("clipping", "none")


def _noise(speech: float, noise: float) -> Finding:
    margin = speech - noise
    if margin < _LEAST_SPEECH_DB:
        observed = f"no speech stood out from noise at {noise:.0f} dBFS"
        return Finding("noise", observed, "speak during the recording; if you did, it is too noisy")
    observed = f"speech is {margin:.0f} dB above the background"
    if margin < _LEAST_SNR_DB:
        remedy = "bring the microphone closer, or shield it from fans and loudspeakers"
        return Finding("noise", f"too noisy, {observed}", remedy)
    return Finding("noise", observed)
