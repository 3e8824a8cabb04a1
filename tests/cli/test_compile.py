"""`streamasr compile`, and what a daemon compiles in the background."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

import streamasr
from streamasr.cli import main
from streamasr.util import jit
from tests.support import wait_until
from tests.support.daemons import STREAMASR, client_of, descendants, is_running, serving, write_menu

# Prints each kernel of the recogniser that neither the steps nor another kernel calls.
UNREACHED = """
import importlib, pkgutil, streamasr
from numba.core.dispatcher import Dispatcher
from streamasr.daemon import precompile

for _, step in precompile.STEPS:
    step()
kernels = set()
for package in ("acoustic", "audio", "combine", "engine", "frontend", "language", "search"):
    path = importlib.import_module(f"streamasr.{package}").__path__
    for module in pkgutil.walk_packages(path, f"streamasr.{package}."):
        values = vars(importlib.import_module(module.name)).values()
        kernels |= {value for value in values if isinstance(value, Dispatcher)}
called = {(k.__module__, name) for k in kernels for name in k.py_func.__code__.co_names}
print(*sorted(
    k.__name__ for k in kernels if not k.signatures and (k.__module__, k.__name__) not in called
))
"""


@pytest.mark.slow
def test_it_shows_progress_and_reaches_every_kernel():
    done = subprocess.run([*STREAMASR, "compile"], capture_output=True, text=True, check=True)
    assert done.stderr.splitlines()[0] == "[1/7] Compiling the network and the searches"
    assert done.stdout.startswith("Ready after")
    unreached = subprocess.check_output([sys.executable, "-c", UNREACHED], text=True).split()
    assert unreached == ["phone_scores"]  # which only the AT-HMM's experiment uses


def test_it_fails_at_once_where_nothing_can_be_kept(monkeypatch, capsys):
    monkeypatch.setattr(jit, "cache_problems", ["compiled code cannot be kept (no room)"])
    assert main(["compile"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        "streamasr: compiled code cannot be kept (no room)"
    ]


@pytest.mark.skipif("NUMBA_CACHE_DIR" in os.environ, reason="it copies the package's own cache")
@pytest.mark.slow
def test_a_daemon_compiles_the_rest_in_the_background_once(short_folder, tmp_path):
    package = Path(streamasr.__file__).parent
    for folder in package.rglob("__pycache__"):
        place = UserProvidedCacheLocator.get_suitable_cache_subpath(str(folder.with_name("x.py")))
        left_out = shutil.ignore_patterns("*.pyc", "precompile.*", "contour.*")
        shutil.copytree(folder, tmp_path / place, ignore=left_out, dirs_exist_ok=True)
    options = ["--config", "tiny", "--input", "-", "--grammar", write_menu(short_folder)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for is_first in (True, False):
        with (
            serving(short_folder, *options, env=environment) as daemon,
            client_of(short_folder) as client,
        ):
            assert client.wait(60)
            children = descendants(daemon.pid)
            assert len(children) == is_first
            for child in children:
                wait_until(lambda pid=child: not is_running(pid), "the compiler to end")
        assert list(tmp_path.rglob("contour.steady_frames*.nbc"))


@pytest.mark.skipif(os.name != "posix", reason="only there is an orphan given another parent")
def test_the_background_compiler_does_nothing_if_its_daemon_has_already_died(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "STREAMASR_DAEMON_PID": "0"}
    line = [sys.executable, "-m", "streamasr.daemon.precompile"]
    subprocess.run(line, env=environment, check=True)
    assert list(tmp_path.rglob("*.nbi")) == []
