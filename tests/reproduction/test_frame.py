import itertools

import numpy as np
import pytest

from streamasr.reproduction.__main__ import main
from streamasr.reproduction.exhaustive import chain_scores, phone_errors
from streamasr.reproduction.report import Comparison
from streamasr.training.gmm.segmental import Form, even_labels, viterbi_training
from streamasr.training.gmm.tying import monophone_tying
from tests.support.hmnets import PHONES, drawn_segments


def trained(segments, form):
    tied = monophone_tying(PHONES, 3)
    return viterbi_training(segments, tied, form, even_labels(segments, tied), 1)[0]


@pytest.mark.parametrize("pauses", [False, True])
def test_the_exhaustive_search_equals_brute_force(pauses):
    random, form = np.random.default_rng(0), Form(2)
    hmm = trained(drawn_segments(random, 9, lambda *_: random.normal(size=(6, 2))), form)
    clips = [random.standard_normal((length, 2), "f") for length in (7, 4, 6)]
    chains = [np.array(states, np.int32) for states in ([1, 2, 3], [4], [1, 2], [1, 5, 3])]

    def paths(clip, chain):
        densities, states = form.log_densities(clip, hmm.rows()), np.r_[0, chain, 0]
        for edges in itertools.combinations(range(len(clip) + 1), len(chain) + 1):
            lengths = np.diff([0, *edges, len(clip)])
            if pauses or not lengths[[0, -1]].any():
                moves = (hmm.leave_cost - hmm.stay_cost)[chain].sum()
                path = np.repeat(states, lengths)
                yield (densities[np.arange(len(clip)), path] - hmm.stay_cost[path]).sum() - moves

    expected = np.array([[max(paths(clip, chain)) for chain in chains] for clip in clips])
    assert chain_scores(clips, hmm, form, chains, pauses) == pytest.approx(expected, rel=1e-4)


def test_on_data_that_follow_f0_the_mr_hmm_beats_the_hmm():
    random = np.random.default_rng(0)

    def draw(_, phone):
        xi = np.full((6, 1), random.normal())
        return np.hstack([phone + 2 * xi + random.normal(size=(6, 1)), xi])

    train, test = (drawn_segments(random, 900, draw) for _ in range(2))
    test = test.chosen(test.phone > 0)
    plain, regressed = (phone_errors(test, trained(train, f), f) for f in (Form(1), Form(1, 1)))
    assert plain.mean() > 0.35
    assert regressed.mean() == pytest.approx(0.11, abs=0.04)  # the Bayes error


def test_the_interval_is_paired_and_holds_the_error_reduction():
    baseline = np.arange(1000) < 200
    found = Comparison("a", "b", baseline, np.arange(1000) < 100, 2).summary()
    assert (found["baseline_error"], found["method_error"], found["cut"]) == (0.1, 0.05, 0.5)
    assert found["interval"] == pytest.approx([0.43, 0.57], abs=0.01)  # binomial, of 200
    assert Comparison("a", "b", baseline, baseline).summary()["interval"] == [0, 0]


def test_a_missing_corpus_is_named(tmp_path, capsys):
    arguments = ["mr-hmm", "--corpora", str(tmp_path), "--out", str(tmp_path / "out")]
    assert main(arguments) == 2
    assert "holds no NAME/manifest.tsv" in capsys.readouterr().err
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "manifest.tsv").touch()
    assert main(arguments) == 2
    assert "unpack the corpus en-arctic" in capsys.readouterr().err
