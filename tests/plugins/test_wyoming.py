import asyncio
import json
import socket

import numpy as np
import pytest
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncClient
from wyoming.error import Error
from wyoming.event import Event, read_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping, Pong

from streamasr.plugins import wyoming
from streamasr.plugins.api import LARGEST_MESSAGE
from tests.plugins.support import faults_of, pcm, pieces, plugin_daemon
from tests.support import PATIENCE, wait_until

PLUGIN = "wyoming"


def utterance(audio, size=2048, form=(16000, 2, 1), **request):
    chunks = [AudioChunk(*form, piece) for piece in pieces(audio, size)]
    return [Transcribe(**request), AudioStart(*form), *chunks, AudioStop()]


async def talk(daemon, *turns, drops=False):
    """Each turn is sent whole before its one reply is read, as Home Assistant does."""
    replies = []
    async with asyncio.timeout(PATIENCE), AsyncClient.from_uri(f"tcp://{daemon.address}") as client:
        for turn in turns:
            for message in turn:
                await client.write_event(message if isinstance(message, Event) else message.event())
                await asyncio.sleep(0)
            replies.append(None if drops else await client.read_event())
    return replies


def transcripts(daemon, *turns):
    replies = asyncio.run(talk(daemon, *turns))
    assert [reply.type for reply in replies] == ["transcript"] * len(turns), replies
    return [Transcript.from_event(reply) for reply in replies]


def raw_socket(daemon):
    host, port = daemon.address.split(":")
    return socket.create_connection((host, int(port)), PATIENCE)


def test_it_describes_itself_and_skips_unknown_events(daemon):
    info, pong = asyncio.run(talk(daemon, [Event("later-addition"), Describe()], [Ping("hi")]))
    info = Info.from_event(info)
    (program,) = info.asr
    assert program.installed and info.satellite is None
    assert [(m.name, m.installed, m.languages) for m in program.models] == [("menu", True, ["en"])]
    assert Pong.from_event(pong).text == "hi"


def test_each_utterance_gets_one_transcript_which_is_empty_if_rejected(daemon):
    turns = [pcm("cancel my order", pause=0), pcm("unrelated"), b"", pcm("one ticket please")]
    heard = transcripts(daemon, *(utterance(audio, language="en-GB") for audio in turns))
    assert [each.text for each in heard] == ["cancel my order", "", "", "one ticket please"]


def test_the_client_decides_when_speech_ends(daemon):
    (heard,) = transcripts(daemon, utterance(pcm("two", "coffees please", pause=2)))
    assert heard.text == "two coffees please"


def test_odd_sized_chunks_of_wide_stereo_change_nothing(daemon):
    audio = pcm("two coffees please")
    samples = np.frombuffer(audio, np.uint8).reshape(-1, 2)
    wide = np.tile(np.pad(samples, ((0, 0), (1, 0))), 2).tobytes()
    odd = utterance(wide, 1001, (16000, 3, 2))
    odd.insert(9, AudioChunk(16000, 3, 2, b""))
    (plain,), (awkward,) = transcripts(daemon, utterance(audio)), transcripts(daemon, odd)
    assert plain.text == "two coffees please"
    assert awkward == plain


def test_three_clients_keep_apart_and_one_may_drop(daemon):
    jsgf = "#JSGF V1.0; grammar g; public <buy> = (one | two) {count} (ticket | coffees) please;"
    daemon.recognizer.load_grammar("confirm", phrases=["yes", "no"])

    async def crowd():
        half = utterance(pcm("six"), context={"phrases": ["six"]})[:9]
        return await asyncio.gather(
            talk(daemon, utterance(pcm("yes", rate=22050), form=(22050, 2, 1), name="confirm")),
            talk(daemon, utterance(pcm("two coffees please"), context={"jsgf": jsgf})),
            talk(daemon, half, drops=True),
        )

    (first,), (second,), _ = asyncio.run(crowd())
    assert first.data["text"] == "yes"
    assert second.data["context"]["intent"] == "buy"
    assert second.data["context"]["slots"] == {"count": "two"}
    assert transcripts(daemon, utterance(pcm("cancel my order")))[0].text == "cancel my order"
    daemon.recognizer.unload_grammar("confirm")
    wait_until(lambda: daemon.recognizer.grammars == ("menu",))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "nonesuch"}, "use one of menu"),
        ({"language": "de"}, "ask for 'en'"),
        ({"context": {"phrases": "yes"}}, "give a list"),
        ({"form": (16, 2, 1)}, "sample rate"),
        ({"form": (16000, 1, 1)}, "width"),
        ({"form": (16000, 2, 0)}, "channels"),
    ],
)
def test_a_refusal_is_an_error_and_then_the_end(daemon, options, cause):
    error, end = asyncio.run(talk(daemon, utterance(bytes(200_000), **options), []))
    assert cause in Error.from_event(error).text
    assert end is None


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "not a JSON object"),
        (b"[" * 100_000 + b"\n", "not a JSON object"),
        (b'{"type": "describe", "data_length": 2}\n[]', "not a JSON object"),
        (b'{"type": 3}\n', "malformed"),
        (b'{"type": "audio-chunk", "payload_length": 9999999999}\n', "payload_length"),
        (b'{"type": "describe", "data_length": -1}\n', "data_length"),
        (b" " * (LARGEST_MESSAGE + 1), "over 4 MB"),
    ],
    ids=range(7),
)
def test_bad_framing_is_refused(daemon, sent, cause):
    with raw_socket(daemon) as client:
        client.sendall(sent)
        assert cause in read_event(client.makefile("rb")).data["text"]
    assert faults_of(daemon) == []


def test_data_may_be_inline_and_lengths_null(daemon):
    header = {"type": "ping", "data": {"text": "hi"}, "data_length": None, "payload_length": 0}
    with raw_socket(daemon) as client:
        client.sendall(json.dumps(header).encode() + b"\n")
        assert read_event(client.makefile("rb")).data == {"text": "hi"}


def test_connections_are_limited_and_an_idle_one_loses_its_seat(monkeypatch):
    with plugin_daemon("wyoming", {"max_connections": 1}) as daemon, raw_socket(daemon) as first:
        replies = first.makefile("rb")
        first.sendall(b'{"type": "transcribe"}\n{"type": "ping"}\n')
        assert read_event(replies).type == "pong"
        assert "max_connections" in asyncio.run(talk(daemon, [AudioStop()]))[0].data["text"]
        assert asyncio.run(talk(daemon, [Describe()]))[0].type == "info"
        with monkeypatch.context() as patch:
            patch.setattr(wyoming, "IDLE_SECONDS", 0.05)
            first.sendall(b'{"type": "ping"}\n')
            replies.read()
        assert asyncio.run(talk(daemon, [AudioStop()]))[0].type == "transcript"


def test_it_describes_itself_while_every_stream_is_in_use():
    with plugin_daemon("wyoming", daemon={"max_streams": 1}) as daemon:
        daemon.admission.admit()
        info, refusal = asyncio.run(talk(daemon, [Describe()], [AudioStop()]))
    assert (info.type, refusal.data["code"]) == ("info", "BusyError")


def test_names_and_terms_are_boosted_in_dictation(tmp_path):
    audio = pcm("one quesarito please")
    unigrams = "".join(f"-1 {word}\n" for word in ("</s>", "one", "please", "ticket"))
    (model := tmp_path / "m.arpa").write_text(f"\\data\\\nngram 1=4\n\\1-grams:\n{unigrams}\\end\\")
    with plugin_daemon("wyoming", grammar=None, dictation={"language_model": model}) as daemon:
        boosted = utterance(audio, transcript_names=["寿司"], transcript_terms=["Quesarito"])
        texts = [transcripts(daemon, turn)[0].text for turn in (boosted, utterance(audio), boosted)]
        assert ["quesarito" in text for text in texts] == [True, False, True]
        assert len(daemon.recognizer.grammars) == 2
