"""Lets a host program fork while its other threads recognize speech.

A child inherits only the forking thread, so a lock that another thread held would never be
released. Each thread therefore holds its own lock while it works, and a fork acquires them all.
"""

import contextlib
import os
import threading
import weakref
from collections.abc import Iterator
from typing import Any

_TIMEOUT_SECONDS = 60.0  # prevents a deadlock if the work waits for the forking thread

_registry_lock, _thread_state = threading.RLock(), threading.local()
_thread_locks: weakref.WeakSet[threading.RLock] = weakref.WeakSet()
_acquired_locks: list[threading.RLock] = []
fork_listeners: weakref.WeakSet[Any] = weakref.WeakSet()  # `reset_after_fork` runs in the child


@contextlib.contextmanager
def postpone_forks() -> Iterator[None]:
    if not hasattr(_thread_state, "lock"):
        with _registry_lock:
            _thread_state.lock = threading.RLock()
            _thread_locks.add(_thread_state.lock)
    with _thread_state.lock:
        yield


def _acquire_locks() -> None:
    _registry_lock.acquire()
    _acquired_locks.extend(lock for lock in _thread_locks if lock.acquire(timeout=_TIMEOUT_SECONDS))


def _release_locks() -> None:
    while _acquired_locks:
        _acquired_locks.pop().release()
    _registry_lock.release()


def _reset_child() -> None:
    _release_locks()
    for listener in fork_listeners:
        listener.reset_after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_acquire_locks, after_in_parent=_release_locks, after_in_child=_reset_child
    )
