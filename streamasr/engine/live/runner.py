"""The one loop for live audio: `Recognizer.listen`, and the daemon's inputs and connections."""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from streamasr.audio.convert import Samples
from streamasr.engine.bank.bank import Bank
from streamasr.engine.bank.worker import WorkerLostError
from streamasr.engine.live.live_input import LiveInput
from streamasr.engine.live.scheduler import Scheduler
from streamasr.engine.live.shedding import Shedder
from streamasr.engine.online.processor import StreamProcessor
from streamasr.engine.online.segment_events import WorkerReplaced
from streamasr.errors import DaemonError
from streamasr.events import Event

_WORKER_CHECK_SECONDS = 0.3
_STOPPING = "the daemon is stopping: connect again when it is back"


class Runner:
    """Pulls audio from its inputs, and takes audio that other threads push.

    One thread calls `step` again and again, and that thread alone publishes the inputs' events.
    `feed` and `call_soon` are thread-safe. Faults of the bank are reported on the first input.
    """

    def __init__(
        self,
        bank: Bank,
        inputs: Sequence[LiveInput],
        on_batch: Callable[[float], None] | None = None,
    ) -> None:
        """`on_batch` is told how many seconds each step with pushed audio took."""
        self._bank, self._inputs, self._on_batch = bank, inputs, on_batch
        self._wakeup = threading.Event()
        self._scheduler = Scheduler(bank, self._wakeup.set)
        self._shedder = Shedder(bank, [live.source for live in inputs])
        self._callbacks: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._busy: set[LiveInput] = set()
        self._failure: Exception | None = None
        self._workers_checked = time.monotonic()
        self._is_closed, self._closing = False, threading.Lock()
        for live in inputs:
            live.source.on_readable(self._wakeup.set)

    @property
    def has_open_inputs(self) -> bool:
        return any(live.is_open for live in self._inputs)

    @property
    def is_closed(self) -> bool:
        return self._is_closed

    def feed(self, stream: StreamProcessor, samples: Samples) -> Future[list[Event]]:
        """Give the stream nothing else until the future is done."""
        outcome: Future[list[Event]] = Future()
        outcome.set_running_or_notify_cancel()  # a task cannot be stopped half-way

        def settle(events: list[Event] | Exception) -> None:
            if isinstance(events, Exception):
                outcome.set_exception(events)
            else:
                outcome.set_result(events)

        with self._closing:
            if self._is_closed:
                raise DaemonError(_STOPPING)
            self._scheduler.add(stream.feed(samples), settle, urgent=stream.may_end_soon)
        return outcome

    def call_soon(self, callback: Callable[[], object]) -> None:
        """On the runner's thread, at the end of a step."""
        self._callbacks.put(callback)
        self._wakeup.set()

    def step(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for work, and do some. An input's failure is raised."""
        idle = [live for live in self._inputs if live not in self._busy]
        self._wakeup.clear()
        has_work = self._scheduler.can_step or not self._callbacks.empty()
        if not (has_work or any(live.is_due for live in idle)):
            self._wakeup.wait(timeout)
        began = time.monotonic()
        self._start_tasks(idle)
        if self._scheduler.step() and self._on_batch:
            self._on_batch(time.monotonic() - began)
        failure, self._failure = self._failure, None
        if failure:
            raise failure
        for _ in range(self._callbacks.qsize()):
            self._callbacks.get()()
        self._check_workers()

    def drain(self) -> None:
        """Take no more audio, finish the tasks under way, and reject the utterances left open."""
        with self._closing:
            self._is_closed = True
        while self._scheduler.is_busy:
            self._wakeup.clear()
            if not self._scheduler.can_step:
                self._wakeup.wait()
            self._scheduler.step()
        for live in self._inputs:
            live.shut_down()

    def close(self) -> None:
        with self._closing:
            self._is_closed = True
        self._scheduler.close(DaemonError(_STOPPING))
        self._shedder.close()

    def _start_tasks(self, idle: Sequence[LiveInput]) -> None:
        is_listening = False
        for live in idle:
            if task := live.next_task():
                self._busy.add(live)
                self._scheduler.add(task, functools.partial(self._on_done, live), urgent=True)
                is_listening |= live.stream.state != "paused"
        seconds = max(live.stream.seconds for live in self._inputs)
        if is_listening and (change := self._shedder.check(seconds)):
            self._inputs[0].report(*change)

    def _on_done(self, live: LiveInput, failure: Exception | None) -> None:
        self._busy.discard(live)
        self._failure = self._failure or failure

    def _check_workers(self) -> None:
        """By the clock, so that a lost worker is found whether or not audio comes."""
        if time.monotonic() < self._workers_checked + _WORKER_CHECK_SECONDS:
            return
        with contextlib.suppress(WorkerLostError):
            self._bank.release_unused()
        self._bank.workers.ping()
        self._workers_checked = time.monotonic()
        if self._bank.workers.repair():
            self._inputs[0].report("worker_lost", WorkerReplaced().message)
