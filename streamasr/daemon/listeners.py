"""Callbacks for the daemon's events and audio, which cannot block recognition."""

import logging
import queue
import threading
import time
from collections.abc import Callable

Report = Callable[[str, str], None]

_log = logging.getLogger(__name__)

_BACKLOG = 2000
_CLOSE_WAIT = 0.3


class Listeners[Item]:
    """Calls each listener on a thread of its own. One that falls behind misses items."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._listeners: dict[object, _Listener[Item]] = {}

    def add(self, callback: Callable[[Item], object], name: str) -> Callable[[], None]:
        """Start calling `callback`, and return the function that stops it."""
        key = object()
        self._listeners[key] = _Listener(callback, name, self._report)

        def remove() -> None:
            if listener := self._listeners.pop(key, None):
                listener.queue.put(None)

        return remove

    def send(self, item: Item) -> None:
        for listener in self._listeners.copy().values():
            listener.offer(item)

    def close(self) -> None:
        """Give the listeners a moment to work through what they have been sent."""
        listeners, self._listeners = self._listeners, {}
        for listener in listeners.values():
            listener.queue.put(None)
        deadline = time.monotonic() + _CLOSE_WAIT
        for listener in listeners.values():
            listener.thread.join(deadline - time.monotonic())


class _Listener[Item]:
    def __init__(self, callback: Callable[[Item], object], name: str, report: Report) -> None:
        self._callback = callback
        self._name = name
        self._report = report
        self._stalled = False
        self.queue: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._run, name=f"streamasr-{name}", daemon=True)
        self.thread.start()

    def offer(self, item: Item) -> None:
        waiting = self.queue.qsize()
        if waiting < _BACKLOG:
            self._stalled = self._stalled and waiting > 0
            self.queue.put(item)
        elif not self._stalled:
            self._stalled = True
            self._report("listener_stalled", f"{self._name} is not keeping up and misses input")

    def _run(self) -> None:
        reported = False
        while (item := self.queue.get()) is not None:
            try:
                self._callback(item)
            except Exception as error:
                # Only the first time: the report is an event too, and may make it fail again.
                _log.debug("listener failed", exc_info=True)
                if not reported:
                    self._report("listener_failed", f"{self._name} failed: {error!r}")
                reported = True
