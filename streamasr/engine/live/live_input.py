"""Connects a source to a stream: each read and each switch becomes one task."""

import queue
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Literal

from streamasr.audio.sources.source import Block, Loss, Source
from streamasr.engine.online.processor import StreamProcessor
from streamasr.engine.tasks import Task
from streamasr.errors import ConfigError
from streamasr.events import Error, Event, Run

Switch = Literal["pause", "resume", "press", "release", "wake", "sleep"]


class LiveInput:
    """`switch` is thread-safe. The rest is for the runner's thread."""

    def __init__(
        self,
        source: Source,
        stream: StreamProcessor,
        run: Run,
        publish: Callable[[Event], None],
        on_audio: Callable[[Block], None] | None = None,
    ) -> None:
        self.source, self.stream = source, stream
        self._run, self._publish, self._on_audio = run, publish, on_audio
        self._switches: queue.SimpleQueue[tuple[Switch, Future[None]]] = queue.SimpleQueue()
        self.is_open = True  # until the source has ended, and its last events are out

    @property
    def is_due(self) -> bool:
        return not self._switches.empty() or (self.is_open and self.source.is_due)

    def switch(self, name: Switch) -> Future[None]:
        """The future is done once the switch is in effect."""
        done: Future[None] = Future()
        self._switches.put((name, done))
        self.source.notify_reader()
        return done

    def report(self, code: str, message: str) -> None:
        self._publish(self._run.event(Error, self.source.name, code=code, message=message))

    def next_task(self) -> Task[None] | None:
        """Call this only when the task before is done."""
        if not self._switches.empty():
            return self._apply(*self._switches.get())
        if not self.is_open:
            return None
        if (item := self.source.read(0)) is not None:
            return self._process(item)
        return self._finish() if self.source.ended else None

    def shut_down(self) -> None:
        if self.stream.state == "speech":
            self._publish_all(self.stream.skip(0.0, "shutdown"))

    def _process(self, item: Block | Loss) -> Task[None]:
        if isinstance(item, Block):
            if self._on_audio:
                self._on_audio(item)
            self._publish_all((yield from self.stream.feed(item.samples, item.playback)))
        else:
            # A paused program may be busy with a prompt, and wants none of that audio.
            if item.code != "overload" or self.stream.state != "paused":
                self.report(item.code, item.message)
            self._publish_all(self.stream.skip(item.seconds, item.code))
        self.source.pace(self.stream.state == "speech")

    def _finish(self) -> Task[None]:
        self._publish_all((yield from self.stream.finish()))
        self.is_open = False

    def _apply(self, name: Switch, done: Future[None]) -> Task[None]:
        if not done.set_running_or_notify_cancel():
            return
        try:
            if self.is_open:
                yield from self._switch(name)
        except ConfigError as refusal:
            done.set_exception(refusal)
        except Exception as error:
            done.set_exception(error)
            raise
        else:
            done.set_result(None)

    def _switch(self, name: Switch) -> Task[None]:
        # Audio that is waiting was captured before the request. So a resume never lets the kiosk's
        # own prompt in, and a release keeps the last word. Only a pause drops it.
        for item in self.source.backlog() if name != "pause" else ():
            yield from self._process(item)
        match name:
            case "pause":
                self._publish_all(self.stream.pause())
            case "resume":
                self._publish_all(self.stream.resume())
            case "press":
                self._publish_all(self.stream.press())
            case "wake":
                self._publish_all(self.stream.wake())
            case "sleep":
                self._publish_all(self.stream.sleep())
            case "release":
                self._publish_all((yield from self.stream.release()))

    def _publish_all(self, events: Iterable[Event]) -> None:
        for event in events:
            self._publish(event)
