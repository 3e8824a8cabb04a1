"""A real Dask scheduler with two worker processes, and local jobs, against plain runs."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from streamasr.cli import main
from tests.support.clips import MENU, clip_path
from tests.support.daemons import STREAMASR

pytestmark = pytest.mark.slow


@pytest.fixture
def manifest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{clip_path(text)}\t{text}\ttest" for text in MENU]
    Path("manifest.tsv").write_text("\n".join(["audio\ttext\tsplit", *rows]))
    Path("menu.txt").write_text("\n".join(MENU))
    return "manifest.tsv"


def transcribed(*options, midway=lambda process: None):
    files = [os.path.relpath(clip_path(text)) for text in MENU] * 25
    files.insert(5, "missing.wav")
    command = [*STREAMASR, "transcribe", "--json", "--grammar", "menu.txt", *options, *files]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        first = process.stdout.readline()
        midway(process)
        lines, complaints = [first, *process.stdout], process.stderr.read()
    assert process.returncode == 2
    assert "cannot read missing.wav" in complaints
    return [json.loads(line) | {"run": "", "time": 0} for line in lines]


def kill_a_job(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while len(jobs := children.read_text().split()) < 2:  # they are forked after the first file
        assert process.poll() is None
        time.sleep(0.01)
    os.kill(int(jobs[0]), signal.SIGKILL)


def test_files_give_the_same_events_anywhere_though_a_process_is_killed(cluster, manifest, capsys):
    address, workers = cluster
    plain = transcribed()
    assert [event["text"] for event in plain if event["type"] == "final"] == MENU * 25
    assert transcribed("--jobs", "2", midway=kill_a_job) == plain
    assert transcribed("--scheduler", address, midway=lambda _: workers[0].kill()) == plain

    assert main(["evaluate", manifest, "--scheduler", address, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["right"] == 100


def test_a_bad_address_is_named(manifest, capsys):
    assert main(["evaluate", manifest, "--scheduler", "nonsense://"]) == 2
    assert "no Dask scheduler answers at nonsense://" in capsys.readouterr().err
