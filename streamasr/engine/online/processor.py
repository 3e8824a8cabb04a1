"""One audio stream's clock and switches. Its slow methods are tasks, so streams can interleave."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.convert import Samples
from streamasr.capture.writer import CaptureWriter
from streamasr.engine.bank.bank import Bank, LoadedGrammar
from streamasr.engine.online.answer_timer import AnswerTimer
from streamasr.engine.online.event_builder import EventBuilder
from streamasr.engine.online.multilingual import MultilingualDecoder
from streamasr.engine.online.preprocess import Preprocessor
from streamasr.engine.online.segment_events import (
    SpeechEnd,
    SpeechStart,
    TimedEvent,
    WorkerReplaced,
)
from streamasr.engine.tasks import Task
from streamasr.engine.wake.window import NO_WINDOW, ListeningWindow
from streamasr.errors import ConfigError, StreamasrError
from streamasr.events import Event
from streamasr.frontend.vad import decibels
from streamasr.util.arrays import Floats

_LONGEST_PUSH = 10 * RATE
_LEVEL_SAMPLES = RATE // 10


class StreamProcessor:
    """`Stream` documents the methods. Run one of them at a time.

    A task numbers its events only as it returns. So a caller that publishes them at once keeps
    `seq` in order, however the tasks of one run interleave.
    """

    def __init__(
        self,
        bank: Bank,
        start_decoder: Callable[
            [Sequence[LoadedGrammar], ListeningWindow, float], MultilingualDecoder
        ],
        grammars: Callable[[], Sequence[LoadedGrammar]],
        window: ListeningWindow,
        events: EventBuilder,
        rate: float,
        push_to_talk: bool,
        capture: CaptureWriter | None = None,
    ) -> None:
        self.bank, self._start_decoder, self._grammars = bank, start_decoder, grammars
        self.window = window
        self._events, self._preprocessor = events, Preprocessor(rate)
        self._push_to_talk, self._is_paused, self._is_finished = push_to_talk, False, False
        self._samples = 0
        self._recent = np.zeros(0, np.float32)
        self._decoder: MultilingualDecoder | None = None  # None while not listening
        self._capture, self._utterance = capture, list[Event]()
        self.timer = AnswerTimer()
        self.noise_db = decibels(0)
        self._listen(held=False)

    @property
    def state(self) -> str:
        if self._decoder is None:
            return "paused"
        if self._events.in_utterance:
            return "speech"
        return (
            "listening" if self._decoder.is_held or self.window.is_open(self.seconds) else "asleep"
        )

    @property
    def seconds(self) -> float:
        return self._samples / RATE

    @property
    def level_db(self) -> float:
        return decibels(float(self._recent.var()) if len(self._recent) else 0)

    @property
    def noises(self) -> dict[str, float]:
        return self._decoder.main.noises if self._decoder else {}

    @property
    def decoder_scores(self) -> dict[str, float | None]:
        scores = self._decoder.scores if self._decoder else {}
        return {
            spec.name: round(abs(scores[number]), 2) if number in scores else None
            for number, spec in enumerate(self.bank.specs)
        }

    @property
    def may_end_soon(self) -> bool:
        return bool(self._decoder and self._decoder.may_end_soon)

    def feed(self, samples: Samples, playback: Samples | None = None) -> Task[list[Event]]:
        if self._is_finished:
            raise StreamasrError("this stream is finished: start another with `stream()`")
        return self._public((yield from self._decode(self._preprocessor.push(samples, playback))))

    def finish(self) -> Task[list[Event]]:
        if self._is_finished:
            return []
        rest, self._is_finished = self._preprocessor.flush(), True
        events = yield from self._decode(rest)
        return self._public(events + (yield from self._close("end_of_audio")))

    def pause(self) -> list[Event]:
        self._is_paused = True
        return self._cut_off("paused")

    def resume(self) -> list[Event]:
        self._is_paused = False
        self._listen(held=False)
        return []

    def press(self) -> list[Event]:
        self._listen(held=True)
        return []

    def release(self) -> Task[list[Event]]:
        if not (self._decoder and self._decoder.is_held):
            return []
        events = self._public((yield from self._close("released")))
        self._listen(held=False)
        return events

    def wake(self) -> list[Event]:
        was_asleep = self.state == "asleep"
        self._require_phrases().open(self.seconds)
        return self.skip(0.0, "sleep") if was_asleep else []

    def sleep(self) -> list[Event]:
        was_awake = self.state != "asleep"
        self._require_phrases().close()
        return self.skip(0.0, "sleep") if was_awake else []

    def _require_phrases(self) -> ListeningWindow:
        if self.window.phrases is None:
            raise ConfigError(NO_WINDOW)
        return self.window

    def skip(self, seconds: float, reason: str) -> list[Event]:
        held = bool(self._decoder and self._decoder.is_held)
        events = self._cut_off(reason)
        self._samples += round(seconds * RATE)
        self._listen(held)
        return events

    def _listen(self, held: bool) -> None:
        wanted = held or not (self._is_paused or self._push_to_talk)
        if wanted and self._decoder is None:
            self._decoder = self._start_decoder(self._grammars(), self.window, self.seconds)
        if held and self._decoder:
            self._decoder.hold()

    def _decode(self, samples: Floats) -> Task[list[TimedEvent]]:
        events: list[TimedEvent] = []
        # Once a second, so that a worker that dies in silence is back before anyone speaks.
        is_due = (self._samples + len(samples)) // RATE > self._samples // RATE
        if is_due and self.bank.workers.repair_unless_busy():
            events.append(TimedEvent(WorkerReplaced(), 0.0))
        self._recent = np.concatenate([self._recent, samples[-_LEVEL_SAMPLES:]])[-_LEVEL_SAMPLES:]
        self.timer.follow(grammars := self._grammars(), self.seconds)
        self._samples += len(samples)
        if self._is_paused:
            self.timer.postpone(self.seconds)
        if decoder := self._decoder:
            decoder.set_grammars(grammars)
            for first in range(0, len(samples), _LONGEST_PUSH):
                events += yield from decoder.push(samples[first : first + _LONGEST_PUSH])
            self.noise_db = decoder.main.noise_db
        return events

    def _close(self, rule: str) -> Task[list[TimedEvent]]:
        if self._decoder is None:
            return []
        try:
            self._decoder.set_grammars(self._grammars())
            return (yield from self._decoder.close(rule))
        finally:
            self._decoder = None

    def _cut_off(self, reason: str) -> list[Event]:
        self._decoder = None
        if not self._events.in_utterance:
            return []
        self.timer.postpone(self.seconds)
        return [self._events.reject(reason, self._grammars()[0].name, reason, self.seconds)]

    def _public(self, found: list[TimedEvent]) -> list[Event]:
        events: list[Event] = []
        for event, offset in found:
            if isinstance(event, SpeechStart):
                events += self._no_answer(self.timer.expired_before(offset + event.start))
                self._utterance = []
            built = self._events.build([event], functools.partial(self._stream_time, offset))
            events += built
            self._utterance += built if self._capture else ()
            if isinstance(event, SpeechEnd):
                self._after_result(event, offset)
        if not self._events.in_utterance:
            events += self._no_answer(self.timer.expired(self.seconds))
        if fault := self._capture and self._capture.take_fault():
            events.append(self._events.error("capture_failed", fault))
        return events

    def _after_result(self, ended: SpeechEnd, offset: float) -> None:
        if ended.rejection:
            self.timer.postpone(offset + ended.end)
        else:
            self.timer.stop()
        if self._capture and ended.samples is not None:
            self._capture.offer(ended.samples, self._utterance)
        self._utterance = []

    def _no_answer(self, grammar: str | None) -> list[Event]:
        return [] if grammar is None else [self._events.no_answer(grammar)]

    def _stream_time(self, offset: float, decoder_seconds: float) -> float:
        return round(min(offset + max(0.0, decoder_seconds), self.seconds), 3)
