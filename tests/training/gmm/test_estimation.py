import itertools

import numpy as np
import pytest

from streamasr.acoustic.gmm.mrhmm import Gaussians
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.search.phone_loop import PhoneLoop
from streamasr.training.data import align
from streamasr.training.gmm import mixtures, tying
from streamasr.training.logistic import fit_logistic, fit_named
from streamasr.training.nnet import lfmmi

FLOOR = np.full(2, 1e-3, np.float32)
SLOPES = np.array([[1, -1], [0.5, 2], [-3, 0]], np.float32)


def voiced_frames(random, count, voiced_share):
    voiced = random.random(count) < voiced_share
    xi = np.column_stack([voiced, voiced * random.normal(0, 0.3, count)]).astype(np.float32)
    return SLOPES[0] + xi @ SLOPES[1:] + 0.2 * random.standard_normal((count, 2), "f"), xi


def test_the_regression_of_data_drawn_from_the_model_is_recovered():
    x, xi = voiced_frames(np.random.default_rng(0), 5000, 0.6)
    found = mixtures.refine(mixtures.grow(x, 1, FLOOR), x, xi, FLOOR, 1)
    assert found.regression[0] == pytest.approx(SLOPES, abs=0.05)
    assert found.variances == pytest.approx(0.04, abs=0.005)


def test_a_voiceless_state_keeps_a_plain_mean():
    x, xi = voiced_frames(np.random.default_rng(0), 500, 0)
    found = mixtures.refine(mixtures.grow(x, 1, FLOOR), x, xi, FLOOR, 1)
    assert found.regression[0, 0] == pytest.approx(x.mean(axis=0), abs=1e-3)
    assert not found.regression[0, 1:].any()


def test_a_state_that_is_always_voiced_has_a_slope_on_f0_alone():
    x, xi = voiced_frames(np.random.default_rng(0), 5000, 1)
    found = mixtures.refine(mixtures.grow(x, 1, FLOOR), x, xi, FLOOR, 1).regression[0]
    assert found[[0, 2]] == pytest.approx(np.linalg.lstsq(xi, x)[0], abs=0.03)
    assert found[1] == pytest.approx(0, abs=1e-3)


def test_a_mixture_grows_to_its_clusters():
    random = np.random.default_rng(0)
    x = random.standard_normal((4000, 2), "f") + np.repeat([[-5, -5], [5, 5]], [1000, 3000], 0)
    x, none = x.astype(np.float32), np.zeros((4000, 0), np.float32)
    found = mixtures.refine(mixtures.grow(x, 2, FLOOR), x, none, FLOOR, 20)
    assert np.sort(found.regression[:, 0, 0]) == pytest.approx([-5, 5], abs=0.1)
    assert np.sort(np.exp(found.log_weights)) == pytest.approx([0.25, 0.75], abs=0.01)


def test_tying_splits_on_the_neighbour_that_matters():
    random = np.random.default_rng(0)
    phones = random.integers(4, size=3000).astype(np.int32)
    left = align.contexts(phones)[0]
    features = (3 * phones + 2 * ((phones == 2) & (left == 3)) + random.normal(size=3000))[:, None]
    clip = features.astype("f"), phones[:, None], np.ones(3000, np.int32)
    sums = tying.context_statistics([clip], (4, 4, 4, 1), 1)
    assert sums[3, 2, :, 0, 1].sum() == pytest.approx(features[(phones == 2) & (left == 3)].sum())
    tied = tying.tie_states(sums, 5, [(tying.LEFT, tying.RIGHT)], fewest=20)[..., 0]
    assert [len(np.unique(tied[:, phone])) for phone in range(4)] == [1, 1, 2, 1]
    assert np.array_equal(tied[:, 2] == tied[3, 2, 0], np.outer([0, 0, 0, 1], np.ones(4)))


def test_alignment_finds_the_pronunciation_the_pause_and_the_boundaries():
    tied = tying.monophone_tying(4, 3)
    means = np.arange(10, dtype=np.float32).reshape(10, 1, 1)
    rows = Gaussians(np.zeros(10, "f"), means, np.full((10, 1), 0.05, "f")).rows()
    said = np.repeat([1, 2, 3, 0, 7, 8, 9], [2, 1, 3, 5, 1, 1, 4]).astype("f")[:, None]
    lattice = align.PhoneLattice.of_words([[[1]], [[2], [3]]])
    first = np.arange(11, dtype=np.int32)
    found = align.align(said, lattice, tied, rows, first)
    assert found[:, align.PHONE].tolist() == [1, 0, 3]
    assert np.array_equal(align.frame_states(found, tied), said[:, 0])
    assert len(align.align(said[:4], lattice, tied, rows, first)) == 0


def summed_over(paths, likelihoods):
    """The total and the posteriors of (weight, states) pairs."""
    frames, posteriors = np.arange(len(likelihoods)), np.zeros(likelihoods.shape)
    for weight, states in paths:
        posteriors[frames, states] += weight * likelihoods[frames, states].prod()
    return np.log(posteriors[0].sum()), posteriors / posteriors[0].sum()


def test_the_numerator_equals_brute_force():
    likelihoods = np.random.default_rng(0).uniform(0.1, 1, (8, 4)).astype(np.float32)
    states, ends = np.array([0, 2, 1, 2], np.int32), np.array([2, 3, 6, 20], np.int32)
    moved = (ends + np.r_[moves, 0] for moves in itertools.product((-1, 0, 1), repeat=3))
    lengths = [np.diff(moved_ends, prepend=0) for moved_ends in moved]
    paths = [(1, np.repeat(states, durations)[:8]) for durations in lengths if durations.min() > 0]
    total, expected = summed_over(paths, likelihoods)
    found = np.zeros_like(likelihoods)
    assert lfmmi.numerator_posteriors(likelihoods, states, ends, 1, found) == pytest.approx(total)
    assert found == pytest.approx(expected, abs=1e-5)


def test_the_denominator_equals_brute_force():
    random, tied = np.random.default_rng(0), tying.monophone_tying(3, 2)
    trigram = random.uniform(0.1, 1, (3, 3, 3)).astype(np.float32)
    likelihoods = random.uniform(0.1, 1, (4, 5)).astype(np.float32)

    def onward(half, a, b, frames):
        steps = [(1, (half, a, b))]
        if half:
            steps.append((1, (0, a, b)))
        else:
            steps += [(trigram[a, b, r], (int(b > 0), b, r)) for r in range(3)]
        for weight, (h, p, q) in steps:
            state = tied[0, p, q, 1] if h else tied[p, q, 0, 0]
            for rest_weight, rest in onward(h, p, q, frames - 1) if frames > 1 else [(1, [])]:
                yield weight * rest_weight, [state, *rest]

    starts = [cell for cell in np.ndindex(2, 3, 3) if cell[:2] != (1, 0)]
    paths = [(weight / 9, path) for start in starts for weight, path in onward(*start, 4)]
    total, expected = summed_over(paths, likelihoods)
    gains, found = PhoneLoop(tied, trigram).forward_backward(likelihoods)
    found_total = gains.sum()
    assert found_total == pytest.approx(total, abs=1e-4)
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_phone_loops_posteriors_sum_to_one_though_paths_are_dropped():
    hmm, random = ModelFolder(bundled_model("en")).hmm("learned"), np.random.default_rng(0)
    likelihoods = np.exp(random.normal(0, 2, (200, hmm.states))).astype(np.float32)
    _, posteriors = PhoneLoop(hmm.tied, hmm.phone_trigram).forward_backward(likelihoods)
    assert posteriors.sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_logistic_weights_are_recovered():
    random = np.random.default_rng(0)
    inputs = random.normal([5, 0], [1, 3], (20000, 2))
    truths = random.random(20000) < 1 / (1 + np.exp(-(inputs @ [2, -0.5] - 9)))
    assert fit_logistic(inputs, truths, np.ones(20000), 1) == pytest.approx([2, -0.5, -9], rel=0.05)


def test_a_feature_that_may_only_lower_the_odds_is_left_out_if_it_would_raise_them():
    random = np.random.default_rng(0)
    inputs = random.normal(size=(4000, 3))
    inputs[:, 1] += inputs[:, 0]
    truths = random.random(4000) < 1 / (1 + np.exp(-inputs @ [1, 1, -1]))

    def fit(columns, **options):
        rows = [{"abc"[column]: row[column] for column in columns} for row in inputs]
        return fit_named([(*case, 1.0) for case in zip(rows, truths, strict=True)], **options)

    assert fit([0, 1, 2])["b"] == pytest.approx(1, abs=0.15)
    assert fit([0, 1, 2], never_positive=["b", "c"]) == pytest.approx(fit([0, 2]) | {"b": 0})
