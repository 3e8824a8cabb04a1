"""Control requests to a running daemon, and their effect on what it hears."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

from streamasr import DaemonError
from streamasr.audio.sources.source import Source
from streamasr.daemon.commands import MOST_COMPILES
from streamasr.engine.online.processor import StreamProcessor
from streamasr.events import event_from_dict
from tests.support import PATIENCE, wait_until
from tests.support.clips import clip, hiss, spoken
from tests.support.daemons import (
    client_of,
    events_until,
    next_result,
    plain_socket,
    running_daemon,
)

ORDER = "#JSGF V1.0; grammar shop; public <order> = one <item> {item} please; <item> = tea;"


@pytest.fixture
def daemon(sound_card, short_folder):
    with running_daemon(short_folder) as running:
        yield running


@pytest.fixture
def client(daemon, short_folder):
    with client_of(short_folder) as connected:
        yield connected


@pytest.fixture
def play(sound_card):
    return sound_card.microphone.play


def test_status_over_a_plain_req_socket(daemon):
    with plain_socket(zmq.REQ, daemon.sockets.control_endpoint) as requester:
        requester.send_json({"command": "status", "id": 7})
        reply = requester.recv_json()
    expected = {"ok": True, "id": 7, "run": daemon.run.id, "state": "listening", "dropped": 0}
    assert expected.items() <= reply.items()
    assert reply["grammars"] == [reply["grammar"]]
    assert reply["source"].startswith("USB Mic")


@pytest.mark.report("julius-speech/julius#66")
def test_screens_change_and_each_final_names_its_grammar(client, play):
    menu = client.status()["grammar"]
    client.load_grammar("confirm", phrases=["yes", "no"])
    play(spoken("cancel my order"))
    first = next_result(client)
    client.set_grammar("confirm")
    events_until(client, "status", grammar="confirm")
    play(spoken("yes"))
    second = next_result(client)
    assert [(first.text, first.grammar), (second.text, second.grammar)] == [
        ("cancel my order", menu),
        ("yes", "confirm"),
    ]
    assert client.unload_grammar(menu)["grammars"] == ["confirm"]


@pytest.mark.report("julius-speech/julius#66")
def test_a_switch_during_speech_loses_none_of_it(daemon, client, play, monkeypatch):
    client.set_grammar("confirm", phrases=["yes", "no"])
    client.load_grammar("screen", phrases=["two coffees please", "one ticket please"])
    feed = StreamProcessor.feed

    def switch_once_speech_began(stream, samples, playback):
        events = []
        for start in range(0, len(samples), 320):
            events += yield from feed(stream, samples[start : start + 320], playback)
            if stream.state == "speech":
                daemon.handle({"command": "set_grammar", "name": "screen"})
        return events

    monkeypatch.setattr(StreamProcessor, "feed", switch_once_speech_began)
    play(spoken("two coffees please"))
    final = next_result(client)
    assert (final.type, final.text, final.grammar) == ("final", "two coffees please", "screen")


@pytest.mark.report("julius-speech/julius#66")
def test_a_broken_grammar_is_refused_and_the_old_one_stays(client, play, short_folder, monkeypatch):
    (short_folder / "other.gram").write_text("#JSGF V1.0; grammar other; public <a> = yes;")
    monkeypatch.chdir(short_folder)
    for source in (
        {"jsgf": "#JSGF V1.0; grammar g; public <a> = (yes;"},
        {"jsgf": "#JSGF V1.0; grammar g; import <other.a>; public <b> = <a>;"},
        {"name": "other.gram"},
        {"phrases": []},
    ):
        with pytest.raises(DaemonError) as refusal:
            client.set_grammar(**source)
        assert "internal error" not in str(refusal.value)
    play(spoken("cancel my order"))
    assert next_result(client).text == "cancel my order"


@pytest.mark.report("alphacep/vosk-server#268")
def test_a_list_fills_a_rule_and_a_lexicon_overrides_a_guess(client, play):
    client.set_grammar(jsgf=ORDER)
    assert list(client.set_list("item", ["ticket", "quesarito"])["guessed"]) == ["quesarito"]
    play(spoken("one ticket please"))
    assert next_result(client).slots == {"item": "ticket"}
    lexicon = {"quesarito": "K EY S ER IY T OW"}
    reply = client.set_grammar(jsgf=ORDER, lists={"item": ["quesarito"]}, lexicon=lexicon)
    assert reply["guessed"] == {}


@pytest.mark.report("OHF-Voice/speech-to-phrase#53")
def test_compiling_stalls_neither_audio_nor_other_requests(daemon, client, play, monkeypatch):
    compiling, finish = [], threading.Event()
    load = daemon.recognizer.load_grammar

    def slow_load(name, **source):
        compiling.append(name)
        finish.wait(PATIENCE)
        return load(name, **source)

    monkeypatch.setattr(daemon.recognizer, "load_grammar", slow_load)
    names = [f"screen {n}" for n in range(MOST_COMPILES)]
    with ThreadPoolExecutor(MOST_COMPILES) as pool:
        replies = pool.map(lambda name: client.load_grammar(name, phrases=["yes"]), names)
        try:
            wait_until(lambda: len(compiling) == MOST_COMPILES)
            with pytest.raises(DaemonError, match="being compiled"):
                client.load_grammar("one more", phrases=["yes"])
            play(spoken("cancel my order"))
            assert next_result(client).text == "cancel my order"
            assert client.pause()["state"] == "paused"
        finally:
            finish.set()
        assert [reply["grammar"] for reply in replies] == names


@pytest.mark.report("alphacep/vosk-api#1399")
def test_a_prompt_heard_while_paused_is_dropped_even_if_it_is_still_buffered(
    daemon, client, play, monkeypatch
):
    client.pause()
    # The main loop stops reading, as on an overloaded machine, so the prompt piles up.
    with monkeypatch.context() as patch:
        patch.setattr(Source, "read", lambda *_: time.sleep(0.02))
        play(spoken("cancel my order"))
        wait_until(lambda: client.status()["lag"] > 2)
        assert client.resume()["state"] == "listening"
    play(spoken("two coffees please"))
    final = next_result(client)
    assert (final.text, final.utterance) == ("two coffees please", 1)
    assert final.start > 2


def test_a_pause_ends_open_speech_as_rejected(client, play):
    client.press()  # so that nothing else ends it
    play(clip("two coffees please"))
    speech = events_until(client, "speech")[-1]
    client.pause()
    result = next_result(client)
    assert (result.type, result.reason, result.utterance) == (
        "rejected",
        "paused",
        speech.utterance,
    )


def test_push_to_talk_hears_only_between_press_and_release(sound_card, short_folder):
    waits = dict.fromkeys(["complete", "extendable", "incomplete"], 10.0)
    with (
        running_daemon(short_folder, push_to_talk=True, endpoint=waits),
        client_of(short_folder) as client,
    ):
        sound_card.microphone.play(spoken("cancel my order"))
        client.press()
        sound_card.microphone.play(spoken("two coffees please", pause=0.3))
        client.release()
        replayed = client.replay(0)["events"]
    assert [event["text"] for event in replayed if event["type"] == "final"] == [
        "two coffees please"
    ]


def test_replay_gives_every_later_event_as_it_was_published(daemon, client, play):
    play(spoken("cancel my order"))
    live = events_until(client, "final")
    reply = client.replay(live[0].seq - 1)
    assert reply["complete"]
    replayed = [event_from_dict(data) for data in reply["events"]]
    assert replayed[: len(live)] == live
    everything = client.replay(0)["events"]
    assert [event["seq"] for event in everything] == list(range(1, len(everything) + 1))


def test_listeners_get_events_and_audio_and_may_call_back(daemon, client, play):
    blocks, replies = [], []

    def pause_on_final(event):
        if event.type == "final":
            replies.append(daemon.handle({"command": "pause"}))

    daemon.on_audio(blocks.append, "meter")
    daemon.on_event(pause_on_final, "app")
    daemon.on_event(lambda _: 1 / 0, "broken")
    play(np.concatenate([hiss(0.2), spoken("cancel my order")]))
    assert "broken" in events_until(client, "error", code="listener_failed")[-1].message
    assert wait_until(lambda: replies)[0]["state"] == "paused"
    wait_until(lambda: sum(block.seconds for block in blocks) > 2)


def test_an_app_sets_wake_phrases_and_opens_and_closes_the_window(client, play):
    with pytest.raises(DaemonError, match="set wake phrases first"):
        client.wake()
    assert "quesarito" in client.set_wake(["hey kiosk", "hello quesarito"], seconds=60)["guessed"]
    events_until(client, "status", state="asleep")
    play(spoken("cancel my order", "running/hey kiosk", "two coffees please"))
    events = events_until(client, "final")
    assert [event.phrase for event in events if event.type == "wake"] == ["hey kiosk"]
    assert events[-1].text == "two coffees please"
    assert client.sleep()["state"] == "asleep"
    assert client.wake()["state"] == "listening"
    with pytest.raises(DaemonError, match=r"wake\.seconds"):
        client.set_wake(["hello there"], seconds=0)
    assert client.status()["wake"] == ["hey kiosk", "hello quesarito"]
    client.sleep()
    client.set_wake([])
    play(spoken("cancel my order"))
    assert events_until(client, "final")[-1].text == "cancel my order"


def test_a_catalog_is_sent_beside_the_common_grammar(client, play):
    slots = {"food": {"head": True}}
    catalog = {"kinds": {"food": {"slots": slots}}, "lists": {"food": ["cheeseburger", "salad"]}}
    assert client.set_grammar("menu", catalog=catalog, also=["common"])["grammar"] == "menu"
    assert events_until(client, "status", active=("menu", "common"))[-1].grammar == "menu"
    play(spoken("running/twelve cheeseburgers", "cancel my order"))
    (item,) = next_result(client).items
    assert (item.count, item.slots) == (12, {"food": "cheeseburger"})
    assert next_result(client).grammar == "common"
    with pytest.raises(DaemonError, match=r"kinds\.food\.slots\.food\.list names no list"):
        client.set_grammar(catalog={"kinds": catalog["kinds"]})
    assert client.status()["active"] == ["menu", "common"]
