"""Progress bars on standard error."""

import sys
import threading
from typing import Any

from tqdm import tqdm

DELAY_SECONDS = 2
LOG_INTERVAL_SECONDS = 10

# Commands fork, so tqdm must start neither its monitor thread nor a semaphore's tracker process.
tqdm.monitor_interval = 0
tqdm.set_lock(threading.RLock())


class _LogBar(tqdm):  # type: ignore[type-arg]
    """Prints each update on a line of its own, and never erases one."""

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:
            print(self, file=sys.stderr, flush=True)

    def clear(self, nolock: bool = False) -> None:
        pass


def create_progress_bar(total: float, label: str = "") -> tqdm[Any]:
    """Return a bar that appears after `DELAY_SECONDS`, and updates less often in a log."""
    is_terminal = sys.stderr.isatty()
    bar_type: type[tqdm[Any]] = tqdm if is_terminal else _LogBar
    return bar_type(
        desc=label,
        total=total,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        ascii=not is_terminal,
        delay=DELAY_SECONDS,
        leave=False,
        miniters=0,
        mininterval=0.2 if is_terminal else LOG_INTERVAL_SECONDS,
    )
