"""Microphones and subscribers that misbehave, and a kiosk that talks."""

import threading
import time

import numpy as np
import pytest
import zmq

from tests.support import PATIENCE, wait_until
from tests.support.clips import clip, echo_of, hiss, spoken
from tests.support.daemons import (
    client_of,
    events_until,
    next_result,
    plain_socket,
    receive_event,
    running_daemon,
)
from tests.support.sound_card import FakeDevice

pytestmark = pytest.mark.slow

HALF_AN_ORDER = clip("two coffees please")[:14000]


def stall(daemon):
    """Hold up the daemon's recognition until the returned event is set."""
    stalled, finish = threading.Event(), threading.Event()
    daemon.runner.call_soon(lambda: stalled.set() or finish.wait(PATIENCE))
    stalled.wait(PATIENCE)
    return finish


@pytest.mark.report("spatialaudio/python-sounddevice#627")
def test_an_unplugging_mid_word_is_reported_and_survived(sound_card, short_folder):
    with running_daemon(short_folder), client_of(short_folder) as client:
        sound_card.microphone.play(HALF_AN_ORDER)
        sound_card.microphone.plugged = False
        cut_off = next_result(client)
        events_until(client, "status", state="no_input")
        assert (cut_off.type, cut_off.reason) == ("rejected", "device_lost")

        returned = FakeDevice(sound_card.microphone.name)
        sound_card.devices = [FakeDevice("Speaker", channels=0), returned]
        sound_card.default.device = [1, 0]
        events_until(client, "error", code="device_restored")
        returned.play(spoken("cancel my order"))
        final = next_result(client)
        errors = [e["code"] for e in client.replay(0)["events"] if e["type"] == "error"]
    assert (final.text, final.utterance) == ("cancel my order", cut_off.utterance + 1)
    assert final.start > cut_off.end + 1  # the clock ran on meanwhile
    assert errors == ["device_lost", "device_restored"]


@pytest.mark.report("spatialaudio/python-sounddevice#97")
def test_an_overflow_is_published_and_the_next_command_is_right(sound_card, short_folder):
    with running_daemon(short_folder), client_of(short_folder) as client:
        sound_card.microphone.play(HALF_AN_ORDER)
        sound_card.microphone.play(hiss(1), overflow=True)
        events_until(client, "error", code="overflow")
        assert next_result(client).reason == "overflow"
        sound_card.microphone.play(spoken("cancel my order"))
        assert next_result(client).text == "cancel my order"
        assert client.status()["dropped"] > 0


@pytest.mark.report("spatialaudio/python-sounddevice#97")
def test_a_stall_drops_audio_says_so_and_the_next_command_is_right(sound_card, short_folder):
    with (
        running_daemon(short_folder, input={"buffer": 4.0}) as daemon,
        client_of(short_folder) as client,
    ):
        finish = stall(daemon)
        sound_card.microphone.play(hiss(5))
        wait_until(lambda: client.status()["dropped"] >= 4)
        assert client.status()["lag"] < 4.1
        finish.set()
        events_until(client, "error", code="overload")
        wait_until(lambda: client.status()["lag"] < 0.5)
        sound_card.microphone.play(spoken("cancel my order", pause=0.3))
        assert next_result(client).text == "cancel my order"


def test_overload_sheds_decoders_before_audio_and_takes_them_back(sound_card, short_folder):
    with (
        running_daemon(short_folder, input={"buffer": 60.0}) as daemon,
        client_of(short_folder) as client,
    ):
        finish = stall(daemon)
        sound_card.microphone.play(np.r_[spoken("cancel my order"), hiss(20)])
        finish.set()
        events_until(client, "error", code="decoders_shed")
        final = next_result(client)
        assert (final.text, final.decoder) == ("cancel my order", "learned/noisy/normal")
        sound_card.microphone.play(hiss(31))
        events_until(client, "error", code="decoders_restored")
        sound_card.microphone.play(spoken("cancel my order"))
        assert next_result(client).decoder != final.decoder
        assert client.status()["dropped"] == 0


@pytest.mark.report("zeromq/pyzmq#52")
def test_a_stuck_subscriber_loses_events_and_a_reader_does_not(sound_card, short_folder):
    with (
        running_daemon(short_folder) as daemon,
        plain_socket(zmq.SUB, daemon.sockets.events_endpoint, subscribe=b"") as reader,
        plain_socket(zmq.SUB, daemon.sockets.events_endpoint, subscribe=b"", rcvhwm=1) as stuck,
    ):
        stuck_at, seen = receive_event(stuck)["seq"], [receive_event(reader)["seq"]]
        for _ in range(20):
            for _ in range(200):
                daemon.report("test", "x" * 500)
            seen += [receive_event(reader)["seq"] for _ in range(200)]
        assert seen == list(range(seen[0], seen[0] + len(seen)))
        while (seq := receive_event(stuck)["seq"]) == stuck_at + 1 and seq <= seen[-1]:
            stuck_at = seq
        assert seq > stuck_at + 1
        missed = daemon.handle({"command": "replay", "after": stuck_at})
        assert (missed["complete"], missed["events"][0]["seq"]) == (True, stuck_at + 1)
    (notice,) = [event for event in missed["events"] if event.get("code") == "subscriber_stalled"]
    assert f"from seq {stuck_at + 1}:" in notice["message"]


@pytest.mark.parametrize("jump", [86400, -86400])
def test_a_clock_jump_is_reported_and_changes_no_result(
    jump, sound_card, short_folder, monkeypatch
):
    with running_daemon(short_folder), client_of(short_folder) as client:
        sound_card.microphone.play(spoken("one ticket please"))
        before, clock = next_result(client), time.time
        monkeypatch.setattr(time, "time", lambda: clock() + jump)
        assert f"{jump:+} s" in events_until(client, "error", code="clock_jump")[-1].message
        with client_of(short_folder) as newcomer:
            sound_card.microphone.play(spoken("cancel my order"))
            after = next_result(newcomer)  # and not the order from before it came
        assert client.replay(0)["complete"]
    assert (after.text, after.start - before.start) == (
        "cancel my order",
        pytest.approx(30, abs=29),
    )


def barge_in():
    """The kiosk talks and prompts; then it prompts again while a customer orders over it."""
    playback = spoken("unrelated", "cancel my order", "say cancel my order", pause=1.8)
    start = len(playback) - len(clip("say cancel my order")) - round(1.8 * 16000)
    customer = np.zeros_like(playback)
    order = clip("two coffees please")
    customer[start : start + len(order)] = order
    heard = echo_of(playback, gain=0.6) + customer + hiss(len(playback) / 16000, seed=3)
    return np.stack([heard, playback], axis=1)


@pytest.mark.parametrize("playback_channel", [2, None])
@pytest.mark.report("alphacep/vosk-api#1399")
def test_only_the_playback_signal_keeps_a_prompt_from_being_obeyed(
    playback_channel, sound_card, short_folder
):
    wiring = {"channel": 1, "playback_channel": playback_channel, "buffer": 600}
    with running_daemon(short_folder, input=wiring), client_of(short_folder) as client:
        sound_card.microphone.play(barge_in())
        first = events_until(client, "final")[-1]
    assert first.text == ("two coffees please" if playback_channel else "cancel my order")
