"""The estimate of whether a speaker has finished. The clips are synthetic."""

import math
import pickle

import numpy as np
import pytest

from streamasr import Recognizer, load_config
from streamasr.acoustic.model_dir import bundled_model
from streamasr.combine.confidence import pause
from streamasr.config.fields import AdaptiveWait
from streamasr.language.grammar.grammar import compile_jsgf
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.training.confidence import completion
from tests.support.clips import breath, spoken
from tests.support.hearing import hear, seconds_until_final, texts

GRAMMAR = "#JSGF V1.0; public <order> = two coffees please (/{}/ <NULL> | /{}/ now);"
EVEN = GRAMMAR.format(1, 1)


def wait_under(jsgf, **endpoint):
    with Recognizer(jsgf=jsgf, config=load_config("tiny", endpoint=endpoint)) as recognizer:
        seconds, rule = seconds_until_final(recognizer, spoken("two coffees please", pause=2))
    assert rule == "extendable"
    return seconds


def test_a_finished_speaker_is_answered_sooner_and_soonest_where_few_go_on():
    rarely, evenly, mostly = (
        wait_under(GRAMMAR.format(*odds)) for odds in ((9, 1), (1, 1), (1, 9))
    )
    assert 0.3 < rarely < evenly < mostly < 0.9
    assert evenly < 0.65


@pytest.mark.parametrize("seconds", [0.7, 1.2])
def test_a_wait_that_the_user_sets_is_obeyed_even_if_it_is_the_default(seconds):
    assert seconds < wait_under(EVEN, extendable=seconds) < seconds + 0.2


def test_the_default_stays_an_estimate_beside_other_settings_and_in_another_process():
    config = pickle.loads(pickle.dumps(load_config(endpoint={"incomplete": 2})))
    assert (config.endpoint.extendable, type(config.endpoint.extendable)) == (0.7, AdaptiveWait)


def test_a_short_pause_does_not_end_a_sentence_that_goes_on():
    jsgf = "#JSGF V1.0; public <order> = two [coffees please];"
    with Recognizer(jsgf=jsgf, config="tiny") as recognizer:
        heard = texts(hear(recognizer, breath("two", "coffees please", gap=0.25)))
    assert heard == ["two coffees please"]


@pytest.mark.parametrize(("weights", "odds"), [((1, 1), 1), ((2, 1), 2), ((1, 99), 1 / 4)])
def test_the_grammar_gives_bounded_prior_odds(weights, odds):
    graph = compile_jsgf(
        GRAMMAR.format(*weights), Lexicon.load(bundled_model("en") / "lexicon")
    ).graph
    words = [graph.words.index(word) for word in ("two", "coffees", "please")]
    assert pause.grammar_odds(graph, words) == pytest.approx(math.log(odds), abs=0.01)


def test_a_falling_and_slowing_end_shows_in_the_features():
    random, rows = np.random.default_rng(0), np.ones((60, 6), np.float32)
    rows[:, :4], rows[:, 5] = random.normal(size=(60, 4)), 0
    rows[-16:, :4] *= 0.3
    rows[-16:, 5] = np.linspace(0, -0.4, 16)
    found = pause.prosody_features(rows.reshape(30, 2, 6), np.linspace(-20, -35, 30))
    assert found["pitch_fall"] > 0.15 > found["pitch_rise"] > found["final_pitch"]
    assert min(found["lengthening"], found["fading"]) > 0.5


def test_the_fit_finds_what_tells_ends_from_pauses():
    random = np.random.default_rng(0)

    def course(mean, blocks):
        cue = random.normal(mean)
        return [{"cue": cue, "pause": float(k)} for k in range(blocks)]

    sentences = [
        completion.Sentence(6, [course(-1, random.integers(1, 6))], course(1, 10))
        for _ in range(300)
    ]
    weights = completion.fit_completion(sentences)["finished"]
    assert (weights["cue"], weights["pause"] > 0) == (pytest.approx(2, abs=0.5), True)
    (soon, many), (late, few) = (completion.outcome(sentences, weights, odds) for odds in (1, 4))
    assert (soon < late, few < many / 3) == (True, True)
    assert completion.fit_completion(sentences[:10]) == {}
