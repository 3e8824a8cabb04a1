"""Keeping utterances, and reviewing them."""

import csv
import errno
import json
import os
import threading

import numpy as np
import pytest

from streamasr import Error, Recognizer, StreamasrError, load_config
from streamasr.capture.folder import CaptureFolder
from streamasr.cli import main
from tests.support import PATIENCE, wait_until
from tests.support.clips import MENU, hiss, spoken
from tests.support.hearing import hear, texts

EVENTS = [{"type": "rejected", "heard": "hello"}]


def recognizer(folder, **capture):
    config = load_config("tiny", capture={"folder": folder, **capture})
    return Recognizer(phrases=MENU, config=config)


def test_misses_are_kept_grouped_and_tried_again(tmp_path, capsys):
    kept, said = (
        tmp_path / "kept",
        ["running/twelve cheeseburgers"] * 2 + ["cancel my order", "unrelated"],
    )
    with recognizer(kept, below=0.0) as keeping:
        for words in said:
            hear(keeping, spoken(words, pause=2))
    captures = list(CaptureFolder(kept).captures())
    assert [(c.events[0]["type"], c.events[-1]["type"]) for c in captures] == [
        ("speech", "rejected")
    ] * 3
    assert kept.stat().st_mode & 0o077 == 0
    CaptureFolder(kept).set_label(captures[0].name, "twelve cheeseburgers")
    CaptureFolder(kept).set_label(captures[2].name, "")

    (tmp_path / "new.txt").write_text("twelve cheeseburgers\ncancel my order\n")
    new, manifest = ["--grammar", str(tmp_path / "new.txt"), "--config", "tiny"], tmp_path / "m.csv"
    assert main(["review", str(kept), *new, "--json", "--manifest", str(manifest)]) == 0
    twice, once = map(json.loads, capsys.readouterr().out.splitlines())
    assert (twice["count"], twice["would_pass"]) == (2, ["twelve cheeseburgers"] * 2)
    assert ("mountains" in once["heard"], once["would_pass"]) == (True, [])
    with manifest.open(encoding="utf-8") as file:
        assert [row["labelled"] for row in csv.DictReader(file)] == ["yes", "no", "yes"]
    assert main(["evaluate", str(manifest), *new, "--json", "--fail-under", "60"]) == 0
    assert json.loads(capsys.readouterr().out)["rejected"] == 0


def test_a_doubtful_result_is_kept_too_and_nothing_by_default(tmp_path):
    with recognizer(tmp_path / "kept", below=1.0) as keeping:
        hear(keeping, spoken("cancel my order"))
    assert [each.heard for each in CaptureFolder(tmp_path / "kept").captures()] == [
        "cancel my order"
    ]
    assert load_config().capture.folder is None


def test_the_oldest_go_first_and_no_other_file_is_touched(tmp_path):
    folder = CaptureFolder(tmp_path)
    for name in ("20200101T000000.000000Z-abcdef.wav", "mine.wav"):
        (tmp_path / name).write_bytes(b"RIFF")
    (size,) = {folder.add(hiss(1), EVENTS) for _ in range(4)}
    newest = folder.names()[-2:]
    assert (folder.prune(14, 10 * size), len(folder.names())) == (4 * size, 4)
    assert (folder.prune(14, 2.5 * size), folder.names()) == (2 * size, newest)
    assert (tmp_path / "mine.wav").exists()
    with pytest.raises(StreamasrError, match="is no capture's name"):
        folder.delete("../mine")


@pytest.mark.parametrize("fault", ["a file in its place", "a full disk"])
def test_a_folder_that_cannot_be_written_gives_one_error(tmp_path, monkeypatch, fault):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    attempts, add = [], CaptureFolder.add

    def counted(*arguments):
        try:
            return add(*arguments)
        finally:
            attempts.append(1)

    with recognizer(tmp_path / "kept") as keeping:
        monkeypatch.setattr(CaptureFolder, "add", counted)
        if fault == "a full disk":
            monkeypatch.setattr(os, "fsync", no_space)
        else:
            (tmp_path / "kept").write_text("")
        stream = keeping.stream()
        events = stream.feed(spoken("unrelated", "unrelated", "unrelated", pause=2))
        wait_until(lambda: len(attempts) >= 3)
        events += stream.feed(spoken("cancel my order")) + stream.finish()
    assert [event.code for event in events if isinstance(event, Error)] == ["capture_failed"]
    assert texts(events) == ["cancel my order"]
    assert CaptureFolder(tmp_path / "kept").names() == []


def test_a_disk_that_hangs_does_not_hold_up_recognition(tmp_path, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(CaptureFolder, "add", lambda *_: release.wait(PATIENCE) and 0)
    with recognizer(tmp_path) as keeping:
        audio = np.concatenate([spoken("unrelated", pause=2), spoken("cancel my order")])
        assert texts(hear(keeping, audio)) == ["cancel my order"]
        release.set()
