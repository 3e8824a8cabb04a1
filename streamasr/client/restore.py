"""What a client has set up, so that a daemon that restarts can be set up again."""

import logging
import threading
from collections.abc import Callable

from streamasr.protocol.messages import Message

_log = logging.getLogger(__name__)

_SETTINGS = ("sensitivity", "timeout", "endpoint")


class RestoreState:
    """Sends requests, and remembers all that they set up but the listening window. Thread-safe."""

    def __init__(self, send: Callable[[Message], Message]) -> None:
        self._send = send
        self._lock = threading.RLock()
        self._run: str | None = None
        self._setup: dict[tuple[str, ...], Message] = {}

    def request(self, request: Message) -> Message:
        reply = self._send(request)
        with self._lock:
            # Restoring may undo this request, or load the grammar that it failed for lack of.
            if self._restore(reply.get("run", self._run)):
                reply = self._send(request)
            if reply["ok"]:
                self._remember(request, reply)
        return reply

    def notice(self, run: str) -> None:
        """Restore if the daemon has restarted.

        `run` comes from an event, which may predate the restart, so a status request confirms it.
        """
        if self._setup and run != self._run:
            self.request({"command": "status"})

    def _restore(self, run: str | None) -> bool:
        if run == self._run:
            return False
        # Activate the grammar last, because repeating an earlier `set_grammar` switches too.
        for _, request in sorted(self._setup.items(), key=lambda item: item[0] == ("active",)):
            reply = self._send(request)
            if not reply["ok"]:
                _log.warning("cannot repeat %s after a restart: %r", request["command"], reply)
        self._run = run
        return bool(self._setup)

    def _remember(self, request: Message, reply: Message) -> None:
        command = request["command"]
        if command in ("pause", "resume"):
            self._keep(("pause", request.get("source") or ""), request)
        elif command in ("set_profile", "set_wake"):
            self._keep((command,), request)
        elif command == "set_list":
            name = reply["grammar"]
            self._keep(("grammar", name, request["rule"]), request | {"grammar": name})
        elif command == "unload_grammar":
            self._forget(request["name"])
        elif command in ("load_grammar", "set_grammar"):
            name = reply["grammar"]
            if any(request.get(source) is not None for source in ("jsgf", "phrases", "catalog")):
                self._forget(name)
                self._forget_nameless_before(request)
                self._keep(("grammar", name), request | {"also": None})
            elif given := {k: request[k] for k in _SETTINGS if request.get(k) is not None}:
                earlier = self._setup.get(("grammar", name, ""), {})
                waits = {"endpoint": earlier.get("endpoint", {}) | given.get("endpoint", {})}
                self._keep(
                    ("grammar", name, ""),
                    {**earlier, "command": command, "name": name, **given, **waits},
                )
            if command == "set_grammar":
                self._keep(
                    ("active",), {"command": command, "name": name, "also": request.get("also")}
                )

    def _keep(self, key: tuple[str, ...], request: Message) -> None:
        self._setup.pop(key, None)  # re-insert it last, after whatever it depends on
        self._setup[key] = request

    def _forget_nameless_before(self, request: Message) -> None:
        """The daemon keeps only the latest grammar that was given no name."""
        if "name" not in request:
            for key, earlier in self._setup.copy().items():
                if earlier["command"] == "set_grammar" and "name" not in earlier:
                    self._forget(key[1])

    def _forget(self, name: str) -> None:
        self._setup = {k: v for k, v in self._setup.items() if k[:2] != ("grammar", name)}
