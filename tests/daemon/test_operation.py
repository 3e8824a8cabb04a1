"""Logs, metrics and systemd."""

import configparser
import dataclasses
import json
import logging
import shlex
import socket
import sys
import urllib.request

import pytest

from streamasr import DaemonError
from streamasr.cli import build_parser
from streamasr.config import DaemonConfig
from streamasr.daemon.health import Health
from streamasr.daemon.logs import EventLog, LineFormatter
from streamasr.daemon.metrics import Metrics
from streamasr.events import Error, Rejected, Run, Status
from tests.support import PATIENCE, ROOT, wait_until
from tests.support.clips import spoken
from tests.support.daemons import running_daemon

RUN = Run()
REJECTED = RUN.event(
    Rejected,
    "mic",
    **{"utterance": 1, "start": 0.0, "end": 1.0, "confidence": 0.1, "reason": "paused"},
    **{"text": "my secret", "grammar": "menu", "endpoint": "complete"},
)


def status(dropped):
    levels = {"level_db": -30.0, "noise_db": -60.0, "lag": 0.5, "dropped": dropped}
    return RUN.event(Status, "mic", state="paused", workers=2, grammar="menu", **levels)


def scrape(port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE) as response:
        return response.read().decode()


@pytest.mark.parametrize("transcripts", [False, True])
def test_what_was_said_is_logged_only_when_asked(transcripts, caplog):
    caplog.set_level(logging.INFO, "streamasr")
    EventLog(transcripts=transcripts)(REJECTED)
    line = json.loads(LineFormatter(as_json=True).format(caplog.records[0]))
    assert (line["event"], line["level"], line["reason"]) == ("rejected", "info", "paused")
    assert ("secret" in str(line)) == transcripts


@pytest.mark.parametrize("as_json", [False, True])
def test_text_cannot_forge_a_log_line_or_drive_a_terminal(as_json, caplog):
    message = 'a\nlevel=error "\x1b[2J\u202e'
    EventLog(transcripts=False)(RUN.event(Error, "mic", code="overflow", message=message))
    line = LineFormatter(as_json=as_json).format(caplog.records[0])
    assert line.isprintable()
    assert json.dumps(message) in line


def test_metrics_count_events_and_hold_no_transcript():
    metrics = Metrics(DaemonConfig(metrics="0"), Health())
    try:
        for event in (
            dataclasses.replace(status(1.5), state="asleep"),
            REJECTED,
            REJECTED,
            status(2.0),
        ):
            metrics(event)
        page = scrape(metrics.port)
        with pytest.raises(DaemonError, match="choose another port"):
            Metrics(DaemonConfig(metrics=str(metrics.port)), Health())
    finally:
        metrics.close()
    assert {
        'streamasr_events_total{type="rejected"} 2.0',
        'streamasr_rejections_total{reason="paused"} 2.0',
        'streamasr_state{streamasr_state="paused"} 1.0',
        "streamasr_dropped_audio_seconds_total 2.0",
        "streamasr_lag_seconds 0.5",
    } <= set(page.splitlines())
    assert "secret" not in page


def test_the_missing_metrics_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    with pytest.raises(DaemonError, match="`metrics` extra"):
        Metrics(DaemonConfig(metrics="0"), Health())


@pytest.mark.slow
def test_a_daemon_reports_to_systemd_and_prometheus(sound_card, short_folder, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(short_folder / "notify"))
        manager.settimeout(PATIENCE)
        monkeypatch.setenv("NOTIFY_SOCKET", str(short_folder / "notify"))
        with running_daemon(short_folder, daemon={"metrics": str(port)}):
            assert [manager.recv(99) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            sound_card.microphone.play(spoken("cancel my order"))
            wait_until(lambda: "streamasr_confidence_count 1.0" in scrape(port))


def test_the_systemd_unit_runs_a_valid_command_under_a_watchdog():
    unit = configparser.ConfigParser(interpolation=None, strict=False)
    unit.read(ROOT / "deploy" / "streamasr.service")
    service = unit["Service"]
    assert build_parser().parse_args(shlex.split(service["ExecStart"])[1:]).config
    assert (service["Type"], service["Restart"]) == ("notify", "always")
    assert int(service["WatchdogSec"]) > 2  # the daemon reports once a second
