"""Synthetic Japanese with its dictionary accents, from Open JTalk."""

import functools

import numpy as np
import pyworld
import soxr

from streamasr.audio import RATE
from streamasr.language.ja.analysis import open_jtalk
from tests.support.clips import hiss

# Open JTalk's voice peaks on the second mora of 雨 and 箸, so these are given Tokyo's melody: F0 in
# Hz at even steps through the word.
_MELODIES = {
    "雨": [310, 330, 300, 210, 180],
    "飴": [230, 230, 270, 285, 280],
    "箸を使う": [330, 340, 260, 200, 190, 215, 220, 215, 210],
    "橋を使う": [230, 230, 320, 320, 210, 215, 220, 215, 210],
}


def _with_melody(samples, melody):
    f0, envelope, aperiodicity = pyworld.wav2world(samples, RATE)
    first, last = np.flatnonzero(envelope.sum(axis=1) > 1e-3 * envelope.sum(axis=1).max())[[0, -1]]
    wanted = np.interp(np.arange(len(f0)), np.linspace(first, last, len(melody)), melody)
    return pyworld.synthesize(wanted * (f0 > 0), envelope, aperiodicity, RATE)


@functools.cache
def synthesised(text):
    labels = open_jtalk().extract_fullcontext(text, predict_nani=False)
    samples, rate = open_jtalk().synthesize(labels, speed=0.9)
    samples = soxr.resample(0.5 * samples / np.abs(samples).max(), rate, RATE)
    if text in _MELODIES:
        samples = _with_melody(samples, _MELODIES[text])
    return samples.astype(np.float32) + hiss(len(samples) / RATE)
