"""A client's side of the control socket."""

import json

import zmq

from streamasr.errors import DaemonError
from streamasr.protocol.endpoints import Socket, connect
from streamasr.protocol.messages import LARGEST_REQUEST, Message
from streamasr.protocol.security import Credentials

DEFAULT_TIMEOUT = 5.0
_REPLY_SECONDS = 120  # a daemon that is connected may be warming up, or compiling


def exchange(
    endpoint: str, credentials: Credentials, request: Message, timeout: float = DEFAULT_TIMEOUT
) -> Message:
    """Send one request, waiting `timeout` seconds for a daemon to be there, and return its reply.

    Each request has a socket of its own. So any thread may call this, and a request that timed
    out is never delivered later, to a daemon that has restarted.
    """
    payload = json.dumps(request).encode()
    if len(payload) > LARGEST_REQUEST:
        raise DaemonError(f"the request is over {LARGEST_REQUEST >> 20} MB: send less at a time")
    socket: Socket = zmq.Context.instance().socket(zmq.REQ)
    with socket:
        socket.linger = 0
        socket.immediate = True  # writable only once a daemon has let us in
        socket.sndtimeo = round(1000 * timeout)
        credentials.apply(socket)
        with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hangups:
            try:
                connect(socket, endpoint)
                socket.send(payload)
                return _await_reply(socket, hangups, endpoint)
            except zmq.Again:
                raise DaemonError(
                    f"no daemon answers at {endpoint}: start `streamasr serve`, "
                    "or check the endpoint and any token or keys"
                ) from None
            finally:
                socket.disable_monitor()


def accepted(reply: Message) -> Message:
    if not reply["ok"]:
        raise DaemonError(reply["error"])
    return reply


def _await_reply(socket: Socket, hangups: Socket, endpoint: str) -> Message:
    poller = zmq.Poller()
    poller.register(socket, zmq.POLLIN)
    poller.register(hangups, zmq.POLLIN)
    poller.poll(1000 * _REPLY_SECONDS)
    if not socket.poll(100):
        raise DaemonError(
            f"the daemon at {endpoint} did not reply: check that it runs, and any token or keys"
        )
    try:
        reply = json.loads(socket.recv())
    except ValueError:
        reply = None
    if not isinstance(reply, dict) or "ok" not in reply:
        raise DaemonError(f"{endpoint} is not a streamasr control socket: check the endpoint")
    return reply
