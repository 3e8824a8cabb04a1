"""The formats of `transcribe`, its progress, and `language-model` as a user runs them."""

import re
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import soundfile

from streamasr import Final, Word
from streamasr.audio import RATE
from streamasr.cli import main
from streamasr.cli.output.transcripts import FORMATS
from streamasr.util import progress
from tests.support.clips import MENU, clip_path, spoken


def lines(name, *words):
    timed = [Word(*word, 0.5) for word in words]
    final = Mock(
        Final, words=timed, text=" ".join(word.word for word in timed), source="a/my talk.wav"
    )
    return list(FORMATS[name][1]([SimpleNamespace(), final]))


def test_each_format_writes_its_times_and_keeps_text_as_text():
    words = ("fish", 3599.9996, 3600.5), ("&<b>", 3600.5, 3661.25)
    assert lines("srt", *words)[:4] == ["1", "01:00:00,000 --> 01:00:00,500", "fish", ""]
    assert lines("vtt", *words)[::5] == ["WEBVTT", "01:00:00.500 --> 01:01:01.250"]
    assert "&amp;&lt;b&gt;" in lines("vtt", *words)
    assert lines("ctm", *words)[1] == "my_talk 1 3600.50 60.75 &<b> 0.50"


def test_a_long_sentence_becomes_cues_of_two_short_lines():
    cues = "\n".join(lines("srt", *((f"word{k}", k / 9, (k + 1) / 9) for k in range(50))))
    texts = [cue.split("\n")[2:] for cue in cues.strip().split("\n\n")]
    assert all(len(text) <= 2 and max(map(len, text)) <= 42 for text in texts)
    assert re.findall(r"word(\d+)", cues) == list(map(str, range(50)))


@pytest.fixture
def menu(tmp_path):
    (tmp_path / "menu.txt").write_text("\n".join(MENU))
    return ["transcribe", "--config", "tiny", "--grammar", str(tmp_path / "menu.txt")]


def test_out_is_a_folder_for_many_files_and_a_bad_one_writes_nothing(menu, tmp_path):
    files = [str(clip_path(MENU[0])), "missing.wav"]
    assert main([*menu, *files, "--format", "vtt", "--out", str(tmp_path / "new")]) == 2
    [written] = (tmp_path / "new").iterdir()
    assert written.name == "one-ticket-please.vtt"
    assert re.fullmatch(rf"WEBVTT\n\n\S+ --> \S+\n{MENU[0]}\n\n", written.read_text())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.wav b.wav --format srt", "give --out"),
        ("a/x.wav b/x.flac --out c", "2 files would be written to c/x.txt"),
        ("a.wav --out ./a.wav", "would overwrite"),
        ("a.wav --jobs 0", "--jobs takes"),
    ],
)
def test_a_clash_is_refused_before_any_work(menu, capsys, arguments, cause):
    assert main([*menu, *arguments.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_long_file_shows_progress_beside_its_output(menu, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 1e-6)
    monkeypatch.setattr(progress, "LOG_INTERVAL_SECONDS", 0)
    soundfile.write(tmp_path / "long.wav", spoken(*MENU * 3)[: 20 * RATE], RATE)
    assert main([*menu, str(tmp_path / "long.wav"), "--out", str(tmp_path / "long.srt")]) == 0
    output, errors = capsys.readouterr()
    assert (output, "\nlong.wav:  75%" in errors, "\r" in errors) == ("", True, False)
    assert (tmp_path / "long.srt").read_text().split("\n")[2] == MENU[0]


def test_a_model_from_the_users_text_is_dictated_with(tmp_path, capsys):
    text, model = tmp_path / "text.txt", str(tmp_path / "own.arpa.gz")
    text.write_text("One quesarito, please. Cancel my order!\nTwo coffees.", "utf-16")
    assert main(["language-model", str(text), "--out", model]) == 0
    shown = capsys.readouterr()
    assert "8 words" in shown.out
    assert "quesarito" in shown.err
    options = ["--config", "tiny", "--language-model", model, "--format", "text"]
    assert main(["transcribe", *options, str(clip_path("one quesarito please"))]) == 0
    assert capsys.readouterr().out == "one quesarito please\n"


@pytest.mark.parametrize("word", ["<i>", "</font>", "{\\an8}", "a\\Nb", "&amp;", "-->"])
def test_subrip_markup_is_broken_by_an_invisible_character(word):
    text = lines("srt", (word, 0, 1), ("B&B<3", 1, 2))[2]
    assert word not in text
    assert text.replace("\u2060", "") == f"{word} B&B<3"
    assert text.endswith(" B&B<3")
