"""The noise GMM, PMC against sampling, and mixed models against their plain twins."""

import dataclasses

import numpy as np
import pytest

from streamasr.acoustic.gmm.mrhmm import Gaussians, Variant
from streamasr.acoustic.gmm.scorer import MrHmmScorer, expand_padded
from streamasr.acoustic.noise import compensation
from streamasr.acoustic.noise.compensation import MixedScorer, Shifts
from streamasr.acoustic.noise.noise_gmm import NoiseGmm, difference
from streamasr.acoustic.noise.pmc import Pmc
from streamasr.acoustic.quantization import dequantized, quantized
from streamasr.frontend.mfcc import DCT, band_energies
from tests.support.models import random_hmm

NOISE_WEIGHTS = ((2, 0.7), (0, 0.3))


def known_noises(random, count=12):
    means = random.normal(0, 2, (count, 39)).astype("f")
    return NoiseGmm(tuple("abcdefghijkl"[:count]), means, np.ones_like(means))


def test_a_second_of_two_noises_finds_their_weights_at_any_level():
    random = np.random.default_rng(0)
    known = known_noises(random)
    frames = known.means[[7] * 70 + [3] * 30] + random.standard_normal((100, 39))
    frames[:, 0] += 40
    assert known.weights_for(frames) == ((7, 0.7), (3, 0.3))


def test_no_more_than_four_noises_are_mixed():
    known = known_noises(np.random.default_rng(0))
    noise_weights = known.weights_for(known.means[[0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5]])
    assert {noise for noise, _ in noise_weights} == {0, 1, 2, 3}
    assert difference(noise_weights, noise_weights) == pytest.approx(0, abs=0.02)
    assert difference(noise_weights, ((9, 1.0),)) == 1


@pytest.mark.parametrize("snr_db", [-10, 0, 10, 30])
def test_pmc_is_near_the_sum_of_sampled_spectra(snr_db):
    random = np.random.default_rng(0)
    speech, noise, channel = random.normal(0, 2, (3, 39)).astype("f")
    variances, channel = np.full(39, 0.5, "f"), np.r_[0, channel[1:13]].astype("f")
    clean = Gaussians(np.zeros(1, "f"), speech[None, None], variances[None])
    shift, log_ratio = Pmc(clean, channel).shifts(noise, variances, snr_db)

    def bands(mean):
        return random.normal(mean[:13], 0.5**0.5, (20000, 13)) @ np.linalg.pinv(DCT)

    summed = np.logaddexp(bands(speech[:13] + channel), bands(noise) - snr_db * np.log(10) / 10)
    cepstra = summed @ DCT - channel
    assert speech[:13] + shift[0, :13] == pytest.approx(cepstra.mean(axis=0), abs=0.05)
    assert 0.5 * np.exp(log_ratio[0, :13]) == pytest.approx(cepstra.var(axis=0), rel=0.15)


def mixed_case():
    random = np.random.default_rng(0)
    model = random_hmm(random)
    shape = (3, *model.gaussians.variances.shape)
    means, variances = random.integers(-40, 40, (2, *shape), np.int8)
    shifts = Shifts(means, np.full(3, 0.02, "f"), variances, random.random(shape[:2], "f"))
    versions = [
        model.varied(
            Variant(
                means[noise] * shifts.mean_step,
                variances[noise] * compensation._LOG_VARIANCE_STEP,
                shifts.log_weights[noise] + np.float32(np.log(weight)),
            )
        )
        for noise, weight in NOISE_WEIGHTS
    ]
    frames = expand_padded(random.standard_normal((7, 3), "f"), random.standard_normal((7, 2), "f"))
    return model, shifts, versions, frames


def test_a_mixed_state_is_the_weighted_sum_of_its_versions():
    model, shifts, versions, frames = mixed_case()
    each = [MrHmmScorer(version).score_loop(frames)[:, :-1] / model.scale for version in versions]
    found = MixedScorer(model, shifts, NOISE_WEIGHTS, merge=False).score_loop(frames)[:, :-1]
    assert found == pytest.approx(model.scale * np.logaddexp(*each), abs=5e-3)


def test_a_merged_gaussian_has_the_moments_of_its_versions():
    model, shifts, versions, frames = mixed_case()
    weights = np.exp([version.gaussians.log_weights for version in versions])
    shares = (weights / weights.sum(axis=0))[..., None]
    regressions = np.array([version.gaussians.regression for version in versions])
    regression = (shares[..., None] * regressions).sum(axis=0)
    spreads = [version.gaussians.variances for version in versions] + (regressions - regression)[
        :, :, 0
    ] ** 2
    merged = Gaussians(np.log(weights.sum(axis=0)), regression, (shares * spreads).sum(axis=0))
    expected = MrHmmScorer(dataclasses.replace(model, gaussians=merged)).score_loop(frames)
    found = MixedScorer(model, shifts, NOISE_WEIGHTS, merge=True).score_loop(frames)
    assert found == pytest.approx(expected, abs=5e-3)


def test_the_differential_spectrum_keeps_harmonics_and_loses_a_flat_noise():
    comb = np.tile(np.array([5, 0, 0, 0], "f"), 65)[None, :257]
    assert band_energies(comb + 9, differential=True) == pytest.approx(band_energies(comb, True))
    assert band_energies(comb, differential=True).min() > 1


@pytest.mark.parametrize(("step", "log"), [(0.5, False), (0.001, False), (0.1, True)])
def test_packed_arrays_come_back_within_half_a_step(step, log):
    array = np.random.default_rng(0).uniform(0.1, 20, (50, 3)).astype("f")
    found = dequantized(quantized("x", array, step, log))["x"]
    assert found.dtype == np.float32
    assert np.abs(np.log(found / array) if log else found - array).max() <= 0.501 * step
