"""`transcribe` on one channel of a call, and on samples with no header."""

import numpy as np
import pytest
import soundfile
import soxr

from streamasr import load_config
from streamasr.audio import RATE
from streamasr.audio.sources.inputs import open_input
from streamasr.cli import main
from tests.support.clips import MENU, s16le, spoken


@pytest.fixture
def transcribe(tmp_path, capsys):
    def run(*arguments, config=""):
        (tmp_path / "menu.txt").write_text("\n".join(MENU))
        (tmp_path / "c.toml").write_text(f"grammar = 'menu.txt'\n[bank]\nworkers = 0\n{config}")
        options = ["--format", "text", "--config", tmp_path / "c.toml"]
        main(["transcribe", *map(str, [*options, *arguments])])
        return capsys.readouterr()

    return run


@pytest.mark.report("alphacep/vosk-api#485")
def test_one_channel_alone(tmp_path, transcribe):
    speakers = [spoken(words, pause=3)[: 3 * RATE] for words in MENU[:2]]
    soundfile.write(call := tmp_path / "call.wav", np.stack(speakers, axis=1), RATE)
    assert transcribe(call, "--channel", 2).out == f"{MENU[1]}\n"
    assert transcribe(call, config="[input]\nchannel = 1").out == f"{MENU[0]}\n"
    assert "it has 2 channels" in transcribe(call, "--channel", 3).err
    soundfile.write(mono := tmp_path / "mono.wav", speakers[0], RATE)
    out, err = transcribe(mono, "--channel", 2)
    assert (out, "has one channel" in err) == (f"{MENU[0]}\n", True)


def test_a_headerless_file_is_read_at_the_rate_given(tmp_path, transcribe):
    (raw := tmp_path / "go.raw").write_bytes(s16le(soxr.resample(spoken(MENU[2]), RATE, 44100)))
    assert transcribe(raw, "--rate", 44100) == (f"{MENU[2]}\n", "")
    assert "read at 16000 Hz: give --rate" in transcribe(raw).err


def test_serve_plays_a_headerless_file_too(tmp_path):
    (raw := tmp_path / "go.pcm").write_bytes(bytes(1600))
    with open_input(load_config(input={"source": raw, "rate": 8000}).input) as source:
        assert sum(block.seconds for block in source) == pytest.approx(0.1)
