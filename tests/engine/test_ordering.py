"""Requests about one grammar that overlap in time, or go on for long."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from streamasr import Final, Recognizer, load_config
from streamasr.engine.recognizer import bank_of
from tests.support import PATIENCE
from tests.support.clips import clip_path

LISTED = "grammar {}; public <answer> = six | <item>; <item> = <VOID>;"


@pytest.fixture
def recognizer():
    with Recognizer(phrases=["two"], config=load_config("tiny", bank={"workers": 0})) as made:
        made.set_grammar("menu", jsgf=LISTED.format("menu"))
        yield made


@contextlib.contextmanager
def held_up(recognizer, monkeypatch, request):
    """The request stops just before its end, until the block is left."""
    bank, reached, go_on = bank_of(recognizer), threading.Event(), threading.Event()
    load = bank.load

    def slow_load(*arguments):
        if not reached.is_set():
            reached.set()
            assert go_on.wait(PATIENCE)
        return load(*arguments)

    monkeypatch.setattr(bank, "load", slow_load)
    with ThreadPoolExecutor() as threads:
        outcome = threads.submit(request)
        assert reached.wait(PATIENCE)
        try:
            yield threads
        finally:
            go_on.set()
    outcome.result()


def hears(recognizer, word):
    events = recognizer.transcribe(clip_path(word))
    return [event.text for event in events if isinstance(event, Final)] == [word]


@pytest.mark.parametrize(
    "earlier",
    [
        lambda recognizer: recognizer.set_list("item", ["no"]),
        lambda recognizer: recognizer.set_grammar("menu", phrases=["no"]),
        lambda recognizer: recognizer.set_grammar("other", phrases=["no"]),
        lambda recognizer: recognizer.set_grammar(phrases=["no"]),
    ],
)
def test_the_later_request_stands(recognizer, monkeypatch, earlier):
    with held_up(recognizer, monkeypatch, lambda: earlier(recognizer)):
        recognizer.set_grammar("menu", phrases=["yes"])
    assert recognizer.grammar == "menu"
    assert hears(recognizer, "yes")


def test_an_unloaded_grammar_does_not_come_back(recognizer, monkeypatch):
    with held_up(recognizer, monkeypatch, lambda: recognizer.set_list("item", ["no"])):
        recognizer.set_grammar("phrases")
        recognizer.unload_grammar("menu")
    assert "menu" not in recognizer.grammars


def test_a_list_waits_for_the_grammar_that_was_sent_before_it(recognizer, monkeypatch):
    text = "public <answer> = yes | <word>; <word> = <VOID>;"
    with held_up(
        recognizer, monkeypatch, lambda: recognizer.set_grammar("b", jsgf=text)
    ) as threads:
        later = threads.submit(recognizer.set_list, "word", ["no"])
        with pytest.raises(TimeoutError):
            later.result(0.1)
    assert later.result().name == "b"
    assert hears(recognizer, "no")


def test_a_nameless_grammar_replaces_the_last_one_even_after_a_list(recognizer):
    for number in range(3):
        recognizer.set_grammar(jsgf=LISTED.format(f"page{number}"))
        recognizer.set_list("item", ["no"])
    assert recognizer.grammars == ("phrases", "menu", "page2")
