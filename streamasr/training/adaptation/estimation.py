"""From a few sentences in each style to a style MR-HMM (Ijima and others, §2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.adaptation.residuals import PROSODIC, Residuals
from streamasr.acoustic.adaptation.style import StyleModel, StyleSpace
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.util.arrays import Doubles, Floats, Ints

BLEND_FRAMES = 100.0  # τ of eq. 10
_STYLE_PRIOR = 1.0
_VARIANCE_FRAMES = 100
# Errors within a state are correlated, so a state counts for at most this many frames when
# parameters that several states share are estimated.
_SATURATION = 10


@dataclass(frozen=True)
class Priors:
    """The weight, in frames, of the prior that each kind of parameter stays unchanged."""

    matrix: float
    bias: float
    phone: float
    state: float


@dataclass(frozen=True)
class Tuning:
    speaker: Priors
    style: Priors  # a style starts from the speaker's model
    # The MLLR matrix is block-diagonal with blocks of this size, or full if it is None.
    block: int | None


CEPSTRAL = Tuning(Priors(200, 5, 60, 60), Priors(300, 5, 50, 200), block=13)
LEARNED = Tuning(Priors(1000, 20, 30, 30), Priors(1000, 20, 60, 60), block=None)
# Within a block, an MLLR weight's prior variance falls by a factor of e over this many cepstra.
_BAND = 4.0


class Change(NamedTuple):
    """A change to the Gaussians' means. Both parts are linear, so changes can be added."""

    transform: Doubles  # (dimensions + 1, dimensions)
    offsets: Doubles  # (states, dimensions)

    def subtracted_from(self, residuals: Residuals) -> Residuals:
        errors = (
            residuals.errors - residuals.inputs @ self.transform - self.offsets[residuals.states]
        )
        return residuals._replace(errors=errors.astype(np.float32))


def sums_by(groups: Ints, values: Floats | Doubles, count: int) -> Doubles:
    totals = np.zeros((count, *values.shape[1:]))
    np.add.at(totals, groups, values.astype(float))
    return totals


def state_phones(hmm: MrHmm) -> Ints:
    phones = np.maximum(hmm.loop_slot, 0) // hmm.tied.shape[3]
    phones[hmm.tied] = np.arange(len(hmm.tied))[:, None, None]
    return np.asarray(phones, np.int32)


def _weights(states: Ints) -> Doubles:
    return np.asarray(1 / (1 + np.bincount(states)[states] / _SATURATION))


def mllr(hmm: MrHmm, residuals: Residuals, priors: Priors, block: int | None) -> Doubles:
    """One MLLR transform for all Gaussians, solved row by row.

    It has a prior because a few enrolment sentences leave many phones unseen.
    """
    means = hmm.gaussians.regression[hmm.first_component[1] :, 0].astype(float)
    size = means.shape[1]
    standardise = np.diag(np.append(1 / (means.std(axis=0) + 1e-6), 1))
    standardise[-1, :-1] = -means.mean(axis=0) * standardise.diagonal()[:-1]
    inputs, transform = residuals.inputs @ standardise, np.zeros((size + 1, size))
    weights = (
        _weights(residuals.states)[:, None]
        * residuals.precisions
        / residuals.precisions.mean(axis=0)
    )
    for row in range(size):
        freedom = np.ones(size)
        if block:
            others = np.arange(size)
            freedom = (others // block == row // block) * np.exp(-abs(others - row) / _BAND)
        deviations = np.sqrt(np.append(freedom / priors.matrix, 1 / priors.bias))
        free = np.flatnonzero(deviations)
        scaled = inputs[:, free] * deviations[free]
        weighted = scaled.T * weights[:, row]
        normal = weighted @ scaled + np.eye(len(free))
        solved = np.linalg.solve(normal, weighted @ residuals.errors[:, row])
        transform[free, row] = deviations[free] * solved
    return standardise @ transform


def map_offsets(hmm: MrHmm, residuals: Residuals, priors: Priors) -> Doubles:
    """MAP offsets of the means: first for each phone, and then for each state.

    The phone's offset also moves its states for contexts that were not seen.
    """
    phone_of, weights, phones = state_phones(hmm), _weights(residuals.states), len(hmm.tied)
    spoken = phone_of[residuals.states]
    by_phone = sums_by(spoken, weights[:, None] * residuals.errors, phones)
    by_phone /= sums_by(spoken, weights, phones)[:, None] + priors.phone
    by_state = sums_by(residuals.states, residuals.errors - by_phone[spoken], hmm.states)
    by_state /= np.bincount(residuals.states, minlength=hmm.states)[:, None] + priors.state
    return np.asarray(by_phone[phone_of] + by_state)


def adapt(hmm: MrHmm, residuals: Residuals, priors: Priors, block: int | None) -> Change:
    """MLLR, then MAP (§3.1)."""
    linear = Change(
        mllr(hmm, residuals, priors, block), np.zeros((hmm.states, residuals.errors.shape[1]))
    )
    return linear._replace(offsets=map_offsets(hmm, linear.subtracted_from(residuals), priors))


def ml_correction(states: Ints, terms: Doubles, errors: Floats, count: int, tau: float) -> Doubles:
    """Eq. 10, as a step from the regression matrix H whose residuals are `errors`.

    The pseudo-inverse leaves a state unchanged for the styles in which it was never seen.
    """
    normal = sums_by(states, terms[:, :, None] * terms[:, None], count)
    products = np.stack([sums_by(states, term[:, None] * errors, count) for term in terms.T], 1)
    frames = normal[:, :1, :1]
    steps = frames / (tau + frames) * np.linalg.pinv(normal, rtol=1e-6, hermitian=True) @ products
    return np.asarray(steps.transpose(1, 0, 2))


def fit_styles(
    hmm: MrHmm,
    space: StyleSpace,
    by_style: Sequence[Residuals],
    tuning: Tuning,
    tau: float = BLEND_FRAMES,
) -> StyleModel:
    """Steps 1 to 3 of §2.4. With one style, this is plain speaker adaptation."""
    everything = Residuals.joined(by_style)
    speaker = adapt(hmm, everything, tuning.speaker, tuning.block)
    changes = [speaker]
    if len(by_style) > 1:
        steps = (
            adapt(hmm, speaker.subtracted_from(of_style), tuning.style, tuning.block)
            for of_style in by_style
        )
        changes = [Change(*map(np.add, speaker, step, strict=False)) for step in steps]

    terms = space.terms(space.coordinates)
    least_squares = np.linalg.pinv(terms, rtol=1e-6)  # eq. 9
    transforms, offsets = (
        np.tensordot(least_squares, part, 1) for part in zip(*changes, strict=True)
    )

    remaining = Residuals.joined(
        [
            Change(np.tensordot(row, transforms, 1), np.tensordot(row, offsets, 1)).subtracted_from(
                residuals
            )
            for row, residuals in zip(terms, by_style, strict=True)
        ]
    )
    frame_terms = np.repeat(terms, [len(of_style.states) for of_style in by_style], axis=0)
    offsets += ml_correction(remaining.states, frame_terms, remaining.errors, hmm.states, tau)

    weights = _weights(remaining.states)
    ratios = weights @ (remaining.errors**2 * remaining.precisions) + _VARIANCE_FRAMES
    ratios /= weights.sum() + _VARIANCE_FRAMES
    parts = transforms.astype(np.float32), offsets.astype(np.float32), ratios.astype(np.float32)
    unused = np.zeros((terms.shape[1], PROSODIC), np.float32), np.ones(PROSODIC, np.float32)
    return StyleModel(space, *parts, _STYLE_PRIOR, *unused)
