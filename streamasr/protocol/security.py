"""Who may connect: anyone on this machine, holders of a token, or holders of listed CURVE keys."""

import contextlib
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from socket import socketpair

import zmq
import zmq.auth

from streamasr.config import DaemonConfig
from streamasr.errors import DaemonError
from streamasr.protocol.endpoints import Socket, is_local
from streamasr.util.textfiles import read_text

KeyFile = str | os.PathLike[str]

_USER = "streamasr"
_SHORTEST_TOKEN = 16
_LONGEST_TOKEN = 255  # the most that ZeroMQ's PLAIN mechanism carries
_KEY_LETTERS = 40


def check_exposure(config: DaemonConfig) -> None:
    """Refuse to offer what people say to the network by accident."""
    if config.open or config.token_file or config.curve_key:
        return
    for endpoint in (config.events, config.control):
        if not is_local(endpoint):
            raise DaemonError(
                f"{endpoint} can be reached from the network: set daemon.curve_key or "
                "--token-file, or pass --open to let anyone in"
            )


def read_token(path: Path) -> str:
    token = read_text(path, DaemonError).strip()
    if not _SHORTEST_TOKEN <= len(token.encode()) <= _LONGEST_TOKEN or "\n" in token:
        raise DaemonError(
            f"{path} is not a token: write one line of {_SHORTEST_TOKEN} to {_LONGEST_TOKEN} "
            "characters, such as the output of `openssl rand -hex 24`"
        )
    return token


def guard(sockets: list[Socket], config: DaemonConfig, resources: ExitStack) -> None:
    """Make unbound sockets of one context admit only the clients that `config` allows."""
    if not (config.token_file or config.curve_key):
        return
    authenticator = zmq.auth.Authenticator(sockets[0].context)
    authenticator.start()
    resources.callback(authenticator.stop)
    if config.token_file:
        authenticator.configure_plain(passwords={_USER: read_token(config.token_file)})
        for socket in sockets:
            socket.plain_server = True
    elif config.curve_key and config.curve_clients:
        public, secret = _read_key_pair(config.curve_key)
        allowed = _AllowedKeys(config.curve_clients)
        authenticator.configure_curve_callback(credentials_provider=allowed)
        for socket in sockets:
            socket.curve_publickey, socket.curve_secretkey = public, secret
            socket.curve_server = True
    resources.enter_context(_answering(authenticator))


@contextlib.contextmanager
def _answering(authenticator: zmq.auth.Authenticator) -> Iterator[None]:
    """In place of pyzmq's own thread, which on Windows needs Tornado."""
    import asyncio  # it slows start-up

    stop_reader, stop_writer = socketpair()
    poller = zmq.Poller()
    poller.register(authenticator.zap_socket, zmq.POLLIN)
    poller.register(stop_reader.fileno(), zmq.POLLIN)

    def answer() -> None:
        with contextlib.closing(asyncio.SelectorEventLoop()) as loop:
            while stop_reader.fileno() not in dict(poller.poll()):
                request = authenticator.zap_socket.recv_multipart()
                loop.run_until_complete(authenticator.handle_zap_message(request))

    thread = threading.Thread(target=answer, name="streamasr-authenticator", daemon=True)
    thread.start()
    with stop_reader, stop_writer:
        try:
            yield
        finally:
            stop_writer.send(b"!")
            thread.join()


@dataclass(frozen=True)
class Credentials:
    """What a client shows: a token, or its own secret key file with the daemon's public one."""

    token: str | None = field(default=None, repr=False)
    server_key: KeyFile | None = None
    client_key: KeyFile | None = None

    def __post_init__(self) -> None:
        if (self.server_key is None) != (self.client_key is None):
            raise DaemonError("the server key and the client key go together: give both")
        if self.token is not None and not 0 < len(self.token.encode()) <= _LONGEST_TOKEN:
            raise DaemonError("the token is empty or too long: give the daemon's own")

    def apply(self, socket: Socket) -> None:
        if self.server_key and self.client_key:
            socket.curve_serverkey = _read_key(self.server_key)[0]
            socket.curve_publickey, socket.curve_secretkey = _read_key_pair(self.client_key)
        elif self.token:
            socket.plain_username, socket.plain_password = _USER.encode(), self.token.encode()


class _AllowedKeys:
    """pyzmq's own folder loader only logs a missing or damaged key, and then admits nobody."""

    def __init__(self, folder: Path) -> None:
        self._keys = {_read_key(path)[0] for path in folder.glob("*.key")}
        if not self._keys:
            raise DaemonError(f"{folder} holds no .key file: put each client's public key there")

    def callback(self, _domain: str, key: bytes) -> bool:
        return key in self._keys


def _read_key(path: KeyFile) -> tuple[bytes, bytes | None]:
    try:
        keys = zmq.auth.load_certificate(path)
        if any(key is not None and len(key) != _KEY_LETTERS for key in keys):
            raise ValueError("a key has the wrong length")
    except (OSError, ValueError, IndexError) as error:
        raise DaemonError(
            f"{os.fspath(path)} is not a readable CURVE key: "
            "make one with zmq.auth.create_certificates"
        ) from error
    return keys


def _read_key_pair(path: KeyFile) -> tuple[bytes, bytes]:
    public, secret = _read_key(path)
    if secret is None:
        raise DaemonError(f"{os.fspath(path)} holds no secret key: give the .key_secret file")
    return public, secret
