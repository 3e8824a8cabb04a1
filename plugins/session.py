"""One connection's own stream and grammar."""

import asyncio
import contextlib
import dataclasses
import functools
import weakref
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamasr.audio import RATE
from streamasr.audio.convert import MOST_CHANNELS
from streamasr.audio.pcm_headers import detect_encoded_format
from streamasr.daemon.inspection import grammar_source, meaning_of_text
from streamasr.daemon.server import Daemon
from streamasr.engine.live.live_input import Switch
from streamasr.engine.online.stream import processor_of
from streamasr.engine.recognizer import alias_grammar, wake_phrases_for
from streamasr.errors import AudioError, GrammarError
from streamasr.events import Error, Event, Final, NoAnswer, Rejected, Run
from streamasr.language.loading import READY_MADE
from streamasr.protocol.messages import Message, parse_request

PRIVATE = "connection/"
_SOURCES = ("jsgf", "catalog", "phrases")
_CHUNK_SECONDS = 0.5  # of audio in one batch, so that an upload cannot delay live streams


def shared_grammars(daemon: Daemon) -> list[str]:
    """The names of the loaded grammars that belong to no connection."""
    return [name for name in daemon.recognizer.grammars if not name.startswith(PRIVATE)]


class Session:
    """Follows the daemon's active grammar until it is given one. On exit, that is unloaded.

    Making one raises `BusyError` when the daemon is full. Call one method at a time: all but
    `hear` block, so call those with `off_loop`.
    """

    def __init__(
        self, daemon: Daemon, source: str, push_to_talk: bool | None = None, wake: bool = True
    ) -> None:
        self.run = Run()
        self.guessed: dict[str, list[str]] = {}
        self._daemon = daemon
        self._private_name = PRIVATE + self.run.id
        self._names: tuple[str, ...] = ()  # of its grammars, as they are loaded
        self._given_name: str | None = None
        self._rate: float = RATE
        self._width, self._channels = 2, 1
        self._spare = b""
        self._is_paused = self._is_held = self._has_audio = False
        self._open = functools.partial(
            daemon.recognizer.stream,
            source=source,
            run=self.run,
            push_to_talk=push_to_talk,
            wake=wake,
        )
        self.stream = self._open()
        self._lease = daemon.admission.admit()
        self._leave = weakref.finalize(self, daemon.admission.leave, self._lease)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._leave()
        with contextlib.suppress(GrammarError):  # it had none of its own
            self._daemon.recognizer.unload_grammar(self._private_name)

    @property
    def grammar(self) -> str:
        return self._given_name or self._daemon.recognizer.grammar

    def set_format(self, rate: Any, width: Any = 2, channels: Any = 1) -> list[Event]:
        """Describe the little-endian PCM that follows. `width` is a sample's size in bytes."""
        if type(width) is not int or not 2 <= width <= 4:
            raise AudioError(f"the sample width is {width!r:.40}: give 2, 3 or 4 (in bytes)")
        if type(channels) is not int or not 1 <= channels <= MOST_CHANNELS:
            raise AudioError(f"there are {channels!r:.40} channels: give 1 to {MOST_CHANNELS}")
        events = self._replace_stream(rate, self._names)
        self._width, self._channels, self._spare = width, channels, b""
        self._has_audio = False
        return events

    def set_grammar(self, fields: Mapping[str, Any]) -> list[Event]:
        """Take the fields of a `set_grammar` request. An error leaves the old grammar in place."""
        _, source = parse_request({**fields, "command": "set_grammar"})
        name, also = source.pop("name", None), tuple(source.pop("also", ()))
        shared = [*shared_grammars(self._daemon), *READY_MADE]
        has_source = not source.keys() <= {"language", "sensitivity", "timeout", "endpoint"}
        for wanted in (*also, *([] if has_source else [name])):
            if wanted not in shared:
                known = ", ".join(dict.fromkeys(shared))
                raise GrammarError(f"no grammar is called {wanted!r}: use one of {known}")
        guessed = {}
        if has_source:
            guessed = self._daemon.recognizer.load_grammar(self._private_name, **source).guessed
        elif source:  # the settings are this connection's own, and the grammar is shared
            alias_grammar(self._daemon.recognizer, name, self._private_name, source)
        names = (self._private_name if source else name, *also)
        processor_of(self.stream).timer.start(self.stream.seconds)
        events = [] if names == self._names else self._replace_stream(self._rate, names)
        self._given_name = name or next(key for key in _SOURCES if key in source)
        self.guessed = guessed
        return events

    def set_wake(self, phrases: Sequence[str], seconds: float | None = None) -> None:
        """Wake phrases for this connection alone, in place of the daemon's."""
        compiled = wake_phrases_for(self._daemon.recognizer, phrases, seconds)
        processor_of(self.stream).window.use(compiled)

    def feed(self, pcm: bytes) -> list[Event]:
        """Take audio that is cut anywhere, even inside a sample."""
        results = (self._submit(samples).result() for samples in self._chunks(pcm))
        return self._relay([event for events in results for event in events])

    async def hear(self, pcm: bytes) -> list[Event]:
        """As `feed`, without a thread."""
        events = []
        for samples in self._chunks(pcm):
            events += await asyncio.wrap_future(self._submit(samples))
        return self._relay(events)

    def _submit(self, samples: NDArray[np.int16]) -> Future[list[Event]]:
        return self._daemon.runner.feed(processor_of(self.stream), samples)

    def _chunks(self, pcm: bytes) -> Iterator[NDArray[np.int16]]:
        self._lease.check()
        if not self._has_audio and (name := detect_encoded_format(pcm)):
            raise AudioError(f"the audio is {name}: send raw little-endian PCM samples")
        self._has_audio |= bool(pcm)
        data = self._spare + pcm
        whole = len(data) - len(data) % (self._width * self._channels)
        self._spare = data[whole:]
        high_bytes = np.frombuffer(data, np.uint8, whole).reshape(-1, self._width)[:, -2:]
        samples = high_bytes.copy().view("<i2").reshape(-1, self._channels)
        size = round(_CHUNK_SECONDS * self._rate)
        return (samples[first : first + size] for first in range(0, len(samples), size))

    def switch(self, name: Switch) -> list[Event]:
        """Pause, resume, press, release, wake or sleep."""
        if name in ("pause", "resume"):
            self._is_paused = name == "pause"
        if name in ("press", "release", "pause"):
            self._is_held = name == "press"
        return self._relay(getattr(self.stream, name)())

    def finish(self) -> list[Event]:
        """End any open utterance now. More audio may follow, and the clock runs on."""
        self._is_held = False
        return self._replace_stream(self._rate, self._names)

    def _replace_stream(self, rate: float, names: tuple[str, ...]) -> list[Event]:
        old = self.stream
        new = self._open(rate, grammar=names[0] if names else None, also=names[1:])
        if self._is_paused:
            new.pause()
        events = self._relay(old.finish())
        processor_of(new).window.copy_from(processor_of(old).window)
        new.skip(old.seconds, "renewed")
        if self._is_held:
            new.press()
        self.stream, self._rate, self._names = new, rate, names
        return events

    def _relay(self, events: list[Event]) -> list[Event]:
        for number, event in enumerate(events):
            # Workers are shared, so their faults concern the daemon too.
            if isinstance(event, Error):
                self._daemon.report(event.code, event.message)
                continue
            self._daemon.count(event)
            if (
                isinstance(event, Final | Rejected | NoAnswer)
                and event.grammar == self._private_name
            ):
                events[number] = dataclasses.replace(event, grammar=self.grammar)
        return events


def use_loaded(session: Session, name: str, shown_as: str) -> None:
    """Between utterances, switch to a grammar that the plugin keeps loaded. It is not public."""
    session._replace_stream(session._rate, (name,))
    session._given_name = shown_as


def feeding_interval(session: Session) -> float:
    """Seconds for which its audio is best left to gather. It is not public."""
    stream = processor_of(session.stream)
    if stream.may_end_soon:
        return 0.0
    return session._daemon.admission.interval(is_speaking=stream.state == "speech")


def inspect_grammar(session: Session, text: str | None = None) -> Message:
    """The reply to `get_grammar`, or with a text to `parse`. It is not public."""
    recognizer, names = session._daemon.recognizer, session._names
    if text is None:
        reply = grammar_source(recognizer, names)
    else:
        reply = meaning_of_text(recognizer, names, text)
    is_own = reply["grammar"] == session._private_name
    return reply | {"grammar": session.grammar} if is_own else reply
