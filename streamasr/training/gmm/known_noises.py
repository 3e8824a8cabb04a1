"""Chooses the noises that the bank has models for, and describes each."""

import numpy as np

from streamasr.acoustic.noise.noise_gmm import NoiseGmm
from streamasr.audio import RATE
from streamasr.frontend.agc import Agc
from streamasr.frontend.mfcc import CEPSTRA, band_energies, raw_cepstra
from streamasr.frontend.spectrum import clip_spans, power_spectra
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import Random, excerpt, loudness
from streamasr.util.arrays import Floats

_MOST, _FEWEST = 16, 12
_EXCERPTS, _EXCERPT = 20, 2 * RATE


def _coloured(slope: float, random: Random) -> Floats:
    spectrum = np.fft.rfft(random.standard_normal(8 * RATE))
    gains = (1 + np.fft.rfftfreq(8 * RATE, 1 / RATE) / 100) ** (slope / 6)
    return np.fft.irfft(spectrum * gains).astype(np.float32)


def candidate_noises(train: Material) -> dict[str, Floats]:
    """Babble, each kind of recording, and coloured noise if those are too few."""
    random, sounds = np.random.default_rng(0), train.sounds
    found = {"babble": np.concatenate([sounds.babble(_EXCERPT, random) for _ in range(_EXCERPTS)])}
    found |= {kind or "recorded": samples for kind, samples in sounds.recorded.items()}
    for slope in np.linspace(-12, 3, max(0, _FEWEST - len(found))):
        found[f"hiss {slope:+.1f} dB an octave"] = _coloured(slope, random)
    return found


def _speech_peak(train: Material) -> float:
    """The level that the front end divides by, for speech at a loudness of 1."""
    logs = []
    for clip in train.alignments.filled()[:: max(1, len(train.corpus) // 100)]:
        speech = train.corpus.samples(clip)
        energies = band_energies(power_spectra(clip_spans(speech / np.float32(loudness(speech)))))
        peaks = Agc(0).push(energies)[1]
        logs.append(np.average(np.log(peaks), weights=np.sqrt(energies.mean(axis=1)) + 1e-12))
    return float(np.exp(np.mean(logs)))


def describe_noise(samples: Floats, speech_peak: float) -> tuple[Floats, Floats]:
    """The mean and variance of its cepstra, when it is as loud as speech."""
    random = np.random.default_rng(0)
    parts = [excerpt(samples, _EXCERPT, random) for _ in range(_EXCERPTS)]
    powers = [power_spectra(clip_spans(part / np.float32(loudness(part)))) for part in parts]
    frames = np.concatenate([raw_cepstra(power / np.float32(speech_peak)) for power in powers])
    return frames.mean(axis=0), frames.var(axis=0) + np.float32(1e-4)


def choose_noises(train: Material) -> tuple[NoiseGmm, float]:
    """Greedily picks the noises that best represent all the candidates.

    Also returns the speech peak that their levels are relative to.
    """
    candidates, peak = candidate_noises(train), _speech_peak(train)
    described = [describe_noise(samples, peak) for samples in candidates.values()]
    means, variances = (np.stack(part) for part in zip(*described, strict=True))
    shape = slice(1, 2 * CEPSTRA)
    # The KL divergence of each candidate (row) from each model (column), up to a constant.
    ratios = (variances[:, None] + (means[:, None] - means) ** 2) / variances
    misfit = (ratios + np.log(variances / variances[:, None]))[:, :, shape].sum(axis=2) ** 0.5
    chosen = [0]
    while len(chosen) < min(_MOST, len(candidates)):
        total_misfit = np.minimum(misfit[:, chosen].min(axis=1, keepdims=True), misfit).sum(axis=0)
        total_misfit[chosen] = np.inf
        chosen.append(int(total_misfit.argmin()))
    names = tuple(list(candidates)[index] for index in chosen)
    return NoiseGmm(names, means[chosen], variances[chosen]), peak
