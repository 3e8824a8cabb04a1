"""A microphone in a process of its own.

Finding an unplugged microphone again restarts PortAudio, which ends every stream of the process.
So each microphone after the first is captured by a child process.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from typing import IO, Any

from streamasr.audio.sources.inputs import open_input
from streamasr.audio.sources.source import Block, Loss, Source
from streamasr.config import InputConfig
from streamasr.errors import AudioError
from streamasr.util import system


class RelayedMicrophone(Source):
    def __init__(self, name: str, config: InputConfig) -> None:
        super().__init__(name, config.buffer)
        self._config = config
        self._launch()
        self._start()

    def _launch(self) -> None:
        self._process = system.run_module(
            __name__,
            environment={"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        with contextlib.suppress(OSError):  # if it has died, the reply below reports that
            _send(self._process.stdin, self._config)
        if (answer := self._receive()) is not True:
            self._stop()
            raise AudioError(f"input {self.name}: {answer or 'its process exited: see the log'}")

    def _receive(self) -> Any:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)  # both ends of the pipe are ours
        except EOFError, OSError, ValueError, pickle.UnpicklingError:
            return None

    def _stop(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError):
            self._process.__exit__(None, None, None)

    def _produce(self) -> None:
        try:
            while not self._closing.is_set():
                if not isinstance(item := self._receive(), Block | Loss):
                    self._relaunch()
                    continue
                if isinstance(item, Loss) and item.code.startswith("device_"):
                    self.connected = item.code == "device_restored"
                self._put_or_drop(item)
        finally:
            self._stop()

    def _relaunch(self) -> None:
        self._stop()
        self.connected, lost = False, 0.0
        self._put_or_drop(Loss(0.0, "device_lost", f"the capture of {self.name} ended"))
        while not self._closing.wait(1.0):
            lost += 1.0
            with contextlib.suppress(AudioError):
                self._launch()
                self.connected = True
                self._put_or_drop(Loss(lost, "device_restored", f"{self.name} is back"))
                return

    def close(self) -> None:
        self._closing.set()
        self._process.kill()
        super().close()


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


def _relay() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a driver may print
    config = pickle.load(sys.stdin.buffer)
    system.follow_parent()
    try:
        with open_input(config) as source:
            _send(pipe, True)
            for item in source:
                _send(pipe, item)
    except AudioError as error:
        _send(pipe, error)


if __name__ == "__main__":
    with contextlib.suppress(OSError):  # the parent has closed the pipe
        _relay()
