"""Free text through the whole engine, on synthetic clips."""

import numpy as np
import pytest

from streamasr import GrammarError, Partial, Recognizer, load_config
from streamasr.audio import RATE
from tests.support.clips import clip, hiss, spoken
from tests.support.hearing import content, finals, hear, texts

pytestmark = pytest.mark.slow

ORDER = "cancel my order"


@pytest.fixture(scope="module")
def dictation():
    with Recognizer(config=load_config(endpoint={"max_utterance": 4.0})) as recognizer:
        yield recognizer


def test_without_a_grammar_any_words_are_heard_however_the_audio_is_cut(dictation):
    audio = spoken(ORDER, "two coffees please")
    events = hear(dictation, audio)
    assert texts(events) == [ORDER, "two coffees please"]
    first = finals(events)[0]
    assert (first.grammar, first.intent, first.slots) == ("dictation", None, {})
    assert [word.word for word in first.words] == ORDER.split()
    assert first.confidence > 0.5
    assert "cancel my" in [event.text for event in events if isinstance(event, Partial)]
    assert content(hear(dictation, audio, np.arange(700, len(audio), 700))) == content(events)
    assert hear(dictation, hiss(5, -40)) == []


def test_speech_that_never_pauses_is_cut_up_and_not_rejected(dictation):
    words = clip(ORDER)
    loud = np.flatnonzero(np.abs(words) > 0.02)
    found = finals(hear(dictation, np.tile(words[loud[0] : loud[-1] + RATE // 50], 10)))
    assert "max_utterance" in [final.endpoint for final in found]
    assert " ".join(final.text for final in found).split().count("order") == 10


def test_a_grammar_holds_free_text_and_dictation_is_a_grammar_by_name():
    jsgf = "#JSGF V1.0; public <say> = say <text> {note}; public <buy> = one ticket please;"
    with Recognizer(jsgf=jsgf, config="tiny") as recognizer:
        note, ticket = finals(hear(recognizer, spoken(f"say {ORDER}", "one ticket please")))
        assert (note.intent, note.text, note.slots) == ("say", f"say {ORDER}", {"note": ORDER})
        assert ticket.intent == "buy"
        assert texts(hear(recognizer, spoken(ORDER))) == []
        recognizer.set_grammar("dictation")
        assert texts(hear(recognizer, spoken(ORDER))) == [ORDER]
        endings = " | ".join(f"{word} <text> {word}" for word in ("a", "b", "c", "d", "e"))
        with pytest.raises(GrammarError, match="fewer places"):
            recognizer.set_grammar(jsgf=f"#JSGF V1.0; public <a> = {endings};")


def test_a_boosted_word_is_heard_though_the_model_lacks_it(tmp_path):
    (tmp_path / "own.txt").write_text("quesarito K EY S R IY T AX\n")
    config = load_config("tiny", lexicon=tmp_path / "own.txt", dictation={"phrases": ["Quesarito"]})
    with Recognizer(config=config) as recognizer:
        assert texts(hear(recognizer, spoken("one quesarito please"))) == ["one quesarito please"]


def test_what_cannot_be_dictated_is_refused_at_the_start():
    with pytest.raises(GrammarError, match="boosted '☃'"):
        Recognizer(config=load_config("tiny", dictation={"phrases": ["☃"]}))
    with pytest.raises(GrammarError, match="no bundled model for dictation"):
        Recognizer(config="tiny", language="ja")
