"""Many inputs and connections in one daemon."""

import contextlib
import os
import signal

import numpy as np
import pytest
import soundfile

from streamasr.audio import RATE
from tests.plugins.support import closing_frame, pcm, pieces, plugin_daemon, receive, socket_to
from tests.support import wait_until
from tests.support.clips import MENU, clip_path, spoken
from tests.support.daemons import (
    client_of,
    descendants,
    events_until,
    is_running,
    serving,
    write_menu,
)


def final_text(socket):
    while (event := receive(socket))["type"] != "final":
        pass
    return event["text"]


def test_one_stream_too_many_is_refused_and_the_others_are_heard():
    with plugin_daemon("web", daemon={"max_streams": 6}) as daemon, contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket_to(daemon, "/stream")) for _ in range(6)]
        wait_until(lambda: daemon.handle({"command": "status"})["streams"] == 6)
        with socket_to(daemon, "/stream") as extra:
            frame = closing_frame(extra)
        assert (frame.code, "daemon.max_streams" in frame.reason) == (1013, True)
        for socket, text in zip(sockets, MENU * 2, strict=True):
            for piece in pieces(pcm(text), 1280):
                socket.send(piece)
        assert list(map(final_text, sockets)) == MENU * 2
        sockets[0].close()
        wait_until(lambda: daemon.handle({"command": "status"})["streams"] == 5)


@pytest.mark.slow
def test_each_input_has_its_own_events_and_can_be_paused_alone(short_folder):
    for name, text in (("left", MENU[0]), ("right", MENU[1])):
        soundfile.write(short_folder / f"{name}.wav", spoken(*[text] * 30), RATE)
    config = short_folder / "two.toml"
    config.write_text("[inputs.left]\nsource='left.wav'\n[inputs.right]\nsource='right.wav'\n")
    options = "--input", "-", "--config", config, "--grammar", write_menu(short_folder)
    with client_of(short_folder) as client, serving(short_folder, *options):
        events = events_until(client, "final", source="left", text=MENU[0])
        assert client.status()["sources"] == ["-", "left", "right"]
        client.request("pause", source="left")
        events += events_until(client, "status", source="left", state="paused")
        later = events_until(client, "final", source="right", text=MENU[1])
        later += events_until(client, "final", source="right", text=MENU[1])
    assert {event.type for event in later if event.source == "left"} <= {"status"}
    assert set(np.diff([event.seq for event in events + later])) == {1}


@pytest.mark.slow
def test_a_second_microphone_is_captured_apart_and_comes_back(short_folder, virtual_microphone):
    (short_folder / "two.toml").write_text("[inputs.door]\ndevice = 'pulse'\n")
    options = ["--device", "pulse", "--config", short_folder / "two.toml"]
    options += ["--grammar", write_menu(short_folder)]
    with (
        client_of(short_folder) as client,
        serving(short_folder, *options, env=virtual_microphone.environment) as process,
    ):
        events_until(client, "status", source="door")
        os.kill(max(descendants(process.pid)), signal.SIGKILL)
        events_until(client, "error", source="door", code="device_restored")
        virtual_microphone.say(clip_path(MENU[0]))
        heard = [events_until(client, "final")[-1] for _ in range(2)]
        assert {(final.source, final.text) for final in heard} == {
            ("door", MENU[0]),
            ("pulse", MENU[0]),
        }
        children = descendants(process.pid)
        os.kill(children[0], signal.SIGSTOP)
        process.kill()
    wait_until(lambda: not any(map(is_running, children)))
