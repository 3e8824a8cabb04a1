"""The daemon's inputs, as control requests see them: by name, and from other threads."""

import concurrent.futures
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from streamasr.daemon.status import StatusReporter
from streamasr.engine.live.live_input import LiveInput, Switch
from streamasr.engine.live.runner import Runner
from streamasr.errors import DaemonError

_SWITCH_TIMEOUT = 10.0


class Inputs:
    """Thread-safe. A name of None means every input, or where only one can be meant, the first."""

    def __init__(self, inputs: Sequence[LiveInput], runner: Runner, status: StatusReporter) -> None:
        self._inputs, self._runner, self._status = inputs, runner, status

    @property
    def names(self) -> list[str]:
        return [live.source.name for live in self._inputs]

    def status(self, name: str | None) -> dict[str, Any]:
        return self._status.fields(self._named(name)[0])

    def switch(self, switch: Switch, name: str | None) -> None:
        """Return when the switch is in effect, and shows in the status."""
        inputs = self._named(name)
        if self._runner.is_closed:
            raise DaemonError("the daemon is stopping: ask again when it is back")
        _wait([live.switch(switch) for live in inputs], switch)
        updated: Future[None] = Future()

        def update() -> None:
            if updated.set_running_or_notify_cancel():
                self._status.update()
                updated.set_result(None)

        self._runner.call_soon(update)
        _wait([updated], switch)

    def _named(self, name: str | None) -> list[LiveInput]:
        if found := [live for live in self._inputs if name in (None, live.source.name)]:
            return found
        raise DaemonError(f"no input is called {name!r}: use one of {', '.join(self.names)}")


def _wait(futures: Sequence[Future[None]], switch: Switch) -> None:
    done, late = concurrent.futures.wait(futures, _SWITCH_TIMEOUT)
    for future in late:
        future.cancel()
    if late:
        raise DaemonError(f"recognition is stalled and did not {switch}: ask again")
    for future in done:
        future.result()
