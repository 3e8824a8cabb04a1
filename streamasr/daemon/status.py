"""Publishes each input's `status`, once a second and at every change, and reports clock jumps."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from streamasr.engine.live.live_input import LiveInput
from streamasr.engine.recognizer import Recognizer
from streamasr.events import Event, Run, Status

_STATUS_SECONDS = 1.0
_CLOCK_JUMP_SECONDS = 5.0
_QUIETEST_DB = -120.0  # JSON has no minus infinity


class _InputStatus:
    """The runner's thread calls `measure`, and any thread may read the copies that it makes."""

    def __init__(self, live: LiveInput) -> None:
        self._live = live
        self._published: tuple[object, ...] = ()
        self.due = 0.0
        self.measure()

    def measure(self) -> None:
        stream = self._live.stream
        self.decoder_scores = stream.decoder_scores
        self._measures = {
            "state": stream.state,
            "level_db": round(max(_QUIETEST_DB, float(stream.level_db)), 1),
            "noise_db": round(max(_QUIETEST_DB, float(stream.noise_db)), 1),
            "noises": stream.noises,
        }

    def fields(self, recognizer: Recognizer) -> dict[str, Any]:
        source, active = self._live.source, recognizer.active
        fields = self._measures | {
            "workers": recognizer.live_workers,
            "lag": round(source.lag, 3),
            "dropped": round(source.dropped, 3),
            "grammar": active[0],
            "active": active,
        }
        return fields if source.connected and self._live.is_open else fields | {"state": "no_input"}

    def should_publish(self, fields: dict[str, Any]) -> bool:
        """Whether to publish these fields. If so, they count as published."""
        summary, now = (fields["state"], fields["active"], fields["workers"]), time.monotonic()
        if now < self.due and summary == self._published:
            return False
        self._published, self.due = summary, now + _STATUS_SECONDS
        return True


class StatusReporter:
    def __init__(
        self,
        recognizer: Recognizer,
        inputs: Sequence[LiveInput],
        run: Run,
        publish: Callable[[Event], None],
    ) -> None:
        self._recognizer, self._run, self._publish = recognizer, run, publish
        self._main_input = inputs[0]
        self._statuses = {live: _InputStatus(live) for live in inputs}
        self._clock_offset = time.time() - time.monotonic()

    @property
    def decoder_scores(self) -> dict[str, float | None]:
        return self._statuses[self._main_input].decoder_scores

    @property
    def seconds_until_due(self) -> float:
        deadlines = [status.due for live, status in self._statuses.items() if live.is_open]
        return min(deadlines, default=0.0) - time.monotonic()

    def fields(self, live: LiveInput) -> dict[str, Any]:
        """The fields of a `Status`, as last measured. Thread-safe."""
        return self._statuses[live].fields(self._recognizer)

    def update(self) -> None:
        """Call this on the runner's thread."""
        for live, status in self._statuses.items():
            if live.is_open:
                status.measure()
                if status.should_publish(fields := self.fields(live)):
                    self._publish(self._run.event(Status, live.source.name, **fields))
        earlier, self._clock_offset = self._clock_offset, time.time() - time.monotonic()
        if abs(jump := self._clock_offset - earlier) >= _CLOCK_JUMP_SECONDS:
            message = f"the system clock jumped by {jump:+.0f} s: order events by seq, not by time"
            self._main_input.report("clock_jump", message)
