import numpy as np
import pytest

from streamasr import ConfigError, load_config
from streamasr.acoustic.prosody.templates import UNTUNED, Entry
from streamasr.combine.rescorers.interpolation import ProsodyNBest, choose_alpha, mixed_costs
from streamasr.combine.rescorers.morae import TimedWord
from streamasr.config.rescoring import ProsodyConfig
from streamasr.frontend.contour import Contour
from streamasr.reproduction.prosody.alphas import errors, oracle_errors
from streamasr.training.prosody.alpha import Answer, fit_cue_weights

WORD = TimedWord(Entry("word", 2, (1,), True), [0, 10, 40])


def contest(margin=1.0, reliability=0.5, snr_db=20.0, alone=True):
    contour = Contour(np.full(40, 5.0), np.full(40, reliability))
    word = WORD._replace(entry=WORD.entry._replace(alone=alone))
    return ProsodyNBest([0.0, margin], [[word]] * 2, contour, snr_db, fit=-1.0)


def test_every_mora_lasts_as_long_on_the_word_s_clock():
    assert WORD.times[[0, 9, 10, 39]] == pytest.approx([0.0075, 0.1425, 0.1525, 0.2975])


@pytest.mark.parametrize("alpha", [0.0, 0.3, 0.9])
def test_the_mix_is_the_thesis_s(alpha):
    costs, scores = np.array([3.0, 4, 6]), np.array([-2.0, 0, 1])
    total = (1 - alpha) * -costs + alpha * scores
    assert -(1 - alpha) * mixed_costs(costs, scores, alpha, False) == pytest.approx(total)


def test_neither_a_third_behind_the_gate_nor_an_unaligned_sentence_can_win():
    costs, scores = [0.0, 1.0, 1.1], np.array([-3.0, -1, 2])
    assert mixed_costs(costs, scores, 0.5, False).argmin() == 2
    assert mixed_costs(costs, scores, 0.5, True).argmin() == 1
    assert mixed_costs(costs, np.array([-3, -np.inf, -3]), 0.9, False).argsort().tolist() == [
        0,
        1,
        2,
    ]


def test_the_limits_switch_prosody_off():
    alphas = [
        choose_alpha(contest(), ProsodyConfig(alpha=0.8, limits=limits), UNTUNED)
        for limits in ((-2, -0.5), (-0.9, -0.5), (-3, -1.1))
    ]
    assert alphas == [0.8, 0, 0]


def test_the_automatic_alpha_follows_each_cue():
    def alpha(**changes):
        return choose_alpha(
            contest(**changes), ProsodyConfig(), dict.fromkeys(UNTUNED, (0, -1, 1, 1))
        )

    assert (
        max(alpha(margin=5), alpha(reliability=0.2), alpha(snr_db=5), alpha(alone=False)) < alpha()
    )


@pytest.mark.parametrize("score", UNTUNED)
def test_tuning_learns_when_to_trust_prosody(score):
    random, answers = np.random.default_rng(0), []
    for is_clear, second_is_right in random.random((400, 2)) < [0.5, 0.25]:
        favours_second = second_is_right if is_clear else random.random() < 0.5
        lead = np.array([0, 1.0 if favours_second else -1.0])
        scores = {"likelihood": lead, "distance": lead / 10}
        nbest = contest(reliability=0.8 if is_clear else 0.2)
        answers.append(Answer(nbest, [not second_is_right, second_is_right], scores))
    automatic = errors(answers, ProsodyConfig(score=score), fit_cue_weights(answers)).sum()
    fixed = min(errors(answers, ProsodyConfig(alpha=alpha)).sum() for alpha in (0.0, 0.9))
    assert oracle_errors(answers, ProsodyConfig(score=score)).sum() < automatic < 0.7 * fixed


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"alpha": 1}, "from 0.0 to 0.99"),
        ({"alpha": "high"}, 'a number from 0.0 to 0.99 or "auto"'),
        ({"limits": [-0.2, -2]}, "lower limit"),
    ],
)
def test_bad_settings_name_their_remedy(settings, remedy):
    with pytest.raises(ConfigError, match=remedy):
        load_config(None, prosody=settings)
