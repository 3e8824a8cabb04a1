"""Recent events, kept for subscribers that missed them."""

import itertools
import json
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

MOST_EVENTS = 200_000  # reached only when audio is piped in far faster than real time


class Journal:
    """Holds the JSON of consecutive events, the first of which has `seq` 1. Thread-safe."""

    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.newest = 0
        self._seconds = seconds
        self._clock = clock
        self._entries: deque[tuple[float, bytes]] = deque(maxlen=MOST_EVENTS)
        self._lock = threading.Lock()

    def add(self, seq: int, payload: bytes) -> None:
        now = self._clock()
        with self._lock:
            self._entries.append((now, payload))
            self.newest = seq
            while now - self._entries[0][0] > self._seconds:
                self._entries.popleft()

    def replay(self, after: int) -> dict[str, Any]:
        """Every event that is kept with a higher `seq`, and how many such are gone."""
        with self._lock:
            wanted = max(0, self.newest - after)
            kept = min(wanted, len(self._entries))
            latest = list(itertools.islice(reversed(self._entries), kept))
        events = [json.loads(payload) for _, payload in reversed(latest)]
        return {"events": events, "complete": kept == wanted, "missed": wanted - kept}
