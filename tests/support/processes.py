"""Child processes, on Linux and on Windows."""

import ctypes
import os
import signal
import subprocess
import sys
from ctypes import wintypes

from tests.support import daemons

OWN_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_CTRL_C = """import ctypes, sys
kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1])) and kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


class _Entry(ctypes.Structure):
    """PROCESSENTRY32W."""

    _fields_ = (
        ("size", wintypes.DWORD),
        ("usage", wintypes.DWORD),
        ("pid", wintypes.DWORD),
        ("heap", ctypes.c_size_t),
        ("module", wintypes.DWORD),
        ("threads", wintypes.DWORD),
        ("parent", wintypes.DWORD),
        ("priority_and_flags", wintypes.DWORD * 2),
        ("name", wintypes.WCHAR * 260),
    )


def _windows_pythons():
    """Each one's parent, by its id."""
    kernel, entry, found = ctypes.WinDLL("kernel32"), _Entry(ctypes.sizeof(_Entry)), {}
    snapshot = wintypes.HANDLE(kernel.CreateToolhelp32Snapshot(2, 0))
    more = kernel.Process32FirstW(snapshot, ctypes.byref(entry))
    while more:
        if entry.name.lower().startswith("python"):
            found[entry.pid] = entry.parent
        more = kernel.Process32NextW(snapshot, ctypes.byref(entry))
    kernel.CloseHandle(snapshot)
    return found


def workers_of(pid):
    """The descendants that have none of their own, since a venv's launcher may stand between."""
    if sys.platform != "win32":
        return daemons.descendants(pid)
    children = [child for child, parent in _windows_pythons().items() if parent == pid]
    return [each for child in children for each in workers_of(child) or [child]]


def is_running(pid):
    return pid in _windows_pythons() if sys.platform == "win32" else daemons.is_running(pid)


def press_ctrl_c(pid):
    """On Windows it goes to everything on the process's own console, as a key press does."""
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", _CTRL_C, str(pid)], input=b"", check=True)
    else:
        os.kill(pid, signal.SIGINT)


def kill(pid):
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def freeze(pid):
    if sys.platform != "win32":
        os.kill(pid, signal.SIGSTOP)
        return
    import _winapi

    handle = _winapi.OpenProcess(_winapi.PROCESS_ALL_ACCESS, False, pid)
    assert ctypes.WinDLL("ntdll").NtSuspendProcess(wintypes.HANDLE(handle)) == 0
    _winapi.CloseHandle(handle)
