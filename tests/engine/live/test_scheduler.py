"""The order of the scheduler's work, with a bank that replies with what it was sent."""

import contextlib
import threading

import numpy as np

from streamasr.engine.live.scheduler import Scheduler
from streamasr.engine.online.stream import processor_of
from streamasr.engine.tasks import SlowCall
from tests.support.clips import MENU, clip, hiss

STREAMS = 30


class EchoBank:
    def __init__(self, before_replying=lambda: None):
        self.before_replying = before_replying

    def decode(self, requests):
        self.before_replying()
        return list(requests)


@contextlib.contextmanager
def scheduling(bank):
    wakeup = threading.Event()
    scheduler = Scheduler(bank, wakeup.set)
    yield scheduler
    while scheduler.is_busy:
        assert scheduler.can_step or wakeup.wait(30)
        wakeup.clear()
        scheduler.step()
    scheduler.close(RuntimeError("closed"))


def test_each_task_gets_its_own_replies_in_order():
    def task(number):
        replies = []
        for turn in range(number % 4):
            replies.append((yield number, turn))
            if number % 3 == 0:
                replies.append((yield SlowCall(lambda: "slow")))
        return number, replies

    done = []
    with scheduling(EchoBank()) as scheduler:
        for number in range(STREAMS):
            scheduler.add(task(number), done.append, urgent=number % 5 == 0)
    assert sorted(number for number, _ in done) == list(range(STREAMS))
    for number, replies in done:
        slow = ["slow"] * (number % 3 == 0)
        assert replies == [each for turn in range(number % 4) for each in [(number, turn), *slow]]


def test_other_streams_go_on_while_the_workers_decode():
    asked, last_began, overlaps = threading.Event(), threading.Event(), []

    def wait_for_the_last():
        asked.set()
        last_began.wait(30)

    def task(number):
        if number == STREAMS - 1:
            overlaps.append(asked.wait(10))
            last_began.set()
        yield number

    with scheduling(EchoBank(wait_for_the_last)) as scheduler:
        for number in range(STREAMS):
            scheduler.add(task(number), lambda _: None, urgent=False)
    assert overlaps == [True]


def test_an_urgent_task_goes_ahead_of_most_that_wait():
    began = []

    def task(name):
        began.append(name)
        if name == 0:
            scheduler.add(task("urgent"), lambda _: None, urgent=True)
        yield name

    with scheduling(EchoBank()) as scheduler:
        for number in range(STREAMS):
            scheduler.add(task(number), lambda _: None, urgent=False)
    assert began.index("urgent") < STREAMS / 2


def test_a_stream_is_urgent_only_in_the_pause_after_a_whole_sentence(menu):
    menu.set_grammar(jsgf="public <order> = two [coffees] [please] [thank you];")
    stream, urgent = menu.stream(), []
    audio = np.concatenate([hiss(0.5), clip(MENU[1]), hiss(2)])
    for first in range(0, len(audio), 640):
        events = stream.feed(audio[first : first + 640])
        if final := next((event for event in events if event.type == "final"), None):
            break
        if processor_of(stream).may_end_soon:
            urgent.append(stream.seconds)
    assert final.text == "two coffees please"
    assert final.end < urgent[0] <= urgent[-1] < stream.seconds
