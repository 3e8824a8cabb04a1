"""Whatever a client sends, it gets an answer or a refusal, and the daemon has no fault."""

import contextlib
import json
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed

from streamasr.protocol.messages import COMMANDS
from tests.plugins.support import faults_of, plugin_daemon, receive, socket_to
from tests.support import PATIENCE

pytestmark = pytest.mark.slow

TELLING = [0, 1, 2, 3, -1, 16000, 44100.5, 1e308, 10**30, float("nan"), "", "yes", "menu", "en"]
TELLING += ["\ud800", "\0", "寿司", "16000", "public <a> = yes | <b>;", ["yes", ""], {"b": ["no"]}]
VALUES = st.sampled_from(TELLING) | st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)
GRAMMAR = ["name", "jsgf", "phrases", "lists", "lexicon"]
AUDIO = st.binary(max_size=9) | st.just(b"\x00\x70\x00\x90" * 1500)
QUICK = settings(max_examples=60)


def objects(keys, values=VALUES):
    return st.dictionaries(st.sampled_from(keys), values, max_size=3)


@pytest.fixture(scope="module")
def daemon(request):
    with plugin_daemon(request.param) as running:
        yield running


def converse(daemon, path, messages, last):
    """The replies up to the one with an `id`, or to the close."""
    with socket_to(daemon, path) as client, contextlib.suppress(ConnectionClosed):
        for message in [*messages, last]:
            client.send(message if isinstance(message, bytes) else json.dumps(message))
        while (reply := receive(client)).get("id") != "last":
            assert "internal error" not in reply.get("error", "")
    assert client.close_code in (1000, 1008)
    assert faults_of(daemon) == []


CONFIGS = objects(["sample_rate", "phrase_list", "words", "max_alternatives", "model"])


@pytest.mark.parametrize("daemon", ["vosk"], indirect=True)
@QUICK
@given(st.lists(AUDIO | objects(["config", "reset", "eof"], CONFIGS | VALUES), max_size=3))
def test_vosk(daemon, messages):
    converse(daemon, "/", messages, {"eof": 1})


REQUESTS = st.builds(
    lambda command, fields: {"command": command} | fields,
    st.sampled_from([*COMMANDS, "finish"]),
    objects([*GRAMMAR, "rule", "items", "source", "after", "id"]),
)


@pytest.mark.parametrize("daemon", ["web"], indirect=True)
@QUICK
@given(st.sampled_from(["/daemon", "/stream"]), st.lists(AUDIO | REQUESTS | VALUES, max_size=3))
def test_web(daemon, path, messages):
    converse(daemon, path, messages, {"command": "status", "id": "last"})


FORMAT = {"rate": 16000, "width": 2, "channels": 1}
EVENTS = st.tuples(
    st.sampled_from(["describe", "ping", "transcribe", "audio-start", "audio-chunk", "audio-stop"]),
    objects([*FORMAT, "name", "language", "context", "text"], VALUES | objects(GRAMMAR)),
    AUDIO,
)


@pytest.mark.parametrize("daemon", ["wyoming"], indirect=True)
@QUICK
@given(st.lists(EVENTS, max_size=4))
def test_wyoming(daemon, events):
    host, port = daemon.address.split(":")
    with socket.create_connection((host, int(port)), PATIENCE) as client:
        for kind, data, payload in [*events, ("ping", {"text": "last"}, b"")]:
            header = {"type": kind, "data": FORMAT | data, "payload_length": len(payload)}
            client.sendall(json.dumps(header).encode() + b"\n" + payload)
        replies = b""
        while b'"last"' not in replies and (more := client.recv(1 << 16)):
            replies += more
    assert b'"last"' in replies or b'"type": "error"' in replies
    assert faults_of(daemon) == []
