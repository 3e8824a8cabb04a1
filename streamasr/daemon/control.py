"""The control socket's thread."""

import contextlib
import json
import queue
import socket
import threading
from collections import deque
from collections.abc import Callable

import zmq

from streamasr.errors import DaemonError
from streamasr.protocol.endpoints import Socket
from streamasr.protocol.messages import LARGEST_REQUEST, Message, decode_request, refusal

Frames = list[bytes]

MOST_WAITING = 256
_MAX_WAITING_BYTES = 16 * LARGEST_REQUEST


class ControlServer:
    """Answers each peer's requests in the order sent, and different peers' at the same time."""

    def __init__(self, router: Socket, handle: Callable[[object], Message], run: str) -> None:
        self._run = run
        self._router = router
        self._handle = handle
        self._waiting: dict[bytes, deque[Frames]] = {}  # by peer; the first is being answered
        self._replies: queue.SimpleQueue[Frames | None] = queue.SimpleQueue()
        self._wakeup_reader, self._wakeup_writer = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, name="streamasr-control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._post(None)
        self._thread.join()
        self._wakeup_reader.close()
        self._wakeup_writer.close()

    def _serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._router, zmq.POLLIN)
        poller.register(self._wakeup_reader.fileno(), zmq.POLLIN)
        while True:
            ready = dict(poller.poll())
            if self._router in ready:
                self._admit(self._router.recv_multipart())
            if self._wakeup_reader.fileno() in ready:
                self._wakeup_reader.recv(1)
                if (reply := self._replies.get()) is None:
                    return
                self._deliver(reply)

    def _admit(self, frames: Frames) -> None:
        sizes = [sum(map(len, each)) for pending in self._waiting.values() for each in pending]
        if sum(map(len, frames[1:])) > LARGEST_REQUEST:
            problem = f"the request is over {LARGEST_REQUEST >> 20} MB: send less at a time"
        elif len(sizes) >= MOST_WAITING or sum(sizes) > _MAX_WAITING_BYTES:
            problem = "too many requests are waiting: ask again shortly"
        else:
            pending = self._waiting.setdefault(frames[0], deque())
            pending.append(frames)
            if len(pending) == 1:
                self._begin(frames)
            return
        self._router.send_multipart(_addressed(frames, refusal(problem) | {"run": self._run}))

    def _deliver(self, reply: Frames) -> None:
        self._router.send_multipart(reply)  # never blocks: a ROUTER drops what a peer cannot take
        pending = self._waiting[reply[0]]
        pending.popleft()
        if pending:
            self._begin(pending[0])
        else:
            del self._waiting[reply[0]]

    def _begin(self, frames: Frames) -> None:
        # Not a pool, whose threads are joined at exit: a long compile must not delay that.
        threading.Thread(target=self._answer, args=[frames], daemon=True).start()

    def _answer(self, frames: Frames) -> None:
        try:
            reply = self._handle(decode_request(frames[-1]))
        except DaemonError as error:
            reply = refusal(error) | {"run": self._run}
        self._post(_addressed(frames, reply))

    def _post(self, reply: Frames | None) -> None:
        self._replies.put(reply)
        with contextlib.suppress(OSError):  # closed while the request was being answered
            self._wakeup_writer.send(b"!")


def _addressed(request: Frames, reply: Message) -> Frames:
    """Send back whatever envelope came, which suits both REQ and DEALER."""
    return [*request[:-1], json.dumps(reply).encode()]
