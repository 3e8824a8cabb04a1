"""The estimators, on frames that are drawn from a model whose styles are known."""

import dataclasses

import numpy as np
import pytest

from streamasr.acoustic.adaptation.residuals import PROSODIC, prosodic_sums, residuals
from streamasr.acoustic.adaptation.style import StyleModel, StyleSpace
from streamasr.acoustic.gmm.mrhmm import Gaussians
from streamasr.training.adaptation import estimation, style_axes
from tests.support.models import log_densities, random_hmm

SIZE = 3
PLANE = StyleSpace(("x", "y"), ("calm", "loud", "high"), np.array([[0, 0], [1, 0], [0, 2.0]]))
LOOSE = estimation.Priors(0.1, 0.1, 1, 1)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def hmm(random):
    """Its components lie far apart, so a frame's likeliest is the one that generated it."""
    model = random_hmm(random, phones=4)
    base = model.gaussians
    regression = base.regression * np.float32([[12], [0.3], [0.3]])
    return dataclasses.replace(
        model, gaussians=Gaussians(base.log_weights, regression, base.variances / 4)
    )


def random_style(random, hmm, space, turn=0.02):
    terms = 1 + len(space.axes)
    return StyleModel(
        space,
        random.normal(0, turn, (terms, SIZE + 1, SIZE)).astype(np.float32),
        random.normal(0, 0.3, (terms, hmm.states, SIZE)).astype(np.float32),
        np.ones(SIZE, np.float32),
        1e-6,
        np.zeros((terms, PROSODIC), np.float32),
        np.ones(PROSODIC, np.float32),
    )


def speak(random, hmm, frames):
    states = random.integers(1, hmm.states, frames).astype(np.int32)
    chosen = random.integers(hmm.first_component[states], hmm.first_component[states + 1])
    pitch = np.column_stack([np.ones(frames), random.normal(0, 0.2, frames)])
    means = np.einsum("tr,trd->td", np.insert(pitch, 0, 1, 1), hmm.gaussians.regression[chosen])
    features = random.normal(means, np.sqrt(hmm.gaussians.variances[chosen]))
    return np.hstack([features, pitch]).astype(np.float32)[:, None], states


def log_likelihood(hmm, blocks, states):
    densities = log_densities(hmm.gaussians, blocks[:, 0, :SIZE], blocks[:, 0, SIZE:])
    owners = np.repeat(np.arange(hmm.states), np.diff(hmm.first_component))
    return np.where(owners == states[:, None], densities, -np.inf).max(axis=1).sum()


def test_the_closed_form_is_the_most_likely_vector_of_a_grid(random, hmm):
    style = random_style(random, hmm, PLANE)
    heard = speak(random, style.adapted(hmm, np.array([0.8, 0.3])), 200)
    estimate = style.estimate(hmm, *heard)
    grid = [estimate + np.array([x, y]) for x in (-0.03, 0, 0.03) for y in (-0.03, 0, 0.03)]
    assert np.argmax([log_likelihood(style.adapted(hmm, point), *heard) for point in grid]) == 4
    assert estimate == pytest.approx([0.8, 0.3], abs=0.15)


@pytest.mark.parametrize("space", [PLANE, StyleSpace.one_axis_each(PLANE.names)])
def test_enrolment_recovers_the_styles_and_beats_plain_adaptation(random, hmm, space):
    truth = random_style(random, hmm, PLANE)
    voices = [truth.adapted(hmm, place) for place in PLANE.coordinates]
    heard = [residuals(hmm, *speak(random, voice, 1500)) for voice in voices]
    tuning = estimation.Tuning(LOOSE, LOOSE, None)
    fitted = estimation.fit_styles(hmm, space, heard, tuning)
    one = StyleSpace.one_axis_each(("all",))
    plain = estimation.fit_styles(hmm, one, [heard[0].joined(heard)], tuning)
    for voice, name, place in zip(voices, space.names, space.coordinates, strict=True):
        test = speak(random, voice, 300)
        vector = fitted.estimate(hmm, *test)
        assert vector == pytest.approx(place, abs=0.2)
        assert space.nearest(vector) == name
        systems = (hmm, plain.adapted(hmm, one.centre), fitted.adapted(hmm, vector))
        assert np.diff([log_likelihood(system, *test) for system in systems]).min() > 10
        assert plain.estimate(hmm, *test).tolist() == [1.0]


def test_mllr_finds_a_transform_and_its_prior_keeps_blocks_apart(random, hmm):
    truth = random_style(random, hmm, StyleSpace.one_axis_each(("one",)))
    truth = dataclasses.replace(truth, offsets=0 * truth.offsets)
    heard = residuals(hmm, *speak(random, truth.adapted(hmm, truth.space.centre), 20000))
    found = estimation.mllr(hmm, heard, LOOSE, None)
    assert found[:-1] == pytest.approx(truth.transforms[0, :-1], abs=0.003)
    assert np.count_nonzero(estimation.mllr(hmm, heard, LOOSE, 1)[:-1]) == SIZE


def test_the_blend_goes_halfway_to_the_ml_estimate_at_tau_frames(random):
    terms = np.column_stack([np.ones(100), random.normal(size=100)])
    errors = random.normal(size=(100, SIZE)).astype(np.float32)
    steps = estimation.ml_correction(np.ones(100, np.int32), terms, errors, 2, tau=100)
    assert steps[:, 1] == pytest.approx(np.linalg.lstsq(terms, errors)[0] / 2)
    assert not steps[:, 0].any()


def test_silence_and_the_filler_tell_nothing_and_are_not_adapted(random, hmm):
    style = random_style(random, hmm, PLANE)
    blocks, _ = speak(random, hmm, 10)
    states = np.int32([0, hmm.states] * 5)
    assert not np.any(prosodic_sums(blocks, states, hmm.states))
    assert style.estimate(hmm, blocks, states) == pytest.approx(PLANE.centre)
    silence = style.adapted(hmm, np.ones(2)).state_gaussians(0)
    assert np.array_equal(silence.regression, hmm.state_gaussians(0).regression)


def test_axes_are_learnt_from_continuous_labels(random, hmm):
    truth = random_style(random, hmm, style_axes.SPACE, turn=0)
    truth.offsets[[0, 1, 3]] = 0  # rate shows in durations alone, and pitch range in F0 alone

    def clip(vector):
        blocks, states = speak(random, truth.adapted(hmm, vector), 150)
        blocks[:, :, -1] *= np.exp(0.3 * vector[2])
        durations = 1 + random.poisson(2 * np.exp(-0.4 * vector[0]), len(states))
        return blocks.repeat(durations, axis=0), states.repeat(durations)

    train, test = random.normal(size=(150, 3)), random.normal(size=(30, 3))
    axes = style_axes.fit_axes(hmm, [clip(vector) for vector in train], train)
    estimates = np.array([axes.estimate(hmm, *clip(vector)) for vector in test])
    assert np.corrcoef(estimates.T, test.T).diagonal(3).min() > 0.85


def test_the_measures_follow_rate_tilt_and_pitch_range():
    time = np.arange(16000) / 16000

    def measure(phones=10, fall=2.0, sweep=0.05):
        phase = 2 * np.pi * np.cumsum(150 * np.exp(sweep * np.sin(6 * time))) / 16000
        tone = sum(np.sin(k * phase) / k**fall for k in range(1, 25))
        return style_axes.measure_style(np.float32(0.1 * tone), phones, 100)

    changes = np.array([measure(phones=20), measure(fall=1.0), measure(sweep=0.3)]) - measure()
    assert (changes.diagonal() > 0.6).all()
    assert abs(changes - np.diag(changes.diagonal())).max() < 0.3
    assert style_axes.measure_style(np.zeros(16000, np.float32), 10, 100) is None
