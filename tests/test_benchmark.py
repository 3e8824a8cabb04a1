"""That the scripts run, on synthetic clips. Nothing here judges speed."""

import argparse
import json
import os
import runpy
import subprocess
import sys

import pytest

from streamasr import demo
from tests.support import ROOT
from tests.support.clips import MENU, clip_path
from tests.support.daemons import write_menu

# Commands, their arguments, and values that those must give.
COMPARE = "orders.tsv --grammar orders.jsgf --noise kitchen.flac --snr 18 --streams 1 50"
COMMAND_LINES = [
    ("benchmark compare", COMPARE, {"manifest": "orders.tsv", "streams": "[1, 50]"}),
    ("benchmark latency", "a.tsv --grammar menu.jsgf --every 10", {"every": "10"}),
    ("benchmark timings", "menu.jsgf --config tiny", {"grammar": "menu.jsgf"}),
    ("benchmark changing-noise", "a.tsv --grammar a.jsgf --noises a.flac", {"labels": "a.tsv"}),
    ("benchmark figures", "corpora --only speed --every 9", {"only": "['speed']"}),
    ("soak", "--hours 24 --faults 100 --grammar-changes 1000", {"grammar_changes": "1000"}),
    ("data/gather-text", "a b --held-out a.tsv b.tsv --out text", {"out": "text"}),
    ("data/spell-out", "a.flac --grammar menu.jsgf --out slow", {"out": "slow"}),
    ("data/synthesise-english", "en cori.onnx a.tsv b.tsv --clips 9", {"clips": "9"}),
    ("data/synthesise-japanese", "ja --clips 3500", {"clips": "3500"}),
]


class _Parsed(BaseException):
    """Stops a script once it has read its arguments."""


@pytest.mark.parametrize(("command", "arguments", "expected"), COMMAND_LINES)
def test_command_lines_are_accepted(command, arguments, expected, monkeypatch):
    parse = argparse.ArgumentParser.parse_known_args

    def parse_and_stop(*given):
        raise _Parsed(*parse(*given))

    name, *part = command.split()
    script = ROOT / "scripts" / name
    assert os.access(script, os.X_OK)
    monkeypatch.setattr(argparse.ArgumentParser, "parse_known_args", parse_and_stop)
    monkeypatch.setattr(sys, "argv", [str(script), *part, *arguments.split()])
    monkeypatch.syspath_prepend(script.resolve().parent)
    with pytest.raises(_Parsed) as stopped:
        runpy.run_path(str(script), run_name="__main__")
    parsed, unknown = stopped.value.args
    assert ({key: str(getattr(parsed, key)) for key in expected}, unknown) == (expected, [])


def benchmark(*arguments):
    command = [sys.executable, ROOT / "scripts" / "benchmark", *arguments, "--config", "tiny"]
    return subprocess.check_output(command, text=True).splitlines()


@pytest.mark.slow
def test_grammar_changes_are_timed():
    lines = benchmark("timings", demo.GRAMMAR)
    assert [line.partition(": median")[0] for line in lines] == [
        "compile",
        "switch",
        "10,000 names",
        "switch language",
        "first dictation",
    ]


@pytest.mark.parametrize("header", ["audio\tslots\n", ""], ids=["manifest", "no header"])
@pytest.mark.slow
def test_changing_noise_counts_the_wrong_clips(header, tmp_path):
    rows = [f"{demo.CLIP}\t{json.dumps({'drink': drink})}\n" for drink in ("cappuccino", "tea")]
    (tmp_path / "labels.tsv").write_text(header + "".join(rows))
    options = ["--grammar", demo.GRAMMAR, "--noises", clip_path("um"), "--snr", "50"]
    lines = benchmark("changing-noise", tmp_path / "labels.tsv", *options, "--adaptation", "off")
    assert lines == ["off: 1 of 2 wrong in 0 min"]


@pytest.mark.slow
def test_both_systems_are_measured_and_plotted(short_folder):
    pytest.importorskip("pocketsphinx", reason="PocketSphinx needs a C compiler to install")
    rows = [f"{clip_path(text)},{text}" for text in MENU]
    (short_folder / "clips.csv").write_text(
        "\n".join(["audio,text", *rows, f"{clip_path('no')},no"])
    )
    command = [sys.executable, ROOT / "scripts" / "benchmark", "compare", "clips.csv", "--json"]
    command += ["--grammar", write_menu(short_folder), "--config", "tiny", "--seconds", "1"]
    command += ["--parts", "accuracy", "stages"]
    done = subprocess.run(command, cwd=short_folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ours, peer = map(json.loads, done.stdout.splitlines())
    assert (ours["right"], peer["right"], peer["system"]) == (75, 75, "PocketSphinx")
    assert {"network", "search"} < ours["stage_percent"].keys()
    assert (short_folder / "benchmark.png").read_bytes().startswith(b"\x89PNG")
