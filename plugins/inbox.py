"""Reads a connection ahead, so that audio which arrives during a batch is fed in one piece."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Self

_MOST_BYTES = 1 << 17  # beyond this, the sender waits
_OVERHEAD = 64  # so that empty messages count too


class Inbox[Item]:
    """What `receive` raises is raised here, once every message before it has been taken."""

    def __init__(self, receive: Callable[[], Awaitable[Item]], size: Callable[[Item], int]) -> None:
        self._receive, self._size = receive, size
        self._items: deque[Item] = deque()
        self._bytes = 0
        self._arrived, self._taken = asyncio.Event(), asyncio.Event()
        self._fault: Exception | None = None

    def __enter__(self) -> Self:
        self._reader = asyncio.create_task(self._read())
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.cancel()

    async def _read(self) -> None:
        try:
            while True:
                self._items.append(await self._receive())
                self._bytes += self._size(self._items[-1]) + _OVERHEAD
                self._arrived.set()
                while self._bytes > _MOST_BYTES:
                    self._taken.clear()
                    await self._taken.wait()
        except Exception as error:
            self._fault = error
            self._arrived.set()

    async def take(self, joins: Callable[[Item, Item], bool]) -> list[Item]:
        """The next message, and those after it that have arrived and that join it."""
        while not self._items:
            if self._fault:
                raise self._fault
            self._arrived.clear()
            await self._arrived.wait()
        taken = [self._items.popleft()]
        while self._items and joins(taken[0], self._items[0]):
            taken.append(self._items.popleft())
        self._bytes -= sum(self._size(item) + _OVERHEAD for item in taken)
        self._taken.set()
        return taken


def both_audio(first: str | bytes, second: str | bytes) -> bool:
    return isinstance(first, bytes) and isinstance(second, bytes)
