"""The two sockets: the daemon itself, and a stream of the page's own."""

import asyncio
import contextlib
import json
import time
from typing import Any

from websockets.asyncio.server import ServerConnection

from streamasr.audio.sources.source import Block
from streamasr.daemon.server import Daemon
from streamasr.errors import AudioError, DaemonError, StreamasrError
from streamasr.events import Event
from streamasr.protocol.messages import Message, decode_request, parse_request, refusal

from ..api import off_loop, subscribed
from ..inbox import Inbox, both_audio
from ..session import Session, feeding_interval, inspect_grammar
from ..websocket import send
from .scope import Scope


async def share_daemon(daemon: Daemon, connection: ServerConnection, with_scope: bool) -> None:
    """The daemon's events and control, as on its ZeroMQ sockets."""
    scope = Scope()

    async def forward(event: Event) -> None:
        await send(connection, json.dumps(event.to_dict()))

    async def draw(block: Block) -> None:
        if picture := await off_loop(scope.push, block.samples, daemon.decoder_scores):
            await send(connection, json.dumps(picture))

    def answer(message: str | bytes) -> str:
        try:
            if isinstance(message, bytes):
                raise DaemonError("this socket takes no audio: send that to /stream")
            reply = daemon.handle(decode_request(message.encode()))
        except DaemonError as error:
            reply = refusal(error) | {"run": daemon.run.id}
        return json.dumps({"type": "reply"} | reply)

    with contextlib.ExitStack() as subscriptions:
        subscriptions.enter_context(subscribed(daemon.on_event, forward, "a web page"))
        if with_scope:
            subscriptions.enter_context(subscribed(daemon.on_audio, draw, "a monitor page"))
        async for message in connection:
            await send(connection, await off_loop(answer, message))


async def share_stream(
    daemon: Daemon, connection: ServerConnection, rate: str, with_scope: bool
) -> None:
    """Recognition of the audio that the page sends, which nobody else sees."""
    try:
        hertz = float(rate)
    except ValueError:
        raise AudioError(f"the sample rate is {rate!r:.40}: give a number (in Hz)") from None
    with await off_loop(Session, daemon, "web") as session:
        await off_loop(session.set_format, hertz)
        page = _PageStream(daemon, session, Scope(hertz) if with_scope else None)
        with Inbox(connection.recv, len) as inbox:
            while True:
                messages, began = await inbox.take(both_audio), time.monotonic()
                for reply in await page.answer(messages):
                    await send(connection, json.dumps(reply))
                rest = began + feeding_interval(session) - time.monotonic()
                if rest > 0 and isinstance(messages[0], bytes):
                    await asyncio.sleep(rest)


class _PageStream:
    def __init__(self, daemon: Daemon, session: Session, scope: Scope | None) -> None:
        self._daemon, self._session, self._scope = daemon, session, scope
        self._wake: list[str] | None = None  # its own phrases, if it has set any

    async def answer(self, messages: list[Any]) -> list[Message]:
        if isinstance(messages[0], str):
            return await off_loop(self._handle_text, messages[0])
        audio = b"".join(messages)
        replies = [event.to_dict() for event in await self._session.hear(audio)]
        if self._scope is None:
            return replies
        picture = await off_loop(self._scope.push, audio, self._session.stream.decoder_scores)
        return [*replies, picture] if picture else replies

    def _handle_text(self, text: str) -> list[Message]:
        request: Any = None
        try:
            request = decode_request(text.encode())
            events, answer = self._carry_out(request)
            reply = {"ok": True, "state": self._session.stream.state}
            reply |= {"grammar": self._session.grammar, "guessed": self._session.guessed} | answer
        except StreamasrError as error:
            events, reply = [], refusal(error)
        if isinstance(request, dict) and isinstance(request.get("id"), str | int):
            reply["id"] = request["id"]
        reply |= {"type": "reply", "run": self._session.run.id}
        return [*(event.to_dict() for event in events), reply]

    def _carry_out(self, request: object) -> tuple[list[Event], Message]:
        if isinstance(request, dict) and request.get("command") == "finish":
            return self._session.finish(), {}
        command, fields = parse_request(request)
        match command:
            case "status":
                shared = self._daemon.recognizer.wake_phrases
                return [], {"wake": shared if self._wake is None else self._wake}
            case "get_grammar" | "parse" if "name" not in fields:
                return [], inspect_grammar(self._session, fields.get("text"))
            case "set_grammar":
                return self._session.set_grammar(fields), {}
            case "set_wake":
                self._session.set_wake(**fields)
                self._wake = fields["phrases"]
                return [], {}
            case "pause" | "resume" | "press" | "release" | "wake" | "sleep":
                return self._session.switch(command), {}
        raise DaemonError(f"a page's own stream has no {command}: send that to /daemon")
