"""A decoder group in a process of its own, and the same interface to one in this process.

The process is a fresh interpreter that runs this module. Unlike `multiprocessing`, that never
imports the user's script, so embedding needs no `__main__` guard. Our own commands fork
their first workers instead, which spares each the time and memory of the imports.
"""

import contextlib
import socket
from collections.abc import Callable
from typing import Any, Protocol

from streamasr.engine.bank.decoder_group import DecoderGroup
from streamasr.engine.bank.requests import Request
from streamasr.engine.bank.transport import receive, send
from streamasr.errors import StreamasrError
from streamasr.util import system
from streamasr.util.memory import tune_malloc

_POLL_SECONDS = 0.1
_MOST_IDLE_POLLS = 3
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_forked: list[tuple[socket.socket, system.Child]] = []


class WorkerLostError(Exception):
    """A worker died or hung, and took its part of the open utterances with it."""


class Worker(Protocol):
    @property
    def ready(self) -> bool:
        """Whether it can take a request."""

    def submit[Reply](self, request: Request[Reply]) -> Callable[[], Reply]:
        """Start a request. Call the result, to wait for the reply, before starting another."""

    def close(self) -> None: ...


class LocalWorker:
    ready = True

    def __init__(self) -> None:
        self._group = DecoderGroup()

    def submit[Reply](self, request: Request[Reply]) -> Callable[[], Reply]:
        reply = request.execute(self._group)
        return lambda: reply

    def close(self) -> None:
        self._group = DecoderGroup()


class _Watchdog:
    """Gives up on a request when its time is over, or sooner if the worker is using no CPU.

    The timeout counts polls, not wall time, so a suspended machine does not look like a hang.
    """

    def __init__(self, pid: int, request: Request[Any]) -> None:
        self._pid, self._may_idle = pid, request.may_idle
        self._polls_left, self._idle_polls = round(request.timeout / _POLL_SECONDS), 0
        self._ticks: int | None = None

    def poll(self) -> None:
        self._polls_left -= 1
        earlier, self._ticks = self._ticks, system.cpu_ticks_if_idle(self._pid)
        is_idle = self._ticks is not None and self._ticks == earlier and not self._may_idle
        self._idle_polls = self._idle_polls + 1 if is_idle else 0
        if self._polls_left <= 0 or self._idle_polls >= _MOST_IDLE_POLLS:
            raise TimeoutError


class ProcessWorker:
    def __init__(self) -> None:
        self._channel, self._process = (
            _forked.pop(0) if _forked else system.spawn_connected(__name__, _ONE_THREAD)
        )
        self._channel.settimeout(_POLL_SECONDS)
        self._owes_reply = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def ready(self) -> bool:
        """A reply that an interrupt left unread would be taken for the next one."""
        return self.alive and not self._owes_reply

    def submit[Reply](self, request: Request[Reply]) -> Callable[[], Reply]:
        self._owes_reply, watchdog = True, _Watchdog(self._process.pid, request)
        try:
            send(self._channel, request, watchdog.poll)
        except OSError as error:
            raise self._lost(error) from error
        return lambda: self._reply(watchdog)

    def _reply(self, watchdog: _Watchdog) -> Any:
        try:
            reply = receive(self._channel, watchdog.poll)
        except OSError as error:
            raise self._lost(error) from error
        self._owes_reply = False
        if isinstance(reply, StreamasrError):
            raise reply
        return reply

    def close(self) -> None:
        self._channel.close()
        self._process.kill()
        self._process.wait()

    def disown(self) -> None:
        """In a forked child, whose copy of the channel would keep the worker from ending."""
        self._channel.close()
        self._owes_reply = True

    def _lost(self, error: OSError) -> WorkerLostError:
        fate = "stopped answering" if isinstance(error, TimeoutError) else "exited"
        return WorkerLostError(f"worker process {self._process.pid} {fate}")


def fork_ahead(count: int) -> None:
    """For the next bank. It is safe only in a process that has no other thread and no sockets."""
    _forked.extend(system.fork_connected(count, _serve))


def _serve(channel: socket.socket) -> None:
    """Until the parent's end closes, which it does however the parent dies."""
    channel.setblocking(True)
    system.follow_parent(channel)
    group = DecoderGroup()
    with contextlib.suppress(ConnectionError):
        while True:
            request = receive(channel)
            try:
                reply = request.execute(group)
            except StreamasrError as error:
                reply = error
            send(channel, reply)


if __name__ == "__main__":
    tune_malloc()
    _serve(system.parent_channel())
