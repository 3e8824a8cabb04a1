"""Structured logs. What people said is left out unless it is asked for."""

import json
import logging
import re
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TextIO

from streamasr.config import DaemonConfig
from streamasr.events import Error, Event, Final, Rejected, Status

_log = logging.getLogger(__name__)

_BARE = re.compile(r"[\w./:*@+-]+", re.ASCII)
# Allow-lists, so that a new event field is not logged until it is checked for privacy.
_RESULT_FIELDS = ("utterance", "start", "end", "confidence", "reason", "grammar", "endpoint")
_TRANSCRIPT_FIELDS = ("text", "intent", "slots")


class LogHandler(logging.StreamHandler[TextIO]):
    """Tells `report` once when writing begins to fail, as on a full disk."""

    def __init__(self) -> None:
        super().__init__()
        self.report: Callable[[str, str], None] | None = None
        self._is_failing = False

    def flush(self) -> None:
        super().flush()
        self._is_failing = False

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(error := sys.exception(), OSError):
            super().handleError(record)
        elif self.report and not self._is_failing:
            self._is_failing = True
            self.report("log_failed", f"the log cannot be written ({error.strerror}); events go on")


def configure_logging(config: DaemonConfig) -> LogHandler:
    """Send this package's records to standard error, one line each."""
    handler = LogHandler()
    handler.setFormatter(LineFormatter(as_json=config.log_format == "json"))
    logger = logging.getLogger("streamasr")
    logger.handlers = [handler]
    logger.setLevel(config.log_level.upper())
    logger.propagate = False
    return handler


class LineFormatter(logging.Formatter):
    """JSON, or `key=value` pairs. Values are passed to a logger as `extra={"fields": {...}}`."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        if self._as_json:
            return json.dumps(fields, default=str)
        return " ".join(f"{key}={_quoted(value)}" for key, value in fields.items())


def _quoted(value: object) -> str:
    if isinstance(value, str) and _BARE.fullmatch(value):
        return value
    return json.dumps(value, default=str)


class EventLog:
    """Logs results, faults and changes of state."""

    def __init__(self, *, transcripts: bool) -> None:
        self._names = _RESULT_FIELDS + (_TRANSCRIPT_FIELDS if transcripts else ())
        self._situation: dict[str, Any] = {}

    def __call__(self, event: Event) -> None:
        match event:
            case Final() | Rejected():
                fields = {n: getattr(event, n) for n in self._names if hasattr(event, n)}
                _log.info(event.type, extra={"fields": fields})
            case Error():
                _log.warning(event.code, extra={"fields": {"message": event.message}})
            case Status() if event.state != "speech":
                fields = {"state": event.state, "grammar": event.grammar, "workers": event.workers}
                if fields != self._situation:
                    _log.info(event.type, extra={"fields": fields})
                self._situation = fields
