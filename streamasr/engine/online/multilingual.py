"""An online decoder for each active language, on the same audio, and one result between them."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from streamasr.audio import RATE
from streamasr.engine.bank.bank import LoadedGrammar
from streamasr.engine.online.online_decoder import OnlineDecoder
from streamasr.engine.online.segment_events import (
    PartialResult,
    SegmentEvent,
    SpeechEnd,
    SpeechStart,
    TimedEvent,
)
from streamasr.engine.tasks import Task
from streamasr.engine.wake.spotter import Detection
from streamasr.engine.wake.window import ListeningWindow
from streamasr.frontend.pipeline import BLOCK_SAMPLES
from streamasr.util.arrays import Floats

StartDecoder = Callable[[str, Sequence[LoadedGrammar], ListeningWindow, float], OnlineDecoder]

_PRE_ROLL, _KEPT = RATE // 2, 3 * RATE  # samples before an utterance, and between utterances


class MultilingualDecoder:
    """The `home` language's decoder spots the wake phrases, and the others run only when awake."""

    def __init__(
        self,
        start: StartDecoder,
        home: str,
        grammars: Sequence[LoadedGrammar],
        window: ListeningWindow,
        offset: float,
    ) -> None:
        self._start, self._home, self._window = start, home, window
        self._position = round(offset * RATE)  # of the stream, up to which the decoders were fed
        self._decoders: dict[str, OnlineDecoder] = {}
        self._grammars: dict[str, tuple[LoadedGrammar, ...]] = {}
        self._recent: deque[tuple[int, Floats]] = deque()  # for a decoder that joins late
        self._unfed = np.zeros(0, np.float32)
        self._floor = self._position  # the audio before it has had its result
        self._began: int | None = None  # where the open utterance did
        self._endings: dict[str, TimedEvent] = {}  # of the open utterance
        self._onsets: dict[str, TimedEvent] = {}  # of the decoders that are in speech
        self._leader = ""  # whose partial results are shown
        self._events: list[TimedEvent] = []
        self.is_held = False
        self.set_grammars(grammars)
        self._update()

    @property
    def main(self) -> OnlineDecoder:
        """The one that measures the room."""
        return self._decoders.get(self._home) or next(iter(self._decoders.values()))

    @property
    def scores(self) -> dict[int, float]:
        return self._decoders[self._home].scores if self._home in self._decoders else {}

    @property
    def may_end_soon(self) -> bool:
        return any(decoder.may_end_soon for decoder in self._decoders.values())

    def hold(self) -> None:
        self.is_held = True
        for decoder in self._decoders.values():
            decoder.hold()

    def set_grammars(self, grammars: Sequence[LoadedGrammar]) -> None:
        codes = dict.fromkeys(each.language for each in grammars)
        self._grammars = {code: tuple(g for g in grammars if g.language == code) for code in codes}

    def push(self, samples: Floats) -> Task[list[TimedEvent]]:
        """Several decoders take turns block by block, so that chunks do not change the result."""
        self._unfed = np.concatenate([self._unfed, samples])
        while True:
            yield from self._join()
            is_alone = len(self._decoders) == 1 and self._grammars.keys() <= self._decoders.keys()
            size = len(self._unfed) if is_alone else BLOCK_SAMPLES - self._position % BLOCK_SAMPLES
            if not 0 < size <= len(self._unfed):
                break
            yield from self._feed(size)
            yield from self._decide()
        events, self._events = self._events, []
        return events

    def close(self, rule: str) -> Task[list[TimedEvent]]:
        yield from self._join()
        yield from self._feed(len(self._unfed))
        for code, decoder in self._decoders.items():
            self._take(code, (yield from decoder.close(rule)))
        yield from self._decide()
        return self._events

    def _update(self) -> list[str]:
        """Start and drop decoders, and return the languages of the new ones."""
        is_awake = (
            self.is_held or self._began is not None or self._window.is_open(self._position / RATE)
        )
        wanted = {c: g for c, g in self._grammars.items() if c == self._home or is_awake}
        if self._window.phrases:
            wanted = {self._home: (), **wanted}
        for code in self._decoders.keys() - wanted.keys():
            del self._decoders[code]
            self._onsets.pop(code, None)
            self._endings.pop(code, None)
        added = [code for code in wanted if code not in self._decoders]
        for code, grammars in wanted.items():
            if code in added:
                window = self._window if code == self._home else ListeningWindow(lambda: None)
                self._decoders[code] = self._start(
                    code, grammars, window, self._replay_start / RATE
                )
                if self.is_held:
                    self._decoders[code].hold()
            self._decoders[code].set_grammars(grammars)
        return added

    @property
    def _replay_start(self) -> int:
        first = self._recent[0][0] if self._recent else self._position
        return max(
            first,
            self._floor,
            self._position - _KEPT if self._began is None else self._began - _PRE_ROLL,
        )

    def _join(self) -> Task[None]:
        """A new decoder hears the utterance under way from its start."""
        start = self._replay_start
        for code in self._update():
            parts = [samples[max(0, start - first) :] for first, samples in self._recent]
            self._take(
                code,
                (yield from self._decoders[code].push(np.concatenate([*parts, self._unfed[:0]]))),
            )

    def _feed(self, size: int) -> Task[None]:
        samples, self._unfed = self._unfed[:size], self._unfed[size:]
        self._recent.append((self._position, samples))
        self._position += size
        for code, decoder in self._decoders.items():
            self._take(code, (yield from decoder.push(samples)))
        while len(self._recent) > 1 and self._recent[1][0] <= self._replay_start:
            self._recent.popleft()

    def _take(self, code: str, events: Sequence[SegmentEvent]) -> None:
        offset = self._decoders[code].offset
        for event in events:
            timed = TimedEvent(event, offset)
            match event:
                case SpeechStart():
                    self._onsets[code] = timed
                    self._open(timed)
                case PartialResult(loaded, words):
                    if len(self._onsets) == 1 or loaded.grammar.accepts(words):
                        self._leader = code
                    self._events += [timed] * (code == self._leader and code not in self._endings)
                case SpeechEnd():
                    self._onsets.pop(code, None)
                    self._endings[code] = max(self._endings.get(code, timed), timed, key=_merit)
                    if len(self._decoders) == 1:
                        self._finish()
                case Detection():
                    self._floor = max(self._floor, round((offset + event.end) * RATE))
                    self._events.append(timed)
                case _:
                    self._events.append(timed)

    def _open(self, onset: TimedEvent) -> None:
        if self._began is None and isinstance(onset.event, SpeechStart):
            self._began = round((onset.offset + onset.event.start) * RATE)
            self._events.append(onset)

    def _decide(self) -> Task[None]:
        """An accepted result ends the others' utterances too. A rejection waits for them."""
        if self._began is None:
            return
        waiting = [code for code in self._onsets if code not in self._endings]
        if any(_merit(ending)[0] for ending in self._endings.values()):
            for code in list(self._onsets):
                self._take(code, (yield from self._decoders[code].end_now("chatter")))
            self._window.open(self._position / RATE)
        elif waiting:
            return
        self._finish()

    def _finish(self) -> None:
        grammar = next(iter(self._grammars.values()))[0]
        nothing = SpeechEnd(grammar, "no_match", self._position / RATE, None, "out_of_grammar")
        ending = max(self._endings.values(), key=_merit, default=TimedEvent(nothing, 0.0))
        assert isinstance(ending.event, SpeechEnd)
        self._events.append(ending)
        self._floor = max(self._floor, round((ending.offset + ending.event.end) * RATE))
        self._began, self._endings = None, {}
        for onset in self._onsets.values():
            self._open(onset)


def _merit(ending: TimedEvent) -> tuple[bool, float]:
    """Whether it was accepted, and its confidence."""
    event = ending.event
    assert isinstance(event, SpeechEnd)
    return event.rejection is None, event.result.confidence if event.result else 0.0
