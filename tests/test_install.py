"""A user's install, from a copy of the repository, with no compiler and outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
NO_COMPILER = {"CC": "false", "CXX": "false", "PIP_ONLY_BINARY": ":all:"}


def run(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_"))}
    environment |= NO_COMPILER
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The tracked files as they stand, committed to a repository of their own."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "copy"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """The wheel that pip builds, and would install, for `git+file://`."""
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", f"git+{repository.as_uri()}", cwd=folder)
    (built,) = folder.glob("streamasr-*-py3-none-any.whl")
    return built


def test_the_wheel_holds_every_file_under_the_projects_own_name(wheel, repository):
    homes = {"streamasr": "", "configs": "streamasr/", "plugins": "streamasr/"}
    expected = {
        home + path.relative_to(repository).as_posix()
        for folder, home in homes.items()
        for path in (repository / folder).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


def test_a_plain_install_recognises_an_order(wheel, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    run(*PIP, "--python", "venv/bin/python", "install", "--no-compile", wheel, cwd=tmp_path)
    (demo,) = tmp_path.glob("venv/lib/*/site-packages/streamasr/demo")
    arguments = ["--json", "--grammar", demo / "coffee.jsgf", demo / "synthetic-order.flac"]
    output = run("venv/bin/streamasr", "transcribe", "--config=tiny", *arguments, cwd=tmp_path)
    (final,) = [event for event in map(json.loads, output.splitlines()) if event["type"] == "final"]
    assert final["slots"] == {"count": "1", "size": "large", "drink": "cappuccino", "milk": "soy"}
