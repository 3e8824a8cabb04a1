"""Writes captures on a thread of its own, so that no disk can hold up recognition."""

import contextlib
import queue
import threading
import time
from collections.abc import Sequence

from streamasr.capture.folder import CaptureFolder
from streamasr.config.dialogue import CaptureConfig
from streamasr.errors import StreamasrError
from streamasr.events import Event, Final, Rejected
from streamasr.util.arrays import Floats

_MOST_WAITING = 32  # utterances; later ones are dropped
_PRUNE_SECONDS, _CLOSE_SECONDS = 600.0, 2.0
_NO_MISS = ("wake", "sleep", "repeated")


class CaptureWriter:
    """Thread-safe."""

    def __init__(self, folder: CaptureFolder, config: CaptureConfig) -> None:
        self._folder, self._config = folder, config
        self._waiting: queue.Queue[tuple[Floats, Sequence[Event]] | None] = queue.Queue(
            _MOST_WAITING
        )
        self._faults: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._has_failed = False
        self._thread = threading.Thread(
            target=self._run, name="streamasr-capture-files", daemon=True
        )
        self._thread.start()

    def offer(self, samples: Floats, events: Sequence[Event]) -> None:
        """`events` are one utterance's."""
        result = events[-1]
        is_miss = isinstance(result, Rejected) and result.reason not in _NO_MISS
        if is_miss or (isinstance(result, Final) and result.confidence < self._config.below):
            with contextlib.suppress(queue.Full):
                self._waiting.put_nowait((samples, events))

    def take_fault(self) -> str | None:
        """There is one each time that writing begins to fail."""
        try:
            return self._faults.get_nowait()
        except queue.Empty:
            return None

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put(None, timeout=_CLOSE_SECONDS)
        self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        config, size, prune_at = self._config, 0, 0.0
        while True:
            try:
                if size > config.megabytes * 1e6 or time.monotonic() >= prune_at:
                    size, prune_at = 0, time.monotonic() + _PRUNE_SECONDS
                    size = self._folder.prune(config.days, config.megabytes * 1e6)
                if (utterance := self._waiting.get(timeout=_PRUNE_SECONDS)) is None:
                    return
                size += self._folder.add(utterance[0], [event.to_dict() for event in utterance[1]])
                self._has_failed = False
            except queue.Empty:
                continue
            except (OSError, StreamasrError) as fault:
                if not self._has_failed:
                    reason = getattr(fault, "strerror", None) or fault
                    self._faults.put(
                        f"cannot keep utterances in {self._folder.path} ({reason}); recognition"
                        " goes on"
                    )
                self._has_failed = True
