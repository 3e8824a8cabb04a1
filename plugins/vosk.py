"""Speaks the WebSocket protocol of Vosk's server."""

import json
from dataclasses import dataclass
from typing import Any

from websockets.asyncio.server import ServerConnection

from streamasr.daemon.server import Daemon
from streamasr.errors import ConfigError, DaemonError
from streamasr.events import Event, Final, Partial, Rejected
from streamasr.protocol.messages import Message

from .api import off_loop
from .inbox import Inbox, both_audio
from .session import Session
from .websocket import WebSocketOptions, send, serve_websocket

_UNKNOWN = "[unk]"  # other speech, which is always rejected here
_ANY_WORDS = "#JSGF V1.0; grammar words; public <words> = <word>+; <word> = <VOID>;"


@dataclass(frozen=True)
class Options(WebSocketOptions):
    port: int = 2700
    origins: tuple[str, ...] = ("http://localhost:*", "http://127.0.0.1:*")
    sample_rate: int = 8000  # for clients that state none, as in Vosk
    recombine: bool = False  # accept the words of `phrase_list` in any order, as Vosk does

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 4000 <= self.sample_rate <= 384000:
            raise ConfigError(f"sample_rate is {self.sample_rate}: give 4000 to 384000 (in Hz)")


async def run(daemon: Daemon, options: Options) -> None:
    async def converse(connection: ServerConnection) -> None:
        with await off_loop(
            lambda: Session(daemon, "vosk", push_to_talk=False, wake=False)
        ) as session:
            conversation = await off_loop(Conversation, session, options)
            with Inbox(connection.recv, len) as inbox:
                while not conversation.ended:
                    for reply in await conversation.answer(await inbox.take(both_audio)):
                        await send(connection, json.dumps(reply, ensure_ascii=False))

    await serve_websocket("vosk", options, converse, health=daemon.health)


class Conversation:
    """Clients wait for exactly one reply to each message, except for a config."""

    def __init__(self, session: Session, options: Options) -> None:
        self.ended = False
        self._session, self._recombine = session, options.recombine
        self._has_audio = False
        self._with_words = True
        self._max_alternatives = 0
        self._partial = ""
        session.set_format(options.sample_rate)

    async def answer(self, messages: list[Any]) -> list[Message]:
        """Reply to one text message or to a run of audio messages, one result in each reply."""
        if isinstance(messages[0], str):
            reply = await off_loop(self._handle_text, messages[0])
            return [reply] if reply else []
        self._has_audio = True
        per_message: list[list[Event]] = [[]]
        for event in await self._session.hear(b"".join(messages)):
            per_message[-1].append(event)
            if isinstance(event, Final | Rejected) and len(per_message) < len(messages):
                per_message.append([])
        per_message += [[]] * (len(messages) - len(per_message))
        return [self._report(events, must_end=False) for events in per_message]

    def _handle_text(self, message: str) -> Message | None:
        try:
            request = json.loads(message)
        except ValueError, RecursionError:
            request = None
        match request:
            case {"config": dict(config)}:
                if not self._has_audio:
                    self._configure(config)
                return None
            case {"eof": _} | {"reset": _}:
                self.ended = bool(request.get("eof"))
                return self._report(self._session.finish(), must_end=True)
        raise DaemonError('send audio as binary, or JSON text with "config", "reset" or "eof"')

    def _configure(self, config: Message) -> None:
        """`model` is a path on the server, and is ignored."""
        if config.get("sample_rate") is not None:
            self._session.set_format(_number(config, "sample_rate"))
        if config.get("max_alternatives") is not None:
            self._max_alternatives = int(_number(config, "max_alternatives"))
        self._with_words = bool(config.get("words", self._with_words))
        listed = config.get("phrase_list") or []
        if not (isinstance(listed, list) and all(isinstance(each, str) for each in listed)):
            raise DaemonError('phrase_list is not a list of strings: send one such as ["yes"]')
        phrases = [text for each in listed if (text := each.replace(_UNKNOWN, " ").strip())]
        if phrases and self._recombine:
            words = " ".join(phrases).split()
            self._session.set_grammar({"jsgf": _ANY_WORDS, "lists": {"word": words}})
        elif phrases:
            self._session.set_grammar({"phrases": phrases})

    def _report(self, events: list[Event], must_end: bool) -> Message:
        for event in events:
            if isinstance(event, Partial):
                self._partial = event.text
            elif isinstance(event, Final | Rejected):
                self._partial, must_end = "", True
        if not must_end:
            return {"partial": self._partial}
        return self._result([event for event in events if isinstance(event, Final)])

    def _result(self, finals: list[Final]) -> Message:
        """One message may hold several utterances, which are joined."""
        best: Message = {"text": " ".join(final.text for final in finals)}
        if finals and self._with_words:
            best["result"] = [
                {"start": word.start, "end": word.end, "word": word.word}
                | ({} if self._max_alternatives else {"conf": word.confidence})
                for final in finals
                for word in final.words
            ]
        if not self._max_alternatives:
            return best
        ranked = [best | {"confidence": min((final.confidence for final in finals), default=1.0)}]
        for alternative in finals[0].alternatives if len(finals) == 1 else ():
            untimed: Message = {"result": []} if self._with_words else {}
            ranked.append(
                {"text": alternative.text, "confidence": alternative.confidence} | untimed
            )
        return {"alternatives": ranked[: self._max_alternatives]}


def _number(config: Message, key: str) -> float:
    value: Any = config[key]
    try:
        if 0 <= (number := float(value)) < 1e9:  # Vosk takes "16000" too
            return number
    except TypeError, ValueError, OverflowError:
        pass
    raise DaemonError(f"{key} is {value!r:.40}: give a number that is not negative")
