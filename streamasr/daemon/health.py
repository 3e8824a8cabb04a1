"""Whether the daemon can recognise speech, for a load balancer or a container's probe."""

import json
import time
from collections.abc import Callable
from http import HTTPStatus

from streamasr.events import Event, Status

ROUTE = "/health"

_STALLED_SECONDS = 10.0  # the main loop reports every second


class Health:
    """Call it with each event. Thread-safe."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._reported: float | None = None
        self._is_input_lost = False
        self._main_source: str | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Status):
            self._reported = self._clock()
            self._main_source = self._main_source or event.source
            if event.source == self._main_source:
                self._is_input_lost = event.state == "no_input"

    def answer(self) -> tuple[HTTPStatus, bytes]:
        """An HTTP status and a JSON body. It needs no token, so it tells nothing more."""
        if self._reported is None:
            state = "starting"
        elif self._clock() - self._reported > _STALLED_SECONDS:
            state = "stalled"
        else:
            state = "no_input" if self._is_input_lost else "ok"
        status = HTTPStatus.OK if state == "ok" else HTTPStatus.SERVICE_UNAVAILABLE
        return status, json.dumps({"status": state}).encode() + b"\n"
