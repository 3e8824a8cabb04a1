"""Carries out control requests."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

from streamasr.daemon.admission import Admission
from streamasr.daemon.captures import answer_capture_request
from streamasr.daemon.inputs import Inputs
from streamasr.daemon.inspection import grammar_source, meaning_of_text
from streamasr.daemon.journal import Journal
from streamasr.engine.recognizer import Recognizer
from streamasr.errors import DaemonError, StreamasrError
from streamasr.protocol.messages import GRAMMAR_SOURCE, Message, parse_request, refusal

_log = logging.getLogger(__name__)

MOST_COMPILES = 4


class Commands:
    """Thread-safe. A request runs on its caller's thread, so a slow one delays nobody else."""

    def __init__(
        self,
        recognizer: Recognizer,
        inputs: Inputs,
        journal: Journal,
        run: str,
        admission: Admission,
    ) -> None:
        self._recognizer = recognizer
        self._inputs = inputs
        self._journal = journal
        self._run = run
        self._admission = admission
        self._compiles = threading.BoundedSemaphore(MOST_COMPILES)

    def handle(self, request: object) -> Message:
        """Always a reply, never an exception."""
        try:
            reply = {"ok": True, **self._carry_out(*parse_request(request))}
        except StreamasrError as error:
            reply = refusal(error)
        except Exception as error:  # a bug in one command must not end the daemon
            _log.exception("request failed")
            reply = refusal(f"internal error ({type(error).__name__}): see the daemon's log")
        if isinstance(request, dict) and isinstance(request.get("id"), str | int):
            reply["id"] = request["id"]
        return reply | {"run": self._run}

    def _carry_out(self, command: str, fields: Message) -> Message:
        match command:
            case "status":
                return self._inputs.status(fields.get("source")) | {
                    "source": fields.get("source") or self._inputs.names[0],
                    "sources": self._inputs.names,
                    "streams": self._admission.streams,
                    "seq": self._journal.newest,
                    "grammars": list(self._recognizer.grammars),
                    "profile": self._recognizer.profile,
                    "profiles": list(self._recognizer.profiles),
                    "wake": list(self._recognizer.wake_phrases),
                }
            case "set_profile":
                self._recognizer.set_profile(fields.get("name"))
                return {"profile": fields.get("name")}
            case "set_wake":
                with self._compiling():
                    guessed = self._recognizer.set_wake(**fields).guessed
                return {"wake": fields["phrases"], "guessed": guessed}
            case "replay":
                return self._journal.replay(fields["after"]) | {"time": time.time()}
            case "pause" | "resume" | "press" | "release" | "wake" | "sleep":
                self._inputs.switch(command, fields.get("source"))
                return {"state": self._inputs.status(fields.get("source"))["state"]}
            case "list_captures" | "get_capture" | "label_capture" | "delete_capture":
                return answer_capture_request(self._recognizer.config, command, fields)
            case "get_grammar":
                return grammar_source(self._recognizer, list(fields.values()))
            case "parse":
                with self._compiling():
                    return meaning_of_text(self._recognizer, (), fields["text"])
            case "unload_grammar":
                self._recognizer.unload_grammar(fields["name"])
                return {"grammars": list(self._recognizer.grammars)}
            case "set_grammar" if fields.keys().isdisjoint(GRAMMAR_SOURCE):
                info = self._recognizer.set_grammar(**fields)
            case _:
                with self._compiling():
                    info = getattr(self._recognizer, command)(**fields)
        _log.info(command, extra={"fields": {"grammar": info.name, "guessed": len(info.guessed)}})
        return {"grammar": info.name, "guessed": info.guessed}

    @contextlib.contextmanager
    def _compiling(self) -> Iterator[None]:
        if not self._compiles.acquire(blocking=False):
            raise DaemonError(f"{MOST_COMPILES} grammars are being compiled: ask again shortly")
        try:
            yield
        finally:
            self._compiles.release()
