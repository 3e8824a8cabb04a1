"""A WebSocket server that checks who connects, and keeps to its limits."""

import asyncio
import contextlib
import hmac
import ipaddress
import logging
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase
from http import HTTPStatus
from pathlib import Path
from typing import ClassVar
from urllib.parse import parse_qsl

from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from streamasr.daemon.health import ROUTE, Health
from streamasr.errors import StreamasrError
from streamasr.protocol.endpoints import is_loopback
from streamasr.protocol.security import read_token

from .api import LARGEST_MESSAGE, BusyError, Seats, ServerOptions, listen, off_loop

SEND_TIMEOUT = 10.0

_LONGEST_REASON = 123  # bytes, by RFC 6455

# The library logs a traceback for each port scan, and at debug level tokens and transcripts.
_library_log = logging.getLogger(__name__)
_library_log.setLevel(logging.CRITICAL)


@dataclass(frozen=True)
class WebSocketOptions(ServerOptions):
    token_file: Path | None = None
    origins: tuple[str, ...] = ()  # other sites whose pages may connect; * is a wildcard
    hosts: tuple[str, ...] = ()  # this machine's names, beside localhost and its addresses

    remedy: ClassVar[str] = f"give a token_file, or {ServerOptions.remedy}"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.token_file:
            read_token(self.token_file)

    @property
    def is_guarded(self) -> bool:
        return self.token_file is not None


def target_of(request: Request | None) -> tuple[str, dict[str, str]]:
    """The path and the query."""
    path, _, query = (request.path if request else "").partition("?")
    return path, dict(parse_qsl(query))


async def send(connection: ServerConnection, text: str) -> None:
    """Drops a client that has stopped reading, since it would hold a connection for ever."""
    try:
        async with asyncio.timeout(SEND_TIMEOUT):
            await connection.send(text)
    except TimeoutError:
        connection.transport.abort()
    except ConnectionClosed:
        pass  # the next read says so


async def serve_websocket(
    name: str,
    options: WebSocketOptions,
    converse: Callable[[ServerConnection], Awaitable[None]],
    page: Callable[[str], Response] | None = None,
    health: Health | None = None,
    socket_paths: Collection[str] = (),
) -> None:
    """Serve until cancelled. `page` answers plain HTTP requests by their path.

    Browsers hide why a WebSocket was refused, so a plain request for one of `socket_paths` gets
    the same refusal. A `StreamasrError` from `converse` closes that connection, with the message
    as the reason.
    """
    token = read_token(options.token_file) if options.token_file else None
    seats = Seats(options.max_connections)

    async def screen(connection: ServerConnection, request: Request) -> Response | None:
        if health and "Upgrade" not in request.headers and target_of(request)[0] == ROUTE:
            status, body = health.answer()
            response = connection.respond(status, body.decode())
            del response.headers["Content-Type"]
            response.headers["Content-Type"] = "application/json"
            return response
        is_plain = "Upgrade" not in request.headers
        is_check = is_plain and target_of(request)[0] in socket_paths
        if problem := _foreign_site(request, options, is_check or not is_plain):
            status, text = HTTPStatus.FORBIDDEN, f"{problem} of [plugins.{name}]"
        elif page and is_plain and not is_check:
            return await off_loop(page, target_of(request)[0])
        elif token and not hmac.compare_digest(_offered_token(request), token.encode()):
            status = HTTPStatus.UNAUTHORIZED
            text = "the token is missing or wrong: add ?token=TOKEN to the address"
        elif is_check:
            status, text = HTTPStatus.UPGRADE_REQUIRED, "this is a WebSocket"
        else:
            return None
        response = connection.respond(status, f"{text}\n")
        if is_check:  # a foreign site learns only that it is one, whatever its token
            response.headers["Access-Control-Allow-Origin"] = "*"
        return response

    async def attend(connection: ServerConnection) -> None:
        try:
            with seats, contextlib.suppress(ConnectionClosed):
                await converse(connection)
        except StreamasrError as error:
            is_busy = isinstance(error, BusyError)
            code = CloseCode.TRY_AGAIN_LATER if is_busy else CloseCode.POLICY_VIOLATION
            reason = str(error).encode(errors="replace")[:_LONGEST_REASON]
            await connection.close(code, reason.decode(errors="ignore"))
        except Exception as error:
            connection.loop.call_exception_handler({"message": name, "exception": error})
            await connection.close(CloseCode.INTERNAL_ERROR, "see the daemon's log")

    async with serve(
        attend,
        sock=listen(name, "http" if page else "ws", options),
        process_request=screen,
        compression=None,
        max_size=LARGEST_MESSAGE,
        max_queue=4,
        # A pong waits behind the audio of a client that sends a long file at once.
        ping_timeout=120,
        close_timeout=1,
        server_header=None,
        logger=_library_log,
    ):
        await asyncio.Future()


def _foreign_site(request: Request, options: WebSocketOptions, is_socket: bool) -> str | None:
    """Why to refuse the request, if at all.

    Any page in a browser can connect to loopback, even under its own host name (DNS rebinding), so
    both Host and Origin are checked.
    """
    host, origin = _header(request, "Host").lower(), _header(request, "Origin").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    is_remote_program = "Upgrade" in request.headers and not (origin or is_loopback(options.host))
    known_hosts = ("localhost", options.host, *options.hosts)
    if not (is_remote_program or _is_address(name) or _matches(name, known_hosts)):
        return f"the host {name!a} is not known: add it to hosts"
    is_same_origin = origin in ("", f"http://{host}", f"https://{host}")
    if is_socket and not (is_same_origin or _matches(origin, options.origins)):
        return f"pages from {origin!a} may not connect: add that to origins"
    return None


def _offered_token(request: Request) -> bytes:
    bearer = _header(request, "Authorization").removeprefix("Bearer ")
    return target_of(request)[1].get("token", bearer).encode(errors="surrogateescape")


def _header(request: Request, name: str) -> str:
    return ",".join(request.headers.get_all(name))


def _matches(text: str, patterns: tuple[str, ...]) -> bool:
    # Brackets are those of an IPv6 address, not a set of characters.
    plain = [each.lower().rstrip("/").replace("[", "[[]") for each in patterns]
    # A browser leaves out a default port, and ":*" stands for that one too.
    return any(
        fnmatchcase(text, form) for each in plain for form in (each, each.removesuffix(":*"))
    )


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
