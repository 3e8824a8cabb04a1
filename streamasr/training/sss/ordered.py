"""The ordered AT-HMM (Matsuda and others, §2.2.1): neighbouring states share some dimensions.

A dimension then changes its Gaussian only at some of a phone's transitions, in a fixed order, and
the model is still an ordinary HMM. The paper leaves open what to share: we tie what loses least.
"""

import heapq
import math

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm, expand
from streamasr.training.gmm import mixtures
from streamasr.training.gmm.segmental import (
    Fitted,
    Form,
    even_labels,
    state_frames,
    viterbi_training,
)
from streamasr.training.gmm.segments import Segments
from streamasr.util.arrays import Doubles, Ints, Longs

POSITIONS = 5  # more states in a phone than any one dimension is expected to need
_ROUNDS = 3


def _neighbours(tied: Ints) -> list[tuple[int, int]]:
    before, after = tied[..., :-1].ravel().astype(np.int64), tied[..., 1:].ravel()
    return [
        divmod(pair, 1 << 32)
        for pair in np.unique((before << 32 | after)[before != after]).tolist()
    ]


def share_dimensions(hmm: MrHmm, counts: Longs, gaussians: int) -> Longs:
    """For each state and dimension, the state whose scalar Gaussian it uses: `gaussians` in all."""
    states, dimensions = hmm.gaussians.variances.shape
    # Cells are numbered state × dimensions + dimension, and hold frames, mean and variance.
    parts = (
        np.maximum(counts, 1)[:, None],
        hmm.gaussians.regression[:, 0],
        hmm.gaussians.variances,
    )
    cells = np.stack(np.broadcast_arrays(*parts), axis=2).reshape(-1, 3).tolist()
    parents = list(range(len(cells)))

    def root(cell: int) -> int:
        while parents[cell] != cell:
            cell = parents[cell]
        return cell

    def pooled(a: int, b: int) -> tuple[float, list[float]]:
        (n, mean, variance), (m, other_mean, other_variance) = cells[a], cells[b]
        scatter = n * variance + m * other_variance + n * m / (n + m) * (mean - other_mean) ** 2
        both = [n + m, (n * mean + m * other_mean) / (n + m), scatter / (n + m)]
        return n * math.log(both[2] / variance) + m * math.log(both[2] / other_variance), both

    pairs = [
        (before * dimensions + k, after * dimensions + k)
        for before, after in _neighbours(hmm.tied)
        for k in range(dimensions)
    ]
    heap, left = sorted((pooled(a, b)[0], a, b) for a, b in pairs), len(cells)
    while heap and left > gaussians:
        expected, a, b = heapq.heappop(heap)
        a, b = root(a), root(b)
        if a != b:
            loss, both = pooled(a, b)
            if loss > expected:
                heapq.heappush(heap, (loss, a, b))
            else:
                cells[a], parents[b], left = both, a, left - 1
    return np.reshape([root(cell) // dimensions for cell in range(len(cells))], (states, -1))


def _fit_shared(segments: Segments, labels: Ints, form: Form, owners: Longs) -> list[Fitted]:
    frames, terms = state_frames(segments, labels, len(owners)), 1 + form.regressors
    floor, width = frames.variance_floor(form.dimensions), form.dimensions
    sums: Doubles = np.stack(
        [expand(*form.parts(frames.of(state))).sum(0, dtype=float) for state in range(len(owners))]
    )
    # `reestimate` drops a Gaussian with too few frames, so small counts are scaled up.
    sums *= np.maximum(1, 4 / sums[:, -terms * terms, None])
    regression = np.empty((len(owners), terms, width), np.float32)
    variances = np.empty((len(owners), width), np.float32)
    for k in range(width):
        columns = np.r_[k + width * np.arange(1 + terms), np.arange(-terms * terms, 0)]
        _, group = np.unique(owners[:, k], return_inverse=True)
        pooled = np.zeros((group.max() + 1, len(columns)))
        np.add.at(pooled, group, sums[:, columns])
        scalar = mixtures.reestimate(pooled, terms, floor[k : k + 1])
        regression[..., k], variances[:, k] = (
            scalar.regression[group, :, 0],
            scalar.variances[group, 0],
        )
    weight, diagonal = np.zeros(1, np.float32), np.zeros((1, 0), np.float32)
    return [
        (Gaussians(weight, means[None], spread[None]), diagonal)
        for means, spread in zip(regression, variances, strict=True)
    ]


def train_ordered(
    segments: Segments, tied: Ints, form: Form, parameters: int
) -> tuple[MrHmm, Ints]:
    """Ties until `parameters` are left: two for each scalar Gaussian, and one for each state."""
    plain = Form(form.dimensions)
    hmm, labels = viterbi_training(segments, tied, plain, even_labels(segments, tied), _ROUNDS)
    counts = np.bincount(labels, minlength=hmm.states)
    owners = share_dimensions(hmm, counts, (parameters - hmm.states) // 2)

    def fit(segments: Segments, _: Ints, labels: Ints, form: Form) -> list[Fitted]:
        return _fit_shared(segments, labels, form, owners)

    return viterbi_training(segments, tied, form, labels, _ROUNDS, fit)
