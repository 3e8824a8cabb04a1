"""For programs that run beside a daemon."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from streamasr.client.calls import Calls
from streamasr.client.requests import DEFAULT_TIMEOUT, accepted, exchange
from streamasr.client.restore import RestoreState
from streamasr.client.subscription import Subscription
from streamasr.config.service import DEFAULT_CONTROL, DEFAULT_EVENTS
from streamasr.errors import DaemonError
from streamasr.events import Event
from streamasr.protocol.messages import Message
from streamasr.protocol.security import Credentials, KeyFile

if TYPE_CHECKING:
    from streamasr.client.async_client import AsyncClient

_CLOSE_CHECK_SECONDS = 0.2
_REPLAY_TIMEOUT = 2.0


class Client(Calls[Message]):
    """Iterate over it for every event since it was made, and call it to control the daemon.

    The daemon need not be running yet. After a restart, the client sets its grammars, lists,
    profile and pause again, unless `restore` is false. With `control=None` it only listens.
    `timeout` is how many seconds a command waits for a daemon to be there. Any thread may use it.
    """

    def __init__(
        self,
        events: str = DEFAULT_EVENTS,
        control: str | None = DEFAULT_CONTROL,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        restore: bool = True,
        token: str | None = None,
        server_key: KeyFile | None = None,
        client_key: KeyFile | None = None,
    ) -> None:
        self.closed = False
        self._control = control
        self._timeout = timeout
        self._credentials = Credentials(token, server_key, client_key)
        self._restore_state = RestoreState(self._send) if restore else None
        self._subscription = Subscription(events, self._credentials, self._fetch_missed)
        self._receiving = threading.Lock()
        self._arrived: deque[Event] = deque()
        self._run: str | None = None

    def request(self, command: str, **fields: Any) -> Message:
        request = {"command": command} | {k: _plain(v) for k, v in fields.items() if v is not None}
        return accepted(
            self._restore_state.request(request) if self._restore_state else self._send(request)
        )

    def receive(self, timeout: float | None = None) -> Event | None:
        """The next event; None after `timeout` seconds, or once the client is closed."""
        while self.wait(timeout):
            if event := self.take():
                return event
        return None

    def wait(self, timeout: float | None = None) -> bool:
        """Whether an event is ready to be received within `timeout` seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self._arrived and not self.closed:
            left = max(0.0, deadline - time.monotonic())
            with self._receiving:
                if not self._arrived and not self.closed:
                    self._accept(self._subscription.receive(min(left, _CLOSE_CHECK_SECONDS)))
            if not left:
                break
        return bool(self._arrived) and not self.closed

    def close(self) -> None:
        """Also ends an iteration on another thread."""
        self.closed = True
        with self._receiving:
            self._subscription.close()

    def __iter__(self) -> Iterator[Event]:
        return iter(self.receive, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __aiter__(self) -> AsyncIterator[Event]:
        return aiter(self._as_async())

    async def __aenter__(self) -> AsyncClient:
        return self._as_async()

    async def __aexit__(self, *_: object) -> None:
        await self._as_async().close()

    def _as_async(self) -> AsyncClient:
        from streamasr.client.async_client import AsyncClient  # asyncio is slow to import

        return AsyncClient(self)

    def take(self) -> Event | None:
        """An event that `wait` has found, if any. Never blocks."""
        with contextlib.suppress(IndexError):  # another thread took it first
            return self._arrived.popleft()
        return None

    def _accept(self, events: list[Event]) -> None:
        if events and self._restore_state and events[-1].run != self._run:
            # The daemon is down again; retry at its next event.
            with contextlib.suppress(DaemonError):
                self._restore_state.notice(events[-1].run)
                self._run = events[-1].run
        self._arrived.extend(events)

    def _fetch_missed(self, after: int) -> Message:
        return self._send({"command": "replay", "after": after}, _REPLAY_TIMEOUT)

    def _send(self, request: Message, timeout: float | None = None) -> Message:
        if self._control is None:
            raise DaemonError("this client only listens: give it the daemon's control endpoint")
        return exchange(self._control, self._credentials, request, timeout or self._timeout)


def _plain(value: Any) -> Any:
    """A copy that JSON can write, and that the caller cannot change before it is sent again."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    if not isinstance(value, str | int | float):
        raise DaemonError(f"a request cannot carry a {type(value).__name__}: give its text")
    return value
