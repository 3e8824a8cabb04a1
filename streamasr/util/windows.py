"""What `posix.py` does, on Windows; and its console. `system.py` chooses between the two."""

# ruff: noqa: E402
import sys

assert sys.platform == "win32"  # so that mypy skips this file on the other system

import _winapi
import contextlib
import ctypes
import functools
import msvcrt
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping
from ctypes import wintypes
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)

# From winnt.h and consoleapi.h.
_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101
_VIRTUAL_TERMINAL = 0x0004
_PIPE_POLL_SECONDS = 0.005

_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = wintypes.HANDLE


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of a 64-bit system."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("rest", ctypes.c_int64 * 15),
    )


@functools.cache
def _job() -> wintypes.HANDLE:
    """Windows closes this handle however we end, and then ends every process in the job."""
    job, limits = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None)), _JobLimits()
    limits.flags = _KILL_ON_JOB_CLOSE
    _kernel.SetInformationJobObject(
        job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
    )
    return job


def run_module(
    module: str, *arguments: str, environment: Mapping[str, str], **options: Any
) -> subprocess.Popen[bytes]:
    """Start a fresh interpreter with our import path. It ignores Ctrl-C, and ends when we do."""
    variables = {**os.environ, **environment, "PYTHONPATH": os.pathsep.join(sys.path)}
    # A venv's python.exe only launches the real one, whose process id we need.
    executable = getattr(sys, "_base_executable", sys.executable)
    if executable != sys.executable:
        variables["__PYVENV_LAUNCHER__"] = sys.executable
    no_window = 0 if _kernel.GetConsoleCP() else subprocess.CREATE_NO_WINDOW
    process = subprocess.Popen(
        [executable, "-P", "-m", module, *arguments],
        env=variables,
        creationflags=subprocess.CREATE_NEW_PROCESS_GROUP | no_window,
        **options,
    )
    # Where a sandbox forbids jobs, a child still ends once it finds its channel closed.
    with contextlib.suppress(OSError):
        handle = _winapi.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, process.pid)
        _kernel.AssignProcessToJobObject(_job(), wintypes.HANDLE(handle))
        _winapi.CloseHandle(handle)
    return process


def spawn_connected(
    module: str, environment: Mapping[str, str]
) -> tuple[socket.socket, subprocess.Popen[bytes]]:
    """Run a module, which gets the other end of the socket from `parent_channel`."""
    ours, theirs = socket.socketpair()
    for end in (ours, theirs):  # the pair is TCP on loopback here
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    process = run_module(
        module, environment=environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    )
    assert process.stdin
    # If the child has died already, the first request finds that out.
    with contextlib.suppress(OSError), theirs, process.stdin:
        process.stdin.write(theirs.share(process.pid))
    return ours, process


def parent_channel() -> socket.socket:
    return socket.fromshare(sys.stdin.buffer.read())


def fork_connected(
    count: int, serve: Callable[[socket.socket], None]
) -> list[tuple[socket.socket, subprocess.Popen[bytes]]]:
    """None, since Windows cannot fork."""
    return []


def follow_parent(channel: socket.socket | None = None) -> None:
    """Leave Ctrl-Break to the parent. The job ends this process along with it."""
    signal.signal(signal.SIGBREAK, signal.SIG_IGN)


def cpu_ticks_if_idle(pid: int) -> int | None:
    """None: Windows does not say whether a process that uses no CPU is waiting for it."""
    return None


def wait_readable(descriptor: int, seconds: float) -> bool:
    """Polls, because a read that waits on standard input blocks the loading of some DLLs."""
    deadline = time.monotonic() + seconds
    try:
        while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
            if time.monotonic() >= deadline:
                return False
            time.sleep(_PIPE_POLL_SECONDS)
    except OSError:  # a file, or a pipe that has ended: a read returns at once
        pass
    return True


def prepare_console() -> None:
    """Have it obey the escape that redraws a line."""
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and stream.isatty():
            handle, mode = wintypes.HANDLE(msvcrt.get_osfhandle(stream.fileno())), wintypes.DWORD()
            if _kernel.GetConsoleMode(handle, ctypes.byref(mode)):
                _kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL)
