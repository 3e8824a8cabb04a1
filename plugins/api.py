"""What plugins share: ways to stay off the event loop, and the common parts of a server."""

import asyncio
import concurrent.futures
import contextlib
import logging
import socket
import threading
from collections.abc import Callable, Coroutine, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from streamasr.daemon.admission import BusyError as BusyError
from streamasr.errors import ConfigError, DaemonError
from streamasr.protocol.endpoints import is_loopback
from streamasr.protocol.messages import LARGEST_REQUEST

LARGEST_MESSAGE = LARGEST_REQUEST

_log = logging.getLogger(__name__)


async def off_loop[Item](function: Callable[..., Item], *arguments: Any) -> Item:
    """Like `asyncio.to_thread`, but on a daemon thread, so a long compile cannot delay exit."""
    outcome: concurrent.futures.Future[Item] = concurrent.futures.Future()

    def call() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(function(*arguments))
            except Exception as error:
                outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return await asyncio.wrap_future(outcome)


@contextlib.contextmanager
def subscribed[Item](
    subscribe: Callable[[Callable[[Item], object], str], Callable[[], None]],
    handler: Callable[[Item], Coroutine[Any, Any, object]],
    name: str,
) -> Iterator[None]:
    """Await `handler` on this loop for each item of `daemon.on_event` or `daemon.on_audio`."""
    loop, ended = asyncio.get_running_loop(), threading.Event()

    def deliver(item: Item) -> None:
        if not ended.is_set():
            # Waiting leaves the backlog with the daemon, which bounds and reports it.
            with contextlib.suppress(concurrent.futures.CancelledError):
                asyncio.run_coroutine_threadsafe(handler(item), loop).result()

    unsubscribe = subscribe(deliver, name)
    try:
        yield
    finally:
        ended.set()
        unsubscribe()


@dataclass(frozen=True)
class ServerOptions:
    """The base of a server's `Options`. It refuses to face the network by accident."""

    host: str = "127.0.0.1"
    port: int = 0  # 0 takes a free one
    open: bool = False
    max_connections: int = 128

    remedy: ClassVar[str] = "set open = true or pass --open to let anyone in"

    def __post_init__(self) -> None:
        if not 0 <= self.port <= 65535:
            raise ConfigError(f"port is {self.port}: give a value from 0 to 65535")
        if not 1 <= self.max_connections <= 1024:
            raise ConfigError(f"max_connections is {self.max_connections}: give 1 to 1024")
        if not (is_loopback(self.host) or self.open or self.is_guarded):
            raise ConfigError(f"host {self.host!r} can be reached from the network: {self.remedy}")

    @property
    def is_guarded(self) -> bool:
        """Whether the server checks who connects."""
        return False


def listen(name: str, scheme: str, options: ServerOptions) -> socket.socket:
    """A listening socket, whose address goes to the log."""
    host = options.host.strip("[]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    shown = f"[{host}]" if ":" in host else host
    try:
        listener = socket.create_server((host, options.port), family=family)
    except OSError as error:
        is_unknown = not error.errno or error.errno < 0 or error.errno == socket.EAI_NONAME
        cause = "unknown host" if is_unknown else str(error.strerror).partition(" (while")[0]
        raise DaemonError(
            f"cannot listen on {shown}:{options.port} ({cause}): "
            f"set another host or port under [plugins.{name}]"
        ) from error
    url = f"{scheme}://{shown}:{listener.getsockname()[1]}"
    _log.info("plugin_listening", extra={"fields": {"plugin": name, "url": url}})
    return listener


class Seats:
    """Enter it for each connection, on the event loop. One too many raises `BusyError`."""

    def __init__(self, count: int) -> None:
        self._count, self._taken = count, 0

    def __enter__(self) -> None:
        if self._taken >= self._count:
            raise BusyError(
                f"all {self._count} connections are in use: try later, or raise max_connections"
            )
        self._taken += 1

    def __exit__(self, *_: object) -> None:
        self._taken -= 1
