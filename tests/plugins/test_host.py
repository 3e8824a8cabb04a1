"""Plugins that misbehave, installed as a user's own package would be."""

import re
import socket
import sys
import threading
from types import SimpleNamespace

import pytest

from streamasr import load_config
from streamasr.daemon import plugins
from streamasr.errors import ConfigError
from tests.plugins.support import closing_frame, faults_of, pcm, receive, socket_to
from tests.support import PATIENCE, ROOT, wait_until
from tests.support.clips import spoken
from tests.support.daemons import client_of, next_result, running_daemon, serving, write_menu

RUN = "import asyncio, sys, gate\nasync def run(daemon, options):\n    "
FAULTY = {
    "unimportable": ("raise ValueError('at import')", "plugin_failed", "at import"),
    "lacking": ("import not_there", "plugin_failed", "install faulty[lacking]"),
    "runless": ("", "plugin_failed", "run"),
    "early": (RUN + "raise ValueError('at start')", "plugin_failed", "at start"),
    "exiting": (RUN + "await asyncio.sleep(0.05); sys.exit(3)", "plugin_failed", "SystemExit(3)"),
    "stray": (
        RUN + "asyncio.get_running_loop().call_soon(int, 'x'); await asyncio.Future()",
        "plugin_failed",
        "goes on",
    ),
    "hung": (RUN + "gate.wait()", "plugin_stalled", "does not respond"),
    "hung_import": ("import gate; gate.wait()", "plugin_stalled", "does not respond"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(**sources):
        about = tmp_path / "faulty-1.dist-info"
        about.mkdir()
        (about / "METADATA").write_text("Name: faulty\nVersion: 1\nProvides-Extra: lacking\n")
        lines = [f"[{plugins.GROUP}]", *(f"{name} = plugin_{name}" for name in sources)]
        (about / "entry_points.txt").write_text("\n".join(lines))
        for name, source in sources.items():
            (tmp_path / f"plugin_{name}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)

    gate = threading.Event()
    monkeypatch.setitem(sys.modules, "gate", gate)
    yield install
    gate.set()


@pytest.mark.slow
def test_faulty_plugins_are_reported_and_recognition_goes_on(
    install, sound_card, short_folder, monkeypatch
):
    monkeypatch.setattr(plugins, "IMPORT_TIMEOUT", 0.2)
    monkeypatch.setattr(plugins, "PING_SECONDS", 0.05)
    install(**{name: source for name, (source, _, _) in FAULTY.items()})

    def is_reported(name):
        _, code, cause = FAULTY[name]
        messages = [fault["message"] for fault in faults_of(daemon) if fault["code"] == code]
        return any(text.startswith(f"plugin {name} ") and cause in text for text in messages)

    with (
        running_daemon(short_folder, plugins={name: {} for name in FAULTY}) as daemon,
        client_of(short_folder) as client,
    ):
        for name in FAULTY:
            wait_until(lambda name=name: is_reported(name), name)
        client.status()
        sound_card.microphone.play(spoken("cancel my order"))
        assert next_result(client).text == "cancel my order"


def test_a_taken_port_is_an_event(sound_card, short_folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = {"port": taken.getsockname()[1]}
        with running_daemon(short_folder, plugins={"wyoming": options}) as daemon:
            (fault,) = wait_until(lambda: faults_of(daemon))
    assert "already in use" in fault["message"]
    assert "[plugins.wyoming]" in fault["message"]


@pytest.mark.slow
def test_serve_runs_all_three_and_ends_cleanly_with_clients_connected(short_folder):
    names, log = ("web", "vosk", "wyoming"), short_folder / "log"
    (short_folder / "a.toml").write_text("".join(f"[plugins.{n}]\nport = 0\n" for n in names))
    flags = ["--config", short_folder / "a.toml", "--grammar", write_menu(short_folder)]

    def port_of(name):
        line = f"plugin={name} url=.*:([0-9]+)\n"
        return int(wait_until(lambda: re.search(line, log.read_text()))[1])

    with (
        serving(short_folder, "--input", "-", *flags) as process,
        socket_to(SimpleNamespace(address=f"127.0.0.1:{port_of('web')}"), "/stream") as page,
        socket.create_connection(("127.0.0.1", port_of("wyoming"))),
        socket.create_connection(("127.0.0.1", port_of("vosk"))),
    ):
        page.send(pcm("cancel my order"))
        while (event := receive(page))["type"] not in ("final", "rejected"):
            pass
        assert event["text"] == "cancel my order"
        process.terminate()
        closing_frame(page)
        assert process.wait(PATIENCE) == 0
    assert all(" level=info " in line for line in log.read_text().splitlines())
    assert "cancel" not in log.read_text()


def test_the_manuals_plugin_runs_and_is_cancelled_with_the_daemon(
    install, sound_card, short_folder
):
    manual = (ROOT / "docs" / "plugins.md").read_text()
    install(orders=manual.split("```python\n")[1].split("```")[0])
    path = short_folder / "orders.txt"
    with running_daemon(short_folder, plugins={"orders": {"path": str(path)}}):
        wait_until(path.exists)
        sound_card.microphone.play(spoken("one ticket please"))
        assert wait_until(path.read_text) == "one ticket please\n"
    wait_until(lambda: "streamasr-plugin-orders" not in [t.name for t in threading.enumerate()])


@pytest.mark.parametrize(
    ("tables", "remedy"),
    [
        ({"wbe": {}}, "did you mean 'web'"),
        ({"web": {"prot": 1}}, "plugins.web.*prot is an unknown key: did you mean 'port'"),
        ({"web": {}, "vosk": {"port": "2700"}}, r"\[plugins.vosk\].*a whole number"),
        ({"web": {"port": 70000}}, "0 to 65535"),
        ({"web": {"max_connections": 0}}, "1 to 1024"),
        ({"web": {"app": "no-such-folder"}}, "a folder that exists"),
        ({"web": {"token_file": "no-such-file"}}, "no-such-file"),
        ({"vosk": {"sample_rate": 16}}, "in Hz"),
        ({"web": {"host": "0.0.0.0"}}, "token_file, or set open"),
        ({"vosk": {"host": ""}}, "token_file, or set open"),
        ({"wyoming": {"host": "::"}}, "network: set open"),
    ],
)
def test_a_mistake_in_the_settings_stops_the_start(tables, remedy):
    with pytest.raises(ConfigError, match=remedy):
        plugins.PluginHost(load_config(plugins=tables))


def test_a_relative_path_starts_at_the_config_only_if_the_working_directory_lacks_it(
    tmp_path, monkeypatch
):
    for folder in ("site", "work"):
        (tmp_path / folder).mkdir()
    (tmp_path / "site" / "kiosk.toml").write_text('[plugins.web]\napp = "pages"\n')
    (tmp_path / "site" / "pages").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    config = load_config(tmp_path / "site" / "kiosk.toml")
    plugins.PluginHost(config)
    (tmp_path / "work" / "pages").write_text("a file, which is found first")
    with pytest.raises(ConfigError, match="a folder that exists"):
        plugins.PluginHost(config)


def test_the_network_needs_a_token_that_the_protocol_can_carry_or_the_open_flag(tmp_path):
    def check(name, **daemon):  # a host that is never started binds nothing
        plugins.PluginHost(load_config(plugins={name: {"host": "0.0.0.0"}}, daemon=daemon)).close()

    (tmp_path / "token").write_text("a" * 20)
    check("web", token_file=tmp_path / "token")
    check("wyoming", open=True)
    with pytest.raises(ConfigError, match="set open"):
        check("wyoming", token_file=tmp_path / "token")
