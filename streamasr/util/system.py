"""The calls that differ between systems: child processes, signals, pipes and the console."""

import sys
from typing import Protocol

if sys.platform == "win32":
    from streamasr.util import windows as _system
else:
    from streamasr.util import posix as _system

IS_WINDOWS = sys.platform == "win32"
STOP_SIGNALS = _system.STOP_SIGNALS

run_module = _system.run_module
spawn_connected = _system.spawn_connected
parent_channel = _system.parent_channel
fork_connected = _system.fork_connected
follow_parent = _system.follow_parent
cpu_ticks_if_idle = _system.cpu_ticks_if_idle
wait_readable = _system.wait_readable
prepare_console = _system.prepare_console


class Child(Protocol):
    """As much of `subprocess.Popen` as a parent needs."""

    @property
    def pid(self) -> int: ...
    def poll(self) -> int | None: ...
    def kill(self) -> None: ...
    def wait(self) -> object: ...
