"""A daemon with no input of its own, as other people's clients and probes meet it."""

import asyncio
import json
import socket
import urllib.error
import urllib.request
from types import SimpleNamespace

import pytest
from websockets.exceptions import InvalidStatus

from streamasr import ConfigError, load_config
from streamasr.daemon.health import Health
from streamasr.events import Run, Status
from streamasr.plugins import discovery, wyoming
from tests.plugins.support import closing_frame, pcm, plugin_daemon, receive, socket_to
from tests.support import PATIENCE, ROOT, wait_until

SETTINGS = {"input": {"source": "none"}, "daemon": {"metrics": "0"}}


@pytest.fixture(scope="module")
def server():
    with plugin_daemon("vosk", **SETTINGS) as running:
        yield running


def get(address, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://{address}{path}", timeout=PATIENCE) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def test_the_health_route_is_on_the_plugins_port_and_on_that_of_the_metrics(server, monkeypatch):
    addresses = (server.address, f"127.0.0.1:{server._metrics.port}")
    wait_until(lambda: get(server.address, "/health")[0] == 200)
    assert {get(each, "/health") for each in addresses} == {(200, '{"status": "ok"}\n')}
    monkeypatch.setattr("streamasr.daemon.health._STALLED_SECONDS", -1)
    assert {get(each, "/health") for each in addresses} == {(503, '{"status": "stalled"}\n')}


def test_health_follows_the_main_loop_and_the_first_input():
    clock = SimpleNamespace(now=0.0)
    health = Health(lambda: clock.now)

    def after(source, state):
        levels = {"level_db": 0.0, "noise_db": 0.0, "lag": 0.0, "dropped": 0.0, "workers": 1}
        health(Run().event(Status, source, state=state, grammar="menu", **levels))
        return json.loads(health.answer()[1])["status"]

    assert health.answer() == (503, b'{"status": "starting"}\n')
    reports = [("mic", "paused"), ("other", "no_input"), ("mic", "no_input"), ("mic", "speech")]
    assert [after(*report) for report in reports] == ["ok", "ok", "no_input", "ok"]
    clock.now = 11
    assert health.answer()[0] == 503


def test_results_on_a_plugins_connection_are_counted(server):
    with socket_to(server) as vosk:
        vosk.send(pcm("cancel my order", rate=8000))
        assert receive(vosk)["text"] == "cancel my order"
    page = get(f"127.0.0.1:{server._metrics.port}", "/metrics")[1].splitlines()
    assert 'streamasr_events_total{type="final"} 1.0' in page
    assert "streamasr_confidence_count 1.0" in page


@pytest.mark.report("alphacep/vosk-server#102")
@pytest.mark.parametrize(
    ("start", "name"),
    [(b"\x1aE\xdf\xa3", "WebM"), (b"OggS\0", "Ogg"), (b"\0\0\0\x1cftypiso5", "MP4")],
)
def test_what_a_browser_records_is_refused_by_name(server, start, name):
    with socket_to(server) as vosk:
        frame = closing_frame(vosk, '{"config": {"sample_rate": 48000}}', start + bytes(100))
    assert (frame.code, frame.reason.partition(":")[0]) == (1008, f"the audio is {name}")


def test_a_local_origin_needs_no_port(server):
    for origin in ("http://localhost", "http://127.0.0.1"):
        with socket_to(server, origin=origin) as connection:
            assert connection.response.status_code == 101
    with pytest.raises(InvalidStatus), socket_to(server, origin="http://localhost.example.org"):
        pass


def test_the_containers_config_is_a_server():
    config = load_config(ROOT / "deploy" / "server.toml")
    assert (config.input.source, set(config.plugins)) == ("none", {"vosk", "web", "wyoming"})


def test_discovery_announces_the_listeners_address_until_it_stops(monkeypatch):
    calls = []

    class Zeroconf:
        """It sends nothing."""

        async def __aenter__(self):
            return self

        async def __aexit__(self, *_):
            calls.append("closed")

        async def async_register_service(self, info, **_):
            calls.append((info.type, info.parsed_addresses(), info.port))

    async def announce(listener):
        async with discovery.announced("_wyoming._tcp.local.", listener):
            calls.append("serving")

    monkeypatch.setattr("zeroconf.asyncio.AsyncZeroconf", Zeroconf)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        asyncio.run(announce(listener))
        service = ("_wyoming._tcp.local.", ["127.0.0.1"], listener.getsockname()[1])
    assert calls == [service, "serving", "closed"]
    with pytest.raises(ConfigError, match="zeroconf"):
        wyoming.Options(zeroconf=True)
