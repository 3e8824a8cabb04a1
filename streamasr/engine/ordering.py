"""Requests compile side by side, and may finish in any order. The later one must still stand."""

import contextlib
import itertools
import threading
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from streamasr.util.forking import postpone_forks

ACTIVE = object()  # the key for which grammars are active; the others are grammars' names


class _Turn(NamedTuple):
    number: int
    keys: tuple[Hashable, ...]


class RequestOrder:
    """Thread-safe. A thread has one turn at a time."""

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._turns: dict[int, _Turn] = {}  # by thread
        self._claims: dict[Hashable, int] = {}
        self._changed = threading.Condition()

    @contextlib.contextmanager
    def turn(self, *keys: Hashable, waits: bool = False) -> Iterator[None]:
        """`keys` are what it will change. If it `waits`, earlier changes of those finish first."""
        with postpone_forks(), self._turn(keys, waits):
            yield

    @contextlib.contextmanager
    def _turn(self, keys: tuple[Hashable, ...], waits: bool) -> Iterator[None]:
        with self._changed:
            turn = self._turns[threading.get_ident()] = _Turn(next(self._numbers), keys)
        try:
            with self._changed:
                self._changed.wait_for(lambda: not (waits and self._is_behind(turn)))
            yield
        finally:
            with self._changed:
                del self._turns[threading.get_ident()]
                if not self._turns:
                    self._claims.clear()
                self._changed.notify_all()

    def claim(self, key: Hashable) -> bool:
        """Whether to make a change now, which is not so if a later request has made one."""
        with self._changed:
            turn = self._turns.get(threading.get_ident())
            number = turn.number if turn else next(self._numbers)
            if self._claims.get(key, -1) > number:
                return False
            if self._turns:
                self._claims[key] = number
            return True

    def _is_behind(self, turn: _Turn) -> bool:
        return any(
            other.number < turn.number and any(key in turn.keys for key in other.keys)
            for other in self._turns.values()
        )
