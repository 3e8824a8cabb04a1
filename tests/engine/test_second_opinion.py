"""The second opinion in the engine. Whisper is scripted, so each test says what it believes."""

import dataclasses
import itertools
import json
import os
import re
import shutil

import numpy as np
import pytest

from streamasr import ModelError, Recognizer, Rejected, load_config
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.acoustic.whisper.interface import HeardWord, TextScore
from streamasr.audio import RATE
from streamasr.combine.second_opinion import opinion, proposals
from streamasr.combine.second_opinion.weights import FILE, OpinionWeights
from streamasr.config.rescoring import AccurateConfig
from tests.support.accents import synthesised
from tests.support.clips import breath, hiss, spoken
from tests.support.hearing import content, finals, hear, texts
from tests.support.tiny_whisper import write_whisper

SAID, RIVAL = "two coffees please", "two copies please"
JSGF = "#JSGF V1.0; public <order> = two (coffees | copies) {item} please | cancel my order;"
SHIPPED = OpinionWeights.of(ModelFolder(bundled_model("en")))
# Whisper is always asked, and has its way unless it doubts the words.
TRUSTING = OpinionWeights(
    hopeless=0.0,
    sure=1.1,
    first_pass=1.0,
    whisper=2.0,
    confidence={
        "result": {"doubt": -3.0, "bias": 4.0},
        "proposal": {"doubt": -3.0, "loss": -1.0, "bias": 4.0},
        "dictated": {"agreed": 2.0, "bias": 1.0},
    },
)


class Scripted:
    """Stands for Whisper, and for the second opinion that a recognizer was built with."""

    def __init__(self):
        self.believes("")

    def believes(self, text, weights=TRUSTING, doubt=0.1, **settings):
        self._text, self._doubt, self.clips, self.asked = text, doubt, [], []
        self._opinion = opinion.WhisperOpinion(self, weights, AccurateConfig(**settings))

    def __call__(self, first):
        return self._opinion(first)

    def score(self, samples, sentences, deadline):
        deadline.check()
        self.clips.append(samples)
        self.asked += sentences
        costs = [self._doubt if self._text in map(str.lower, each) else 30.0 for each in sentences]
        return [TextScore(-cost, 0.0, -cost, 0.0, 3) for cost in costs]

    def transcribe(self, samples, most_tokens, deadline):
        deadline.check()
        return [HeardWord(word, -self._doubt) for word in self._text.split()]


def scripted(**settings):
    whisper = Scripted()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamasr.engine.resources.open_second_opinion", lambda *_: whisper)
        wide = {"beam": 100.0}  # keeps rivals of clear speech in the n-best
        config = load_config(bank={"workers": 0}, search=wide, catalog=wide, **settings)
        return Recognizer(config=config, phrases=["1"]), whisper


@pytest.fixture(scope="module")
def _english():
    recognizer, whisper = scripted()
    with recognizer:
        yield recognizer, whisper


@pytest.fixture
def kiosk(_english):
    _english[0].set_grammar(jsgf=JSGF)
    return _english[0]


@pytest.fixture
def dictating(kiosk, monkeypatch):
    """Raises the limit on acoustic loss, which one wrong phone exceeds in these clear clips."""
    monkeypatch.setattr(proposals, "_MOST_LOSS", 25.0)
    kiosk.set_grammar("dictation")
    return kiosk


@pytest.fixture
def whisper(_english):
    return _english[1]


@pytest.fixture
def unaided(kiosk, whisper):
    whisper.believes(RIVAL, dataclasses.replace(TRUSTING, sure=0.0))
    return hear(kiosk, spoken(SAID))


def test_whisper_can_overrule_the_first_pass_in_every_field(kiosk, whisper):
    whisper.believes(RIVAL)
    (final,) = finals(hear(kiosk, spoken(SAID)))
    assert (final.text, final.slots) == (RIVAL, {"item": "copies"})
    assert [word.word for word in final.words] == RIVAL.split()
    assert final.alternatives[0].text == SAID


def test_the_first_pass_keeps_its_say(kiosk, whisper):
    whisper.believes(RIVAL, dataclasses.replace(TRUSTING, whisper=0.01), doubt=29.0)
    assert hear(kiosk, spoken(SAID))[-1].text == SAID


def test_whispers_doubt_rejects_a_result(kiosk, whisper):
    whisper.believes(SAID)
    assert texts(hear(kiosk, spoken(SAID))) == [SAID]
    whisper.believes("something else")
    ending = hear(kiosk, spoken(SAID))[-1]
    assert isinstance(ending, Rejected)
    assert ending.reason == "low_confidence"


@pytest.mark.parametrize("end", ["sure", "hopeless"])
def test_whisper_is_asked_only_within_the_range_of_doubt(kiosk, whisper, unaided, end):
    confidence = finals(unaided)[0].confidence
    limits = {"sure": (confidence, confidence + 1e-4), "hopeless": (confidence + 1e-4, confidence)}
    for limit, is_asked in zip(limits[end], (False, True), strict=True):
        whisper.believes(RIVAL, dataclasses.replace(TRUSTING, **{end: limit}))
        assert (content(hear(kiosk, spoken(SAID))) != content(unaided)) == is_asked
        assert bool(whisper.clips) == is_asked


def test_after_the_deadline_the_first_passs_result_stands(kiosk, whisper, unaided, caplog):
    whisper.believes(RIVAL, deadline=0.0)
    assert content(hear(kiosk, spoken(SAID))) == content(unaided)
    assert "raise accurate.deadline" in caplog.text


def test_a_sentence_that_is_negated_stays_refused(kiosk, whisper):
    whisper.believes("cancel my order")
    assert hear(kiosk, spoken("running/do not cancel my order"))[-1].reason == "out_of_grammar"


def test_whisper_hears_the_sentence_without_the_skipped_words_beside_it(kiosk, whisper):
    whisper.believes("cancel my order")
    (final,) = finals(hear(kiosk, spoken("running/hi cancel my order thanks")))
    margins = len(whisper.clips[0]) / RATE - (final.end - final.start)
    gap = min(max(run.start - final.end, final.start - run.end) for run in final.skipped)
    assert -0.01 < margins < 0.3 + gap + 0.01 < 0.6


def test_the_result_does_not_depend_on_the_chunks(kiosk, whisper):
    whisper.believes(RIVAL)
    audio = spoken(SAID)
    assert content(hear(kiosk, audio)) == content(hear(kiosk, audio, range(77, len(audio), 999)))
    np.testing.assert_array_equal(*whisper.clips)


def test_homophones_are_left_to_the_grammars_weights(kiosk, whisper):
    kiosk.set_grammar(jsgf="#JSGF V1.0; public <a> = /1/ too | /3/ two;")
    whisper.believes("too")
    assert texts(hear(kiosk, spoken("two"))) == ["two"]


@pytest.mark.parametrize(
    ("written", "doubt", "expected"),
    [
        ("Cancel my border.", 0.1, "cancel my border"),
        ("Cancel my ordur.", 0.1, "cancel my ordur"),  # not in the vocabulary
        ("Cancel my umbrella.", 0.1, "cancel my order"),
        ("Cancel my border.", 30.0, "cancel my order"),
        ("Cancel my order. Cancel my order. Cancel my order.", 0.1, "cancel my order"),
        ("Cancel my order. Thanks for watching everybody!", 0.1, "cancel my order"),
        ("♪ 。", 0.1, "cancel my order"),
        ("", 0.1, "cancel my order"),
    ],
)
@pytest.mark.slow
def test_in_dictation_whisper_proposes_words_that_must_fit_the_audio(
    dictating, whisper, written, doubt, expected
):
    whisper.believes(written, doubt=doubt)
    (final,) = finals(hear(dictating, breath("cancel my order")))
    assert [word.word for word in final.words] == expected.split() == final.text.split()
    assert all(a.start < a.end <= b.start for a, b in itertools.pairwise(final.words))


@pytest.mark.slow
def test_a_dictated_word_on_which_both_agree_is_surer(dictating, whisper):
    whisper.believes("Cancel my border.")
    (final,) = finals(hear(dictating, spoken("cancel my order")))
    assert [round(word.confidence, 2) for word in final.words] == [0.95, 0.95, 0.73]


def test_a_catalogs_items_follow_whisper_and_so_does_their_confidence(kiosk, whisper):
    kinds = {"thing": {"slots": {"item": {"head": True}}}}
    kiosk.set_grammar(catalog={"kinds": kinds, "lists": {"item": ["ticket", "ticked"]}})
    sure, doubting = ({"request": {"doubt": -3.0, "bias": bias}} for bias in (4.0, 0.0))
    found = []
    for text, confidence in (("one ticket please", sure), ("one ticked please", doubting)):
        weights = dataclasses.replace(TRUSTING, confidence=TRUSTING.confidence | confidence)
        whisper.believes(text, weights)
        (final,) = finals(hear(kiosk, spoken("one ticket please")))
        found.append((final.text, round(final.confidence, 2), final.items[0].slots["item"]))
    assert found == [("one ticket please", 0.98, "ticket"), ("one ticked please", 0.43, "ticked")]


@pytest.mark.slow
def test_japanese_is_scored_as_written_and_by_its_sound():
    recognizer, whisper = scripted(language="ja")
    with recognizer:
        recognizer.set_grammar(phrases=["切符", "チップ"])
        whisper.believes("ちっぷ")
        assert texts(hear(recognizer, np.concatenate([synthesised("切符"), hiss(1)]))) == ["チップ"]
    assert ["切符", "きっぷ", "キップ"] in whisper.asked


def test_the_shipped_weights_follow_a_sure_whisper_and_reject_what_it_doubts(kiosk, whisper):
    weights = dataclasses.replace(SHIPPED, hopeless=0.0, sure=1.1)
    kiosk.set_grammar(phrases=["go", "yes"])
    whisper.believes("no", weights)
    assert texts(hear(kiosk, spoken("no"))) == []
    kiosk.set_grammar(phrases=["no", "yes"])
    assert texts(hear(kiosk, spoken("no"))) == ["no"]


@pytest.fixture
def model(tmp_path):
    """The bundled one, without weights for the second opinion."""
    shutil.copytree(bundled_model("en"), tmp_path / "model", copy_function=os.symlink)
    (tmp_path / "model" / FILE).unlink()
    return ModelFolder(tmp_path / "model")


def test_a_model_without_weights_of_its_own_borrows_the_bundled_ones(model):
    assert OpinionWeights.of(model) == SHIPPED


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"format": 2}, "upgrade streamasr"),
        ({"whisper": float("nan")}, "whisper is nan"),
        ({"sure": "very"}, "damaged"),
        ({"confidence": {"result": {"luck": 1.0, "bias": 0.0}}}, "luck is unknown"),
        ({"confidence": {}}, "missing"),
    ],
)
def test_damaged_weights_are_refused(model, changes, complaint):
    TRUSTING.write(model.path)
    fields = json.loads((model.path / FILE).read_text())
    (model.path / FILE).write_text(json.dumps(fields | changes))
    with pytest.raises(ModelError, match=re.escape(complaint)):
        OpinionWeights.of(model)


@pytest.mark.slow
def test_a_named_folder_and_a_models_own_weights_are_used(model, tmp_path):
    """A Whisper with random weights doubts everything."""
    TRUSTING.write(model.path)
    whisper = {"model": write_whisper(tmp_path / "whisper"), "deadline": 600.0}
    config = load_config("accurate", model=model.path, accurate=whisper, bank={"workers": 1})
    with Recognizer(jsgf=JSGF, config=config) as recognizer:
        ending = hear(recognizer, spoken(SAID))[-1]
    assert (ending.reason, ending.heard) == ("low_confidence", SAID)
