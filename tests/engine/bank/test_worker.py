import gc
import os
import signal
import subprocess
import sys

import pytest

from streamasr import Recognizer
from streamasr.engine.recognizer import bank_of
from streamasr.util import system
from tests.support import ROOT, wait_until
from tests.support.clips import MENU, spoken
from tests.support.daemons import descendants, is_running, started_by
from tests.support.hearing import hear, texts

PARENT = """
import sys
from streamasr.engine.bank.worker import ProcessWorker
from tests.support.requests import ReadForever
worker = ProcessWorker()
worker.submit(ReadForever(sys.argv[1]))()
"""


def test_a_hung_worker_exits_when_its_parent_is_gone(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    command = [sys.executable, "-c", PARENT, tmp_path / "pipe"]
    with subprocess.Popen(command, cwd=ROOT) as parent, (tmp_path / "pipe").open("w"):
        (worker,) = descendants(parent.pid)
        parent.kill()
        wait_until(lambda: not is_running(worker), "the worker to exit")


@pytest.mark.slow
def test_a_replacement_that_dies_before_its_first_message_is_replaced(monkeypatch):
    spawn = system.spawn_connected

    def stillborn(*arguments):
        monkeypatch.setattr(system, "spawn_connected", spawn)
        channel, process = spawn(*arguments)
        process.kill()
        process.wait()
        return channel, process

    recognizer, pids = started_by(lambda: Recognizer(phrases=MENU))
    with recognizer:
        monkeypatch.setattr(system, "spawn_connected", stillborn)
        os.kill(pids[0], signal.SIGKILL)
        wait_until(lambda: recognizer.live_workers == 1)
        pool = bank_of(recognizer).workers
        assert (pool.repair(), pool.repair(), recognizer.live_workers) == (1, 1, 2)
        assert texts(hear(recognizer, spoken(MENU[0]))) == MENU[:1]


@pytest.mark.slow
def test_a_grammar_reaches_the_live_worker_when_a_release_finds_the_other_dead():
    recognizer, pids = started_by(lambda: Recognizer(phrases=["yes"]))
    with recognizer:
        recognizer.load_grammar("old", phrases=["no"])
        recognizer.unload_grammar("old")
        gc.collect()  # so that its release is due
        os.kill(pids[0], signal.SIGKILL)
        wait_until(lambda: recognizer.live_workers == 1)
        recognizer.set_grammar(phrases=MENU)
        assert texts(hear(recognizer, spoken(MENU[0]))) == MENU[:1]
        assert is_running(pids[1])
