"""Warnings about a file that loads, but perhaps not as its author meant."""

import logging

from streamasr.language.syntax.rules import Place

_MOST_SHOWN = 10
_log = logging.getLogger(__name__)


class Warnings:
    """One file's warnings. Only the first few are logged, so a large file cannot flood the log."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, where: Place | str, message: str) -> None:
        self._count += 1
        origin = where if isinstance(where, str) else ":".join(map(str, where))
        if self._count <= _MOST_SHOWN:
            _log.warning("%s: %s", origin, message)
        elif self._count == _MOST_SHOWN + 1:
            _log.warning("%s: further warnings about this file are left out", origin)
