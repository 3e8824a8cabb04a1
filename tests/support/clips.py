"""The synthetic clips, and signals to mix with them."""

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.files import read_audio
from tests.support import ROOT

MENU = ["one ticket please", "two coffees please", "cancel my order"]


def clip_path(words):
    return ROOT / "tests" / "clips" / f"{words.replace(' ', '-')}.flac"


def clip(words):
    return read_audio(clip_path(words))


def hiss(seconds, level_db=-70, seed=0):
    noise = np.random.default_rng(seed).normal(0, 10 ** (level_db / 20), round(seconds * RATE))
    return noise.astype(np.float32)


def spoken(*sentences, pause=1.0):
    """Clips in a quiet room, each followed by a pause."""
    gap = np.zeros(round(pause * RATE), np.float32)
    audio = np.concatenate([part for words in sentences for part in (clip(words), gap)])
    return audio + hiss(len(audio) / RATE)


def breath(*parts, gap=0.05):
    """Clips with their silence cut off, said without a pause. A part may be `(words, dB)`."""
    pieces = []
    for part in parts:
        words, db = (part, 0) if isinstance(part, str) else part
        loud = np.flatnonzero(np.abs(samples := clip(words)) > 0.01)
        pieces += [samples[loud[0] : loud[-1]] * 10 ** (db / 20), np.zeros(round(gap * RATE))]
    audio = np.pad(np.concatenate(pieces), (RATE // 2, 2 * RATE)).astype(np.float32)
    return audio + hiss(len(audio) / RATE)


def s16le(audio):
    return (np.clip(audio, -1, 1) * 32767).astype("<i2").tobytes()


def level_db(audio):
    return 10 * np.log10(np.mean(np.square(audio, dtype=np.float64)) + 1e-20)


def echo_of(playback, gain=0.5, delay=0.04, reverberation=0.2):
    """What a microphone hears of a loudspeaker in a simulated room."""
    time = np.arange(round(reverberation * RATE)) / RATE
    response = np.random.default_rng(1).normal(0, 0.02, len(time)) * 1e-3 ** (time / reverberation)
    response[0] = 1
    response = np.concatenate([np.zeros(round(delay * RATE)), gain * response])
    return np.convolve(playback, response)[: len(playback)].astype(np.float32)
