"""Speech to text over the Wyoming protocol, which Home Assistant uses."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from wyoming.asr import Transcript
from wyoming.error import Error
from wyoming.event import Event, async_write_event
from wyoming.info import AsrModel, AsrProgram, Attribution, Info
from wyoming.ping import Pong

from streamasr.daemon.server import Daemon
from streamasr.errors import ConfigError, DaemonError, StreamasrError
from streamasr.events import Final
from streamasr.language.loading import DICTATION
from streamasr.protocol.endpoints import is_loopback
from streamasr.protocol.messages import Message

from .api import LARGEST_MESSAGE, Seats, ServerOptions, listen, off_loop
from .boosts import Boosts
from .discovery import announced
from .inbox import Inbox
from .session import Session, shared_grammars, use_loaded

IDLE_SECONDS = 300.0

_REFUSAL_TIMEOUT = 30.0
_SPARE_CONNECTIONS = 16  # beyond `max_connections`, for clients that only ask `describe`
_SERVICE = "_wyoming._tcp.local."
_RELEASE = version("streamasr")
_SPEECH_EVENTS = ("transcribe", "audio-start", "audio-chunk", "audio-stop")
_BOOST_FIELDS = ("transcript_names", "transcript_terms")
_GRAMMAR_FIELDS = ("jsgf", "phrases", "lists", "lexicon")


@dataclass(frozen=True)
class Options(ServerOptions):
    """The protocol has no token, so only `open` lets it beyond loopback."""

    port: int = 10300
    zeroconf: bool = False  # announce it, so that Home Assistant finds it

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.zeroconf and is_loopback(self.host):
            raise ConfigError('zeroconf announces to the network: set host = "0.0.0.0" too')


async def run(daemon: Daemon, options: Options) -> None:
    seats, boosts = Seats(options.max_connections), Boosts(daemon)
    doorway = Seats(options.max_connections + _SPARE_CONNECTIONS)

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        gone = (OSError, asyncio.IncompleteReadError, asyncio.CancelledError)
        with contextlib.closing(writer), contextlib.suppress(*gone):
            try:
                with doorway, contextlib.ExitStack() as stack:

                    async def begin() -> Conversation:
                        stack.enter_context(seats)
                        session = await off_loop(lambda: Session(daemon, "wyoming", wake=False))
                        return Conversation(daemon, stack.enter_context(session), boosts)

                    await _converse(daemon, begin, reader, writer)
            except StreamasrError as error:
                await _refuse(error, reader, writer)

    listener = listen("wyoming", "tcp", options)
    server = await asyncio.start_server(attend, sock=listener, limit=LARGEST_MESSAGE)
    with contextlib.closing(server):
        async with announced(_SERVICE, listener) if options.zeroconf else contextlib.nullcontext():
            await asyncio.Future()


async def _converse(
    daemon: Daemon,
    begin: Callable[[], Awaitable[Conversation]],
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    """Only speech takes a stream, so a full daemon still says what it is."""
    conversation = None
    try:
        with Inbox(lambda: _read_event(reader), _size) as inbox:
            while True:
                async with asyncio.timeout(IDLE_SECONDS):
                    events = await inbox.take(_are_same_format_audio)
                if events[0].type not in _SPEECH_EVENTS:
                    reply = _answer_at_once(daemon, events[0])
                else:
                    conversation = conversation or await begin()
                    if events[0].type == "audio-chunk":
                        await conversation.hear(events)
                        continue
                    reply = await off_loop(conversation.answer, events[0])
                if reply:
                    async with asyncio.timeout(IDLE_SECONDS):
                        await async_write_event(reply, writer)
    finally:
        await asyncio.sleep(0)  # lets the inbox's cancelled task release the reader


def _answer_at_once(daemon: Daemon, event: Event) -> Event | None:
    """The protocol asks that unknown events be dropped."""
    if event.type == "ping":
        text = event.data.get("text")
        return Pong(text if isinstance(text, str) and text.isprintable() else None).event()
    return _info(daemon).event() if event.type == "describe" else None


def _info(daemon: Daemon) -> Info:
    language = daemon.config.language
    about: Message = {"attribution": Attribution("streamasr", ""), "version": _RELEASE}
    models = [
        AsrModel(name, installed=True, description=name, languages=[language], **about)
        for name in shared_grammars(daemon)
    ]
    program = AsrProgram(
        "streamasr", installed=True, description="Grammar recognition", models=models, **about
    )
    return Info(asr=[program])


def _size(event: Event) -> int:
    return len(event.payload or b"") + len(str(event.data))


def _format_of(chunk: Event) -> tuple[Any, ...]:
    return tuple(chunk.data.get(key) for key in ("rate", "width", "channels"))


def _are_same_format_audio(first: Event, second: Event) -> bool:
    return first.type == second.type == "audio-chunk" and _format_of(first) == _format_of(second)


async def _refuse(
    error: StreamasrError, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    """Send the error and then close, because Home Assistant ignores error events."""
    text = str(error).encode(errors="replace").decode()
    async with asyncio.timeout(_REFUSAL_TIMEOUT):
        await async_write_event(Error(text, type(error).__name__).event(), writer)
        writer.write_eof()
        # Closing with audio unread would reset the connection, and lose the message.
        while await reader.read(LARGEST_MESSAGE):
            pass


async def _read_event(reader: asyncio.StreamReader) -> Event:
    """The library's reader caps no length, and takes bad JSON for the end of the stream."""
    try:
        header = _json_object(await reader.readuntil(b"\n"))
    except asyncio.LimitOverrunError:
        raise DaemonError(f"a header is over {LARGEST_MESSAGE >> 20} MB: send less") from None
    kind, data = header.get("type"), header.get("data") or {}
    if not (isinstance(kind, str) and isinstance(data, dict)):
        raise DaemonError('an event is malformed: send one such as {"type": "describe"}')
    data_length, payload_length = _length(header, "data_length"), _length(header, "payload_length")
    if data_length:
        data |= _json_object(await reader.readexactly(data_length))
    return Event(kind, data, await reader.readexactly(payload_length))


def _json_object(text: bytes) -> Message:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(value := json.loads(text), dict):
            return value
    raise DaemonError("an event is not a JSON object: connect with a Wyoming client")


def _length(header: Message, key: str) -> int:
    length = header.get(key) or 0
    if type(length) is not int or not 0 <= length <= LARGEST_MESSAGE:
        raise DaemonError(f"{key} is {length!r:.40}: give 0 to {LARGEST_MESSAGE} (in bytes)")
    return length


class Conversation:
    """The client finds the ends of speech, so its audio is held as in push-to-talk."""

    def __init__(self, daemon: Daemon, session: Session, boosts: Boosts) -> None:
        self._daemon, self._session, self._boosts = daemon, session, boosts
        self._format: tuple[Any, ...] | None = None
        self._finals: list[Final] = []

    def answer(self, event: Event) -> Event | None:
        match event.type:
            case "transcribe":
                self._choose_grammar(event.data)
            case "audio-start":
                self._format, self._finals = None, []
                self._session.finish()
            case "audio-stop":
                return self._transcript().event()
        return None

    def _choose_grammar(self, data: Message) -> None:
        language, asked = self._daemon.config.language, str(data.get("language") or "")
        if asked and asked.replace("_", "-").partition("-")[0].lower() != language:
            raise DaemonError(f"the language is {asked!r:.40}: ask for {language!r}")
        context = data["context"] if isinstance(data.get("context"), dict) else {}
        fields = {key: context[key] for key in _GRAMMAR_FIELDS if key in context}
        if fields or data.get("name"):
            self._session.set_grammar(fields | {"name": data.get("name") or None})
        given = [data[key] for key in _BOOST_FIELDS if isinstance(data.get(key), list)]
        phrases = [each for listed in given for each in listed if isinstance(each, str)]
        if phrases and not fields and self._session.grammar == DICTATION:
            use_loaded(self._session, self._boosts.grammar_for(phrases), DICTATION)

    async def hear(self, chunks: list[Event]) -> None:
        events, stated = [], _format_of(chunks[0])
        if stated != self._format:
            events = await off_loop(self._session.set_format, *stated)
            events += await off_loop(self._session.switch, "press")
            self._format = stated
        events += await self._session.hear(b"".join(chunk.payload or b"" for chunk in chunks))
        self._finals += [event for event in events if isinstance(event, Final)]

    def _transcript(self) -> Transcript:
        """Its text is empty for speech outside the grammar."""
        ending = [event for event in self._session.finish() if isinstance(event, Final)]
        finals, self._finals, self._format = self._finals + ending, [], None
        meaning = None
        if len(finals) == 1:
            keys = ("intent", "slots", "values", "confidence")
            meaning = {key: getattr(finals[0], key) for key in keys}
        text = " ".join(final.text for final in finals)
        return Transcript(text, meaning, self._daemon.config.language)
