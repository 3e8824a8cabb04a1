"""Every phone sequence under a trigram: LF-MMI's denominator, and the background model.

A phone's first half depends only on its left neighbour and its second only on its right one, so
the graph is two square tables.
"""

import numpy as np

from streamasr.acoustic.interface import SILENCE
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel

_NEGLIGIBLE = np.float32(5e-5)  # of a frame's paths; dropping those moves posteriors by 1%
_ROW = 48  # the most phones; a fixed length lets rows be whole vectors


class PhoneLoop:
    def __init__(self, tied: Ints, trigram: Floats) -> None:
        """`trigram` is P(right | left, phone)."""
        padding = (0, _ROW - len(tied))
        # The states of first halves (left, phone), over those of second ones (phone, right).
        self.cells = np.pad(np.vstack([tied[:, :, 0, 0], tied[0, :, :, 1]]), ((0, 0), padding))
        self.trigram, self._padded = trigram, np.pad(trigram, ((0, 0), padding, padding))

    def forward_backward(self, likelihoods: Floats) -> tuple[Floats, Floats]:
        """What each frame adds to the log-likelihood, and each state's posterior in it."""
        posteriors = np.zeros_like(likelihoods)
        gains = _forward_backward(likelihoods, self.cells, self._padded, posteriors)
        # Dropped paths leave each sum below 1. In training, that would raise the scores of certain
        # frames without end.
        posteriors /= posteriors.sum(axis=1, keepdims=True) + np.float32(1e-30)
        return gains, posteriors


@kernel
def _forward_backward(
    likelihoods: Floats, cells: Ints, trigram: Floats, posteriors: Floats
) -> Floats:
    """The loop starts anywhere, and negligible paths are dropped.

    Rows 0 to P − 1 of `cells` are first halves (left, phone), and rows P on are second halves
    (phone, right). A pause is its first half alone, which leads to the next phone's first half.
    """
    frames, phones = len(likelihoods), len(trigram)
    states, half = cells.ravel(), phones * _ROW
    onward = trigram.reshape(half, _ROW)
    # The live cells of all frames, end to end, so that few pages of memory are touched.
    alive = np.empty((frames + 1) * 2 * half + 1, np.uint16)
    alphas = np.empty(len(alive), np.float32)
    firsts, masses = np.zeros(frames + 2, np.uint64), np.empty(frames, np.float32)
    kept = np.uint64(0)
    for index in range(2 * half):
        if index % _ROW < phones and index // _ROW != phones + SILENCE:
            alive[kept], alphas[kept] = index, 1 / phones**2
            kept += np.uint64(1)
    firsts[1] = kept
    table = np.empty((2 * phones, _ROW), np.float32)
    flat, totals = table.ravel(), np.empty(len(table), np.float32)
    flat[:] = 0
    for t in range(frames):
        for k in range(firsts[t], firsts[t + 1]):
            cell, share = np.int64(alive[k]), alphas[k]
            flat[cell] += share
            if cell >= half:
                flat[cell - half] += share
            else:
                row = SILENCE if cell % _ROW == SILENCE else phones + cell % _ROW
                for right in range(_ROW):
                    table[row, right] += share * onward[cell, right]
        mass = np.float32(0)
        for row in range(len(table)):
            total = np.float32(0)
            for right in range(_ROW):
                total += table[row, right]
            if total > 0:  # most rows have no path
                total = np.float32(0)
                for right in range(_ROW):
                    table[row, right] *= likelihoods[t, np.uint32(cells[row, right])]
                    total += table[row, right]
            totals[row], mass = total, mass + total
        least = _NEGLIGIBLE * mass
        for row in range(len(table)):
            for right in range(_ROW if totals[row] > least else 0):
                # Written without a branch, which would be unpredictable.
                alive[kept], alphas[kept] = row * _ROW + right, table[row, right] / mass
                kept += np.uint64(table[row, right] > least)
        firsts[t + 2], masses[t], flat[:] = kept, mass, 0
    betas = np.ones(2 * half, np.float32)  # by cell
    for t in range(frames - 1, -1, -1):
        flat[:] = 0
        for k in range(firsts[t + 1], firsts[t + 2]):
            cell = np.int64(alive[k])
            posteriors[t, states[cell]] += alphas[k] * betas[cell]
            flat[cell] = betas[cell] * likelihoods[t, states[cell]] / masses[t] + np.float32(1e-20)
        for k in range(firsts[t], firsts[t + 1]):
            cell = np.int64(alive[k])
            total = flat[cell]
            if cell >= half:
                total += flat[cell - half]
            else:
                row = SILENCE if cell % _ROW == SILENCE else phones + cell % _ROW
                for right in range(_ROW):
                    total += onward[cell, right] * table[row, right]
            betas[cell] = total
    return np.log(masses)
