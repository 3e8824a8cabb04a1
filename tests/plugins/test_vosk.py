import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from streamasr.plugins.api import LARGEST_MESSAGE
from tests.plugins.support import (
    closing_frame,
    faults_of,
    pcm,
    pieces,
    plugin_daemon,
    receive,
    socket_to,
)
from tests.support import PATIENCE, wait_until

PLUGIN = "vosk"
EOF, RESET = '{"eof" : 1}', '{"reset":1}'


def configure(socket, **config):
    socket.send(json.dumps({"config": {"sample_rate": 16000} | config}))


def exchange(socket, messages):
    """As Vosk's sample client, which waits for a reply to each message."""
    replies = []
    for message in messages:
        socket.send(message)
        replies.append(receive(socket))
    return replies


def transcribe(daemon, messages, **config):
    with socket_to(daemon, "/any/path") as socket:
        configure(socket, **config)
        replies = exchange(socket, [*messages, EOF])
        assert closing_frame(socket).code == 1000
    return replies


def results(replies):
    return [reply for reply in replies if reply.get("text")]


def texts(replies):
    return [reply["text"] for reply in results(replies)]


def test_clients_need_no_button_in_a_push_to_talk_daemon():
    with plugin_daemon("vosk", push_to_talk=True) as daemon:
        assert texts(transcribe(daemon, [pcm("cancel my order")])) == ["cancel my order"]


def test_each_message_gets_a_partial_or_a_result(daemon):
    replies = transcribe(daemon, pieces(pcm("one ticket please", "cancel my order"), 6400))
    assert texts(replies) == ["one ticket please", "cancel my order"]
    assert (replies[0], replies[-1]) == ({"partial": ""}, {"text": ""})
    assert any(reply.get("partial", "").startswith("cancel") for reply in replies)
    first, second = (reply["result"] for reply in results(replies))
    assert [word["word"] for word in first] == ["one", "ticket", "please"]
    assert all(word["start"] < word["end"] and 0 <= word["conf"] <= 1 for word in first)
    assert second[0]["start"] > first[-1]["end"] + 1


def test_without_a_config_the_rate_is_8000(daemon):
    with socket_to(daemon) as socket:
        replies = exchange(socket, [pcm("cancel my order", rate=8000), '{"eof":1}'])
    assert texts(replies) == ["cancel my order"]


@pytest.mark.report("k2-fsa/sherpa-onnx#3052")
def test_odd_sized_and_empty_messages_change_nothing(daemon):
    audio = pcm("two coffees please")
    odd = [each for piece in pieces(audio, 333) for each in (piece, b"")[: 1 + piece[0] % 2]]
    even = results(transcribe(daemon, pieces(audio, 3200)))
    assert texts(even) == ["two coffees please"]
    assert results(transcribe(daemon, odd)) == even


def test_one_large_message_gets_one_reply(daemon):
    replies = transcribe(daemon, [pcm("one ticket please", "cancel my order")], words=0)
    assert replies == [{"text": "one ticket please cancel my order"}, {"text": ""}]


def test_reset_ends_the_utterance_and_keeps_the_clock_and_a_spare_byte(daemon):
    audio = pcm("cancel my order", pause=0)
    first, second = results(transcribe(daemon, [audio + audio[:1], RESET, audio[1:]]))
    shift = second["result"][0]["start"] - first["result"][0]["start"]
    assert shift == pytest.approx(len(audio) / 32000, abs=0.03)


def test_speech_outside_the_list_is_empty_text(daemon):
    replies = transcribe(daemon, [pcm("unrelated")], phrase_list=["yes", "no", "[unk]"])
    assert texts(replies) == []
    assert replies[-1] == {"text": ""}


def test_alternatives_have_their_own_shape(daemon):
    found, empty = transcribe(daemon, [pcm("cancel my order")], max_alternatives=2)
    assert found.keys() == {"alternatives"}
    assert len(found["alternatives"]) <= 2
    assert found["alternatives"][0]["text"] == "cancel my order"
    assert found["alternatives"][0]["result"][0].keys() == {"start", "end", "word"}
    assert empty == {"alternatives": [{"text": "", "confidence": 1.0}]}


def test_a_model_path_and_a_late_config_are_ignored(daemon):
    with socket_to(daemon) as socket:
        configure(socket, model="no-such-model")
        exchange(socket, [b"\0\0"])
        configure(socket, phrase_list=["yes"], sample_rate=8000)
        assert texts(exchange(socket, [pcm("cancel my order")])) == ["cancel my order"]


@pytest.mark.report("julius-speech/julius#2")
def test_three_clients_keep_apart_and_one_may_drop(daemon):
    together = Barrier(3, timeout=PATIENCE)

    def client(words, phrases, drops):
        with socket_to(daemon) as socket:
            configure(socket, phrase_list=phrases)
            audio = pieces(pcm(words), 3200)
            replies = exchange(socket, audio[:5])
            together.wait()
            assert len(daemon.recognizer.grammars) == 4
            together.wait()
            if drops:
                return socket.close_socket()
            return texts(replies + exchange(socket, [*audio[5:], EOF]))

    spoken = ["yes", "one quesarito please", "cancel my order"]
    grammars = [["yes", "no"], ["one quesarito please"], ["cancel my order"]]
    with ThreadPoolExecutor(3) as pool:
        heard = list(pool.map(client, spoken, grammars, [False, False, True]))
    assert heard == [["yes"], ["one quesarito please"], None]
    assert texts(transcribe(daemon, [pcm("two coffees please")])) == ["two coffees please"]
    wait_until(lambda: daemon.recognizer.grammars == ("menu",))
    events = daemon.handle({"command": "replay", "after": 0})["events"]
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert {event["type"] for event in events} == {"status"}


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ("hello", "send audio as binary"),
        ("[" * 100_000, "send audio as binary"),
        ('{"config": 1}', "send audio as binary"),
        ('{"config": {"sample_rate": "fast"}}', "sample_rate is 'fast'"),
        ('{"config": {"sample_rate": 16}}', "in Hz"),
        ('{"config": {"max_alternatives": NaN}}', "max_alternatives is nan"),
        ('{"config": {"phrase_list": "yes"}}', "list of strings"),
        ('{"config": {"phrase_list": ["\\ud800"]}}', "not valid Unicode"),
        ('{"config": {"phrase_list": ["' + "語" * 60 + '"]}}', "cannot pronounce"),
    ],
    ids=range(9),
)
def test_bad_input_closes_with_its_cause(daemon, message, cause):
    with socket_to(daemon) as socket:
        frame = closing_frame(socket, message)
    assert frame.code == 1008
    assert cause in frame.reason
    assert faults_of(daemon) == []


def test_a_message_over_the_limit_is_refused(daemon):
    with socket_to(daemon) as socket:
        frame = closing_frame(socket, bytes(LARGEST_MESSAGE + 1))
    assert frame.code == 1009
    assert str(LARGEST_MESSAGE) in frame.reason


def test_words_recombine_on_request_and_connections_are_limited():
    with plugin_daemon("vosk", {"recombine": True, "max_connections": 1}) as daemon:
        with socket_to(daemon) as first:
            configure(first, phrase_list=["order my", "please cancel"])
            assert texts(exchange(first, [pcm("cancel my order")])) == ["cancel my order"]
            with socket_to(daemon) as second:
                frame = closing_frame(second)
            assert (frame.code, "max_connections" in frame.reason) == (1013, True)
        wait_until(lambda: daemon.recognizer.grammars == ("menu",))
        assert transcribe(daemon, []) == [{"text": ""}]
