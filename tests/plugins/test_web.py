import base64
import dataclasses
import http.client
import json
import re
import socket as sockets
from types import SimpleNamespace

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from streamasr import events
from streamasr.plugins import websocket
from tests.plugins.support import (
    closing_frame,
    faults_of,
    pcm,
    pieces,
    plugin_daemon,
    receive,
    socket_to,
)
from tests.support import PATIENCE, ROOT, wait_until
from tests.support.clips import s16le, spoken

PLUGIN = "web"
TEA = {"kinds": {"drink": {"names": ["tea"]}}}
TOKEN = "correct-horse-battery"


def until(socket, kind):
    messages = [receive(socket)]
    while messages[-1]["type"] != kind:
        messages.append(receive(socket))
    return messages


def ask(socket, command, **fields):
    socket.send(json.dumps({"command": command, **fields}))
    return until(socket, "reply")[-1]


def hear(socket, audio):
    """The finals of this audio."""
    for piece in pieces(audio, 3333):
        socket.send(piece)
    socket.send('{"command": "finish"}')
    return [message for message in until(socket, "reply") if message["type"] == "final"]


def get(daemon, path, **headers):
    connection = http.client.HTTPConnection(daemon.address, timeout=PATIENCE)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def refusal_of(daemon, path="/daemon", **options):
    with pytest.raises(InvalidStatus) as refused, socket_to(daemon, path, **options):
        pass
    return refused.value.response.status_code, refused.value.response.body.decode()


def test_the_daemons_events_and_control(daemon):
    with socket_to(daemon, "/daemon") as socket:
        reply = ask(socket, "set_grammar", name="confirm", phrases=["yes", "no"], id=7)
        assert (reply["ok"], reply["id"], daemon.recognizer.grammar) == (True, 7, "confirm")
        daemon.microphone.play(spoken("yes"))
        events = until(socket, "final")
        assert (events[-1]["text"], events[-1]["run"]) == ("yes", daemon.run.id)
        assert "scope" not in {event["type"] for event in events}
        assert ask(socket, "set_grammar", name="menu")["ok"]
        assert ask(socket, "unload_grammar", name="confirm")["ok"]


@pytest.mark.parametrize("path", ["/daemon", "/stream"])
def test_a_bad_request_is_refused_and_the_socket_stays(daemon, path):
    with socket_to(daemon, path) as socket:
        socket.send("{")
        assert "not JSON" in until(socket, "reply")[-1]["error"]
        assert "did you mean 'pause'" in ask(socket, "puase")["error"]
        assert "cannot name a file" in ask(socket, "set_grammar", path="menu.txt")["error"]
        assert "menu" in ask(socket, "set_grammar", name="nonesuch")["error"]
        assert ask(socket, "status")["grammar"] == "menu"


def test_a_stream_has_its_own_run_and_grammar(daemon):
    with socket_to(daemon, "/stream?rate=48000") as socket:
        (first,) = hear(socket, pcm("cancel my order", rate=48000))
        assert ask(socket, "set_grammar", name="confirm", phrases=["yes", "no"])["ok"]
        assert not ask(socket, "set_grammar", jsgf="public <a> = (")["ok"]
        (second,) = hear(socket, pcm("yes", rate=48000))
        assert daemon.recognizer.grammar == "menu"
        assert "send that to /daemon" in ask(socket, "replay", after=0)["error"]
    assert [(each["text"], each["grammar"], each["utterance"]) for each in (first, second)] == [
        ("cancel my order", "menu", 1),
        ("yes", "confirm", 2),
    ]
    assert first["run"] == second["run"] != daemon.run.id
    assert second["start"] > first["end"] + 1
    wait_until(lambda: daemon.recognizer.grammars == ("menu",))


def test_a_stream_has_its_own_catalog_companions_and_settings(daemon):
    kinds, lists = {"food": {"slots": {"food": {"head": True}}}}, {"food": ["cheeseburger"]}
    with socket_to(daemon, "/stream") as socket:
        assert ask(socket, "set_grammar", catalog={"kinds": kinds, "lists": lists}, also=["menu"])[
            "ok"
        ]
        found = hear(socket, pcm("running/twelve cheeseburgers", "cancel my order"))
        assert [(each["grammar"], len(each["items"])) for each in found] == [
            ("catalog", 1),
            ("menu", 0),
        ]
        assert ask(socket, "set_grammar", name="menu", sensitivity=0, timeout=1)["ok"]
        socket.send(pcm("cancel my order", pause=3))
        types = [each["type"] for each in until(socket, "no_answer")]
        assert "rejected" in types and "final" not in types
    with socket_to(daemon, "/stream") as other:
        assert len(hear(other, pcm("cancel my order"))) == 1


def test_a_paused_stream_stays_paused_over_a_change_of_grammar(daemon):
    with socket_to(daemon, "/stream") as socket:
        assert ask(socket, "pause")["state"] == "paused"
        ask(socket, "set_grammar", phrases=["yes"])
        assert hear(socket, pcm("yes")) == []
        ask(socket, "resume")
        assert len(hear(socket, pcm("yes"))) == 1


def test_the_scope_shows_a_tone_where_it_is(daemon):
    time = np.arange(16000) / 16000
    voice = sum(
        np.sin(2 * np.pi * 200 * k * time) * (0.03 if k == 9 else 0.001) for k in range(1, 10)
    )
    with socket_to(daemon, "/stream?scope=1") as socket:
        socket.send(s16le(voice))
        scope = until(socket, "scope")[-1]
    shades = np.frombuffer(base64.b64decode(scope["spectrum"]), np.uint8).reshape(-1, 64)
    assert len(shades) == len(scope["f0"]) == pytest.approx(100, abs=2)
    assert shades[50].argmax() in (31, 32)  # 1.8 kHz is the middle of the mel scale
    assert scope["f0"][50] == pytest.approx(200, abs=4)
    assert scope["level_db"] == pytest.approx(-33.4, abs=0.5)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("/stream?rate=x", "a number"), ("/stream?rate=nan", "in Hz"), ("/other", "/daemon")],
)
def test_a_bad_address_is_explained(daemon, path, cause):
    with socket_to(daemon, path) as socket:
        assert cause in closing_frame(socket).reason
    assert faults_of(daemon) == []


def test_a_page_that_stops_reading_is_dropped(daemon, monkeypatch):
    monkeypatch.setattr(websocket, "SEND_TIMEOUT", 0.2)
    long_reply = json.dumps({"command": "status", "id": "x" * 2**20})
    with socket_to(daemon, "/daemon", max_queue=1) as socket, pytest.raises(ConnectionClosed):
        for _ in range(200):
            socket.send(long_reply)


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1"])
def test_pages_of_other_sites_are_refused(daemon, origin):
    status, text = refusal_of(daemon, origin=origin)
    assert (status, "add that to origins" in text) == (403, True)


def test_a_name_that_was_pointed_at_loopback_is_refused(daemon):
    host, port = daemon.address.split(":")
    assert get(daemon, "/kiosk", Host=f"localhost:{port}")[0] == 200
    assert get(daemon, "/kiosk", Host=f"other.example:{port}")[0] == 403
    renamed = SimpleNamespace(address="other.example")  # the socket below is what connects
    link = sockets.create_connection((host, int(port)))
    status, text = refusal_of(renamed, sock=link, origin="http://other.example")
    assert (status, "add it to hosts" in text) == (403, True)


def test_a_token_listed_sites_and_an_app_folder(tmp_path):
    app = tmp_path / "app"
    app.mkdir()
    (tmp_path / "token").write_text(TOKEN)
    (app / "index.html").write_text("mine")
    (app / ".hidden").write_text("private")
    (app / "link").symlink_to(tmp_path / "token")
    options = {"app": app, "origins": ["https://*.example/"], "hosts": ["kiosk.example"]}
    with plugin_daemon("web", options, daemon={"token_file": tmp_path / "token"}) as daemon:
        for path in ("/daemon", "/stream", "/daemon?token=wrong", "/daemon?token=%C3%A9"):
            assert refusal_of(daemon, path)[0] == 401
        with socket_to(daemon, f"/daemon?token={TOKEN}", origin="https://shop.example") as socket:
            assert ask(socket, "status")["ok"]
        bearer = {"Authorization": f"Bearer {TOKEN}"}
        with socket_to(daemon, "/stream", additional_headers=bearer) as socket:
            assert ask(socket, "status")["ok"]
        assert get(daemon, "/app/", Host="kiosk.example") == (200, "mine")
        for name in ("../token", "%2e%2e/token", f"{tmp_path}/token", "link", ".hidden", "%00"):
            assert get(daemon, f"/app/{name}")[0] == 404


def test_a_connection_has_wake_phrases_of_its_own(daemon):
    with socket_to(daemon, "/stream") as socket, socket_to(daemon, "/stream") as other:
        assert ask(socket, "set_wake", phrases=["one quesarito please"])["ok"]
        assert hear(socket, pcm("cancel my order")) == []
        assert len(hear(other, pcm("cancel my order"))) == 1
        assert ask(socket, "wake")["ok"]
        assert len(hear(socket, pcm("cancel my order"))) == 1


def test_a_press_outlasts_the_first_grammar(daemon):
    with socket_to(daemon, "/stream") as socket:
        ask(socket, "press")
        ask(socket, "set_grammar", phrases=["yes no"])
        socket.send(pcm("yes", "no", pause=1.5))
        socket.send('{"command": "release"}')
        results = [each for each in until(socket, "reply") if "endpoint" in each]
    assert [(each["text"], each["endpoint"]) for each in results] == [("yes no", "released")]


def test_a_plain_request_tells_why_a_socket_would_be_refused_but_not_to_other_sites(tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    with plugin_daemon("web", {"token_file": tmp_path / "token"}) as daemon:
        paths = ("/daemon", "/stream?token=wrong", f"/stream?token={TOKEN}")
        assert [get(daemon, path)[0] for path in paths] == [401, 401, 426]
        assert {get(daemon, path, Origin="https://other.example")[0] for path in paths} == {403}


def test_each_socket_shows_and_parses_with_its_own_grammar(daemon):
    with socket_to(daemon, "/stream") as stream, socket_to(daemon, "/daemon") as shared:
        ask(stream, "set_grammar", name="own", phrases=["up", "down"], also=["common"])
        ask(shared, "set_grammar", name="tea", catalog=TEA | {"data": {"tea": 3}})
        assert ask(stream, "get_grammar")["phrases"] == ["up", "down"]
        assert ask(shared, "get_grammar")["catalog"] == TEA
        winners = [ask(stream, "parse", text=text)["grammar"] for text in ("down", "start over")]
        assert winners == ["own", "common"]
        assert ask(shared, "parse", text="two teas")["items"][0]["count"] == 2
        assert not ask(shared, "parse", text="down")["matched"]
        assert "no grammar is called" in ask(shared, "get_grammar", name="lost")["error"]


def test_the_clients_types_declare_every_field_of_the_events():
    declared = (ROOT / "plugins" / "web" / "client" / "streamasr.d.ts").read_text()
    kinds = (events.Status, events.Final, events.Rejected, events.Wake, events.Item, events.Tag)
    names = {field.name for kind in kinds for field in dataclasses.fields(kind)}
    assert names - set(re.findall(r"^  (\w+):", declared, re.MULTILINE)) == set()
