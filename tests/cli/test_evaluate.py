import json

import numpy as np
import pytest
import soundfile

from streamasr.cli import main
from streamasr.evaluation.accuracy import edit_distance
from tests.support.clips import clip_path


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [("abc", "abc", 0), ("abc", "", 3), ("", "ab", 2), ("abcd", "xbde", 3)],
)
def test_edit_distance(said, heard, errors):
    assert edit_distance(said, heard) == errors


def test_errors_are_counted_for_each_group(tmp_path, capsys):
    rows = [
        ("two coffees please", "2 coffees, please!", "a"),
        ("cancel my order", "Cancel my order", "a"),
        ("two coffees please", "cancel my order", "b"),
    ]
    lines = [f"{clip_path(said)}\t{text}\t{group}" for said, text, group in rows]
    (tmp_path / "list.tsv").write_text("\n".join(["audio\ttext\tspeaker", *lines]))
    options = ["--config", "tiny", "--by", "speaker", "--json"]
    assert main(["evaluate", str(tmp_path / "list.tsv"), *options]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert {line["name"]: (line["right"], line["word_errors"]) for line in lines} == {
        "speaker=a": (100, 0),
        "speaker=b": (0, 100),
        "all": (66.67, 33.33),
    }


def test_a_missing_split_names_the_others(tmp_path, capsys):
    (tmp_path / "list.csv").write_text(f"audio,text,split\n{clip_path('yes')},yes,dev\n")
    assert main(["evaluate", str(tmp_path / "list.csv")]) == 2
    assert "--split dev" in capsys.readouterr().err


def test_f0_is_scored_against_reference_files(tmp_path, capsys):
    soundfile.write(tmp_path / "buzz.wav", 0.5 * (np.arange(16000) % 100) / 100 - 0.25, 16000)
    (tmp_path / "buzz.reference").write_text("160\n" * 25 + "80\n" * 25)
    (tmp_path / "list.csv").write_text("audio\nbuzz.wav\n")
    assert main(["evaluate", str(tmp_path / "list.csv"), "--f0", "0.02", "--json"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [line["gross_errors"] for line in lines] == pytest.approx([50, 50], abs=8)
