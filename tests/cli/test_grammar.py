import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from streamasr.cli import main

MENU = "grammar menu; public <order> = (six | fix) quesarito <digit> {count};"


@pytest.fixture(autouse=True)
def menu(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("menu.jsgf").write_text(MENU)


def test_check_shows_guesses_samples_and_sound_alikes(capsys):
    assert main(["grammar", "check", "menu.jsgf", "--samples", "22"]) == 0
    shown = capsys.readouterr().out
    assert "  quesarito  K " in shown
    assert "  six quesarito two  -> order count=2\n" in shown
    assert "  fix / six  (one phone apart)\n" in shown


def test_json_with_a_lexicon_and_a_list(capsys):
    Path("words.txt").write_text("quesarito = case a rita\n")
    Path("digits.txt").write_text("# Sizes\n12\n")
    flags = ["--lexicon", "words.txt", "--list", "digit=digits.txt", "--json"]
    assert main(["grammar", "check", "menu.jsgf", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["name"], report["guessed"]) == ("menu", {})
    assert [sample["slots"] for sample in report["samples"]] == [{"count": "12"}] * 2
    assert report["sound_alike"] == [{"distance": 1, "first": "fix", "second": "six"}]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "broken.jsgf"], "broken.jsgf:1:17: "),
        (["check", "absent.jsgf"], "no such file"),
        (["check", "menu.jsgf", "--lexicon", "menu.jsgf"], "menu.jsgf:1: "),
        (["check", "menu.jsgf", "--list", "digit"], "RULE=FILE"),
        (["check", "menu.jsgf", "--samples", "-1"], "from 0 to"),
        ([], "ACTION"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capsys, arguments, message):
    Path("broken.jsgf").write_text("public <a> = (go;")
    assert main(["grammar", *arguments]) == 2
    shown, complaint = capsys.readouterr()
    assert (shown, complaint.count("\n")) == ("", 1)
    assert message in complaint


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "ISO8859-1"])
@pytest.mark.report("dialogos-project/dialogos#22")
def test_accents_survive_an_ascii_locale(encoding):
    text = f"#JSGF V1.0 {encoding.removesuffix('-sig')};\r\npublic <a> = café;\r\n"
    Path("menu.jsgf").write_bytes(text.encode(encoding))
    script = "from streamasr.cli import main; main(['grammar', 'check', 'menu.jsgf', '--json'])"
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    shown = subprocess.check_output([sys.executable, "-c", script], env=ascii_only)
    assert json.loads(shown)["samples"][0]["text"] == "café"
