"""ZeroMQ addresses: who can reach them, and why one cannot be used."""

import errno
import ipaddress
import sys
from contextlib import ExitStack
from pathlib import Path

import zmq

from streamasr.errors import DaemonError

Socket = zmq.Socket[bytes]

_FORM = "write it as tcp://HOST:PORT or ipc://PATH"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach a socket that is bound there."""
    transport, address = _split(endpoint)
    return transport == "ipc" or is_loopback(address.rpartition(":")[0])


def bind(socket: Socket, endpoint: str, resources: ExitStack) -> str:
    """Bind, and return the endpoint with any `*` port filled in."""
    transport, address = _split(endpoint)
    socket.ipv6 = address.startswith("[")
    try:
        if transport == "ipc" and not address.startswith(("@", "*")):
            _claim_path(Path(address), resources)
        socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))  # bind takes no host names
    except (zmq.ZMQError, OSError) as error:
        if error.errno in (zmq.EADDRINUSE, errno.EWOULDBLOCK):
            raise DaemonError(
                f"{endpoint} is taken: stop the daemon that holds it, "
                "or choose other --events and --control endpoints"
            ) from error
        raise DaemonError(
            f"cannot bind {endpoint} ({error.strerror}): "
            "give an address of this machine, or a short path in a writable folder"
        ) from error
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(socket: Socket, endpoint: str) -> None:
    socket.ipv6 = _split(endpoint)[1].startswith("[")
    try:
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        raise DaemonError(f"cannot connect to {endpoint} ({error.strerror}): {_FORM}") from error


def _split(endpoint: str) -> tuple[str, str]:
    transport, _, address = endpoint.partition("://")
    host, _, port = address.rpartition(":")
    # libzmq would wrap a port that is too large, and bind another one.
    tcp = transport == "tcp" and host and (port == "*" or (port.isdecimal() and int(port) < 65536))
    if not (tcp or (transport == "ipc" and address)) or not endpoint.isprintable():
        raise DaemonError(f"{endpoint!r} is not an endpoint: {_FORM}")
    if transport == "ipc" and sys.platform == "win32":
        raise DaemonError(f"Windows has no {endpoint}: write it as tcp://127.0.0.1:PORT")
    return transport, address


def _claim_path(path: Path, resources: ExitStack) -> None:
    """Lock an ipc path, as libzmq would replace even a live daemon's socket or a plain file."""
    if path.exists() and not path.is_socket():
        raise DaemonError(f"{path} exists and is not a socket: choose another ipc:// path")
    if sys.platform != "win32":
        from streamasr.util.posix import lock_exclusively

        lock_exclusively(resources.enter_context(Path(f"{path}.lock").open("ab")))  # noqa: SIM115
