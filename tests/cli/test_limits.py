"""Input past a limit is refused by a process that has little memory and processor time."""

import gzip
import resource
import subprocess
import zipfile

import pytest

from tests.support.clips import clip_path
from tests.support.daemons import STREAMASR

pytestmark = pytest.mark.slow

CHECK = ["grammar", "check", "input.jsgf"]
TRANSCRIBE = ["transcribe", clip_path("yes"), "--config", "tiny"]


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60,) * 2)


def refusal(folder, *arguments):
    done = subprocess.run(
        [*STREAMASR, *arguments], cwd=folder, preexec_fn=cap, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    return done.stderr


def doubling(depth):
    rules = [f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(depth)]
    return " ".join(["public <a> = <r0>;", *rules, f"<r{depth}> = tea | go;"])


GRAMMARS = {
    "500,000": doubling(60),
    "50 deep": "public <a> = " + "(" * 500_000,
    "200": "public " + " ".join(f"<r{n}> = <r{n + 1}> go;" for n in range(5000)) + "<r5000> = up;",
    "optional parts": "public <a> = go " + "[tea] " * 20_000 + ";",
    "100 characters": "public <a> = " + "a" * 1_000_000 + ";",
}


@pytest.mark.parametrize("limit", GRAMMARS)
def test_a_grammar(tmp_path, limit):
    (tmp_path / "input.jsgf").write_text(GRAMMARS[limit])
    assert limit in refusal(tmp_path, *CHECK)


@pytest.mark.parametrize("arguments", [CHECK, [*TRANSCRIBE, "--config", "input.jsgf"]])
def test_a_huge_text_file(tmp_path, arguments):
    with (tmp_path / "input.jsgf").open("wb") as file:
        file.truncate(8 << 30)
    assert "larger than" in refusal(tmp_path, *arguments)


def test_a_language_model_that_unpacks_to_one_endless_line(tmp_path):
    (tmp_path / "bomb.arpa.gz").write_bytes(gzip.compress(b"a" * (1 << 24)) * 256)
    assert "bomb.arpa.gz" in refusal(tmp_path, *TRANSCRIBE, "--language-model", "bomb.arpa.gz")


def test_a_profile_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.profile", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("header.npy", bytes(65 << 20))
    assert "too large" in refusal(tmp_path, *TRANSCRIBE, "--site", "bomb.profile")
