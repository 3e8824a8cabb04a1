"""What every live input has in common: a thread fills a bounded queue, and one reader drains it."""

import atexit
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from streamasr.audio import RATE
from streamasr.util.arrays import Floats

_LONGEST_READ = RATE  # a backlog is read in big blocks, which are cheaper to decode
_CLOSE_WAIT = 0.5
# How many samples must be queued to wake the reader: 10 ms during speech, for latency, and four
# blocks in silence, to save CPU.
_WAKE_IN_SPEECH, _WAKE_IN_SILENCE = RATE // 100, RATE * 4 // 25


@dataclass(frozen=True)
class Block:
    """16 kHz mono audio, and what the loudspeaker played meanwhile if that is known."""

    samples: Floats
    playback: Floats | None = None

    @property
    def seconds(self) -> float:
        return len(self.samples) / RATE


@dataclass(frozen=True)
class Loss:
    """A break in the audio. `code` is overflow, overload, device_lost or device_restored."""

    seconds: float
    code: str
    message: str


class Source(ABC):
    """Iterate over it, or call `read`, for `Block`s and `Loss`es in order; then close it."""

    def __init__(self, name: str, buffer: float) -> None:
        self.name = name
        self.connected = True
        self.dropped = 0.0  # seconds lost so far
        self._on_readable: Callable[[], None] = lambda: None
        self._wake_threshold = _WAKE_IN_SPEECH
        self._capacity = int(buffer * RATE)
        self._items: deque[Block | Loss] = deque()
        self._queued = 0
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._woken = False
        self._can_wait = True
        self._produced_all = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="streamasr-capture", daemon=True)

    @property
    def lag(self) -> float:
        """Seconds of audio that wait to be read."""
        return self._queued / RATE

    @property
    def strain(self) -> float:
        """How full the queue is, from 0 to 1. It is 0 for an input that never drops audio."""
        return 0.0 if self._can_wait else self._queued / max(1, self._capacity)

    @property
    def ended(self) -> bool:
        """Whether all the audio that there will ever be has been read."""
        with self._changed:
            return self._produced_all and not self._items and self._failure is None

    @property
    def is_due(self) -> bool:
        """Whether to read now: enough audio is queued, some was lost, or the input ended."""
        with self._changed:
            has_loss_or_end = self._produced_all or any(
                isinstance(item, Loss) for item in self._items
            )
            return has_loss_or_end or self._queued >= min(self._wake_threshold, self._capacity // 4)

    def on_readable(self, callback: Callable[[], None]) -> None:
        """Call `callback`, from any thread, whenever `is_due` becomes true."""
        self._on_readable = callback

    def notify_reader(self) -> None:
        self._on_readable()

    def pace(self, is_speech: bool) -> None:
        self._wake_threshold = _WAKE_IN_SPEECH if is_speech else _WAKE_IN_SILENCE

    def read(self, timeout: float | None = None) -> Block | Loss | None:
        """The next item; None after `timeout` seconds, after `wake`, or at the end."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._items or self._produced_all or self._woken, timeout
            )
            self._woken = False
            if self._items:
                return self._take()
            failure, self._failure = self._failure, None
        if failure is not None:
            raise failure
        return None

    def backlog(self) -> list[Block | Loss]:
        """Take everything that has been captured so far, without waiting."""
        items = []
        with self._changed:
            while self._items:
                items.append(self._take())
        return items

    def wake(self) -> None:
        """Make the `read` under way, or else the next one, return at once. Thread-safe."""
        with self._changed:
            self._woken = True
            self._changed.notify_all()

    def close(self) -> None:
        atexit.unregister(self.close)
        self._closing.set()
        self.wake()
        self._thread.join(_CLOSE_WAIT)  # bounded, because a driver can hang

    def __iter__(self) -> Iterator[Block | Loss]:
        while not self.ended and not self._closing.is_set():
            if (item := self.read()) is not None:
                yield item

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self) -> None:
        atexit.register(self.close)  # runs before sounddevice's own handler ends PortAudio
        self._thread.start()

    @abstractmethod
    def _produce(self) -> None:
        """Put items until the input ends or `_closing` is set. Runs on the source's own thread."""

    def _run(self) -> None:
        try:
            self._produce()
        except Exception as error:  # `read` raises it, on the thread that can act on it
            self._failure = error
        with self._changed:
            self._produced_all = True
            self._changed.notify_all()
        self.notify_reader()

    def _put_when_room(self, block: Block) -> None:
        """For input that can wait for a slow reader."""
        with self._changed:
            self._changed.wait_for(lambda: self._queued < self._capacity or self._closing.is_set())
            self._put(block)

    def _put_or_drop(self, item: Block | Loss) -> None:
        """For input that cannot wait. On overflow, drop the backlog to return to real time."""
        with self._changed:
            self._can_wait = False
            if self._queued >= self._capacity:
                self._drop_backlog()
            self._put(item)

    def _drop_backlog(self) -> None:
        losses = [item for item in self._items if isinstance(item, Loss)]
        uncounted = self.lag
        seconds = uncounted + sum(loss.seconds for loss in losses)
        message = f"recognition fell behind and {seconds:.1f} s of audio was dropped: free some CPU"
        self._items = deque([Loss(seconds, "overload", message)])
        self._queued = 0
        self.dropped += uncounted

    def _put(self, item: Block | Loss) -> None:
        if isinstance(item, Loss):
            self.dropped += item.seconds
        elif len(item.samples):
            self._queued += len(item.samples)
        else:
            return
        self._items.append(item)
        self._changed.notify_all()
        if isinstance(item, Loss) or self._queued >= min(self._wake_threshold, self._capacity // 4):
            self.notify_reader()

    def _take(self) -> Block | Loss:
        first = self._items.popleft()
        if isinstance(first, Loss):
            return first
        blocks, count = [first], len(first.samples)
        while count < _LONGEST_READ and self._items and isinstance(block := self._items[0], Block):
            blocks.append(block)
            count += len(block.samples)
            self._items.popleft()
        self._queued -= count
        self._changed.notify_all()
        playback = [block.playback for block in blocks if block.playback is not None]
        return Block(
            np.concatenate([block.samples for block in blocks]),
            np.concatenate(playback) if playback else None,
        )
