"""`streamasr download`, against a stand-in for the hub that this test serves on loopback."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from streamasr.acoustic.whisper import store
from streamasr.cli import main
from tests.support import ROOT
from tests.support.clips import clip_path
from tests.support.daemons import STREAMASR
from tests.support.tiny_whisper import write_whisper

GRAMMAR = ["--grammar", str(ROOT / "streamasr" / "demo" / "coffee.jsgf")]
TRANSCRIBE = ["transcribe", "--config", "accurate", *GRAMMAR, str(clip_path("demo order"))]


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        body = self.server.files.get(self.path)
        self.send_response(404 if body is None else 200)
        self.send_header("X-Repo-Commit", store.REVISION)
        self.send_header("ETag", f'"{hashlib.sha256(body or b"").hexdigest()}"')
        self.send_header("Content-Length", str(len(body or b"")))
        self.end_headers()
        return body or b""

    def do_GET(self):
        self.server.fetched.append(self.path.rpartition("/")[2])
        self.wfile.write(self.do_HEAD())

    def log_message(self, *_):
        pass


def place(name):
    return f"/{store.REPOSITORY}/resolve/{store.REVISION}/{name}"


@pytest.fixture
def hub(tmp_path, monkeypatch):
    served = write_whisper(tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.files = {place(name): (served / name).read_bytes() for name in store.FILES}
        server.fetched = []
        for name in [name for name in os.environ if name.startswith("HF_")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HF_HOME", str(tmp_path / "hub"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def download(*options):
    """In a process of its own, since the hub's client reads its address when it is imported."""
    command = [*STREAMASR, "download", "accurate", *options]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_a_download_that_fails_says_why_and_the_next_goes_on_from_there(hub, capsys):
    weights = hub.files.pop(place("model.safetensors"))
    failed = download()
    assert (failed.returncode, failed.stdout) == (2, "")
    assert "cannot fetch model.safetensors" in failed.stderr.splitlines()[-1]
    assert "Traceback" not in failed.stderr
    assert main(TRANSCRIBE) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "run `streamasr download accurate`" in line

    hub.files[place("model.safetensors")] = weights
    assert download().stdout == "Ready: use --config accurate\n"
    assert [name for name in hub.fetched if name in store.FILES] == list(store.FILES)
    assert (store.default_folder() / "model.safetensors").read_bytes() == weights


@pytest.mark.slow
def test_force_mends_a_damaged_folder(hub, tmp_path):
    folder = tmp_path / "chosen"
    assert f"model = '{folder}'" in download("--to", folder).stdout
    (folder / "config.json").write_text("{")
    assert download("--to", folder, "--force").returncode == 0
    assert json.loads((folder / "config.json").read_text())["model_type"] == "whisper"


def test_a_folder_that_cannot_be_made_is_named(hub, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["download", "accurate", "--to", str(tmp_path / "file" / "in")]) == 2
    assert "give another --to" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["download", "accurate"], TRANSCRIBE])
def test_without_the_extra_one_line_says_what_to_install(hub, command, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tokenizers", None)
    assert main(command) == 2
    assert "pip install '.[accurate]'" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.slow
def test_recognition_imports_no_pytorch_and_no_hub_and_default_none_of_the_extra(hub):
    write_whisper(store.default_folder())
    script = """if True:
        import sys, streamasr
        for name in ("default", "accurate"):
            config = streamasr.load_config(name, bank={"workers": 0})
            with streamasr.Recognizer(phrases=["no", "go"], config=config) as recognizer:
                list(recognizer.transcribe(sys.argv[1]))
            heavy = "torch transformers huggingface_hub safetensors tokenizers".split()
            print([package for package in heavy if package in sys.modules])"""
    printed = subprocess.check_output([sys.executable, "-c", script, clip_path("no")], text=True)
    assert printed.splitlines() == ["[]", "['safetensors', 'tokenizers']"]
    assert hub.fetched == []
