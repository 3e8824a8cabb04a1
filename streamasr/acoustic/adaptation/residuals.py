"""Residuals of aligned speech against a model, for adaptation and style estimation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE
from streamasr.frontend.pitch import REGRESSORS
from streamasr.util.arrays import Doubles, Floats, Ints

PROSODIC = 2  # the number of prosodic observations (rate and pitch range), which features lack
_MAX_LOG_F0_EXCURSION = np.float32(0.5)


class Residuals(NamedTuple):
    """One row for each frame of speech, which is assigned to its state's likeliest Gaussian."""

    states: Ints
    inputs: Floats  # that Gaussian's mean and then a 1, which is what MLLR transforms
    errors: Floats  # the features less that mean
    precisions: Floats

    @classmethod
    def joined(cls, parts: Sequence[Residuals]) -> Residuals:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def prosodic_sums(blocks: Floats, states: Ints, state_count: int) -> tuple[Doubles, Doubles]:
    """The sum of each prosodic observation, and the number of frames in each sum.

    The first observation measures speaking rate: it is 1 on a frame where a state begins. The
    second measures pitch range: the distance of a voiced frame's log F0 from the median, capped so
    that octave errors do not dominate.
    """
    is_speech = (states != SILENCE) & (states < state_count)
    voiced, log_f0 = blocks.reshape(-1, blocks.shape[-1])[:, -REGRESSORS:].T
    log_f0 = log_f0[(voiced > 0) & is_speech]
    excursions = (
        np.minimum(abs(log_f0 - np.median(log_f0)), _MAX_LOG_F0_EXCURSION)
        if len(log_f0)
        else log_f0
    )
    begins = np.diff(states, prepend=SILENCE)[is_speech] != 0
    return np.array([begins.sum(), excursions.sum()]), np.array([len(begins), len(log_f0)], float)


def residuals(hmm: MrHmm, blocks: Floats, states: Ints) -> Residuals:
    gaussians = hmm.gaussians
    is_speech = (states != SILENCE) & (states < hmm.states)
    frames, states = blocks.reshape(-1, blocks.shape[-1])[is_speech], states[is_speech]
    size = gaussians.variances.shape[1]
    features, ones = frames[:, :size], np.ones((len(frames), 1), np.float32)
    terms = np.hstack([ones, frames[:, size : size + hmm.regressors]])

    first, last = hmm.first_component[states], hmm.first_component[states + 1] - 1
    choices = np.minimum(
        first[:, None] + np.arange((last - first).max(initial=0) + 1), last[:, None]
    )
    variances = gaussians.variances[choices]
    errors = features[:, None] - (terms[:, None, None] @ gaussians.regression[choices])[:, :, 0]
    log_likelihoods = 2 * gaussians.log_weights[choices] - (
        errors**2 / variances + np.log(variances)
    ).sum(axis=2)
    best = choices[np.arange(len(choices)), log_likelihoods.argmax(axis=1)]

    means = (terms[:, None] @ gaussians.regression[best])[:, 0]
    return Residuals(
        states, np.hstack([means, ones]), features - means, 1 / gaussians.variances[best]
    )
