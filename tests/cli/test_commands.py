import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from streamasr.cli import build_parser, main
from streamasr.cli.output.display import describe
from streamasr.cli.serve import serve_config
from streamasr.daemon.logs import LogHandler
from streamasr.events import Error, Run
from tests.support import PATIENCE
from tests.support.clips import clip_path, hiss, spoken
from tests.support.daemons import STREAMASR, endpoint_flags, running_daemon, write_menu


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command in this process, and undo what `serve` does to a process."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "setswitchinterval", lambda _: None)
    monkeypatch.setattr("streamasr.daemon.logs.configure_logging", lambda _: LogHandler())

    def command(*arguments):
        status = main([str(argument) for argument in arguments])
        output = capsys.readouterr()
        return status, output.out.splitlines(), output.err.splitlines()

    return command


@pytest.fixture
def menu(short_folder):
    (short_folder / "light.toml").write_text("[bank]\nworkers = 0")
    return ["--grammar", write_menu(short_folder), "--config", short_folder / "light.toml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "see `streamasr --help`"),
        (["transcibe"], "invalid choice"),
        (["transcribe"], "see `streamasr transcribe --help`"),
        (["transcribe", "a.wav", "--language", "xx"], "invalid choice"),
        (["transcribe", "a.wav", "--sensitivity", "7"], "from 0.0 to 1.0"),
        (["transcribe", "a.wav", "--config", "no\nsuch"], "no config"),
        (["transcribe", "a.wav", "--grammar", "missing.jsgf"], "missing.jsgf"),
        (["control", "load_grammar", "menu"], "--phrases"),
        (["doctor", "--seconds", "0"], "give 1 to"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(arguments, cause, run):
    status, output, (complaint,) = run(*arguments)
    assert (status, output) == (2, [])
    assert cause in complaint


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--rate", "16"], "input.rate"),
        (["--events", "5570"], "not an endpoint"),
        (["--input", "missing.wav"], "missing.wav"),
        (["--device", "headset"], "no microphone matches"),
        (["--model", "missing-model"], "missing-model"),
        (["--lexicon", "missing.dict"], "missing.dict"),
        (["--plugin", "nonesuch"], "nonesuch"),
    ],
)
def test_a_daemon_that_cannot_start_says_why(arguments, cause, run, menu, short_folder, sound_card):
    status, _, (complaint,) = run("serve", *menu, *endpoint_flags(short_folder), *arguments)
    assert status == 2
    assert cause in complaint


def test_flags_beat_the_file(tmp_path):
    (tmp_path / "a.toml").write_text(
        "sensitivity = 0.1\npush_to_talk = true\n[input]\nrate = 8000\n[plugins.web]\nport = 1"
    )
    flags = f"serve --config {tmp_path}/a.toml --sensitivity 0 --input - --plugin web --plugin vosk"
    config = serve_config(build_parser().parse_args(flags.split()))
    assert (config.sensitivity, config.push_to_talk) == (0, True)
    assert (config.input.source, config.input.rate) == ("-", 8000)
    assert config.plugins == {"web": {"port": 1}, "vosk": {}}


@pytest.mark.report("alphacep/vosk-api#1075", "k2-fsa/sherpa-onnx#665")
def test_every_format_gives_the_same_words_and_a_bad_file_stops_no_other(run, menu, tmp_path):
    order = spoken("two coffees please")
    stereo = soxr.resample(order, 16000, 44100)[:, None] * [1, -1]
    files = [f"{tmp_path}/./{name}.wav" for name in ("mono", "cut", "café stereo", "float")]
    soundfile.write(files[0], order, 16000)
    (tmp_path / "cut.wav").write_bytes((tmp_path / "mono.wav").read_bytes()[:30])
    soundfile.write(files[2], stereo, 44100)
    soundfile.write(files[3], soxr.resample(order, 16000, 48000), 48000, "FLOAT")

    status, output, (complaint,) = run("transcribe", "--json", *menu, *files)
    assert status == 2
    assert files.pop(1) in complaint
    finals = [event for event in map(json.loads, output) if event["type"] == "final"]
    assert [(f["source"], f["text"]) for f in finals] == [(f, "two coffees please") for f in files]
    times = np.array([[(w["start"], w["end"]) for w in final["words"]] for final in finals])
    assert np.ptp(times, axis=0).max() <= 0.0301


@pytest.mark.report("cmusphinx/pocketsphinx-android#47")
def test_transcribe_tells_silence_from_speech_it_did_not_understand(run, menu, tmp_path):
    soundfile.write(tmp_path / "quiet.wav", hiss(1), 16000)
    files = [clip_path("cancel my order"), clip_path("unrelated"), tmp_path / "quiet.wav"]
    status, output, _ = run("transcribe", *menu, *files)
    assert status == 0
    assert "cancel my order" in output[0]
    assert "unrelated.flac" in output[1]
    assert "[rejected" in output[1]
    assert output[-1].endswith("quiet.wav: [no speech]")


@pytest.mark.slow
def test_a_closed_pipe_or_a_full_disk_gives_no_traceback(menu):
    command = [*STREAMASR, "transcribe", "--json", *menu, clip_path("cancel my order")]
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as closed, Path("/dev/full").open("w") as full:
        gone, failed = (
            subprocess.run(command, stdout=out, stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
            for out in (closed, full)
        )
    assert (gone.returncode, gone.stderr) == (141, "")
    assert failed.returncode == 2
    assert failed.stderr.endswith("No space left on device\n")
    assert failed.stderr.count("\n") == 1


def test_control_sends_each_request(run, sound_card, short_folder):
    def control(*arguments):
        status, (line,), _ = run("control", *endpoint_flags(short_folder), *arguments)
        assert status == 0
        return json.loads(line)

    grammar, items = short_folder / "shop", short_folder / "items.txt"
    grammar.write_text("#JSGF V1.0; grammar shop; public <a> = <item>; <item> = tea;", "utf-16")
    items.write_text("café\r\nquesarito\r\n", "cp1252")
    with running_daemon(short_folder):
        assert control("load_grammar", "shop", "--grammar", grammar)["grammar"] == "shop"
        assert (
            "quesarito"
            in control("set_list", "item", "--file", items, "--grammar", "shop")["guessed"]
        )
        assert control("set_grammar", "items", "--grammar", items)["grammar"] == "items"
        assert control("set_grammar", "--phrases", "yes", "no thanks")["ok"]
        assert "items" not in control("unload_grammar", "items")["grammars"]
        assert control("pause")["state"] == control("status")["state"] == "paused"
        assert control("replay", "--after", "1")["events"][0]["seq"] == 2
        status, _, (complaint,) = run(
            "control", "set_grammar", "nope", *endpoint_flags(short_folder)
        )
    assert status == 2
    assert "nope" in complaint


def test_devices(run, sound_card):
    line = "  0  USB Mic: Audio (hw:1,0)  (48000 Hz, up to 2 channels, default)"
    assert run("devices") == (0, [line], [])
    assert json.loads(run("devices", "--json")[1][0])["rate"] == 48000
    sound_card.plug_in()
    assert run("devices")[0] == 2


def test_doctor_passes_a_good_recording(run, menu, monkeypatch):
    monkeypatch.setattr("streamasr.cli.doctor._HIGHEST_LOAD", float("inf"))  # on any machine
    status, output, _ = run("doctor", *menu, "--input", clip_path("yes"))
    subjects = ["input", "level", "clipping", "noise", "recognizer", "CPU"]
    assert (status, [line.split()[:2] for line in output]) == (0, [["ok", s] for s in subjects])


@pytest.mark.slow
def test_doctor_explains_a_quiet_microphone_a_missing_one_and_a_slow_cpu(
    run, menu, sound_card, monkeypatch
):
    monkeypatch.setattr("streamasr.cli.doctor._HIGHEST_LOAD", 0.0)
    status, output, _ = run("doctor", *menu, "--seconds", "1")
    assert status == 1
    assert "raise the capture gain" in output[1]
    assert "close other programs" in output[-1]
    sound_card.plug_in()
    status, output, _ = run("doctor", *menu, "--model", "missing-model")
    assert status == 1
    assert "no microphone was found" in output[0]
    assert "missing-model" in output[1]


def test_text_cannot_drive_the_terminal():
    event = Run().event(Error, "mic", code="x", message="café\x1b[2J\n\u202e注文")
    assert describe(event) == r"[x] café\x1b[2J\n\u202e注文"


def test_help_loads_nothing_heavy():
    program = "import sys, streamasr.cli as c; c.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], timeout=PATIENCE) == b"False\n"
