"""Synthetic clips through the bundled model. These show behaviour, not accuracy."""

import numpy as np
import pytest

from streamasr import Recognizer, Rejected
from streamasr.acoustic.model_dir import SMALL_NETWORK, ModelFolder, bundled_model
from streamasr.config import BankConfig, Config, EndpointConfig, FrontendConfig
from streamasr.frontend.encoder import PATCHES
from streamasr.training.data.noise_sources import _knock, _tune
from tests.support.clips import MENU, clip, hiss, level_db, spoken
from tests.support.hearing import content, finals, hear, seconds_until_final, texts

TAGGED = """#JSGF V1.0;
public <order> = (one {count=1} | two {count=2}) (ticket | coffees) {item} [please] [now {when}];
public <cancel> = cancel my order;"""


def local(**sections):
    return Config(bank=BankConfig(workers=0), **sections)


def test_each_sentence_is_one_final_with_its_words_in_order(menu):
    events = hear(menu, spoken(*MENU))
    assert texts(events) == MENU
    assert {"two", "two coffees"} & {event.text for event in events if event.type == "partial"}
    times = [
        time for final in finals(events) for word in final.words for time in (word.start, word.end)
    ]
    assert times == sorted(times)
    start = len(spoken(MENU[0])) / 16000 + np.argmax(np.abs(clip(MENU[1])) > 0.02) / 16000
    assert finals(events)[1].start == pytest.approx(start, abs=0.08)


@pytest.mark.report("cmusphinx/pocketsphinx#84")
def test_slots_come_from_the_path_taken(menu):
    menu.set_grammar(jsgf=TAGGED)
    order, cancel = finals(hear(menu, spoken(*MENU[1:])))
    assert (order.intent, order.slots) == ("order", {"count": "2", "item": "coffees"})
    assert (cancel.intent, cancel.slots) == ("cancel", {})


@pytest.mark.parametrize("size", [1, 160, 1024, 8000, None])
@pytest.mark.report("wiseman/py-webrtcvad#30")
def test_the_cut_of_the_audio_changes_nothing(menu, size):
    audio = spoken("two coffees please", "unrelated", "cancel my order", pause=1.7)
    cuts = np.sort(np.random.default_rng(0).integers(len(audio), size=60))
    whole = hear(menu, audio)
    assert len(finals(whole)) == 2
    assert content(hear(menu, audio, np.arange(size, 48000, size) if size else cuts)) == content(
        whole
    )


@pytest.mark.parametrize("words", ["two ticket order", "unrelated", "yes", "two"])
@pytest.mark.report("alphacep/vosk-api#740")
def test_other_speech_is_rejected(menu, words):
    events = hear(menu, spoken(words, pause=2))
    assert not finals(events)
    assert any(isinstance(event, Rejected) for event in events)


def test_sensitivity_moves_the_threshold():
    with Recognizer(
        phrases=["one ticket please", "two tickets older"], config=local(sensitivity=0.0)
    ) as strict:
        assert not finals(hear(strict, spoken("two ticket order")))
    with Recognizer(
        phrases=["one ticket please", "two tickets older"], config=local(sensitivity=1.0)
    ) as lax:
        assert texts(hear(lax, spoken("two ticket order"))) == ["two tickets older"]


@pytest.mark.report("cmusphinx/pocketsphinx-android#47")
@pytest.mark.slow
def test_bursts_hum_and_music_give_a_digit_grammar_nothing(menu):
    random = np.random.default_rng(5)
    menu.set_grammar(jsgf="#JSGF V1.0; public <n> = <digits>;")
    bursts = [hiss(random.uniform(0.02, 0.6), -15, k) for k in range(60)]
    puffs = [
        np.convolve(burst, np.hanning(40) / 8, "same") * np.hanning(len(burst)) for burst in bursts
    ]
    knocks = [0.5 * _knock(random) for _ in range(20)]
    hums = [0.2 * np.sign(np.sin(2 * np.pi * f * np.arange(240000) / 16000)) for f in (50, 60)]
    music = [0.1 * _tune(160000, random) for _ in range(11)]
    sounds = np.concatenate(
        [*(np.pad(burst, 8000) for burst in bursts + puffs), *knocks, *hums, *music]
    )
    assert len(sounds) >= 300 * 16000
    assert not finals(hear(menu, sounds.astype("f")))


@pytest.mark.report("k2-fsa/sherpa-onnx#3035")
def test_a_click_gives_no_word_and_a_soft_word_is_whole(menu):
    menu.set_grammar(phrases=["six", "fix"])
    six = clip("six")
    click = np.concatenate([hiss(0.5), hiss(0.02, -10), hiss(1), six / 20, hiss(1)])
    assert texts(hear(menu, click)) == ["six"]
    assert texts(hear(menu, six[np.argmax(np.abs(six) > 0.005) :])) == ["six"]


@pytest.mark.parametrize("aside", ["um", "please", "cough"])
@pytest.mark.parametrize("side", [1, -1])
def test_an_aside_at_either_end_does_not_lose_the_order(menu, aside, side):
    cough = np.convolve(hiss(0.3, -12), np.ones(6) / 6, "same") * np.exp(-np.arange(4800) / 1500)
    parts = [cough.astype("f") if aside == "cough" else clip(aside), clip("cancel my order")]
    assert texts(hear(menu, np.concatenate([*parts[::side], hiss(1)]))) == ["cancel my order"]


@pytest.mark.report("cmusphinx/pocketsphinx-android#26")
def test_a_pause_in_an_incomplete_sentence_does_not_end_it(menu):
    halting = spoken("two", "coffees please", pause=0.6)  # a second, with the clips' own silence
    assert texts(hear(menu, halting)) == ["two coffees please"]
    with Recognizer(phrases=MENU, config=local(endpoint=EndpointConfig(incomplete=0.5))) as hasty:
        events = hear(hasty, halting)
    assert next(event for event in events if isinstance(event, Rejected)).reason == "incomplete"


@pytest.mark.report("cmusphinx/pocketsphinx-android#26")
def test_a_sentence_that_cannot_go_on_ends_sooner(menu):
    menu.set_grammar(jsgf=TAGGED)
    wait, rule = seconds_until_final(menu, spoken("cancel my order"))
    assert (rule, wait < 0.35) == ("complete", True)
    wait, rule = seconds_until_final(menu, spoken("two coffees please", pause=2))
    assert (rule, 0.35 < wait < 0.9) == ("extendable", True)


@pytest.mark.report("rhasspy/wyoming-satellite#195")
def test_steady_noise_does_not_hold_an_utterance_open(menu):
    speech = clip("cancel my order")
    fan = np.convolve(hiss(68), np.ones(8), "same").astype(np.float32)
    fan *= 10 ** ((level_db(speech) - 10 - level_db(fan)) / 20)
    fan[96000 : 96000 + len(speech)] += speech
    assert seconds_until_final(menu, fan)[0] < 0.6
    assert texts(hear(menu, fan)) == ["cancel my order"]


def test_chatter_behind_the_speaker_does_not_hold_it_open(menu):
    audio = np.concatenate([clip("cancel my order"), np.tile(clip("unrelated"), 4) / 10])
    assert seconds_until_final(menu, audio)[0] < 1.5


@pytest.mark.report("rhasspy/wyoming-satellite#195")
def test_endless_speech_hits_the_cap_and_says_so():
    config = local(endpoint=EndpointConfig(max_utterance=3))
    with Recognizer(
        jsgf="#JSGF V1.0; public <a> = (cancel my order)+;", config=config
    ) as recognizer:
        events = hear(recognizer, np.tile(clip("cancel my order"), 4))
    capped = next(event for event in events if isinstance(event, Rejected))
    assert (capped.reason, capped.endpoint) == ("too_long", "max_utterance")


@pytest.mark.report("alphacep/vosk-api#604")
def test_confidence_ranks_right_over_wrong_and_alternatives_share_the_rest(menu):
    menu.set_grammar(
        phrases=["two coffees please", "two copies please", "to coffees please", "yes"]
    )
    (final,) = finals(hear(menu, spoken("two coffees please")))
    assert final.alternatives
    assert final.confidence + sum(rival.confidence for rival in final.alternatives) <= 1.001
    assert all(0 <= word.confidence <= 1 for word in final.words)
    wrong = [
        e.confidence for e in hear(menu, spoken("one ticket please")) if isinstance(e, Rejected)
    ]
    assert max(wrong) < final.confidence


@pytest.mark.report("alphacep/vosk-api#604")
@pytest.mark.parametrize("noise_db", [-70, -35])
def test_confidence_does_not_grow_with_length(menu, noise_db):
    def confidence(said):
        audio = spoken(said)
        events = hear(menu, audio + hiss(len(audio) / 16000, noise_db, seed=1))
        return max(event.confidence for event in events if event.type in ("final", "rejected"))

    menu.set_grammar(phrases=["yes", "can I have a large cappuccino with soy milk"])
    short, long = confidence("yes"), confidence("demo order")
    short_mismatch, long_mismatch = confidence("six"), confidence("unrelated")
    assert 0.8 < long <= short + 0.05
    assert 0 <= long_mismatch <= short_mismatch + 0.05
    assert max(short_mismatch, long_mismatch) < min(short, long) - 0.3


FAULTY = {
    "offset": lambda audio: audio / 4 + 0.6,
    "very quiet": lambda audio: np.rint(audio * 150) / 32768,
    "clipped": lambda audio: np.clip(audio * 12, -1, 1),
    "dead channel": lambda audio: audio[:, None] * [0, 1],
    "inverted channel": lambda audio: audio[:, None] * [1, -1],
}


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_recording_gives_the_clean_ones_result(menu, fault):
    assert texts(hear(menu, FAULTY[fault](spoken(*MENU)))) == MENU


@pytest.mark.report("alphacep/vosk-server#268")
def test_a_word_that_no_dictionary_has_is_guessed_and_recognised(menu):
    info = menu.set_grammar(
        phrases=[*MENU, "one Quesarito please"], lexicon={"quesarito": "K EY S AH R IY T OW"}
    )
    assert not info.guessed
    assert texts(hear(menu, spoken("one quesarito please"))) == ["one Quesarito please"]
    assert list(menu.set_grammar(phrases=[*MENU, "one quesarito please"]).guessed) == ["quesarito"]
    assert texts(hear(menu, spoken("one quesarito please"))) == ["one quesarito please"]


def test_a_built_in_rule_gives_a_typed_value(menu):
    menu.set_grammar(jsgf="#JSGF V1.0; public <order> = <number> {count} coffees please;")
    assert finals(hear(menu, spoken("two coffees please")))[0].values == {"count": 2}


@pytest.mark.parametrize(
    "config",
    [
        "paper",
        "tiny",
        local(frontend=FrontendConfig(f0_tracker="world")),
        local(frontend=FrontendConfig(vad=False)),
        Config(bank=BankConfig(decoders=("learned/normal,hyper", "mfcc"), workers=0)),
    ],
)
@pytest.mark.slow
def test_other_configs_understand_the_menu(config):
    with Recognizer(phrases=MENU, config=config) as recognizer:
        assert texts(hear(recognizer, spoken(*MENU))) == MENU


def test_tiny_runs_a_network_with_a_third_of_the_arithmetic():
    def products(part):
        arrays = ModelFolder(bundled_model("en")).arrays("learned", part)
        return sum(array.size for array in arrays.values()) + (PATCHES - 1) * arrays["patch"].size

    assert 3 * products(SMALL_NETWORK) <= products("frontend")
    results = []
    for network in ("small", "full"):
        with Recognizer(
            phrases=MENU, config=local(frontend=FrontendConfig(network=network))
        ) as each:
            results.append(hear(each, spoken(*MENU)))
    assert list(map(texts, results)) == [MENU, MENU]
    assert content(results[0]) != content(results[1])


def test_noise_adaptation_is_off_unless_it_is_asked_for():
    audio = np.pad(spoken("cancel my order"), (2 * 16000, 0))
    audio, heard = audio + hiss(len(audio) / 16000, -45), []
    for asked in ({}, {"noise_adaptation": "off"}, {"noise_adaptation": "merged"}):
        config = Config(bank=BankConfig(decoders=("mfcc/20db",), workers=0, **asked))
        with Recognizer(phrases=MENU, config=config) as recognizer:
            heard.append(hear(recognizer, audio))
    assert list(map(texts, heard)) == [["cancel my order"]] * 3
    assert content(heard[0]) == content(heard[1]) != content(heard[2])
