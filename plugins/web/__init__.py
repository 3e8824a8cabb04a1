"""Events, control and audio over WebSocket, and the pages that use them."""

import functools
from dataclasses import dataclass
from pathlib import Path

from websockets.asyncio.server import ServerConnection

from streamasr.daemon.server import Daemon
from streamasr.errors import ConfigError, DaemonError

from ..websocket import WebSocketOptions, serve_websocket, target_of
from .channels import share_daemon, share_stream
from .files import page


@dataclass(frozen=True)
class Options(WebSocketOptions):
    port: int = 5580
    app: Path | None = None  # a folder of your own pages, served under /app/

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.app and not self.app.is_dir():
            raise ConfigError(f"app is {str(self.app)!r}: give a folder that exists")


async def run(daemon: Daemon, options: Options) -> None:
    async def converse(connection: ServerConnection) -> None:
        path, query = target_of(connection.request)
        if path == "/daemon":
            await share_daemon(daemon, connection, with_scope="scope" in query)
        elif path == "/stream":
            rate = query.get("rate", "16000")
            await share_stream(daemon, connection, rate, with_scope="scope" in query)
        else:
            raise DaemonError("there is no such socket: connect to /daemon or /stream")

    pages = functools.partial(page, options.app)
    await serve_websocket("web", options, converse, pages, daemon.health, ("/daemon", "/stream"))
