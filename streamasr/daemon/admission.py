"""Admits only as many connections as the CPU has time for, and paces their audio."""

import threading
import time
from collections.abc import Callable

from streamasr.errors import DaemonError

_LATE_SECONDS = 0.25  # new streams are refused while the mean batch takes longer than this
# A burst of streams is admitted before its load shows, so a stream younger than this can still be
# revoked.
_TRIAL_SECONDS = 20.0
_HALF_LIFE_SECONDS = 2.0  # of the moving average of batch times
# Streams are revoked only after this many slow batches in a row, since one or two may be due to a
# crashed worker.
_LATE_BATCHES = 3
# Audio costs half as much in pieces of 160 ms as of 40. So each stream beyond the first few
# lengthens everyone's pieces, and by twice as much between utterances.
_FEW_STREAMS, _SECONDS_A_STREAM, _LONGEST_INTERVAL = 10, 0.002, 0.16


class BusyError(DaemonError):
    """The daemon, or one of its servers, can take no more connections."""


class Lease:
    """One stream's admission."""

    def __init__(self, since: float) -> None:
        self._since, self.is_revoked = since, False

    def revoke_if_on_trial(self, now: float) -> None:
        self.is_revoked = now - self._since < _TRIAL_SECONDS

    def check(self) -> None:
        if self.is_revoked:
            raise BusyError("the CPU is full, and older streams come first: try another server")


class Admission:
    """Grants and revokes leases by stream count and batch time. Thread-safe."""

    def __init__(self, most: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._most, self._clock = most, clock
        self._leases: list[Lease] = []
        # Reentrant, because garbage collection can finalise a session, which calls `leave`, while
        # this thread holds the lock.
        self._lock = threading.RLock()
        self._mean_seconds, self._measured_at, self._late_batches = 0.0, clock(), 0

    @property
    def streams(self) -> int:
        return len(self._leases)

    def interval(self, is_speaking: bool) -> float:
        """Seconds from one piece of a stream's audio to the next, unless its result is near."""
        seconds = min(_LONGEST_INTERVAL, _SECONDS_A_STREAM * max(0, self.streams - _FEW_STREAMS))
        return seconds if is_speaking else 2 * seconds

    def admit(self) -> Lease:
        with self._lock:
            if self.streams >= self._most:
                raise BusyError(
                    f"all {self._most} streams are in use: try later, or raise daemon.max_streams"
                )
            is_recent = self._clock() - self._measured_at < _HALF_LIFE_SECONDS
            # With no stream, a slow batch was one-off work, such as building a graph.
            if self._leases and self._mean_seconds > _LATE_SECONDS and is_recent:
                raise BusyError(
                    f"the CPU is full with {self.streams} streams: try later, or another server"
                )
            self._leases.append(Lease(self._clock()))
            return self._leases[-1]

    def leave(self, lease: Lease) -> None:
        with self._lock:
            self._leases.remove(lease)

    def record_batch(self, seconds: float) -> None:
        """Record a batch's duration. Under lasting overload, revoke the newest streams."""
        with self._lock:
            now = self._clock()
            kept = 0.5 ** ((now - self._measured_at) / _HALF_LIFE_SECONDS)
            self._mean_seconds = kept * self._mean_seconds + (1 - kept) * seconds
            self._measured_at = now
            self._late_batches = self._late_batches + 1 if seconds > _LATE_SECONDS else 0
            if self._late_batches >= _LATE_BATCHES:
                valid = [lease for lease in self._leases if not lease.is_revoked]
                for lease in valid[len(valid) - len(valid) // 8 :]:
                    lease.revoke_if_on_trial(now)
