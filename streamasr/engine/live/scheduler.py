"""Interleaves the tasks of many streams on one thread.

The frames of a group of streams go to each worker in one message, and the next group's are computed
while the workers decode them. Slow calls, such as finalising an utterance, run on other threads.
"""

import queue
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from streamasr.engine.bank.bank import Bank, DecodeRequest
from streamasr.engine.tasks import SlowCall, Task, resume
from streamasr.util.forking import postpone_forks

_MOST_THREADS = 1024  # they start only when needed, and each stream needs at most one
_GROUP_SIZE = 8  # tasks; smaller groups need more messages, and larger ones delay urgent tasks


@dataclass(frozen=True, eq=False)
class _Job:
    task: Task[Any]
    on_done: Callable[[Any], None]


_Runnable = list[tuple[_Job, object]]  # each with the reply that it waited for
_Decoding = list[tuple[_Job, DecodeRequest]]


class _Lane:
    """The jobs of one priority."""

    def __init__(self) -> None:
        self.runnable: _Runnable = []
        self.decoding: _Decoding = []

    def __bool__(self) -> bool:
        return bool(self.runnable or self.decoding)

    def take_runnable(self, most: int | None = None) -> _Runnable:
        taken = self.runnable[:most]
        del self.runnable[:most]
        return taken

    def take_decoding(self) -> _Decoding:
        taken, self.decoding = self.decoding, []
        return taken


class Scheduler:
    """One thread calls `step`, which runs the tasks and their `on_done`. Any may call `add`."""

    def __init__(self, bank: Bank, wake: Callable[[], None]) -> None:
        """`wake` is called, from any thread, when there is new work for `step`."""
        self._bank, self._wake = bank, wake
        self._arrivals: queue.SimpleQueue[tuple[_Job, object, bool]] = queue.SimpleQueue()
        self._urgent, self._ordinary = _Lane(), _Lane()
        self._in_slow_call: set[_Job] = set()
        self._threads = ThreadPoolExecutor(_MOST_THREADS, "streamasr-scheduler")

    @property
    def can_step(self) -> bool:
        return bool(self._urgent or self._ordinary or not self._arrivals.empty())

    @property
    def is_busy(self) -> bool:
        return self.can_step or bool(self._in_slow_call)

    def add[Result](
        self, task: Task[Result], on_done: Callable[[Result | Exception], None], urgent: bool
    ) -> None:
        """An urgent task starts before the next group of ordinary ones."""
        self._arrive(_Job(task, on_done), None, urgent)

    @postpone_forks()
    def step(self) -> bool:
        """Run the urgent tasks as far as they go, and the others, if there are any, by a batch."""
        self._run_urgent()
        if not self._ordinary:
            return False
        self._run_ordinary()
        return True

    def close(self, reason: Exception) -> None:
        """Every task that is not done fails for that reason."""
        self._threads.shutdown(wait=False)
        self._take_arrivals()
        jobs, self._in_slow_call = self._in_slow_call, set()
        for lane in (self._urgent, self._ordinary):
            jobs |= {job for job, _ in (*lane.runnable, *lane.decoding)}
        self._urgent, self._ordinary = _Lane(), _Lane()
        for job in jobs:
            job.on_done(reason)

    def _arrive(self, job: _Job, reply: object, urgent: bool) -> None:
        self._arrivals.put((job, reply, urgent))
        self._wake()

    def _take_arrivals(self) -> None:
        for _ in range(self._arrivals.qsize()):
            job, reply, urgent = self._arrivals.get()
            self._in_slow_call.discard(job)
            (self._urgent if urgent else self._ordinary).runnable.append((job, reply))

    def _run_urgent(self) -> None:
        self._take_arrivals()
        lane = self._urgent
        while lane:
            self._run(lane, lane.take_runnable())
            lane.runnable += self._decode(lane.take_decoding())

    def _run_ordinary(self) -> None:
        """Run the waiting tasks by groups, while another thread waits for the workers' replies.

        Urgent tasks that arrive meanwhile run first, and share the groups' messages.
        """
        lane = self._ordinary
        replies: Future[_Runnable] | None = None
        for left in range(len(lane.runnable), 0, -_GROUP_SIZE):
            if replies and replies.done():
                self._run(lane, replies.result())
                replies = None
            self._take_arrivals()
            self._run(lane, self._urgent.take_runnable())
            if not replies and lane.decoding:
                replies = self._threads.submit(self._decode, lane.take_decoding())
            self._run(lane, lane.take_runnable(min(left, _GROUP_SIZE)))
        self._run(lane, replies.result() if replies else [])
        self._run(lane, self._decode(lane.take_decoding()))

    def _run(self, lane: _Lane, runnable: _Runnable) -> None:
        for job, reply in runnable:
            try:
                wanted = resume(job.task, reply)
            except StopIteration as stop:
                job.on_done(stop.value)
            except Exception as error:
                job.on_done(error)
            else:
                if isinstance(wanted, SlowCall):
                    self._in_slow_call.add(job)
                    self._threads.submit(self._call, job, wanted)
                else:
                    lane.decoding.append((job, wanted))

    @postpone_forks()
    def _call(self, job: _Job, call: SlowCall) -> None:
        self._arrive(job, call.outcome(), urgent=True)

    def _decode(self, waiting: _Decoding) -> _Runnable:
        if not waiting:
            return []
        jobs, requests = zip(*waiting, strict=True)
        return list(zip(jobs, self._bank.decode(requests), strict=True))
