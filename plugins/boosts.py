"""Dictation that favours a client's own names, shared by all the clients that send the same."""

import threading
from collections import OrderedDict

from streamasr.daemon.server import Daemon
from streamasr.engine.recognizer import load_boosted_dictation
from streamasr.errors import DaemonError

from .session import PRIVATE

MOST_PHRASES = 5000

_MOST_KEPT = 2  # each is a whole dictation graph


class Boosts:
    """Thread-safe. Home Assistant connects for each utterance, so graphs outlast connections."""

    def __init__(self, daemon: Daemon) -> None:
        self._recognizer = daemon.recognizer
        self._loaded: OrderedDict[frozenset[str], str] = OrderedDict()
        self._count = 0
        self._lock = threading.Lock()

    def grammar_for(self, phrases: list[str]) -> str:
        """The name of a loaded grammar."""
        if len(key := frozenset(phrases)) > MOST_PHRASES:
            raise DaemonError(f"there are over {MOST_PHRASES:,} names and terms: send fewer")
        with self._lock:
            if key not in self._loaded:
                self._count += 1
                name = f"{PRIVATE}boosted-{self._count}"
                load_boosted_dictation(self._recognizer, name, sorted(key))
                self._loaded[key] = name
            self._loaded.move_to_end(key)
            if len(self._loaded) > _MOST_KEPT:  # a stream that is using it keeps it
                self._recognizer.unload_grammar(self._loaded.popitem(last=False)[1])
            return self._loaded[key]
