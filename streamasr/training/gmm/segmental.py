"""Viterbi training of an MR-HMM within fixed phones, with diagonal or full covariances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.gmm.covariance import cross_terms, full_rows
from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm, expand
from streamasr.acoustic.interface import SILENCE
from streamasr.training.gmm import mixtures
from streamasr.training.gmm.segments import Segments
from streamasr.training.gmm.states import StateFrames
from streamasr.training.workspace import Table
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel

_MOST_FRAMES = 8000
_MIXTURE_ROUNDS = 3
_SILENCE_FACTOR = 6  # silence gets this many times the Gaussians of another state
_BATCH = 4096  # frames that are expanded at once

Fitted = tuple[Gaussians, Floats]  # one state's Gaussians, and their correlations if any


@dataclass(frozen=True)
class Form:
    """The form of a state's density.

    A frame holds `dimensions` features, followed by at least `regressors` more values.
    """

    dimensions: int
    regressors: int = 0
    full: bool = False
    components: int = 1

    def parts(self, frames: Floats) -> tuple[Floats, Floats]:
        return frames[:, : self.dimensions], frames[:, self.dimensions :][:, : self.regressors]

    def log_densities(self, frames: Floats, rows: Floats) -> Floats:
        """(frames, rows), for rows as `MrHmm.rows` makes them."""
        densities = np.empty((len(frames), len(rows)), np.float32)
        for first in range(0, len(frames), _BATCH):
            features, regressors = self.parts(frames[first : first + _BATCH])
            expanded, out = expand(features, regressors), densities[first : first + _BATCH]
            np.matmul(expanded, rows[:, : expanded.shape[1]].T, out=out)
            if rows.shape[1] > expanded.shape[1]:
                out += cross_terms(features) @ rows[:, expanded.shape[1] :].T
        return densities


def fit_state(frames: Floats, form: Form, floor: Floats, components: int) -> Fitted:
    """Fujinaga and others, §2.3. The regression's equations are the same for any covariance."""
    features, regressors = form.parts(frames)
    expanded, terms = expand(features, regressors), 1 + form.regressors
    if components == 1:
        posteriors = np.ones((1, len(frames)), np.float32)
        gaussians = mixtures.reestimate((posteriors @ expanded).astype(float), terms, floor)
    else:
        gaussians = mixtures.grow(features, components, floor)
        gaussians = mixtures.refine(gaussians, features, regressors, floor, _MIXTURE_ROUNDS)
    correlations = np.zeros((len(gaussians.variances), 0), np.float32)
    for _ in range(form.full * (_MIXTURE_ROUNDS if components > 1 else 1)):
        if components > 1:
            posteriors = _posteriors(form.log_densities(frames, _rows(gaussians, correlations)))
            gaussians = mixtures.reestimate((posteriors @ expanded).astype(float), terms, floor)
        extended = np.column_stack([np.ones(len(frames), np.float32), regressors])
        residuals = (features - extended @ regression for regression in gaussians.regression)
        correlations = np.stack(list(map(_correlations, residuals, posteriors, strict=False)))
    return gaussians, correlations


def _rows(gaussians: Gaussians, correlations: Floats) -> Floats:
    if not correlations.size:
        return gaussians.rows()
    return full_rows(gaussians.log_weights, gaussians.regression, gaussians.variances, correlations)


def _posteriors(densities: Floats) -> Floats:
    """(components, frames), without the components that have too few frames to be kept."""
    posteriors = np.exp(np.maximum(densities - densities.max(axis=1, keepdims=True), -30))
    posteriors = (posteriors / posteriors.sum(axis=1, keepdims=True)).T
    counts = posteriors.sum(axis=1)
    return np.asarray(posteriors[counts >= min(4.0, counts.max())])


def _correlations(residuals: Floats, weights: Floats) -> Floats:
    """The upper triangle of the correlation matrix, shrunk so that it is invertible.

    The shrinkage is as if one uncorrelated frame had been added for each dimension.
    """
    scatter, dimensions = residuals.T @ (weights[:, None] * residuals), residuals.shape[1]
    lengths = np.sqrt(scatter.diagonal() + 1e-6)
    kept = min(0.99, weights.sum() / (weights.sum() + dimensions))
    correlations = kept * scatter / np.outer(lengths, lengths)
    return np.asarray(correlations[np.triu_indices(dimensions, 1)], np.float32)


def state_frames(segments: Segments, labels: Ints, states: int) -> StateFrames:
    return StateFrames(Table(segments.frames, [0, len(labels)]), labels, states, _MOST_FRAMES)


def fit_states(segments: Segments, tied: Ints, labels: Ints, form: Form) -> list[Fitted]:
    frames = state_frames(segments, labels, int(tied.max()) + 1)
    floor, counts = frames.variance_floor(form.dimensions), [form.components] * len(frames)
    if form.components > 1:
        counts[SILENCE] *= _SILENCE_FACTOR
    return [fit_state(frames.of(state), form, floor, count) for state, count in enumerate(counts)]


def assemble(states: Sequence[Fitted], tied: Ints, labels: Ints, starts: Ints) -> MrHmm:
    """An MR-HMM of the fitted states, with an acoustic scale of 1 and no phone loop.

    `starts` holds the first frame of each segment.
    """
    entered = np.diff(labels, prepend=-1) != 0
    entered[starts] = True
    visits, frames = (
        np.bincount(part, minlength=len(states)) for part in (labels[entered], labels)
    )
    leave = np.clip((visits + 1) / (frames + 2), 0.05, 0.9).astype(np.float32)
    gaussians, first = mixtures.pack([state_gaussians for state_gaussians, _ in states])
    slots = np.full(len(states), -1, np.int32)
    correlations = np.vstack([state_correlations for _, state_correlations in states])
    return MrHmm(tied, -np.log1p(-leave), -np.log(leave), first, gaussians, slots, 1, correlations)


@kernel
def _best_paths(
    scores: Floats, lengths: Ints, chains: Ints, stay: Floats, leave: Floats, labels: Ints
) -> None:
    """Writes each segment's Viterbi alignment into `labels`.

    A segment with fewer frames than its chain has states is split evenly.
    """
    moved = np.empty((lengths.max(), chains.shape[1]), np.bool_)
    best, chain, start = np.empty(chains.shape[1]), np.empty(chains.shape[1], np.int32), 0
    for segment, length in enumerate(lengths):
        count = 0
        for state in chains[segment]:
            if count == 0 or state != chain[count - 1]:
                chain[count], best[count] = state, -np.inf
                count += 1
        best[0] = scores[start, chain[0]]
        for t in range(1, length):
            for j in range(count - 1, -1, -1):
                arriving = best[j - 1] - leave[chain[j - 1]] if j else -np.inf
                moved[t, j] = arriving > best[j] - stay[chain[j]]
                best[j] = max(arriving, best[j] - stay[chain[j]]) + scores[start + t, chain[j]]
        j = count - 1
        for t in range(length - 1, -1, -1):
            labels[start + t] = chain[j if length >= count else t * count // length]
            j -= 1 if t and moved[t, j] else 0
        start += length


def even_labels(segments: Segments, tied: Ints) -> Ints:
    owner = np.repeat(np.arange(len(segments)), segments.lengths)
    place = (np.arange(len(owner)) - segments.starts[owner]) * tied.shape[3]
    chains = tied[segments.left, segments.phone, segments.right]
    return np.asarray(chains[owner, place // segments.lengths[owner]])


def realign(segments: Segments, hmm: MrHmm, form: Form) -> Ints:
    """Each frame's state on the best path through its phone. States have one Gaussian each."""
    rows, parts = hmm.rows(), []
    for of_phone in filter(None, map(segments.of_phone, range(len(hmm.tied)))):
        states, chains = np.unique(
            hmm.tied[of_phone.left, of_phone.phone, of_phone.right], return_inverse=True
        )
        scores, labels = (
            form.log_densities(of_phone.frames, rows[states]),
            np.empty(len(of_phone.frames), "i"),
        )
        costs = hmm.stay_cost[states], hmm.leave_cost[states]
        _best_paths(
            scores, of_phone.lengths, chains.reshape(len(of_phone), -1).astype("i"), *costs, labels
        )
        parts.append(states[labels])
    return np.concatenate(parts)


def viterbi_training(
    segments: Segments,
    tied: Ints,
    form: Form,
    labels: Ints,
    rounds: int,
    fit: Callable[[Segments, Ints, Ints, Form], list[Fitted]] = fit_states,
) -> tuple[MrHmm, Ints]:
    """The model, and the labels that it was last fitted to."""
    hmm = assemble(fit(segments, tied, labels, form), tied, labels, segments.starts)
    for _ in range(rounds):
        labels = realign(segments, hmm, form)
        hmm = assemble(fit(segments, tied, labels, form), tied, labels, segments.starts)
    return hmm, labels
