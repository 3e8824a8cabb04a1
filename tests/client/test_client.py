import asyncio
import contextlib
import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import zmq

from streamasr import Client, DaemonError
from streamasr.daemon import journal
from tests.support import PATIENCE
from tests.support.clips import hiss, spoken
from tests.support.daemons import (
    client_of,
    endpoints_in,
    events_until,
    next_result,
    running_daemon,
)

ORDER = "#JSGF V1.0; grammar shop; public <order> = one <item> {item} please; <item> = tea;"


def report(daemon, *messages):
    """Publish error events, and return once they are out."""
    for message in messages:
        daemon.report("test", message)
    daemon.handle({"command": "resume"})


def miss(daemon, *messages):
    """Publish events that never reach the client's socket."""
    with mock.patch.object(daemon.sockets, "publish", return_value=True):
        report(daemon, *messages)


def messages_in(events):
    return [event.message for event in events if event.type == "error"]


@pytest.mark.slow
def test_a_client_gets_all_since_it_was_made_and_nothing_older(sound_card, short_folder):
    with running_daemon(short_folder) as daemon:
        report(daemon, "before")
        time.sleep(1)
        with client_of(short_folder) as client:
            report(daemon, "at once")  # before the subscription can have reached the daemon
            assert messages_in(events_until(client, "error", message="at once")) == ["at once"]


def test_missed_events_are_fetched_once_and_in_order(sound_card, short_folder):
    with running_daemon(short_folder) as daemon, client_of(short_folder) as client:
        events = events_until(client, "status")
        miss(daemon, "first", "second")
        report(daemon, "third", "fourth")
        events += events_until(client, "error", message="fourth")
        report(daemon, "fifth")
        events += events_until(client, "error", message="fifth")
    assert messages_in(events) == ["first", "second", "third", "fourth", "fifth"]
    assert [event.seq - events[0].seq for event in events] == list(range(len(events)))


@pytest.mark.slow
def test_events_that_are_gone_are_reported(sound_card, short_folder, monkeypatch):
    monkeypatch.setattr(journal, "MOST_EVENTS", 1)
    with running_daemon(short_folder) as daemon, client_of(short_folder) as client:
        events_until(client, "status")
        miss(daemon, "first", "second")
        report(daemon, "third")
        assert events_until(client, "error")[-1].code == "events_lost"


def test_a_client_outlives_a_restart_and_sets_the_daemon_up_again(sound_card, short_folder):
    with client_of(short_folder) as client:
        with running_daemon(short_folder):
            client.load_grammar("confirm", phrases=iter(["yes", "no"]))
            client.load_grammar("dropped", phrases=["six"])
            client.unload_grammar("dropped")
            client.set_grammar(jsgf=ORDER)
            client.set_list("item", ["ticket"])
            before = client.status()
        with running_daemon(short_folder) as second:
            events_until(client, "status", run=second.run.id, seq=1)
            sound_card.microphone.play(spoken("one ticket please"))
            assert next_result(client).slots == {"item": "ticket"}
            assert sorted(client.status()["grammars"]) == sorted(before["grammars"])
            client.pause()
        with running_daemon(short_folder):
            client.set_grammar("confirm")  # with no event read since the restart
            after = client.status()
    assert (after["grammar"], after["state"]) == ("confirm", "paused")


def test_a_catalog_its_settings_and_its_companions_are_restored(sound_card, short_folder):
    catalog = {"kinds": {"food": {"slots": {"food": {"head": True}}}}, "lists": {"food": ["pie"]}}
    with client_of(short_folder) as client:
        with running_daemon(short_folder):
            client.load_grammar("food", catalog=catalog)
            client.set_list("food", [{"value": "B1", "say": ["cheeseburger"]}], grammar="food")
            client.set_grammar("food", timeout=2)
            client.set_grammar("food", also=["common"])
        with running_daemon(short_folder):
            status = client.status()
            assert status["active"] == ["food", "common"]
            sound_card.microphone.play(
                np.concatenate([hiss(3), spoken("running/twelve cheeseburgers")])
            )
            assert events_until(client, "no_answer", "final")[-1].type == "no_answer"
            assert next_result(client).items[0].slots == {"food": "B1"}
            assert client.pause(source=status["source"])["state"] == "paused"
            with pytest.raises(DaemonError, match="elsewhere"):
                client.resume(source="elsewhere")


@pytest.mark.slow
def test_a_request_that_timed_out_is_not_delivered_later(sound_card, short_folder):
    with client_of(short_folder, timeout=0.1) as impatient:
        with pytest.raises(DaemonError, match=r"no daemon answers.*streamasr serve"):
            impatient.pause()
        with running_daemon(short_folder), client_of(short_folder) as client:
            events_until(client, "status")
            assert client.status()["state"] == "listening"


def test_a_daemon_that_dies_over_a_request_is_an_error(short_folder):
    with zmq.Context.instance().socket(zmq.ROUTER) as router, client_of(short_folder) as client:
        router.bind(endpoints_in(short_folder)["control"])
        threading.Thread(target=lambda: router.recv_multipart() and router.close(0)).start()
        with pytest.raises(DaemonError, match="did not reply"):
            client.status()


def test_async_commands_events_and_cancelling(sound_card, short_folder):
    async def kiosk(daemon):
        async with client_of(short_folder) as client:
            await client.set_grammar(phrases=["yes", "no"])
            with pytest.raises(DaemonError):
                await client.set_grammar("missing")
            for _ in range(3):
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(client.receive(), 0.01)
            await asyncio.to_thread(report, daemon, "after the cancelling")
            await asyncio.to_thread(sound_card.microphone.play, spoken("yes"))
            events = []
            async for event in client:
                events.append(event)
                if event.type == "final":
                    break
            return events

    with running_daemon(short_folder) as daemon:
        events = asyncio.run(asyncio.wait_for(kiosk(daemon), PATIENCE))
    assert messages_in(events) == ["after the cancelling"]
    assert events[-1].text == "yes"


def test_closing_ends_an_iteration_on_another_thread(short_folder):
    client = client_of(short_folder)
    threading.Timer(0.1, client.close).start()
    assert list(client) == []


def test_requests_that_cannot_be_sent(short_folder):
    with client_of(short_folder) as client:
        with pytest.raises(DaemonError, match="give its text"):
            client.set_grammar(jsgf=Path("menu.jsgf"))
        with pytest.raises(DaemonError, match="over 4 MB"):
            client.set_list("item", ["x" * 5_000_000])
    with (
        Client(endpoints_in(short_folder)["events"], None) as listener,
        pytest.raises(DaemonError, match="only listens"),
    ):
        listener.status()


def test_a_client_loads_neither_numba_nor_portaudio(short_folder):
    program = f"""
import sys, streamasr
streamasr.Client(**{endpoints_in(short_folder)}).receive(0)
print(*sorted({{"numba", "numpy", "sounddevice", "pydantic", "chardet"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], timeout=PATIENCE) == b"\n"
