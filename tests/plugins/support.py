"""Daemons that run a plugin, and ways to talk to them."""

import contextlib
import json
import logging
import queue
import tempfile
from pathlib import Path

import pytest
import soxr
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from streamasr.audio import RATE
from tests.support import PATIENCE
from tests.support.clips import s16le, spoken
from tests.support.daemons import running_daemon
from tests.support.sound_card import SoundCard


@contextlib.contextmanager
def plugin_daemon(name, options=None, **overrides):
    """It listens for the menu on its `.microphone`, and its plugin on a free port at `.address`."""
    records, log = queue.Queue(), logging.getLogger("streamasr.plugins.api")
    handler = logging.Handler()
    handler.emit = records.put
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    plugins = {name: {"port": 0} | (options or {})}
    with (
        tempfile.TemporaryDirectory(prefix="asr") as folder,
        pytest.MonkeyPatch.context() as monkeypatch,
        SoundCard().installed(monkeypatch) as card,
        running_daemon(Path(folder), plugins=plugins, **overrides) as daemon,
    ):
        daemon.address = records.get(timeout=PATIENCE).fields["url"].partition("//")[2]
        daemon.microphone = card.microphone
        log.removeHandler(handler)
        yield daemon


def events_of(daemon, kind):
    events = daemon.handle({"command": "replay", "after": 0})["events"]
    return [event for event in events if event["type"] == kind]


def faults_of(daemon):
    return events_of(daemon, "error")


def pcm(*sentences, rate=RATE, pause=1.0):
    return s16le(soxr.resample(spoken(*sentences, pause=pause), RATE, rate))


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def socket_to(daemon, path="/", **options):
    patient = {"open_timeout": PATIENCE, "proxy": None, "max_queue": None}
    return connect(f"ws://{daemon.address}{path}", **patient | options)


def receive(socket):
    return json.loads(socket.recv(PATIENCE))


def closing_frame(socket, *messages):
    with pytest.raises(ConnectionClosed) as closed:
        for message in messages:
            socket.send(message)
        while True:
            socket.recv(PATIENCE)
    return closed.value.rcvd
