"""Real daemons on private endpoints: on a thread of the test, or as `streamasr serve`."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import zmq

from streamasr import Client, load_config
from streamasr.config.service import DEFAULT_CONTROL, DEFAULT_EVENTS
from tests.support import PATIENCE
from tests.support.clips import MENU

STREAMASR = [sys.executable, "-m", "streamasr"]
RESULTS = ("final", "rejected")


def endpoints_in(folder):
    return {"events": f"ipc://{folder}/events", "control": f"ipc://{folder}/control"}


def endpoint_flags(folder):
    return [f"--{name}={endpoint}" for name, endpoint in endpoints_in(folder).items()]


def write_menu(folder):
    (folder / "menu.txt").write_text("\n".join(MENU))
    return folder / "menu.txt"


def client_of(folder, **options):
    return Client(**endpoints_in(folder), **{"timeout": PATIENCE} | options)


def events_until(client, *types, **fields):
    """A client's events up to and including the first of these types with these fields."""
    events, deadline = [], time.monotonic() + PATIENCE
    while time.monotonic() < deadline and (event := client.receive(PATIENCE)):
        events.append(event)
        if event.type in types and fields.items() <= event.to_dict().items():
            return events
    raise AssertionError(f"no {types} with {fields} came; the last were {events[-5:]}")


def next_result(client):
    return events_until(client, *RESULTS)[-1]


@contextlib.contextmanager
def running_daemon(folder, daemon=None, **overrides):
    """A daemon in this process that listens for the menu. Its input is the `sound_card`."""
    from streamasr.daemon.server import Daemon

    settings = {"grammar": write_menu(folder), "bank": {"workers": 0}, "input": {"buffer": 600}}
    config = load_config(daemon=endpoints_in(folder) | (daemon or {}), **settings | overrides)
    with Daemon(config) as running:
        thread = threading.Thread(target=running.serve, daemon=True)
        thread.start()
        try:
            yield running
        finally:
            running.stop()
            thread.join(PATIENCE)


@contextlib.contextmanager
def serving(folder, *arguments, command="serve", **options):
    """`streamasr serve` as a process, which logs to `folder / "log"`."""
    line = [*STREAMASR, command, *endpoint_flags(folder), *map(str, arguments)]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(line, **{"stdin": subprocess.PIPE, "stderr": log} | options) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def descendants(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return children + [each for child in children for each in descendants(child)]


def started_by(function):
    """Its result, and the ids of the processes that it left running."""
    before = set(descendants(os.getpid()))
    return function(), sorted(set(descendants(os.getpid())) - before)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except FileNotFoundError, ProcessLookupError:
        return False


@contextlib.contextmanager
def plain_socket(kind, endpoint, **options):
    """What a program that knows only pyzmq would use."""
    with zmq.Context.instance().socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, 1000 * PATIENCE
        for name, value in options.items():
            setattr(socket, name, value)
        socket.connect(endpoint)
        yield socket


def receive_event(subscriber):
    topic, payload = subscriber.recv_multipart()
    event = json.loads(payload.decode("utf-8"))
    assert event["type"] == topic.decode()
    return event


@contextlib.contextmanager
def running_program(program, folder):
    """A client program as it is printed, but for its endpoints. It yields its output."""
    endpoints = endpoints_in(folder)
    program = program.replace("Client(", f"Client(**{endpoints}, ")
    program = program.replace(DEFAULT_EVENTS, endpoints["events"])
    (folder / "app.py").write_text(program.replace(DEFAULT_CONTROL, endpoints["control"]), "utf-8")
    command = [sys.executable, "-u", "app.py"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as app:
        alarm = threading.Timer(PATIENCE, app.kill)
        alarm.start()
        try:
            yield app.stdout
        finally:
            alarm.cancel()
            app.kill()
