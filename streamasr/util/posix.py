"""The calls that need a POSIX system. `windows.py` has their twins, and `system.py` chooses."""

# ruff: noqa: E402
import sys

assert sys.platform != "win32"  # so that mypy skips this file on the other system

import fcntl
import os
import select
import signal
import socket
import subprocess
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_PARENT_CHECK_SECONDS = 0.2


class _ForkedChild:
    def __init__(self, pid: int) -> None:
        self.pid, self._has_ended = pid, False

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        self._reap(0)

    def _reap(self, flags: int) -> int | None:
        try:
            self._has_ended = self._has_ended or os.waitpid(self.pid, flags)[0] != 0
        except ChildProcessError:  # another thread has just reaped it
            self._has_ended = True
        return 0 if self._has_ended else None


def run_module(
    module: str, *arguments: str, environment: Mapping[str, str], **options: Any
) -> subprocess.Popen[bytes]:
    """Start a fresh interpreter with our import path, in a process group of its own.

    So Ctrl-C reaches only the parent, and the system hangs up on a stopped child whose parent dies.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env={**os.environ, **environment, "PYTHONPATH": os.pathsep.join(sys.path)},
        process_group=0,
        **options,
    )


def spawn_connected(
    module: str, environment: Mapping[str, str]
) -> tuple[socket.socket, subprocess.Popen[bytes]]:
    """Run a module, which gets the other end of the socket from `parent_channel`."""
    ours, theirs = socket.socketpair()
    with theirs:
        return ours, run_module(
            module,
            str(theirs.fileno()),
            environment=environment,
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )


def parent_channel() -> socket.socket:
    return socket.socket(fileno=int(sys.argv[1]))


def fork_connected(
    count: int, serve: Callable[[socket.socket], None]
) -> list[tuple[socket.socket, _ForkedChild]]:
    """Children that run `serve`, or none where forking is not safe. Open no socket before this."""
    children: list[tuple[socket.socket, _ForkedChild]] = []
    for _ in range(count if sys.platform == "linux" and threading.active_count() == 1 else 0):
        ours, theirs = socket.socketpair()
        children.append((ours, _ForkedChild(os.fork())))
        if children[-1][1].pid == 0:
            for parents_end, _ in children:
                parents_end.close()
            _run_forked(serve, theirs)
        theirs.close()
    return children


def _run_forked(serve: Callable[[socket.socket], None], channel: socket.socket) -> None:
    try:
        os.setpgid(0, 0)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for descriptor in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        serve(channel)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def follow_parent(channel: socket.socket | None = None) -> None:
    """End this process when its parent does, whatever its main thread is doing."""
    parent = os.getppid()

    def watch() -> None:
        if channel and sys.platform == "linux":  # macOS may not report a hang-up alone
            poller = select.poll()
            poller.register(channel, select.POLLHUP)
            poller.poll()
        else:
            while os.getppid() == parent:
                time.sleep(_PARENT_CHECK_SECONDS)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def cpu_ticks_if_idle(pid: int) -> int | None:
    """The CPU time of a process that sleeps or is stopped; None if it wants the CPU or a disk."""
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].split()
    except OSError, ValueError:  # not Linux
        return None
    return int(fields[10]) + int(fields[11]) if state in (b"S", b"T", b"t") else None


def wait_readable(descriptor: int, seconds: float) -> bool:
    """For a pipe or a terminal."""
    return bool(select.select([descriptor], [], [], seconds)[0])


def prepare_console() -> None:
    """A terminal needs nothing."""


def lock_exclusively(file: IO[Any]) -> None:
    """Until the file is closed. Raises `BlockingIOError` if another process holds the lock."""
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
