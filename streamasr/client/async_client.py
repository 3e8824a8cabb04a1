"""`Client` for asyncio programs."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from typing import Any, Protocol

from streamasr.client.calls import Calls
from streamasr.events import Event
from streamasr.protocol.messages import Message

# A thread cannot be cancelled, so none waits for longer than this.
_WAIT_SECONDS = 0.2


class _BlockingClient(Protocol):
    @property
    def closed(self) -> bool: ...
    def request(self, command: str, **fields: Any) -> Message: ...
    def take(self) -> Event | None: ...
    def wait(self, timeout: float, /) -> object: ...
    def close(self) -> None: ...


class AsyncClient(Calls[Coroutine[Any, Any, Message]]):
    """What `async with Client()` gives: await its commands, and `async for` its events."""

    def __init__(self, client: _BlockingClient) -> None:
        self._client = client

    async def request(self, command: str, **fields: Any) -> Message:
        return await asyncio.to_thread(self._client.request, command, **fields)

    async def receive(self) -> Event | None:
        """The next event, or None once closed. Cancelling this loses no event."""
        while not self._client.closed:
            if event := self._client.take():
                return event
            await asyncio.to_thread(self._client.wait, _WAIT_SECONDS)
        return None

    async def close(self) -> None:
        await asyncio.to_thread(self._client.close)

    async def __aiter__(self) -> AsyncIterator[Event]:
        while event := await self.receive():
            yield event
