import itertools

import numpy as np
import pytest

from streamasr.acoustic.at_hmm.hmnet import net_from_arrays, net_to_arrays
from streamasr.acoustic.at_hmm.two_level import phone_scores, two_level
from tests.support.hmnets import PHONES, random_net


def track_paths(net, chain, frames):
    """The log-probabilities of each path through a chain: of its moves, and of its frames."""
    width = net.means.shape[1]
    values = frames[:, net.track[chain[0]] * width :][:, :width].astype(float)
    for moves in itertools.combinations(range(1, len(frames)), len(chain) - 1):
        lengths = np.diff([0, *moves, len(frames)])
        path, stay = np.repeat(chain, lengths), net.stay[chain].astype(float)
        variances = net.variances[path].astype(float)
        heard = -0.5 * ((values - net.means[path]) ** 2 / variances + np.log(2 * np.pi * variances))
        yield ((lengths - 1) * np.log(stay) + np.log(1 - stay)).sum(), heard.sum()


def phone_score(net, frames, left, phone, right, duration_weight=1.0):
    if not len(frames):
        return -np.inf if phone else 0.0
    states, total = np.arange(*net.first_state[phone : phone + 2]), 0.0
    states = states[net.left[states, left] & net.right[states, right]]
    for track in range(net.tracks):
        paths = np.reshape(
            list(track_paths(net, states[net.track[states] == track], frames)), (-1, 2)
        )
        if not len(paths):
            return -np.inf
        total += np.logaddexp.reduce(paths.sum(axis=1))
        total += (duration_weight - 1) * np.logaddexp.reduce(paths[:, 0])
    return total


@pytest.mark.parametrize(
    ("tracks", "width", "weight", "loudness"),
    [(3, 1, 1.0, 1), (3, 1, 1 / 3, 1), (1, 3, 1.0, 1), (2, 2, 0.5, 1), (3, 1, 1.0, 5)],
)
@pytest.mark.parametrize("reach", [1, 20])
def test_the_best_boundaries_are_those_of_brute_force(tracks, width, weight, loudness, reach):
    random = np.random.default_rng(tracks)
    net = random_net(random, tracks, width)
    frames = loudness * random.standard_normal((10, tracks * width), "f")
    padded, near = np.array([0, 0, 1, 2, 0], np.int32), np.array([0, 2, 6, 10])

    def total(edges):
        pieces = enumerate(np.split(frames, edges))
        return sum(phone_score(net, piece, *padded[k : k + 3], weight) for k, piece in pieces)

    allowed = itertools.combinations_with_replacement(range(11), 2)
    best = max((inner for inner in allowed if abs(inner - near[1:-1]).max() <= reach), key=total)
    score, edges = two_level(net, frames, padded[1:-1], near, reach, weight)
    assert np.isfinite(score)
    assert score == pytest.approx(total(best), rel=1e-5)
    assert edges.tolist() == [0, *best, 10]


def test_a_long_phone_does_not_underflow():
    random = np.random.default_rng(0)
    net, frames = random_net(random, 2), 3 * random.standard_normal((600, 2), "f")
    expected = [phone_score(net, frames, 0, phone, 2) for phone in range(PHONES)]
    assert phone_scores(net, frames, 0, 2, 1.0) == pytest.approx(expected, rel=1e-5)


def test_too_few_frames_are_impossible_and_disorder_is_refused():
    net, frames = random_net(np.random.default_rng(0), 2), np.zeros((1, 2), "f")
    phones = np.array([1, 2], np.int32)
    assert two_level(net, frames, phones, np.array([0, 1, 1]), 4)[0] == -np.inf
    with pytest.raises(ValueError, match="in order"):
        two_level(net, frames, phones, np.array([0, 2, 1]), 4)


@pytest.mark.parametrize("name", ["first_state", "track", "left", "means", "variances", "stay"])
def test_a_stored_net_comes_back_and_a_cut_one_does_not(name):
    net = random_net(np.random.default_rng(0), 3)
    arrays = net_to_arrays(net)
    assert getattr(net_from_arrays(arrays), name) == pytest.approx(getattr(net, name), rel=1e-3)
    with pytest.raises(ValueError, match="do not fit"):
        net_from_arrays(arrays | {name: arrays[name][:-1]})
