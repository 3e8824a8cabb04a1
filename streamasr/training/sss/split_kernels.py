"""The inner loops of successive state splitting. Sums are rows of [frames, Σx, Σx²]."""

from typing import NamedTuple

import numpy as np

from streamasr.util.arrays import Doubles, Flags, Floats, Ints, Longs
from streamasr.util.jit import kernel

_LEAST_LOG = -100.0  # the floor on a state's log density, relative to the best in its chain
_CHOU_ROUNDS = 8


class Prior(NamedTuple):
    """Smooths variances towards the whole phone's, with the weight of `frames` frames."""

    variances: Doubles
    frames: float


@kernel
def _occupy(frames: Floats, chain: Ints, states: Doubles, gamma: Doubles, density: Doubles) -> None:
    """Forward-backward through one chain. `states` has rows of [stay, constant, means, weights]."""
    length, count, width = len(frames), len(chain), frames.shape[1]
    if count == 1 or length < count:  # too short to pass through: the states share its frames
        gamma[:length, :count] = 1 / count
        return
    for t in range(length):
        low, high, peak = max(0, t - length + count), min(t + 1, count), -np.inf
        for j in range(low, high):
            state, total = chain[j], states[chain[j], 1]
            for k in range(width):
                total -= (frames[t, k] - states[state, 2 + k]) ** 2 * states[state, 2 + width + k]
            density[t, j], peak = total, max(peak, total)
        total = 0.0
        for j in range(count):
            if low <= j < high:
                arriving = gamma[t - 1, j] * states[chain[j], 0] if t else 1.0
                if j:
                    arriving += gamma[t - 1, j - 1] * (1 - states[chain[j - 1], 0])
                gap = density[t, j] - peak
                likely = np.exp(max(gap, _LEAST_LOG)) if gap < 0 else 1.0
                density[t, j], gamma[t, j] = arriving, arriving * likely
                total += gamma[t, j]
            else:
                density[t, j] = gamma[t, j] = 0.0
        for j in range(count):
            gamma[t, j] /= total
    # Backwards, each state's occupancy goes to its two predecessors as they fed it.
    for t in range(length - 2, -1, -1):
        for j in range(count):
            stay, alpha, occupancy = states[chain[j], 0], gamma[t, j], 0.0
            if density[t + 1, j] > 0:
                occupancy = alpha * stay / density[t + 1, j] * gamma[t + 1, j]
            if j + 1 < count and density[t + 1, j + 1] > 0:
                occupancy += alpha * (1 - stay) / density[t + 1, j + 1] * gamma[t + 1, j + 1]
            gamma[t, j] = occupancy


@kernel
def _variance(sums: Doubles, k: int, prior: Prior) -> float:
    scatter = sums[1 + len(prior.variances) + k] - sums[1 + k] ** 2 / sums[0]
    return float((max(scatter, 0.0) + prior.frames * prior.variances[k]) / (sums[0] + prior.frames))


@kernel
def log_likelihood(sums: Doubles, prior: Prior) -> float:
    """The log-likelihood of the summed frames under their own Gaussian, up to a constant."""
    total = 0.0
    for k in range(len(prior.variances)):
        total += np.log(_variance(sums, k, prior))
    return float(-0.5 * sums[0] * total)


@kernel
def maximise(chains: Ints, sums: Doubles, prior: Prior, states: Doubles) -> Doubles:
    """The M step: re-estimates every state that has frames, and returns each state's sums."""
    width = len(prior.variances)
    totals, visits = np.zeros((len(states), 1 + 2 * width)), np.zeros(len(states))
    for segment in range(len(chains)):
        for j in range(chains.shape[1]):
            state = chains[segment, j]
            if state >= 0:
                visits[state] += 1
                for k in range(1 + 2 * width):
                    totals[state, k] += sums[segment, j, k]
    for state in np.flatnonzero(visits):
        total = totals[state]
        states[state, 0], states[state, 1] = (
            min(max(1 - visits[state] / total[0], 0.05), 0.98),
            0.0,
        )
        for k in range(width):
            variance = _variance(total, k, prior)
            states[state, 1] -= 0.5 * np.log(variance)
            states[state, 2 + k], states[state, 2 + width + k] = (
                total[1 + k] / total[0],
                0.5 / variance,
            )
    return totals


@kernel
def expect(
    frames: Floats, spans: Ints, chains: Ints, chosen: Longs, states: Doubles, sums: Doubles
) -> None:
    """The E step: recomputes the sums of each chain position in the `chosen` segments.

    Chains are padded with -1.
    """
    width, longest = frames.shape[1], 0
    for segment in chosen:
        longest = max(longest, spans[segment, 1] - spans[segment, 0])
    gamma, density = np.empty((2, longest, chains.shape[1]))
    for segment in chosen:
        segment_frames, count = frames[spans[segment, 0] : spans[segment, 1]], chains.shape[1]
        while chains[segment, count - 1] < 0:
            count -= 1
        _occupy(segment_frames, chains[segment, :count], states, gamma, density)
        sums[segment] = 0.0
        for t in range(len(segment_frames)):
            for j in range(count):
                weight = gamma[t, j]
                sums[segment, j, 0] += weight
                for k in range(width):
                    sums[segment, j, 1 + k] += weight * segment_frames[t, k]
                    sums[segment, j, 1 + width + k] += weight * segment_frames[t, k] ** 2


@kernel
def _principal_order(sums: Doubles, prior: Prior) -> Longs:
    """The rows, sorted along the direction in which their means differ most."""
    width, whole = len(prior.variances), sums.sum(axis=0)
    offsets = sums[:, 1 : 1 + width] / sums[:, :1] - whole[1 : 1 + width] / whole[0]
    for k in range(width):
        offsets[:, k] /= np.sqrt(_variance(whole, k, prior))
    along = offsets.sum(axis=1)
    for _ in range(6 if width > 1 else 0):
        direction = (offsets * (along * sums[:, 0]).reshape(-1, 1)).sum(axis=0)
        along = (offsets * direction).sum(axis=1) / (np.abs(direction).max() + 1e-30)
    return np.argsort(along)


@kernel
def partition(sums: Doubles, prior: Prior, fewest: float) -> tuple[float, Flags]:
    """Two groups of rows, by Chou's algorithm as in ML-SSS, and the likelihood that they gain."""
    width, whole = len(prior.variances), sums.sum(axis=0)
    before, order = log_likelihood(whole, prior), _principal_order(sums, prior)
    gain, best, one = 0.0, np.zeros(len(sums), np.bool_), np.zeros(len(whole))
    for count in range(1, len(sums)):
        one += sums[order[count - 1]]
        if min(one[0], whole[0] - one[0]) >= fewest:
            found = log_likelihood(one, prior) + log_likelihood(whole - one, prior) - before
            if found > gain:
                gain, best[order[:count]] = found, True
    for _ in range(_CHOU_ROUNDS if gain > 0 else 0):
        one, preference = sums[best].sum(axis=0), np.zeros(len(sums))
        for sign, half in ((1, one), (-1, whole - one)):
            for k in range(width):
                mean, variance = half[1 + k] / half[0], _variance(half, k, prior)
                for row in range(len(sums)):
                    count, first = sums[row, 0], sums[row, 1 + k]
                    scatter = sums[row, 1 + width + k] - 2 * mean * first + count * mean**2
                    preference[row] -= sign * (scatter / variance + count * np.log(variance))
        one = sums[preference > 0].sum(axis=0)
        if min(one[0], whole[0] - one[0]) < fewest:
            break
        found = log_likelihood(one, prior) + log_likelihood(whole - one, prior) - before
        if found <= gain + 1e-6:
            break
        gain, best = found, preference > 0
    return gain, best


@kernel
def sums_by(groups: Ints, sums: Doubles, count: int) -> Doubles:
    totals = np.zeros((count, sums.shape[1]))
    for row in range(len(sums)):
        for k in range(sums.shape[1]):
            totals[groups[row], k] += sums[row, k]
    return totals
