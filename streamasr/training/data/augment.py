"""Adds reverberation, noise and microphone effects. Timing is kept, so alignments stay valid."""

import numpy as np
import soxr

from streamasr.audio import RATE
from streamasr.frontend.spectrum import HOP
from streamasr.training.data.noise_sources import (
    NoiseSources,
    Random,
    excerpt,
    loudness,
    reverberate,
)
from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

CLEAN_DB = 60.0
QUIET_DB = 22.0  # where the `quiet` variants take over from the `noisy` ones


@kernel
def _biquad(samples: Floats, b: tuple[float, float, float], a: tuple[float, float]) -> Floats:
    out = np.empty_like(samples)
    first = second = 0.0
    for n in range(len(samples)):
        x = samples[n] + 1e-12  # the offset keeps silence from decaying into slow denormals
        y = b[0] * x + first
        first, second = b[1] * x - a[0] * y + second, b[2] * x - a[1] * y
        out[n] = y
    return out


def _equalise(samples: Floats, random: Random, most_db: float) -> Floats:
    """A random peak or dip (Bristow-Johnson's peaking filter)."""
    angle = 2 * np.pi / RATE * np.exp(random.uniform(np.log(100), np.log(7000)))
    gain = 10 ** (random.uniform(-most_db, most_db) / 40)
    alpha, cosine = np.sin(angle) / (2 * random.uniform(0.3, 2)), np.cos(angle)
    scale = 1 + alpha / gain
    b = ((1 + alpha * gain) / scale, -2 * cosine / scale, (1 - alpha * gain) / scale)
    return _biquad(samples, b, (-2 * cosine / scale, (1 - alpha / gain) / scale))


def _high_pass(samples: Floats, hertz: float) -> Floats:
    angle = 2 * np.pi * hertz / RATE
    alpha, cosine = np.sin(angle) / np.sqrt(2), np.cos(angle)
    edge = (1 + cosine) / 2 / (1 + alpha)
    a = (-2 * cosine / (1 + alpha), (1 - alpha) / (1 + alpha))
    return _biquad(samples, (edge, -2 * edge, edge), a)


def _band_limit(samples: Floats, rate: int) -> Floats:
    narrow = soxr.resample(soxr.resample(samples, RATE, rate), rate, RATE)
    return np.asarray(np.resize(narrow, len(samples)), np.float32)


def _gate(samples: Floats, threshold: float, depth: float) -> Floats:
    frames = np.resize(samples, (-(-len(samples) // HOP), HOP))
    is_open = np.convolve(frames.std(axis=1) > threshold, np.ones(7))[1 : len(frames) + 1] > 0
    gains = np.convolve(np.where(is_open, 1, depth), [0.25, 0.5, 0.25])[1:-1]
    return samples * np.repeat(gains.astype(np.float32), HOP)[: len(samples)]


def _noise(length: int, sources: NoiseSources, random: Random) -> Floats:
    """A mix of one to three layers of noise, scaled to a loudness of 1."""
    layers = [sources.ambience, sources.babble, sources.clatter]
    noise = np.zeros(length, np.float32)
    for order, index in enumerate(random.choice(3, random.integers(1, 4), p=[0.45, 0.2, 0.35])):
        layer = layers[index](length, random)
        noise += layer * (10 ** (-random.uniform(0, 15 if order else 0) / 20) / loudness(layer))
    noise = _equalise(noise, random, 15)
    return noise / np.float32(loudness(noise))


def _microphone(samples: Floats, snr_db: float, random: Random) -> Floats:
    if random.random() < 0.6:
        samples = _equalise(samples, random, 12)
    if random.random() < 0.2:
        samples = _high_pass(samples, random.uniform(80, 400))
    if random.random() < 0.07:
        limit = np.abs(samples).max() * random.uniform(0.15, 0.7)
        samples = np.clip(samples, -limit, limit)
    if random.random() < 0.13:
        samples = _band_limit(samples, int(random.choice([8000, 8000, 8000, 12000])))
    if snr_db > 20 and random.random() < 0.2:
        threshold = loudness(samples) * 10 ** (-random.uniform(28, 42) / 20)
        samples = _gate(samples, threshold, 10 ** -random.uniform(0.7, 4))
    peak = 32767 * 10 ** (-random.uniform(0, 42) / 20)
    quantised = np.rint(samples * np.float32(peak / (np.abs(samples).max() + 1e-9)))
    return np.asarray(quantised / np.float32(32768), np.float32)


def draw_snr(random: Random, lowest_db: float) -> float:
    kind = random.random()
    if kind < 0.08:
        return CLEAN_DB
    return (
        random.uniform(25, 50) if kind < 0.28 else random.triangular(lowest_db, lowest_db + 10, 28)
    )


def in_noise(speech: Floats, noise: Floats, snr_db: float, random: Random) -> Floats:
    """Adds one noise with no other effect, as training a model of that noise condition needs."""
    part = excerpt(noise, len(speech), random)
    return speech + part * np.float32(10 ** (-snr_db / 20) * loudness(speech) / loudness(part))


def corrupt(speech: Floats, snr_db: float, sources: NoiseSources, random: Random) -> Floats:
    """A room, then noise at `snr_db`, then a microphone. Silence in gives noise alone."""
    level = max(loudness(speech), 1e-5)
    if sources.rooms and random.random() < 0.35:
        speech = reverberate(speech, sources.rooms.recorded(random))
    return record(speech, level, snr_db, sources, random)


def record(
    speech: Floats, level: float, snr_db: float, sources: NoiseSources, random: Random
) -> Floats:
    """Noise at `snr_db` below the loudness `level`, then a microphone."""
    if snr_db < CLEAN_DB:
        speech = speech + _noise(len(speech), sources, random) * np.float32(
            10 ** (-snr_db / 20) * level
        )
    return _microphone(speech / np.float32(level), snr_db, random)
