"""Wake phrases and the listening window. The clips are synthetic."""

import json

import numpy as np
import pytest

from streamasr import StreamasrError, Wake
from streamasr.cli import main
from tests.support.clips import breath, clip_path, hiss, spoken
from tests.support.daemons import write_menu
from tests.support.hearing import checked, content, hear, texts

PHRASE, CLIP = "hey kiosk", "running/hey kiosk"


@pytest.fixture
def asleep(menu):
    menu.set_wake([PHRASE, "the mountains"], seconds=3)
    yield menu
    menu.set_wake([])


def wakes(events):
    return [event.phrase for event in events if isinstance(event, Wake)]


def test_nothing_is_heard_before_the_phrase(asleep):
    assert hear(asleep, spoken("cancel my order", "two coffees please")) == []


def test_a_phrase_is_spotted_in_running_speech(asleep):
    (wake,) = [event for event in hear(asleep, spoken("unrelated")) if isinstance(event, Wake)]
    assert wake.phrase == "the mountains"
    assert 0.5 < wake.start < wake.end < 1.8


def test_a_request_in_the_same_breath_is_heard_however_the_audio_is_cut(asleep):
    audio = breath("two coffees please", "running/hey kiosk cancel my order")
    events = hear(asleep, audio)
    assert (wakes(events), texts(events)) == ([PHRASE], ["cancel my order"])
    cuts = np.sort(np.random.default_rng(0).integers(len(audio), size=40))
    assert content(hear(asleep, audio, cuts)) == content(events)


def test_each_result_renews_the_window_until_it_closes(asleep):
    stream = asleep.stream()
    events = stream.feed(spoken(CLIP, *["cancel my order"] * 3))
    assert (texts(events), stream.state) == (["cancel my order"] * 3, "listening")
    events += stream.feed(hiss(4))
    assert stream.state == "asleep"
    events += stream.feed(spoken("two coffees please")) + stream.finish()
    assert len(texts(checked(events))) == 3


def test_the_phrase_is_no_request_while_the_window_is_open(asleep):
    events = hear(asleep, spoken(CLIP, CLIP, "cancel my order"))
    assert (wakes(events), texts(events)) == ([PHRASE] * 2, ["cancel my order"])


def test_closing_the_window_ends_an_open_utterance(asleep):
    stream, audio = asleep.stream(), spoken("two coffees please")
    events = stream.wake() + stream.feed(audio[:16000]) + stream.sleep()
    events += stream.feed(audio[16000:]) + stream.finish()
    assert checked(events)[-1].reason == "sleep"


@pytest.mark.parametrize("phrases", ["hey kiosk", [""], ["!!"], ["a" * 101], ["hey"] * 33, [7]])
def test_bad_phrases_are_refused_and_change_nothing(asleep, phrases):
    with pytest.raises(StreamasrError, match="wake"):
        asleep.set_wake(phrases)
    assert asleep.wake_phrases == (PHRASE, "the mountains")


def test_transcribe_takes_wake_phrases(tmp_path, capsys):
    flags = ["--grammar", str(write_menu(tmp_path)), "--config", "tiny", "--json", "--wake", PHRASE]
    assert main(["transcribe", *flags, *map(str, map(clip_path, (CLIP, "cancel my order")))]) == 0
    events = map(json.loads, capsys.readouterr().out.splitlines())
    assert [event["type"] for event in events if event["type"] in ("wake", "final")] == ["wake"]


def test_grammar_check_warns_of_a_short_phrase(tmp_path, capsys):
    main(["grammar", "check", str(write_menu(tmp_path)), "--wake", "Bob", "--wake", "hey kiosk"])
    warning = capsys.readouterr().out.partition("too short")[2]
    assert "Bob" in warning
    assert "hey kiosk" not in warning
