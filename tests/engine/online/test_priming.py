"""A short utterance is decoded again, with itself as the encoder's left context."""

import json
import shutil

import numpy as np
import pytest

from streamasr import Recognizer, load_config
from streamasr.acoustic.model_dir import bundled_model
from streamasr.audio import RATE
from streamasr.engine.online.finalization import priming
from streamasr.engine.online.finalization.surroundings import Window
from tests.support.clips import MENU, breath, clip, hiss
from tests.support.hearing import content, finals, hear

SHORT, LONG = "yes", max(MENU, key=lambda text: len(clip(text)))


@pytest.fixture
def unprimed_model(tmp_path):
    folder = tmp_path / "model"
    shutil.copytree(bundled_model("en"), folder)
    description = json.loads((folder / "model.json").read_bytes())
    description["streams"]["learned"]["priming_seconds"] = 0
    (folder / "model.json").write_text(json.dumps(description))
    return folder


def results(model):
    with Recognizer(phrases=[SHORT, LONG], config=load_config("tiny", model=model)) as recognizer:
        return [finals(hear(recognizer, np.pad(clip(text), 2 * RATE))) for text in (SHORT, LONG)]


def test_only_a_short_utterance_is_primed_and_it_keeps_its_times(unprimed_model):
    (word, sentence), (plain_word, plain_sentence) = results(None), results(unprimed_model)
    assert [final.text for final in word + sentence] == [SHORT, LONG]
    assert content(sentence) == content(plain_sentence)
    assert content(word) != content(plain_word)
    assert 1.95 < word[0].start < word[0].end < 2.05 + len(clip(SHORT)) / RATE


def test_priming_does_not_lower_the_confidence_of_correct_words(unprimed_model):
    """The clips are synthetic. `test_rejection.py` limits the errors on recorded words."""
    words = ["yes", "no", "six", "two", "please"]

    def compute_confidences(model):
        config = load_config("tiny", model=model, sensitivity=1.0)
        with Recognizer(phrases=words, config=config) as recognizer:
            for word in words:
                audio = np.pad(clip(word), 2 * RATE)
                (final,) = finals(hear(recognizer, audio + hiss(len(audio) / RATE, -30, seed=1)))
                assert final.text == word
                yield final.confidence

    primed, unprimed = list(compute_confidences(None)), list(compute_confidences(unprimed_model))
    assert min(np.subtract(primed, unprimed)) > -0.01
    assert np.mean(primed) > np.mean(unprimed)


@pytest.mark.parametrize(
    ("levels", "start", "speech", "blocks"),
    [
        ([-30, -20, -25, -70, -70, -70], 0, (0, 2), range(6)),  # the stream opens in the word
        ([-30, -20, -25, -70, -70, -70], 9, (9, 11), None),  # earlier audio is only out of view
        ([-100, -100, -30, -20, -70, -70], 9, (11, 12), range(11, 15)),  # a gate opens late
        ([-70, -70, -30, -20, -100, -100], 0, (2, 3), range(4)),  # the file ends in the word
        ([-100, -70, -30, -20, -70, -100], 0, (2, 3), None),  # it fades in and out
        ([-40, -40, -40, -20, -40, -40, -40, -100], 0, (3, 3), None),  # only noise is cut
    ],
)
def test_a_word_is_cut_off_where_it_meets_digital_silence(levels, start, speech, blocks):
    assert priming.cut_off(np.array(levels, np.float32), start, *speech) == blocks


def test_a_word_that_lost_its_edges_is_heard_better_and_stays_inside_the_audio(monkeypatch):
    loud = np.flatnonzero(np.abs(whole := clip("please")) > 0.4 * np.abs(whole).max())
    trimmed = whole[loud[0] : loud[-1]]

    def confidence():
        config = load_config("tiny", sensitivity=1.0)
        with Recognizer(phrases=[SHORT, "six", "please"], config=config) as recognizer:
            (final,) = finals(hear(recognizer, trimmed))
        assert final.text == "please"
        assert 0 <= final.start < final.end <= len(trimmed) / RATE + 1e-3
        return final.confidence

    restored = confidence()
    monkeypatch.setattr(priming, "cut_off", lambda *_: None)
    assert restored > confidence() + 0.1


def test_words_before_a_sentence_are_heard_again_and_real_ones_still_count(monkeypatch):
    openings, with_opening = [], Window.with_opening

    def spy(window, blocks):
        openings.append((window.blocks[: len(blocks)], blocks))
        return with_opening(window, blocks)

    monkeypatch.setattr(Window, "with_opening", spy)
    with Recognizer(phrases=MENU, config=load_config("tiny")) as recognizer:
        assert len(finals(hear(recognizer, breath(MENU[1])))) == 1
        assert not openings
        assert not finals(hear(recognizer, breath("two", MENU[0])))
    cold, primed = openings[0]
    assert not np.allclose(cold, primed, atol=0.01)
    assert np.array_equal(cold[..., -1], primed[..., -1])  # the same frames' pitch
