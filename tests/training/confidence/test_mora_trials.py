from types import SimpleNamespace

import numpy as np
import pytest

from streamasr.acoustic.model_dir import bundled_model
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.confidence.excerpts import Excerpt, silence
from streamasr.training.confidence.mora_trials import MoraTrials

SPOKEN = ["箸《ハシ1》", "切符《キップ0》", "東京《トーキョー0》", "駅《エキ1》"]
OTHERS = ["橋《ハシ2》", "紅茶《コーチャ0》", *SPOKEN]


@pytest.fixture(scope="module")
def lexicon():
    return Lexicon.load(bundled_model("ja") / "lexicon")


@pytest.fixture(scope="module")
def trials(lexicon):
    dev = SimpleNamespace(
        draw=lambda _, random: Excerpt(0, 0, (str(random.choice(SPOKEN)),)),
        text=lambda _, random: str(random.choice(OTHERS)),
        samples=lambda _: silence(0.1),
        recorded=lambda samples, *_: samples,
    )
    return MoraTrials(dev, lexicon)


def test_a_neighbour_differs_in_one_phone(trials, lexicon):
    random, (said,) = np.random.default_rng(0), lexicon.pronounce(SPOKEN[1])
    neighbours = {trials.neighbour(SPOKEN[1], random) for _ in range(20)}
    assert len(neighbours) > 5
    for word in neighbours:
        assert sum(a != b for a, b in zip(said, lexicon.pronounce(word)[0], strict=True)) == 1


def test_a_long_word_is_cut_only_where_a_word_could_begin(trials):
    random = np.random.default_rng(0)
    cuts = {tuple(trials.parts(SPOKEN[2], random)) for _ in range(10)}
    assert cuts == {("トー《トー》", "キョー《キョー》")}
    assert trials.parts(SPOKEN[3], random) == []


def test_the_list_has_half_of_the_spoken_words_and_no_homophone(trials, lexicon):
    jsgf, spoken = trials.lone_word_round(0)
    listed = {text for trial in spoken for text in trial.texts}
    assert [trial.scene for trial in spoken] == ["listed", "unlisted"] * 2
    assert {word for word in OTHERS if word in jsgf} == listed | {OTHERS[1]}
    assert listed <= set(compile_jsgf(jsgf, lexicon).graph.words)
