"""State splitting and segmental training, on data drawn from known models."""

import itertools

import numpy as np
import pytest

from streamasr.acoustic.at_hmm.two_level import phone_scores
from streamasr.acoustic.gmm.covariance import correlation_matrices, full_rows
from streamasr.acoustic.interface import SILENCE
from streamasr.training.gmm.segmental import Form, even_labels, fit_state, viterbi_training
from streamasr.training.gmm.tying import monophone_tying
from streamasr.training.sss import ordered, split_kernels
from streamasr.training.sss.splits import Limits
from streamasr.training.sss.sss import Splitter
from tests.support.hmnets import PHONES, drawn_segments, steps


def test_occupancies_equal_brute_force():
    random = np.random.default_rng(0)
    frames, means, stay = (
        random.standard_normal((7, 1), "f"),
        np.array([-1, 0, 1.5]),
        np.array([0.3, 0.6, 0.8]),
    )
    states = np.column_stack([stay, np.zeros(3), means, np.full(3, 0.5)])
    expected = np.zeros((3, 3))
    for moves in itertools.combinations(range(1, 7), 2):
        lengths = np.diff([0, *moves, 7])
        path = np.repeat(np.arange(3), lengths)
        weight = (stay**lengths).prod() * np.exp(-0.5 * np.square(frames[:, 0] - means[path]).sum())
        np.add.at(expected, path, weight * frames ** np.arange(3))
    spans, chains = np.array([[0, 7]], np.int32), np.array([[0, 1, 2]], np.int32)
    found = np.zeros((1, 3, 3))
    split_kernels.expect(frames, spans, chains, np.arange(1), states, found)
    assert found[0] == pytest.approx(7 * expected / expected[:, 0].sum(), rel=1e-5)


@pytest.fixture
def segments():
    """Phone 1 steps in its first dimension. Phone 2 is higher in its second after another 2."""
    random = np.random.default_rng(0)

    def draw(left, phone):
        before = [-3 * (phone == 1), 4 * (phone == left == 2)]
        return steps(random, before, [-before[0], before[1]])

    return drawn_segments(random, 600, draw)


def test_ml_sss_splits_one_phone_in_time_and_the_other_by_its_neighbour(segments):
    net = Splitter(segments, PHONES, 2, Limits()).grow(5 * 5)
    tied = net.tied(3)
    assert net.parameters == 25
    assert (tied[:, SILENCE] == SILENCE).all()
    assert net.means[tied[0, 1, 0], 0] == pytest.approx([-3, 3, 3], abs=0.2)
    assert net.means[tied[:, 2, 0, 0], 1] == pytest.approx([0, 0, 4], abs=0.2)


def test_fwsss_splits_only_the_dimensions_that_change(segments):
    net = Splitter(segments, PHONES, 1, Limits()).grow(8 * 3)
    tracks = [of_phone.tolist() for of_phone in np.split(net.track, net.first_state[1:-1])]
    assert tracks == [[0, 1], [0, 0, 1], [0, 1, 1]]


def test_drsss_gives_every_dimension_the_same_topology(segments):
    splitter = Splitter(segments, PHONES, 2, Limits())
    synchronous, net = splitter.grow(5 * 5), splitter.resolved()
    for track in range(2):
        assert np.array_equal(net.left[net.track == track], synchronous.left)
        assert net.means[net.track == track, 0] == pytest.approx(
            synchronous.means[:, track], abs=0.3
        )


def test_on_asynchronous_data_fwsss_beats_ml_sss_of_its_size():
    random = np.random.default_rng(0)
    means = np.array([[-3], [3]]) + 0.22 * random.normal(size=(PHONES, 2, 8))
    train, test = (
        drawn_segments(random, count, lambda _, phone: steps(random, *means[phone]))
        for count in (900, 1500)
    )

    def errors(width):
        net = Splitter(train, PHONES, width, Limits(split_silence=True)).grow(PHONES * 8 * 2 * 3)
        pieces = zip(np.split(test.frames, test.starts[1:]), test.left, test.right, strict=True)
        chosen = [
            phone_scores(net, piece, int(a), int(b), width / 8).argmax() for piece, a, b in pieces
        ]
        return np.mean(chosen != test.phone)

    assert errors(1) < 0.5 * errors(8)


def test_the_ordered_at_hmm_shares_what_does_not_change():
    random = np.random.default_rng(0)
    means = np.repeat([[0, 0], [5, 0], [5, 5]], 4, axis=0)
    segments = drawn_segments(random, 300, lambda *_: means + random.normal(size=means.shape))
    tied = monophone_tying(PHONES, 3)
    hmm, _ = ordered.train_ordered(segments, tied, Form(2), 7 + 2 * (2 + 4 + 4))
    first, second, third = found = hmm.gaussians.regression[tied[0, 1, 0], 0]
    assert found == pytest.approx(means[::4], abs=0.2)
    assert (first[1], second[0]) == (second[1], third[0])


def test_viterbi_training_finds_the_states_and_their_durations():
    random = np.random.default_rng(0)
    means = np.repeat([[0.0], [6.0], [12.0]], [2, 8, 5], axis=0)
    segments = drawn_segments(random, 300, lambda *_: means + random.normal(size=means.shape))
    tied = monophone_tying(PHONES, 3)
    hmm, _ = viterbi_training(segments, tied, Form(1), even_labels(segments, tied), 6)
    states = tied[0, 2, 0]
    assert hmm.gaussians.regression[states, 0, 0] == pytest.approx([0, 6, 12], abs=0.2)
    assert np.exp(hmm.leave_cost[states]) == pytest.approx([2, 8, 5], abs=0.1)


def test_a_full_covariance_is_recovered_and_gives_the_papers_density():
    random = np.random.default_rng(0)
    covariance, slopes = np.array([[2, 1, -0.5], [1, 1, 0], [-0.5, 0, 1]]), np.array([1, -2, 0.5])
    xi, noise = random.normal(size=(9000, 1)), random.multivariate_normal([0] * 3, covariance, 9000)
    frames, form = np.hstack([xi * slopes + noise, xi]).astype("f"), Form(3, 1, full=True)
    gaussians, correlations = fit_state(frames, form, np.full(3, 1e-3, "f"), 1)
    deviations = np.sqrt(gaussians.variances[0])
    found = correlation_matrices(correlations, 3)[0] * np.outer(deviations, deviations)
    assert found == pytest.approx(covariance, abs=0.06)

    residuals = frames[:, :3] - np.c_[np.ones(9000), xi] @ gaussians.regression[0]
    distances = (residuals @ np.linalg.inv(found) * residuals).sum(axis=1)
    expected = -0.5 * (distances + np.linalg.slogdet(2 * np.pi * found)[1])
    rows = full_rows(gaussians.log_weights, gaussians.regression, gaussians.variances, correlations)
    assert form.log_densities(frames, rows)[:, 0] == pytest.approx(expected, abs=1e-3)
