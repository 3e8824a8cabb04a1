"""The segments that the network trains on, from a corpus of tones with known alignments."""

import numpy as np
import pytest

from streamasr import ManifestError
from streamasr.acoustic.interface import SILENCE
from streamasr.audio import RATE
from streamasr.frontend.spectrum import HOP
from streamasr.manifest import Recording
from streamasr.training.data import rooms
from streamasr.training.data.material import Material
from streamasr.training.data.noise_sources import NoiseSources
from streamasr.training.data.word_runs import WordRuns, sampling_weight
from streamasr.training.nnet.budget import Budget
from streamasr.training.nnet.egs import Condition, Examples
from streamasr.training.workspace import Table

PHONES = 5
COMMON, RARE = [1, 2], [3, 4]


class ToneCorpus:
    """Each clip is a word between two pauses, and each phone a tone of 180 ms."""

    phones, vowels = tuple(range(PHONES)), np.arange(PHONES) % 2 == 1

    def __init__(self, words, weights):
        self.spoken = [np.array([SILENCE, *word, SILENCE]) for word in words]
        self.recordings = [
            Recording("clip", "tones", {"text": str(k), "weight": str(weight)})
            for k, weight in enumerate(weights)
        ]

    def __len__(self):
        return len(self.spoken)

    def samples(self, clip, start=0, stop=None):
        hertz = 400.0 * self.spoken[clip].repeat(18 * HOP)
        return np.sin(2 * np.pi * hertz * np.arange(len(hertz)) / RATE).astype("f")[start:stop]


def material(words, weights=None):
    corpus = ToneCorpus(words, weights or [1] * len(words))
    ends = 6 * np.arange(1, 13).reshape(4, 3)
    rows = [np.column_stack([phones, [1, 1, 0, 1], ends]) for phones in corpus.spoken]
    table = Table(np.vstack(rows).astype(np.int32), 4 * np.arange(len(words) + 1))
    return Material(corpus, table, NoiseSources([], [], corpus))


@pytest.mark.parametrize("draw", [WordRuns.lone_word, WordRuns.with_rare_triphones])
@pytest.mark.slow
def test_a_rare_word_is_drawn_more_often_than_it_was_said(draw):
    runs, random = WordRuns(material([RARE] + [COMMON] * 49)), np.random.default_rng(0)
    assert np.mean([draw(runs, random).clip == 0 for _ in range(1000)]) > 0.06


def test_clips_are_drawn_by_their_weights():
    runs, random = WordRuns(material([COMMON] * 2, [1, 3])), np.random.default_rng(0)
    assert np.mean([runs.any_clip(random) for _ in range(2000)]) == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize("weight", ["heavy", "0", "-1", "nan", "inf"])
def test_a_bad_weight_is_refused(weight):
    with pytest.raises(ManifestError, match="give a number above 0"):
        sampling_weight(Recording("clip", "tones", {"weight": weight}))


def test_a_trimmed_word_has_no_pause_and_labels_for_all_its_samples():
    runs, random = WordRuns(material([COMMON])), np.random.default_rng(0)
    for run in (runs.lone_word(random, trimmed=True) for _ in range(20)):
        assert run.phones.tolist() == COMMON
        assert len(run.samples) == run.lengths.sum() * HOP <= 36 * HOP


def test_only_pauses_beside_a_competing_talker_are_left_out_of_the_loss():
    tied = np.broadcast_to(np.arange(PHONES)[:, None, None], (PHONES, PHONES, PHONES, 2))
    examples, random = Examples(material([COMMON, RARE]), tied), np.random.default_rng(0)
    for condition in Condition:
        drawn = [examples.draw(random, condition=condition) for _ in range(10)]
        states = np.concatenate(
            [
                np.repeat(e.states, np.diff(e.ends, prepend=0))[:250][e.unlabelled[:250]]
                for e in drawn
            ]
        )
        assert bool(len(states)) == (condition is Condition.COMPETING_TALKER)
        assert np.count_nonzero(states) <= len(drawn)  # a boundary may round either way


def test_a_simulated_room_has_its_reverberation_time_and_direct_share():
    response = rooms.simulate(0.8, 5.0, np.random.default_rng(0)).astype(float)
    assert -10 * np.log10((response[1:] ** 2).sum()) == pytest.approx(5.0, abs=0.01)
    remaining_db = 10 * np.log10(np.cumsum(response[:0:-1] ** 2)[::-1])  # Schroeder's integral
    fallen = [np.argmax(remaining_db < remaining_db[0] - db) / RATE for db in (5, 25)]
    assert 0.5 < 3 * (fallen[1] - fallen[0]) < 0.9


def test_the_nearer_limit_spends_the_budget():
    assert Budget(minutes=10, hours=100).share_spent(minutes=1, hours=50) == 0.5
    assert Budget(hours=100).share_spent(minutes=1e6, hours=25) == 0.25
    assert not Budget(hours=0)


def test_babble_is_mixed_anew_from_what_the_corpus_holds():
    made, random = material([COMMON]), np.random.default_rng(0)
    for word in (COMMON, RARE):
        made.corpus.spoken = [np.array([SILENCE, *word, SILENCE])]
        power = np.abs(np.fft.rfft(made.sounds.babble(RATE, random))) ** 2
        near_tones = sum(power[400 * phone - 50 : 400 * phone + 50].sum() for phone in word)
        assert near_tones > 0.95 * power.sum()
