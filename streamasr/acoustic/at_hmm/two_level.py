"""Two-level DP, for tracks that meet only at phone boundaries (Matsuda and others, §2.2.2).

The first level scores each phone between every start and end that it may have: the product of
its tracks' forward probabilities (eq. 1). The second finds the best boundaries.
"""

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.acoustic.interface import SILENCE
from streamasr.util.arrays import Doubles, Floats, Ints
from streamasr.util.jit import kernel

# Probabilities stay in the linear domain for speed. One that falls below this is rescaled, and the
# factor is kept as a logarithm, to avoid underflow.
_TINY = 1e-60
_MIN_LOG_DENSITY = -200.0  # floor on a state's log density, relative to its chain's best


@kernel
def _densities(net: HmNet, chain: Ints, frames: Floats, relative: Doubles, peaks: Doubles) -> None:
    """Fill `relative` with densities divided by the frame's best, whose log goes to `peaks`."""
    width = net.means.shape[1]
    first = net.track[chain[0]] * width
    for j, state in enumerate(chain):
        constant = 0.0
        for k in range(width):
            constant += np.log(2 * np.pi * net.variances[state, k])
        for t in range(len(frames)):
            total = constant
            for k in range(width):
                total += (frames[t, first + k] - net.means[state, k]) ** 2 / net.variances[state, k]
            relative[t, j] = -0.5 * total
    for t in range(len(frames)):
        peak = relative[t, 0]
        for j in range(1, len(chain)):
            peak = max(peak, relative[t, j])
        peaks[t + 1] += peak
        for j in range(len(chain)):
            gap = relative[t, j] - peak
            relative[t, j] = np.exp(max(gap, _MIN_LOG_DENSITY)) if gap < 0 else 1.0


@kernel
def _forward(stay: Doubles, relative: Doubles, products: Doubles, logs: Doubles) -> None:
    """Multiply `products` (ends, starts) by one track's forward probabilities.

    The forward algorithm runs for all start frames at once. The candidate ends are the last frames.
    `logs` takes the scale factors that prevent underflow.
    """
    states, (ends, starts) = len(stay), products.shape
    alpha, log_scale = np.zeros((states, starts)), np.zeros(starts)
    for t in range(len(relative)):
        begun = min(t + 1, starts)
        for j in range(states - 1, 0, -1):
            kept, arrived = stay[j] * relative[t, j], (1 - stay[j - 1]) * relative[t, j]
            for s in range(begun):
                alpha[j, s] = alpha[j, s] * kept + alpha[j - 1, s] * arrived
        for s in range(begun):
            alpha[0, s] = relative[t, 0] * (1.0 if s == t else alpha[0, s] * stay[0])
        end = t - len(relative) + ends
        for s in range(begun):
            if alpha[states - 1, s] < _TINY and t - s >= states - 1:
                peak = alpha[:, s].max()
                if 0 < peak < _TINY:
                    alpha[:, s] /= peak
                    log_scale[s] += np.log(peak)
            if end >= 0:
                products[end, s] *= alpha[states - 1, s] * (1 - stay[states - 1])
                logs[end, s] += log_scale[s]
                if products[end, s] < _TINY:
                    logs[end, s] += np.log(products[end, s]) if products[end, s] else -np.inf
                    products[end, s] = 1.0


@kernel
def _durations(stay: Doubles, products: Doubles, logs: Doubles) -> None:
    """Multiplies in one track's probability of lasting each number of frames."""
    alpha = np.zeros(len(stay))
    for length in range(1, len(products)):
        for j in range(len(stay) - 1, 0, -1):
            alpha[j] = alpha[j] * stay[j] + alpha[j - 1] * (1 - stay[j - 1])
        alpha[0] = 1.0 if length == 1 else alpha[0] * stay[0]
        products[length] *= max(alpha[-1] * (1 - stay[-1]), 1e-200)
        if products[length] < _TINY:
            logs[length] += np.log(products[length])
            products[length] = 1.0


@kernel
def _phone_table(
    net: HmNet,
    context: tuple[int, int, int],
    frames: Floats,
    starts: int,
    ends: int,
    duration_weight: float,
) -> Doubles:
    """Log-likelihoods (ends, starts), from the first `starts` boundaries to the last `ends`."""
    left, phone, right = context
    states, count = np.empty(net.first_state[phone + 1] - net.first_state[phone], np.int32), 0
    for state in range(net.first_state[phone], net.first_state[phone + 1]):
        if net.left[state, left] and net.right[state, right]:
            states[count] = state
            count += 1
    products, logs = np.ones((ends, starts)), np.zeros((ends, starts))
    peaks, first = np.zeros(len(frames) + 1), 0
    duration_probs, duration_logs = np.ones(len(peaks)), np.zeros(len(peaks))
    stay = net.stay[states[:count]].astype(np.float64)
    for after in range(1, count + 1):
        if after == count or net.track[states[after]] != net.track[states[first]]:
            relative = np.empty((len(frames), after - first))
            _densities(net, states[first:after], frames, relative, peaks)
            _forward(stay[first:after], relative, products, logs)
            _durations(stay[first:after], duration_probs, duration_logs)
            first = after
    peaks, discount = (
        np.cumsum(peaks),
        (duration_weight - 1) * (duration_logs + np.log(duration_probs)),
    )
    for e in range(ends):
        end = len(peaks) - ends + e
        for s in range(starts):
            if s < end:
                logs[e, s] += np.log(products[e, s]) + peaks[end] - peaks[s] + discount[end - s]
            else:
                logs[e, s] = 0.0 if s == end and phone == SILENCE else -np.inf
    return logs


@kernel
def _join(
    net: HmNet, frames: Floats, padded: Ints, earliest: Ints, latest: Ints, duration_weight: float
) -> tuple[float, Ints]:
    """The second level: the best boundaries, each between its `earliest` and `latest` frame."""
    count = len(padded) - 2
    best = np.full((count + 1, (latest - earliest).max() + 1), -np.inf)
    came_from = np.zeros(best.shape, np.int32)
    best[0, 0] = 0.0
    for k in range(count):
        starts, ends = latest[k] - earliest[k] + 1, latest[k + 1] - earliest[k + 1] + 1
        span = frames[earliest[k] : latest[k + 1]]
        context = int(padded[k]), int(padded[k + 1]), int(padded[k + 2])
        table = _phone_table(net, context, span, starts, ends, duration_weight)
        for e in range(ends):
            for s in range(starts):
                if best[k, s] + table[e, s] > best[k + 1, e]:
                    best[k + 1, e], came_from[k + 1, e] = best[k, s] + table[e, s], s
    choice, edges = 0, np.empty(count + 1, np.int32)
    for k in range(count, -1, -1):
        edges[k] = earliest[k] + choice
        choice = came_from[k, choice]
    return float(best[count, 0]), edges


def two_level(
    net: HmNet,
    frames: Floats,
    phones: Ints,
    near: Ints,
    reach: int,
    duration_weight: float | None = None,
) -> tuple[float, Ints]:
    """The log-likelihood of `phones` over all the frames, and their boundaries.

    `near` holds the boundaries, both ends included, and the inner ones may move by `reach` frames.
    A silence may be empty.
    """
    if len(near) != len(phones) + 1 or (np.diff(near) < 0).any():
        raise ValueError("there must be a boundary before and after each phone, in order")
    earliest, latest = (
        np.clip(near + shift, 0, len(frames)).astype(np.int32) for shift in (-reach, reach)
    )
    earliest[0] = latest[0] = 0
    earliest[-1] = latest[-1] = len(frames)
    padded = np.full(len(phones) + 2, SILENCE, np.int32)
    padded[1:-1] = phones
    weight = 1 / net.tracks if duration_weight is None else float(duration_weight)
    return _join(net, frames, padded, earliest, latest, weight)


@kernel
def phone_scores(
    net: HmNet, frames: Floats, left: int, right: int, duration_weight: float
) -> Doubles:
    """The log-likelihood of one segment as each phone, between known neighbours (§4.1)."""
    scores = np.empty(len(net.first_state) - 1)
    for phone in range(len(scores)):
        scores[phone] = _phone_table(net, (left, phone, right), frames, 1, 1, duration_weight)[0, 0]
    return scores
