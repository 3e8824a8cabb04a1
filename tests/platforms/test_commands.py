"""Recognition from the command line."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from streamasr import demo
from streamasr.util.simd import IS_ARM
from tests.promises.test_events import approximately
from tests.support.clips import clip_path
from tests.support.daemons import STREAMASR
from tests.support.recorded_events import RECORDED, events_under

pytestmark = pytest.mark.slow


def streamasr(*arguments, **environment):
    line = [*STREAMASR, *map(str, arguments)]
    return subprocess.run(line, input=b"", capture_output=True, env=os.environ | environment)


@pytest.mark.skipif(sys.platform == "linux" and not IS_ARM, reason="tests/promises does this here")
def test_the_clips_give_the_events_that_were_recorded_on_x86_linux(compiled):
    recorded = map(json.loads, RECORDED.read_text("utf-8").splitlines())
    expected = [event for event in recorded if event["config"] == "default"]
    assert list(events_under("default")) == approximately(expected)


def test_japanese_paths_and_a_console_that_cannot_show_them(folder):
    grammar = shutil.copy(demo.GRAMMAR, folder / "文法 1.jsgf")
    clip = shutil.copy(demo.CLIP, folder / "注文 1.flac")
    arguments = ["transcribe", "--grammar", grammar, clip, folder / "無い.wav"]
    done = streamasr(*arguments, PYTHONIOENCODING="cp437")
    assert rb"\u6ce8\u6587 1.flac" in done.stdout
    assert b"cappuccino" in done.stdout
    assert done.returncode == 2
    assert b"Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "win32", reason="other shells expand wildcards themselves")
def test_wildcards_jobs_and_utf8_in_a_redirected_file(folder):
    (folder / "menu.txt").write_text("yes\nno", "utf-8")
    for words in ("yes", "no"):
        shutil.copy(clip_path(words), folder / f"返事 {words}.flac")
    line = ["transcribe", "--grammar", "menu.txt", "--format", "text", "--jobs", "2", "*.flac"]
    with (folder / "out.txt").open("wb") as out:
        subprocess.run([*STREAMASR, *line], cwd=folder, input=b"", stdout=out, check=True)
    lines = (folder / "out.txt").read_text("utf-8").splitlines()
    assert lines == ["返事 no.flac: no", "返事 yes.flac: yes"]


@pytest.mark.skipif(sys.platform != "win32", reason="other systems have ipc://")
def test_windows_is_told_to_use_tcp():
    done = streamasr("serve", "--input", "none", "--events", "ipc://events")
    assert (done.returncode, done.stderr.count(b"write it as tcp://")) == (2, 1)
