"""Lattice-free MMI (Povey and others, "Purely sequence-trained neural networks for ASR").

The numerator is the spoken states, each free to move a little from its aligned frames. The
denominator is the phone loop.
"""

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.search.phone_loop import PhoneLoop
from streamasr.training.data import align
from streamasr.training.workspace import Table
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel


def estimate_loop(tied: Ints, alignments: Table) -> PhoneLoop:
    """The denominator graph: a phone loop with a smoothed trigram from the alignments."""
    counts = np.zeros(tied.shape[:3])
    np.add.at(counts, align.contexts(alignments.rows[:, align.PHONE]), 1)
    counts[:, SILENCE, SILENCE] = 0
    bigram = counts.sum(axis=0) + 20
    bigram[:, SILENCE] += 0.03 * bigram.sum(axis=1)  # splicing adds pauses after words
    bigram[SILENCE, SILENCE] = 0
    trigram = counts + 100 * bigram / bigram.sum(axis=1, keepdims=True)
    return PhoneLoop(tied, (trigram / trigram.sum(axis=2, keepdims=True)).astype(np.float32))


def trigram_cost(loop: PhoneLoop, states: Ints) -> float:
    """The phone trigram's negative log probability of a sequence of states."""
    phone_begun = np.full(loop.cells.max() + 1, -1)
    count = len(loop.trigram)
    phone_begun[loop.cells[:count, :count]] = np.arange(count)
    phones = phone_begun[states][phone_begun[states] >= 0]
    return -float(np.log(loop.trigram[phones[:-2], phones[1:-1], phones[2:]] + 1e-9).sum())


@kernel
def numerator_posteriors(
    likelihoods: Floats, states: Ints, ends: Ints, tolerance: int, posteriors: Floats
) -> float:
    """Forward-backward through the numerator graph, which is the chain `states`.

    Each boundary may lie `tolerance` frames from its place in `ends`. Adds to `posteriors`, and
    returns the log-likelihood.
    """
    frames = len(likelihoods)
    alpha = np.zeros((frames, len(states) + 1))  # column j + 1 is state j
    low = np.searchsorted(ends, np.arange(frames) - tolerance, "right")
    high = np.minimum(
        np.searchsorted(ends, np.arange(frames) + tolerance, "right") + 1, len(states)
    )
    total = 0.0
    for t in range(frames):
        for j in range(low[t], high[t]):
            arriving = alpha[t - 1, j] + alpha[t - 1, j + 1] if t else 1.0 * (j == 0)
            alpha[t, j + 1] = arriving * likelihoods[t, states[j]]
        mass = float(alpha[t, low[t] + 1 : high[t] + 1].sum())
        alpha[t, low[t] + 1 : high[t] + 1] /= mass
        total += np.log(mass)
    beta = np.ones(len(states) + 1)
    for t in range(frames - 1, -1, -1):
        mass = 0.0
        for j in range(low[t], high[t]):
            mass += alpha[t, j + 1] * beta[j]
        emitted = np.zeros(len(states) + 1)
        for j in range(low[t], high[t]):
            posteriors[t, states[j]] += alpha[t, j + 1] * beta[j] / mass
            emitted[j] = beta[j] * likelihoods[t, states[j]] / mass
        for j in range(len(states)):
            beta[j] = emitted[j] + emitted[j + 1]
    return total
