"""Messages between the engine and a worker, on a socket pair.

If the socket has a timeout, `on_wait` is called each time that it passes, and may raise.
"""

import pickle
import socket
import struct
from collections.abc import Callable
from typing import Any

_LENGTH = struct.Struct("<Q")


def send(
    channel: socket.socket, message: object, on_wait: Callable[[], None] = lambda: None
) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    _move(channel.send, memoryview(_LENGTH.pack(len(data)) + data), on_wait)


def receive(channel: socket.socket, on_wait: Callable[[], None] = lambda: None) -> Any:
    def read(size: int) -> bytearray:
        data = bytearray(size)
        _move(channel.recv_into, memoryview(data), on_wait)
        return data

    # Both ends of this unnamed socket pair are ours, so pickle never sees foreign data.
    return pickle.loads(read(*_LENGTH.unpack(read(_LENGTH.size))))


def _move(step: Callable[[memoryview], int], rest: memoryview, on_wait: Callable[[], None]) -> None:
    while rest:
        try:
            count = step(rest)
        except TimeoutError:
            on_wait()
            continue
        if not count:
            raise ConnectionError("it exited")
        rest = rest[count:]
