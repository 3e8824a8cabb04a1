"""MAP adaptation of a model's Gaussians to one condition. The regression on ξ is unchanged."""

from typing import NamedTuple

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm, Variant
from streamasr.util.arrays import Doubles, Floats, Ints
from streamasr.util.jit import kernel

_PRIOR_FRAMES = 40.0
_LEAST_VARIANCE_RATIO = 0.4
_NEGLIGIBLE = 1e-3


class Residuals(NamedTuple):
    """Sums over the frames for each component, weighted by its posterior."""

    counts: Doubles
    errors: Doubles  # frame minus mean
    squares: Doubles  # squared errors, divided by the variance


@kernel
def _accumulate(
    frames: Floats,
    labels: Ints,
    first: Ints,
    constants: Floats,
    regression: Floats,
    precisions: Floats,
    sums: Residuals,
) -> None:
    counts, errors, squares = sums
    _, terms, size = regression.shape
    most = np.diff(first).max()
    error, posteriors = np.empty((most, size), np.float32), np.empty(most, np.float32)
    for t in range(len(frames)):
        start, count = first[labels[t]], first[labels[t] + 1] - first[labels[t]]
        for m in range(count):
            for d in range(size):
                error[m, d] = frames[t, d] - regression[start + m, 0, d]
            for i in range(1, terms):
                xi = frames[t, size + i - 1]
                for d in range(size):
                    error[m, d] -= xi * regression[start + m, i, d]
            distance = np.float32(0)
            for d in range(size):
                distance += error[m, d] * error[m, d] * precisions[start + m, d]
            posteriors[m] = constants[start + m] - distance / 2
        best, total = posteriors[:count].max(), np.float32(0)
        for m in range(count):
            posteriors[m] = np.exp(posteriors[m] - best)
            total += posteriors[m]
        for m in range(count):
            posterior, c = posteriors[m] / total, start + m
            if posterior > _NEGLIGIBLE:
                counts[c] += posterior
                for d in range(size):
                    errors[c, d] += posterior * error[m, d]
                    squares[c, d] += posterior * error[m, d] * error[m, d] * precisions[c, d]


def residuals(hmm: MrHmm, frames: Floats, labels: Ints) -> Residuals:
    """`frames` holds features and then regressors, and `labels` the state of each."""
    gaussians = hmm.gaussians
    sums = Residuals(np.zeros(len(gaussians.variances)), *np.zeros((2, *gaussians.variances.shape)))
    constants = gaussians.log_weights - np.float32(0.5) * np.log(gaussians.variances).sum(axis=1)
    order = np.argsort(labels, kind="stable")  # one state's Gaussians stay in the cache
    frames, labels = frames[order].astype(np.float32), labels[order]
    parameters = (
        hmm.first_component,
        constants,
        gaussians.regression,
        np.reciprocal(gaussians.variances),
    )
    _accumulate(frames, labels, *parameters, sums)
    return sums


def shifts(hmm: MrHmm, sums: Residuals, classes: Ints | None = None) -> Variant:
    """One MAP step, with a row for each class of Gaussians, or else for each Gaussian."""
    gaussians, first = hmm.gaussians, hmm.first_component
    classes = np.arange(len(sums.counts), dtype=np.int32) if classes is None else classes

    def pooled(values: Doubles) -> Doubles:
        total = np.zeros((classes.max() + 1, *values.shape[1:]))
        np.add.at(total, classes, values)
        return total

    counts = pooled(sums.counts)[:, None] + _PRIOR_FRAMES
    shift = pooled(sums.errors) / counts
    moved = shift[classes]
    remaining = (
        sums.squares
        + (sums.counts[:, None] * moved - 2 * sums.errors) * moved / gaussians.variances
    )
    ratio = np.maximum((pooled(remaining) + _PRIOR_FRAMES) / counts, _LEAST_VARIANCE_RATIO)
    of_state = np.repeat(np.add.reduceat(sums.counts, first[:-1]), np.diff(first))
    weights = np.exp(gaussians.log_weights)
    expected = pooled((of_state + _PRIOR_FRAMES) * weights)
    reweighting = np.log((pooled(sums.counts + _PRIOR_FRAMES * weights) + 1e-9) / (expected + 1e-9))
    return Variant(*(part.astype(np.float32) for part in (shift, np.log(ratio), reweighting)))


def cluster(hmm: MrHmm, count: int) -> Ints:
    """Classes of Gaussians with near means, by k-means. Each of silence's is a class of its own."""
    gaussians, silent = hmm.gaussians, int(hmm.first_component[1])
    points = gaussians.regression[silent:, 0] / np.sqrt(gaussians.variances.mean(axis=0))
    centres = np.random.default_rng(0).permutation(points)[:count]
    for _ in range(10):
        nearest = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        used, nearest = np.unique(nearest, return_inverse=True)
        centres = np.stack([points[nearest == k].mean(axis=0) for k in range(len(used))])
    return np.asarray(np.r_[np.arange(silent), silent + nearest], np.int32)
