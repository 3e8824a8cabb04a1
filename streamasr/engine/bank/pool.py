"""Supervises the workers: starts them, finds those that died or hung, and replaces them."""

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence

from streamasr.engine.bank.requests import Ping, Request
from streamasr.engine.bank.worker import LocalWorker, ProcessWorker, Worker, WorkerLostError
from streamasr.errors import StreamasrError
from streamasr.util.forking import fork_listeners


class WorkerPool:
    """Thread-safe: calls take turns. Hold `lock` to keep `generation` from changing."""

    def __init__(
        self,
        setups: Sequence[Request[None]],
        in_processes: bool,
        restore: Callable[[], Iterable[Request[None]]],
    ) -> None:
        """Each worker first gets its one of `setups`. A replacement then gets all of `restore`."""
        self._setups, self._restore = setups, restore
        self._workers: list[Worker] = [
            ProcessWorker() if in_processes else LocalWorker() for _ in setups
        ]
        self._closer = weakref.finalize(self, _close_all, self._workers)
        self.lock = threading.RLock()
        self.generation = 0  # counts the workers that were replaced
        self._reported = 0  # how many of those `repair` has told of
        self._failed_starts = 0  # in a row
        self._starting: list[Callable[[], None]] = []
        for number in range(len(setups)):
            self._start(number)
        fork_listeners.add(self)

    def __len__(self) -> int:
        return len(self._workers)

    @property
    def live_processes(self) -> int:
        return sum(worker.alive for worker in self._workers if isinstance(worker, ProcessWorker))

    def close(self) -> None:
        self._closer()

    def reset_after_fork(self) -> None:
        """The worker processes stay the parent's, and a child starts its own when it needs them."""
        self.lock = threading.RLock()
        for worker in self._workers:
            if isinstance(worker, ProcessWorker):
                worker.disown()
                self._starting.clear()
                self._reported += 1

    def call[Reply](self, requests: Mapping[int, Request[Reply]]) -> dict[int, Reply]:
        """The workers run side by side. If one is lost, the others' replies are still read."""
        with self.lock:
            self._finish_starting()
            pending, replies, losses = {}, {}, []
            for number, request in requests.items():
                try:
                    if not self._workers[number].ready:
                        raise WorkerLostError("a worker process exited")
                    pending[number] = self._workers[number].submit(request)
                except WorkerLostError as error:
                    losses.append(error)
            for number, wait in pending.items():
                try:
                    replies[number] = wait()
                except WorkerLostError as error:
                    losses.append(error)
            if losses:
                raise losses[0]
            return replies

    def call_all(self, request: Request[None]) -> None:
        self.call(dict.fromkeys(range(len(self)), request))

    def ping(self) -> None:
        """Finds a worker that hung while nobody spoke, for `repair` to replace."""
        with contextlib.suppress(WorkerLostError):
            self.call_all(Ping())

    def replace_lost(self) -> None:
        with self.lock:
            self._finish_starting()
            lost = [number for number, worker in enumerate(self._workers) if not worker.ready]
            for number in lost:
                self.generation += 1
                self._workers[number].close()
                self._workers[number] = ProcessWorker()
                self._start(number)
            for request in self._restore() if lost else ():
                with contextlib.suppress(WorkerLostError):  # the next call finds that out
                    self.call(dict.fromkeys(lost, request))

    def repair(self) -> int:
        """Replace the workers that are lost, and say how many were since the last `repair`."""
        with self.lock:
            self.replace_lost()
            count, self._reported = self.generation - self._reported, self.generation
            return count

    def repair_unless_busy(self) -> int:
        """A thread that is calling the workers will itself find out if one is lost."""
        if not self.lock.acquire(blocking=False):
            return 0
        try:
            return self.repair()
        finally:
            self.lock.release()

    def _start(self, number: int) -> None:
        try:
            self._starting.append(self._workers[number].submit(self._setups[number]))
        except WorkerLostError as error:
            self._note_failed_start(error)

    def _finish_starting(self) -> None:
        """This is put off until needed, so that the workers and the caller load side by side."""
        if not self._closer.alive:
            raise StreamasrError("the recognizer is closed: make a new one")
        while self._starting:
            try:
                self._starting.pop()()
                self._failed_starts = 0
            except WorkerLostError as error:
                self._note_failed_start(error)

    def _note_failed_start(self, error: WorkerLostError) -> None:
        self._failed_starts += 1
        if self.generation == 0 or self._failed_starts > 2 * len(self):
            raise StreamasrError(
                f"{error} while starting: free some memory, or set bank.workers to 0"
            ) from error


def _close_all(workers: list[Worker]) -> None:
    for worker in workers:
        worker.close()
