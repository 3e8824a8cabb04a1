"""The daemon's two sockets."""

from contextlib import ExitStack

import zmq

from streamasr.config import DaemonConfig
from streamasr.protocol.endpoints import bind
from streamasr.protocol.messages import LARGEST_REQUEST
from streamasr.protocol.security import check_exposure, guard

# libzmq silently disconnects a peer that exceeds these. The control limit is above the request
# limit, so that a request that is somewhat too large gets an error reply.
_LARGEST_CONTROL_FRAME = 4 * LARGEST_REQUEST
_LARGEST_SUBSCRIPTION = 4096
_QUEUED_REQUESTS = 16
_LINGER_MS = 300  # a stuck peer delays the exit by this much
_END_OF_INPUT_LINGER_MS = 5000


class Sockets:
    """Bound on construction. Each is then used by one thread only."""

    def __init__(self, config: DaemonConfig, resources: ExitStack) -> None:
        check_exposure(config)
        context = zmq.Context()
        resources.callback(context.term)
        self.events = resources.enter_context(context.socket(zmq.PUB))
        self.control = resources.enter_context(context.socket(zmq.ROUTER))
        self.events.linger = self.control.linger = _LINGER_MS
        self.events.maxmsgsize = _LARGEST_SUBSCRIPTION
        self.events.xpub_nodrop = True
        self.control.maxmsgsize = _LARGEST_CONTROL_FRAME
        self.control.rcvhwm = _QUEUED_REQUESTS
        guard([self.events, self.control], config, resources)
        self.events_endpoint = bind(self.events, config.events, resources)
        self.control_endpoint = bind(self.control, config.control, resources)

    def publish(self, topic: str, payload: bytes) -> bool:
        """False when a subscriber's queue has just filled, so that it misses events from here."""
        frames = [topic.encode(), payload]
        try:
            self.events.send_multipart(frames, zmq.NOBLOCK)
        except zmq.Again:
            # Dropping also sets that subscriber aside until it reads again, so this happens once.
            self.events.xpub_nodrop = False
            self.events.send_multipart(frames)
            self.events.xpub_nodrop = True
            return False
        return True

    def deliver_before_closing(self) -> None:
        """For the end of a file, when slow subscribers matter more than a prompt exit."""
        self.events.linger = _END_OF_INPUT_LINGER_MS
