"""`streamasr serve` with its default workers, on TCP."""

import contextlib
import json
import socket
import subprocess
import time
import urllib.request

import pytest
import zmq
from websockets.sync.client import connect

from streamasr import Client, demo
from streamasr.audio.files import read_audio
from tests.support import PATIENCE, wait_until
from tests.support.clips import hiss, s16le
from tests.support.daemons import STREAMASR, plain_socket, receive_event
from tests.support.processes import OWN_CONSOLE, freeze, is_running, kill, press_ctrl_c, workers_of

pytestmark = pytest.mark.slow

ORDER = s16le(read_audio(demo.CLIP)) + s16le(hiss(2))
SLOTS = {"count": "1", "size": "large", "drink": "cappuccino", "milk": "soy"}


def records(process, event):
    for line in process.log:
        if line.startswith(b"{") and (record := json.loads(line))["event"] == event:
            yield record


class Served(subprocess.Popen):
    def __init__(self, folder, config, *arguments):
        (folder / "設定.toml").write_text(config, "utf-8")
        line = [*STREAMASR, "serve", "--grammar", demo.GRAMMAR, "--config", folder / "設定.toml"]
        line += ["--log-format=json", "--events=tcp://127.0.0.1:*", "--control=tcp://127.0.0.1:*"]
        self._log = folder / "log"
        with self._log.open("wb") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": log, "stderr": log}
            super().__init__([*line, *arguments], creationflags=OWN_CONSOLE, **pipes)

    @property
    def log(self):
        return self._log.read_bytes().split(b"\n")[:-1]


@contextlib.contextmanager
def serving(folder, *arguments, config=""):
    with Served(folder, config, *arguments) as process:
        try:
            deadline = time.monotonic() + 5 * PATIENCE  # it may be emulated
            while not any(records(process, "ready")) and process.poll() is None:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            assert process.poll() is None, process.log
            process.ready = next(records(process, "ready"))
            yield process
        finally:
            process.kill()


def next_event(subscriber, *types):
    while (event := receive_event(subscriber))["type"] not in types:
        pass
    return event


def order(process, subscriber):
    process.stdin.write(ORDER)
    process.stdin.flush()
    return next_event(subscriber, "final", "rejected").get("slots")


def test_piped_orders_reach_a_subscriber_and_lost_workers_are_replaced(folder):
    with (
        serving(folder, "--input", "-") as daemon,
        plain_socket(zmq.SUB, daemon.ready["events"], subscribe=b"") as subscriber,
    ):
        next_event(subscriber, "status")
        assert order(daemon, subscriber) == SLOTS
        for harm in (kill, freeze):
            workers = workers_of(daemon.pid)
            harm(workers[0])
            assert next_event(subscriber, "error")["code"] == "worker_lost"
            assert order(daemon, subscriber) == SLOTS
            assert not is_running(workers[0])
            assert len(workers_of(daemon.pid)) == len(workers)
        daemon.stdin.close()
        assert daemon.wait(PATIENCE) == 0


def test_even_a_frozen_worker_ends_with_its_parent(folder):
    with serving(folder, "--input", "none") as daemon:
        workers = workers_of(daemon.pid)
        freeze(workers[0])
        daemon.kill()
        wait_until(lambda: not any(map(is_running, workers)), "the workers' end")


def test_a_server_with_a_token_and_every_plugin_stops_cleanly(folder):
    (folder / "token").write_text(token := "0123456789abcdef", "utf-8")
    config = "".join(f"[plugins.{name}]\nport = 0\n" for name in ("vosk", "web", "wyoming"))
    arguments = ["--input", "none", "--token-file", folder / "token"]
    with serving(folder, *arguments, config=config) as daemon:
        wait_until(lambda: len(list(records(daemon, "plugin_listening"))) == 3)
        urls = {each["plugin"]: each["url"] for each in records(daemon, "plugin_listening")}
        with Client(daemon.ready["events"], daemon.ready["control"], token=token) as client:
            assert client.status()["source"] == "none"
        with connect(f"{urls['vosk']}?token={token}", proxy=None) as vosk:
            for message in ('{"config": {"sample_rate": 16000}}', ORDER):
                vosk.send(message)
            assert "cappuccino" in json.loads(vosk.recv(PATIENCE))["text"]
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for path, kind in [("health", "application/json"), ("kiosk.css", "text/css")]:
            with browser.open(f"{urls['web']}/{path}") as page:
                assert page.headers.get_content_type() == kind
        port = int(urls["wyoming"].rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), PATIENCE) as wyoming:
            wyoming.sendall(b'{"type": "describe"}\n')
            assert b'"info"' in wyoming.recv(100)
        workers = workers_of(daemon.pid)
        press_ctrl_c(daemon.pid)
        assert daemon.wait(PATIENCE) == 0
        assert workers
        assert not any(map(is_running, workers))
        assert all(line.startswith(b"{") and b'"warning"' not in line for line in daemon.log)


def test_a_taken_port_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        taken = f"--events=tcp://127.0.0.1:{holder.getsockname()[1]}"
        with pytest.raises(AssertionError, match="is taken"), serving(folder, taken):
            pass
