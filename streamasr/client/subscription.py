"""A client's side of the events socket: every event once, in order."""

import itertools
import json
import time
from collections.abc import Callable

import zmq

from streamasr.errors import DaemonError
from streamasr.events import Error, Event, event_from_dict
from streamasr.protocol.endpoints import Socket, connect
from streamasr.protocol.messages import Message
from streamasr.protocol.security import Credentials


class Subscription:
    """Gives the events published since it was made, and fills each gap in `seq` by `replay`.

    The daemon publishes a status every second, so a gap never stays hidden for longer.
    """

    def __init__(
        self, endpoint: str, credentials: Credentials, replay: Callable[[int], Message]
    ) -> None:
        self._endpoint = endpoint
        self._replay = replay
        self._made = time.monotonic()
        self._last: Event | None = None
        socket: Socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket = socket
        socket.linger = 0
        # A daemon whose machine lost power closes no connection.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 5
        socket.subscribe(b"")
        try:
            credentials.apply(self._socket)
            connect(self._socket, endpoint)
        except DaemonError:
            self.close()
            raise

    def receive(self, timeout: float) -> list[Event]:
        """The next event after any that were missed; nothing if none comes in time."""
        if not self._socket.poll(round(1000 * timeout)):
            return []
        event = self._decode(self._socket.recv_multipart()[-1])
        seen = self._last.seq if self._last and self._last.run == event.run else 0
        if event.seq <= seen:
            return []
        events = [event] if event.seq == seen + 1 else self._catch_up(seen, event)
        self._last = events[-1]
        return events

    def close(self) -> None:
        self._socket.close()

    def _decode(self, payload: bytes) -> Event:
        try:
            return event_from_dict(json.loads(payload))
        except (ValueError, TypeError, KeyError) as error:
            raise DaemonError(
                f"{self._endpoint} does not publish streamasr events: check the endpoint"
            ) from error

    def _catch_up(self, seen: int, event: Event) -> list[Event]:
        try:
            reply = self._replay(seen)
        except DaemonError:
            reply = {}
        replayed = reply["events"] if reply.get("ok") and reply["run"] == event.run else []
        events = [event_from_dict(data) for data in replayed]
        if not events or events[0].seq > event.seq:
            events = [event]
        if self._last is None:
            return self._since_made(events, reply.get("time", 0.0), event)
        if missed := events[0].seq - seen - 1:
            return [_loss(missed, events[0]), *events]
        return events

    def _since_made(self, events: list[Event], daemon_time: float, live: Event) -> list[Event]:
        """Drop events from before this subscription, so an app never acts on a stale order."""
        made = daemon_time - (time.monotonic() - self._made)  # on the daemon's clock
        # Scan from the newest, because a clock jump can make old events look recent.
        new = itertools.takewhile(
            lambda e: e.seq >= live.seq or made <= e.time <= daemon_time, reversed(events)
        )
        return list(new)[::-1]


def _loss(missed: int, following: Event) -> Error:
    return Error(
        run=following.run,
        seq=following.seq - 1,
        time=following.time,
        source=following.source,
        code="events_lost",
        message=f"{missed} events were missed and could not be replayed",
    )
