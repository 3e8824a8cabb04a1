"""`streamasr serve` as a process, with its real workers."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
import zmq

from streamasr import demo
from tests.support import PATIENCE, ROOT, wait_until
from tests.support.clips import MENU, clip, clip_path, s16le, spoken
from tests.support.daemons import (
    STREAMASR,
    client_of,
    descendants,
    endpoint_flags,
    endpoints_in,
    events_until,
    is_running,
    next_result,
    plain_socket,
    receive_event,
    serving,
    write_menu,
)

pytestmark = pytest.mark.slow

DEMO_SLOTS = {"count": "1", "size": "large", "drink": "cappuccino", "milk": "soy"}


def subscriber_of(folder, **options):
    return plain_socket(zmq.SUB, endpoints_in(folder)["events"], subscribe=b"", **options)


def megabytes_of(pid):
    """Proportional size, which counts the libraries that processes share only once."""
    return int(re.search(r"Pss:\s+(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) / 1024


def send(daemon, audio):
    daemon.stdin.write(s16le(audio))
    daemon.stdin.flush()


def test_an_order_into_the_virtual_microphone_reaches_plain_pyzmq(virtual_microphone, short_folder):
    options = ["--grammar", demo.GRAMMAR, "--device", "pulse", "--log-format", "json"]
    with (
        subscriber_of(short_folder) as subscriber,
        serving(short_folder, *options, env=virtual_microphone.environment) as daemon,
    ):
        events = [receive_event(subscriber)]
        for _ in range(3):  # a starved machine loses audio; the daemon says so, and we repeat
            virtual_microphone.say(demo.CLIP)
            events.append(receive_event(subscriber))
            while events[-1]["type"] not in ("final", "rejected"):
                events.append(receive_event(subscriber))
            if events[-1]["type"] == "final" or not any(e["type"] == "error" for e in events):
                break
        megabytes = sum(map(megabytes_of, [daemon.pid, *descendants(daemon.pid)]))
        daemon.terminate()
        assert daemon.wait(PATIENCE) == 0
    final = events[-1]
    assert (final["type"], final["source"]) == ("final", "pulse")
    assert (final["intent"], final["slots"]) == ("order", DEMO_SLOTS)
    assert [event["seq"] - events[0]["seq"] for event in events] == list(range(len(events)))
    assert megabytes < 600
    log = (short_folder / "log").read_text()
    logged = {line["event"] for line in map(json.loads, log.splitlines())}
    assert {"microphone opened", "ready", "final"} <= logged
    assert "cappuccino" not in log


def test_piped_audio_is_finished_and_published_before_the_exit(short_folder):
    options = ["--grammar", write_menu(short_folder), "--input", "-"]
    listen = [*STREAMASR, "listen", "--json", *endpoint_flags(short_folder)]
    with (
        subprocess.Popen(listen, stdout=subprocess.PIPE) as listener,
        serving(short_folder, *options) as daemon,
    ):
        try:
            listener.stdout.readline()
            daemon.communicate(s16le(spoken(*MENU)[:-19000]), PATIENCE)  # ends with the last word
            assert daemon.returncode == 0
            events = map(json.loads, listener.stdout)
            results = (event for event in events if event["type"] in ("final", "rejected"))
            assert [next(results)["text"] for _ in MENU] == MENU
        finally:
            listener.send_signal(signal.SIGINT)
    assert listener.returncode == 0


def test_the_demo_without_a_microphone_plays_its_clip(short_folder):
    (short_folder / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    options = {"env": os.environ | {"PYTHONPATH": str(short_folder)}, "stdout": subprocess.PIPE}
    with serving(short_folder, command="demo", **options) as daemon:
        shown = daemon.communicate(timeout=PATIENCE)[0].decode()
    assert daemon.returncode == 0
    assert "Cannot listen to you: PortAudio is not installed" in shown
    assert "synthetic" in shown
    assert "size='large'" in shown
    assert (short_folder / "log").read_text() == ""


@pytest.mark.report("zeromq/pyzmq#102")
def test_each_signal_ends_speech_and_workers_and_frees_the_endpoints(short_folder):
    options = ["--grammar", write_menu(short_folder), "--input", "-"]
    with subscriber_of(short_folder, rcvhwm=1), client_of(short_folder) as client:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGKILL):
            with serving(short_folder, *options, start_new_session=True) as daemon:
                events_until(client, "status", run=client.status()["run"])
                workers = descendants(daemon.pid)
                assert len(workers) >= 2
                send(daemon, clip("two coffees please")[:14000])
                events_until(client, "speech")
                # A terminal sends Ctrl-C to the whole group.
                (os.killpg if number == signal.SIGINT else os.kill)(daemon.pid, number)
                status = daemon.wait(PATIENCE)
            wait_until(lambda pids=workers: not any(map(is_running, pids)), "the workers to end")
            if number != signal.SIGKILL:
                assert status == 0
                assert next_result(client).reason == "shutdown"
                assert "Traceback" not in (short_folder / "log").read_text()


def test_a_worker_that_stalls_mid_word_is_reported_and_replaced(short_folder):
    options = ["--grammar", write_menu(short_folder), "--input", "-"]
    with client_of(short_folder) as client, serving(short_folder, *options) as daemon:
        order = spoken("two coffees please")
        send(daemon, order[:14000])
        events_until(client, "speech")
        stalled = descendants(daemon.pid)
        for worker in stalled:
            os.kill(worker, signal.SIGSTOP)
        try:
            send(daemon, order[14000:])
            events = events_until(client, "final", "rejected")
        finally:
            for worker in filter(is_running, stalled):
                os.kill(worker, signal.SIGKILL)
        assert "worker_lost" in [event.code for event in events if event.type == "error"]
        assert events[-1].utterance == 1
        send(daemon, spoken("cancel my order"))
        assert events_until(client, "final")[-1].text == "cancel my order"
        assert client.status()["workers"] == len(stalled)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_worker_is_replaced_while_no_audio_comes(short_folder, fate):
    options = ["--grammar", write_menu(short_folder), "--input", "-"]
    with client_of(short_folder) as client, serving(short_folder, *options) as daemon:
        events_until(client, "status")
        lost, kept = descendants(daemon.pid)
        os.kill(lost, fate)
        (new,) = wait_until(lambda: set(descendants(daemon.pid)) - {lost, kept})
        os.kill(new, signal.SIGKILL)  # most likely while it starts
        events_until(client, "error", code="worker_lost")
        send(daemon, spoken("cancel my order"))
        assert next_result(client).text == "cancel my order"
        assert (is_running(lost), is_running(kept), client.status()["workers"]) == (False, True, 2)


def test_a_log_on_a_full_disk_is_reported_once_and_recognition_goes_on(short_folder):
    options = ["--grammar", write_menu(short_folder), "--input", "-", "--config", "tiny"]
    with (
        Path("/dev/full").open("w") as full,
        client_of(short_folder) as client,
        serving(short_folder, *options, stderr=full) as daemon,
    ):
        assert "No space left" in events_until(client, "error", code="log_failed")[-1].message
        send(daemon, spoken("cancel my order"))
        events = events_until(client, "final")
        events += events_until(client, "status")
        assert "error" not in [event.type for event in events]


def test_the_latency_benchmark(short_folder):
    (short_folder / "order.flac").symlink_to(clip_path("cancel my order"))
    (short_folder / "clips.tsv").write_text("audio\norder.flac\norder.flac\n")
    command = [
        STREAMASR[0],
        ROOT / "scripts" / "benchmark",
        "latency",
        short_folder / "clips.tsv",
        "--json",
    ]
    command += ["--grammar", write_menu(short_folder), "--every", "2"]
    figures = json.loads(subprocess.check_output(command, timeout=PATIENCE))
    assert (figures["clips"], figures["finals"]) == (1, 1)
    assert figures["median_ms"] > 0  # no result can come before its last word has been played


@pytest.mark.report("alphacep/vosk-api#83")
def test_two_hours_with_long_silences_and_every_kind_of_fault():
    command = [STREAMASR[0], ROOT / "scripts" / "soak", "--hours", "2", "--every", "150"]
    figures = json.loads(subprocess.check_output([*command, "--faults=5", "--grammar-changes=200"]))
    assert (figures["failed"], len(figures["faults"])) == ([], 5)
    assert figures["errors"] == {"worker_lost": 2}
    assert figures["replayed"] > 0
